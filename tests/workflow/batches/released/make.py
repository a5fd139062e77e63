"""Write season.zip: a simulated trial at two sites, and the results that the first release gives for it.

Run it in a checkout: python tests/workflow/batches/released/make.py
The files are kept in an archive, whose bytes no setting for line endings can change.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

RELEASE = "aa31fbe"
HERE = Path(__file__).resolve().parent

SIMULATE = """
import pandas as pd
import fieldtrial as ft

plots = pd.MultiIndex.from_product([[1, 2, 3], list("ABCDE")], names=["rep", "treatment"]).to_frame(index=False)
layout = ft.Trial.from_frame(plots)
sites = {"North": ft.simulate(layout, seed=0), "पूसा": ft.simulate(layout, seed=1)}
books = [trial.plots.join(trial.values.round(1)).assign(site=site) for site, trial in sites.items()]
pd.concat(books).to_csv("trial.csv", index=False)
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as code, tempfile.TemporaryDirectory() as work:
        archive = subprocess.check_output(["git", "archive", RELEASE, "fieldtrial"], cwd=HERE.parents[3])
        with tarfile.open(fileobj=io.BytesIO(archive)) as release:
            release.extractall(code, filter="data")
        for arguments in (["-c", SIMULATE], ["-m", "fieldtrial", "batch", "trial.csv", "--out", "season"]):
            subprocess.run([sys.executable, *arguments], cwd=work, env=os.environ | {"PYTHONPATH": code}, check=True)
        with zipfile.ZipFile(HERE / "season.zip", "w") as kept:
            for path in sorted(filter(Path.is_file, Path(work).rglob("*"))):
                undated = zipfile.ZipInfo(path.relative_to(work).as_posix())
                kept.writestr(undated, path.read_bytes(), zipfile.ZIP_DEFLATED)
