"""Write the simulated trials that R is given again: python tests/peers/make.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import fieldtrial as ft


def lattice():
    """A 4 x 4 square lattice in five replicates, with three lost plots and a covariate."""
    layout = ft.design("square lattice", 4, seed=3)
    trial = ft.simulate(layout, seed=3, block_sd=3, rep_sd=3, field_sd=0)
    book = ft.field_book(ft.simulate(trial, seed=4, trait="stand", mean=20, treatment_sd=0, field_sd=0))
    book["whole"] = book["yield"]
    book["yield"] += 0.8 * (book["stand"] - 20)
    book.loc[[5, 30, 62], "yield"] = np.nan
    return book


def field():
    """A 5 x 5 lattice square whose six replicates make one field of 10 x 15 plots, with four lost plots."""
    layout = ft.design("lattice square", 5, reps=6, across=3, seed=5)
    book = ft.field_book(ft.simulate(layout, seed=5, field_sd=4, rho_row=0.8, rho_col=0.6))
    book.loc[[7, 48, 49, 120], "yield"] = np.nan
    return book


def line():
    """Eight treatments in six complete blocks along a single line of plots, one of them lost."""
    rng = np.random.default_rng(6)
    names = np.concatenate([rng.permutation(list("ABCDEFGH")) for _ in range(6)])
    place = np.arange(len(names))
    layout = ft.Trial.from_frame(pd.DataFrame({"treatment": names, "rep": place // 8 + 1, "row": 1, "col": place + 1}))
    book = ft.field_book(ft.simulate(layout, seed=6, field_sd=4, rho_row=0.8))
    book.loc[20, "yield"] = np.nan
    return book


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for make in (lattice, field, line):
        make().round(2).to_csv(folder / f"{make.__name__}.csv", index=False, lineterminator="\n")
