"""A scripted season of four simulated sites: python season.py [FOLDER]"""

import sys
from pathlib import Path

import pandas as pd

import fieldtrial as ft

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "season")
done = ft.batch([Path(__file__).parents[1] / "data" / "season.csv"], folder, trait="yield")
print(done[["trial", "status", "report"]])
if (done["status"] != "done").any():
    sys.exit("Some trials failed: see index.html")

means = pd.read_csv(folder / "means.csv", dtype={"treatment": str}).query("method == 'recommended'")
by_site = means.pivot(index="treatment", columns="trial", values="mean")
print("Highest on average over the sites:")
print(by_site.assign(average=by_site.mean(axis=1)).nlargest(5, "average").round(2))
