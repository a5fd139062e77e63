"""The blend on split plots and large trials, laid over real uniformity fields: python -m tests.calibrations SHARED"""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import fieldtrial as ft
from tests import split_plots

# Rows, columns, replicates and entries. With one replicate, the entries that fit twice are there twice.
LARGE = {"60 entries, 4 replicates": (16, 15, 4, 60), "300 entries, 2 replicates": (30, 20, 2, 300),
         "320 entries on 450 plots": (30, 15, 1, 320)}  # fmt: skip


def fields(shared):
    return sorted((shared / "uniformity" / "fields").glob("*.txt"))


def windows(shared, layouts, rng):
    """For each field and each layout that fits it, the layout's name and its plots with the field's yields."""
    window = runpy.run_path(str(shared / "uniformity" / "layouts.py"))["window"]
    for path in fields(shared):
        table = pd.read_csv(path, sep="\t")
        field = table.pivot(index="row", columns="col", values="yield" if "yield" in table else "grain").to_numpy(float)
        for name, plots in layouts():
            if (values := window(field, (plots["row"].max(), plots["col"].max()), rng)) is not None:
                yield name, plots.sort_values(["row", "col"]), values


def of_split_plots(shared, main_plot_sds=(0, 1, 3), draws=16):
    """By the error added to main plots, the share of trials in which each term is significant."""
    rng = np.random.default_rng(0)
    laid = windows(
        shared, lambda: [(each, split_plots.lay_out(*each, rng)) for each in split_plots.SHAPES * draws], rng
    )
    lines = [
        {"sd": sd, **split_plots.rejections(ft.blend, plots, values, sd, rng)}
        for _, plots, values in laid
        for sd in main_plot_sds
    ]
    by_error = pd.DataFrame(lines).groupby("sd")
    return by_error.mean().assign(trials=by_error.size())


def _resolvable(rows, cols, reps, entries, rng):
    row, col = np.divmod(np.arange(rows * cols), cols)
    entry = np.concatenate([rng.permutation(rows * cols // reps) % entries for _ in range(reps)])
    return pd.DataFrame({"treatment": entry, "rep": row * reps // rows + 1, "row": row + 1, "col": col + 1})


def of_large_trials(shared, draws=24):
    """The error over that of complete blocks, and the shares of significant pairs and tests of treatments."""
    rng, lines = np.random.default_rng(0), []
    laid = windows(shared, lambda: [(name, _resolvable(*LARGE[name], rng)) for name in [*LARGE] * draws], rng)
    for name, plots, values in laid:
        trial = ft.Trial.from_frame(plots.assign(y=values))
        fit, plain = ft.blend(trial), ft.rcbd(trial)
        error = np.log(fit.means["mean"].var() / plain.means["mean"].var())
        lines.append((name, error, (fit.pairs()["p"] < 0.05).mean(), fit.test["p"] < 0.05))
    by_layout = pd.DataFrame(lines, columns=["layout", "error", "pairs", "test"]).groupby("layout")
    return by_layout.mean().assign(error=lambda table: np.exp(table["error"]), trials=by_layout.size())


if __name__ == "__main__":
    print(of_split_plots(Path(sys.argv[1])).round(3))
    print(of_large_trials(Path(sys.argv[1])).round(3))
