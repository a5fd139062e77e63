"""Time fieldtrial, beside its R peers where they are installed: python benchmarks/run.py [PART ...]

Prints the tables of docs/speed.md. Only ratios from one run mean much. All parts take about half an hour.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import fieldtrial as ft

HERE = Path(__file__).parent
JOBS = ("reml", "spline", "sar", "ar1")
PEERS = {"reml": "lme4", "spline": "lme4", "sar": "spatialreg", "ar1": "nlme"}
PEER_SECONDS = 300
# name: (rows, columns, replicates, entries). With one replicate, the entries that fit twice are there twice.
TRIALS = {
    "plots_150": (15, 10, 3, 50),
    "plots_800": (40, 20, 2, 400),
    "plots_2000": (50, 40, 2, 1000),
    "plots_3000": (60, 50, 2, 1500),
    "plots_10000": (100, 100, 2, 5000),
    "prep_3000": (60, 50, 1, 2400),
    "prep_10000": (100, 100, 1, 8000),
}


def write_trial(path, rows, cols, reps, entries):
    """Simulated yields on a row-column layout, with 2% of the plots lost from the first half of the field."""
    rng = np.random.default_rng(1)
    row, col = np.divmod(np.arange(rows * cols), cols)
    entry = np.concatenate([rng.permutation(rows * cols // reps) % entries for _ in range(reps)])
    plots = pd.DataFrame(
        {"treatment": [f"G{e}" for e in entry], "rep": row * reps // rows + 1, "row": row + 1, "col": col + 1}
    )
    y = ft.simulate(ft.Trial.from_frame(plots), seed=1, rho_row=0.8, rho_col=0.6).values["yield"].to_numpy(copy=True)
    y[rng.choice(len(y) // max(reps, 2), len(y) // 50, replace=False)] = np.nan
    plots.assign(y=y.round(3)).to_csv(path, index=False)


def ours(job, path, **options):
    command = [sys.executable, HERE / "fit_once.py", job, path, json.dumps(options)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


@cache
def peer(package, path):
    """Its seconds, and a mark where it was stopped; None where it is not installed."""
    if not shutil.which("Rscript"):
        return None
    try:
        done = subprocess.run(
            ["Rscript", HERE / "peers.R", package, path],
            capture_output=True,
            timeout=PEER_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return PEER_SECONDS, "over "
    return None if done.returncode else (float(done.stdout), "")


def table(*header):
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))


def line(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |",
        flush=True,
    )


def against_peers(trial):
    table("job", "plots", "seconds", "peer", "its seconds", "times faster")
    for job in JOBS:
        for size in (150, 800, 3000):
            path = trial(f"plots_{size}")
            package = "lme4" if (job, size) == ("ar1", 3000) else PEERS[job]
            other, own = peer(package, path), ours(job, path, inference="residual")["seconds"]
            versus = (
                (f"{other[1]}{other[0]:.3g}", f"{other[1]}{other[0] / own:.1f}") if other else ("not installed", "")
            )
            line(f"`{job}`", size, own, package, *versus)


def large(trial):
    table("job", "design", "treatments", "seconds at 3,000", "at 10,000", "ratio", "peak MB")
    for job in JOBS:
        for name, words in (("plots", "two replicates"), ("prep", "partially replicated")):
            for treatments in ("fixed", "random"):
                small, big = (
                    ours(job, trial(f"{name}_{size}"), inference="residual", treatments=treatments)
                    for size in (3000, 10000)
                )
                line(
                    f"`{job}`",
                    words,
                    treatments,
                    small["seconds"],
                    big["seconds"],
                    big["seconds"] / small["seconds"],
                    round(big["megabytes"] or 0),
                )


def inference(trial):
    table("job", "plots", "seconds, Kenward-Roger", "residual", "ratio")
    for job in JOBS:
        for size in (150, 800):
            options = {"likelihood": "reml"} if job == "sar" else {}
            default, plain = (
                ours(job, trial(f"plots_{size}"), inference=kind, **options)["seconds"] for kind in ("auto", "residual")
            )
            line(f"`{job}`", size, default, plain, default / plain)
    fit = ours("ar1", trial("plots_2000"))["seconds"]
    table("pairs and letters of 1,000 treatments", "seconds", "share of the `ar1` fit")
    for adjust in ("none", "tukey", "holm"):
        own = ours("ar1", trial("plots_2000"), then=adjust)["seconds"]
        line(f"`{adjust}`", own, own / fit)


def commands(_):
    print(flush=True)
    subprocess.run([sys.executable, HERE / "commands.py"], check=True)


PARTS = {"peers": against_peers, "large": large, "inference": inference, "commands": commands}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument(
        "--trials", type=Path, help="a folder of trials to use, such as plots_800.csv; the rest are simulated"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:

        def trial(name):
            if arguments.trials and (given := arguments.trials / f"{name}.csv").exists():
                return given
            if not (path := Path(scratch, f"{name}.csv")).exists():
                write_trial(path, *TRIALS[name])
            return path

        for part in arguments.parts or PARTS:
            PARTS[part](trial)
