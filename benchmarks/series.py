"""Time a series of trials, and fit a small one beside nlme's single stage: python benchmarks/series.py [large] [nlme]

Prints the figures for docs/speed.md. Times are processor seconds on one thread. It takes about ten minutes.
"""

import io
import json
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from fit_once import peak_megabytes

import fieldtrial as ft

SITES = (3, 10, 30)
ONE_STAGE = """
suppressMessages(library(nlme))
plots <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
plots$cell <- interaction(plots$site, plots$treatment)
plots$block <- interaction(plots$site, plots$rep)
seconds <- system.time(fit <- lme(y ~ 0 + treatment + block, plots, ~ 1 | cell, weights = varIdent(form = ~ 1 | site),
                                  control = lmeControl(apVar = FALSE, maxIter = 200, msMaxIter = 200)))
own <- seq_len(nlevels(plots$treatment))
v <- vcov(fit)[own, own]
differences <- outer(diag(v), diag(v), "+") - 2 * v
write.csv(data.frame(treatment = levels(plots$treatment), mean = fixef(fit)[own],
                     sed = sqrt(mean(differences[upper.tri(v)])), interaction = getVarCov(fit)[1],
                     seconds = seconds[["user.self"]] + seconds[["sys.self"]]), row.names = FALSE)
"""


def simulated(entries, sites, reps, cols, field_sd):
    """Complete blocks that lie one behind another, with an error that differs from site to site."""
    rng, books = np.random.default_rng(1), []
    names, merit = [f"G{entry}" for entry in range(entries)], rng.normal(size=entries)
    row, col = np.divmod(np.arange(entries * reps), cols)
    for site in range(sites):
        sown = np.concatenate([rng.permutation(names) for _ in range(reps)])
        plots = pd.DataFrame({"treatment": sown, "rep": np.arange(len(sown)) // entries, "row": row, "col": col})
        effects = dict(zip(names, merit + rng.normal(scale=0.7, size=entries), strict=True))
        noise = {"field_sd": field_sd, "nugget_sd": rng.uniform(0.7, 1.4)}
        trial = ft.simulate(ft.Trial.from_frame(plots), seed=site, effects=effects, **noise)
        books.append(plots.assign(site=f"S{site}", y=trial.values["yield"].to_numpy().round(3)))
    return pd.concat(books)


def timed(call):
    start = time.process_time()
    return call(), time.process_time() - start


def second_stage(folder, sites):
    """In a process of its own, for its peak memory."""
    without = [f"S{site}" for site in range(sites, max(SITES))]
    seconds = timed(lambda: ft.combine(folder, without=without).to_dict())[1]
    print(json.dumps([seconds, peak_megabytes()]))


def large(folder):
    simulated(1000, max(SITES), 2, 40, 1.0).to_csv(folder / "large.csv", index=False)
    options = {"methods": "blend", "no_report": True, "combine": False}
    with ThreadPoolExecutor(1) as here:
        first = timed(lambda: ft.batch(folder / "large.csv", folder / "out", executor=here, **options))[1]
    stored = np.mean([path.stat().st_size for path in folder.glob("out/*/*.npz")]) / 1e6
    print(
        f"1,000 entries on 2,000 plots: a batch takes {first / max(SITES):.1f} s a site, and stores {stored:.1f} MB\n"
    )
    print("| sites | seconds | seconds a site | peak MB |\n| --- | --- | --- | --- |")
    for sites in SITES:
        seconds, megabytes = json.loads(
            subprocess.check_output([sys.executable, __file__, "--", folder / "out", str(sites)])
        )
        print(f"| {sites} | {seconds:.1f} | {seconds / sites:.2f} | {megabytes or 0:.0f} |", flush=True)


def nlme(folder):
    if not shutil.which("Rscript"):
        raise SystemExit("R is not installed, so nlme cannot be run")
    plots = simulated(60, 6, 3, 10, 0.0).sample(frac=0.95, random_state=1).sort_values(["site", "row", "col"])
    plots.drop(columns=["row", "col"]).to_csv(path := folder / "small.csv", index=False)
    (folder / "one.R").write_text(ONE_STAGE)
    peer = pd.read_csv(io.BytesIO(subprocess.check_output(["Rscript", folder / "one.R", path])), index_col="treatment")
    trials = ft.read_all(path)
    ft.combine(trials, method="rcbd")  # the first call imports the package
    ours, seconds = timed(lambda: ft.combine(trials, method="rcbd"))
    apart = ours.means["mean"] - peer["mean"]
    print("\n| | seconds | treatment x site | average SED |\n| --- | --- | --- | --- |")
    print(f"| two stages | {seconds:.2f} | {ours.parameters['treatment:site']:.4f} | {ours.average_sed:.4f} |")
    print("| nlme, one stage | {seconds:.2f} | {interaction:.4f} | {sed:.4f} |".format(**peer.iloc[0]))
    print(f"No difference of two means is more than {np.ptp(apart) / ours.average_sed:.3f} SED from nlme's")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--"]:
        second_stage(sys.argv[2], int(sys.argv[3]))
    else:
        for part in sys.argv[1:] or ("large", "nlme"):
            with tempfile.TemporaryDirectory() as scratch:
                {"large": large, "nlme": nlme}[part](Path(scratch))
