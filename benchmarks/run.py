"""Time fieldtrial, beside its R peers where they are installed: python benchmarks/run.py [PART ...]

Prints the figures for docs/speed.md. Only ratios from one run mean much. All parts take about ten minutes.
"""

import argparse
import io
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import lapack

import fieldtrial as ft

HERE = Path(__file__).parent
JOBS = ("reml", "spline", "sar", "ar1", "blend")
PEERS = {"reml": ("lme4", (150, 800, 3000)), "sar": ("spatialreg", (150, 800))}  # those that fit the same model
SIZES = (150, 800, 3000, 10000)
UNIT_SIDE = 5000
# name: (rows, columns, replicates, entries). With one replicate, the entries that fit twice are there twice.
TRIALS = {
    "plots_150": (15, 10, 3, 50),
    "plots_800": (40, 20, 2, 400),
    "plots_300": (20, 15, 2, 150),
    "plots_3000": (60, 50, 2, 1500),
    "plots_10000": (100, 100, 2, 5000),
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


def peer(package, path, *family):
    """Its seconds; None where it is not installed."""
    if not shutil.which("Rscript"):
        return None
    done = subprocess.run(["Rscript", HERE / "peers.R", package, path, *family], capture_output=True, check=False)
    return None if done.returncode else float(done.stdout)


def table(*header):
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))


def figure(value):
    """To two significant digits."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.{max(0, 1 - int(np.floor(np.log10(rounded))))}f}"


def line(*cells):
    print(
        "| " + " | ".join(figure(cell) if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def single_fits(trial):
    """Each fit is timed once, and the peers are set against that same time."""
    table("method", *(f"{size:,} plots" for size in SIZES[:-1]))
    seconds = {}
    for job in JOBS:
        seconds[job] = {n: ours(job, trial(f"plots_{n}"), inference="residual")["seconds"] for n in SIZES[:-1]}
        line(f"`{job}`", *seconds[job].values())
    table("method", "peer", "plots", "times faster")
    for job, (package, sizes) in PEERS.items():
        for size in sizes:
            other = peer(package, trial(f"plots_{size}"))
            line(f"`{job}`", package, f"{size:,}", other / seconds[job][size] if other else "not installed")


def counts(trial):
    """The yields of the 150 plots are turned into counts, and into counts out of a total."""
    plots, rng = pd.read_csv(trial("plots_150")).dropna(subset="y"), np.random.default_rng(1)
    link, n = 0.6 * (plots["y"] - plots["y"].mean()) / plots["y"].std(), rng.integers(20, 60, len(plots))
    drawn = {"poisson": rng.poisson(12 * np.exp(link)), "binomial": rng.binomial(n, 1 / (1 + np.exp(-link)))}
    table("family", "seconds", "times faster than `glmer`")
    with tempfile.TemporaryDirectory() as folder:
        for family, y in drawn.items():
            total = {"total": "plants"} if family == "binomial" else {}
            plots.assign(y=y, **dict.fromkeys(total.values(), n)).to_csv(
                path := Path(folder, "counts.csv"), index=False
            )
            seconds, other = ours("reml", path, family=family, **total)["seconds"], peer("lme4", path, family)
            line(family, seconds, other / seconds if other else "not installed")


def blend_against_three(trial):
    table("plots", "`blend` over `reml`, `ar1` and `spline` together")
    for size in (150, 300, 800):
        blend, *three = (ours(job, trial(f"plots_{size}"))["seconds"] for job in ("blend", "reml", "ar1", "spline"))
        line(size, blend / sum(three))


def unit():
    """Seconds for one Cholesky factor and inverse, on all cores."""
    matrix, start = np.asfortranarray(np.eye(UNIT_SIDE) + 1 / UNIT_SIDE), time.perf_counter()
    lapack.dpotri(lapack.dpotrf(matrix, overwrite_a=True)[0], overwrite_c=True)
    return time.perf_counter() - start


def large(trial):
    one = sorted(unit() for _ in range(3))[1]
    print(f"\nOne Cholesky factor and inverse of side {UNIT_SIDE:,}: {figure(one)} s")
    table("method", "design", "treatments", "seconds", "in those units", "peak MB")
    for job in ("ar1", "blend"):
        for name, words in (("plots", "two replicates"), ("prep", "partially replicated")):
            for treatments in ("fixed", "random"):
                found = ours(job, trial(f"{name}_10000"), treatments=treatments)
                line(f"`{job}`", words, treatments, found["seconds"], found["seconds"] / one, found["megabytes"] or "")


def busy(trial):
    table("method", "time with another core busy, over that on an idle machine")
    for job in ("ar1", "blend"):
        idle = ours(job, trial("plots_10000"))["seconds"]
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
            try:
                line(f"`{job}`", ours(job, trial("plots_10000"))["seconds"] / idle)
            finally:
                other.kill()


def report(trial):
    """The whole command, with every method."""
    table("plots", "seconds")
    with tempfile.TemporaryDirectory() as out:
        command, start = ["analyse", trial("plots_10000"), "--out", out], time.perf_counter()
        subprocess.run([sys.executable, "-m", "fieldtrial", *command], check=True, stdout=subprocess.DEVNULL)
        line("10,000", figure(time.perf_counter() - start))


def workbooks(_):
    """Each site has a sheet of 96 plots, and another from the laboratory."""
    table("sites", "seconds")
    for sites in (40, 160):
        rng, file = np.random.default_rng(1), io.BytesIO()
        with pd.ExcelWriter(file, engine="xlsxwriter") as book:
            for site in range(sites):
                variety = np.concatenate([rng.permutation(24) for _ in range(4)])
                plots = pd.DataFrame({"plot": np.arange(96) + 1, "rep": np.arange(96) // 24 + 1, "variety": variety})
                field, lab = plots.assign(y=rng.normal(8, 1, 96)), plots[["plot"]].assign(oil=rng.normal(40, 2, 96))
                field.round(2).to_excel(book, sheet_name=f"Farm {site}", index=False)
                lab.round(2).to_excel(book, sheet_name=f"Farm {site} lab", index=False)
        start = time.perf_counter()
        trials = ft.read_all(file.getvalue())
        line(len(trials), figure(time.perf_counter() - start))


def commands(_):
    print(flush=True)
    subprocess.run([sys.executable, HERE / "commands.py"], check=True)


PARTS = {
    "fits": single_fits,
    "counts": counts,
    "blend": blend_against_three,
    "large": large,
    "busy": busy,
    "report": report,
    "workbooks": workbooks,
    "commands": commands,
}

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
