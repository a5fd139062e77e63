"""How fast the commands are, as ratios from one run: python benchmarks/commands.py [--trials N]

The batch is run three times, and with 200 trials that takes about two minutes; --trials 0 leaves it out.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COTTON = ROOT.parent / "shared" / "trials" / "cotton_lattice_square.txt"
FIELDTRIAL = [sys.executable, "-m", "fieldtrial"]

# In a process of its own: a child's peak memory is never reported as less than its parent's.
_SIMULATE = """
import sys
import fieldtrial as ft

for seed in range(int(sys.argv[2])):
    trial = ft.simulate(ft.design("lattice square", 4, reps=3, across=3, seed=seed), seed=seed)
    ft.field_book(trial).to_csv(f"{sys.argv[1]}/simulated_{seed:03}.csv", index=False)
"""


class Figure(NamedTuple):
    name: str
    ratio: float
    target: str
    met: bool
    detail: str


def run(command: list[str | Path], cores: int | None = None) -> tuple[float, float]:
    """Seconds, and the megabytes of the largest process (NaN where the system does not tell)."""
    pin = cores is not None and hasattr(os, "sched_setaffinity")
    confine = (lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])) if pin else None
    start, megabytes = time.perf_counter(), float("nan")
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=confine) as process:
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, megabytes


def against_import(name: str, arguments: list[str | Path], modules: str, most: float, repeats: int) -> Figure:
    """The two take turns, so that a busy moment falls on both."""
    commands = [*FIELDTRIAL, *arguments], [sys.executable, "-c", f"import {modules}"]
    turns = [[run(command)[0] for command in commands] for _ in range(repeats)]
    ours, theirs = map(median, zip(*turns, strict=True))
    detail = f"{ours:.2f} s; import {modules} {theirs:.2f} s"
    return Figure(name, ours / theirs, f"at most {most}", ours / theirs <= most, detail)


def batches(folder: Path, trials: int) -> list[Figure]:
    subprocess.run([sys.executable, "-c", _SIMULATE, folder, str(trials)], check=True)
    files = sorted(folder.glob("simulated_*.csv"))
    few = files[: max(trials // 10, 2)]

    def batch(sources: list[Path], cores: int, out: str) -> tuple[float, float]:
        return run([*FIELDTRIAL, "batch", *sources, "--out", folder / out, f"--workers={cores}"], cores)

    (one, _), (two, full), (_, small) = batch(files, 1, "one"), batch(files, 2, "two"), batch(few, 2, "few")
    speed = f"{trials} trials of 48 plots: {one:.0f} s on one core, {two:.0f} s on two"
    memory = f"largest process: {full:.0f} MB for {trials} trials, {small:.0f} MB for {len(few)}"
    return [
        Figure("batch, two cores against one", one / two, "at least 1.7", one / two >= 1.7, speed),
        Figure("batch, growth of memory", full / small, "at most 1.1", full / small <= 1.1, memory),
    ]


def measure(trials: int = 200, repeats: int = 5) -> list[Figure]:
    trial = COTTON if COTTON.exists() else ROOT / "data" / "lattice_square.csv"
    with tempfile.TemporaryDirectory() as name:
        analyse = ["analyse", trial, "--out", Path(name) / "report"]
        return [
            against_import("--help", ["--help"], "xarray", 0.5, repeats),
            against_import(f"analyse {trial.name}", analyse, "xarray, scipy.optimize, matplotlib.pyplot", 3, repeats),
            *(batches(Path(name), trials) if trials else []),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200, help="the size of the batch")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each short command")
    figures = measure(**vars(parser.parse_args()))
    for name, ratio, target, met, detail in figures:
        print(f"{name}: {ratio:.2g} ({target}: {'met' if met else 'MISSED'}); {detail}")


if __name__ == "__main__":
    main()
