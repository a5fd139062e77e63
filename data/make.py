"""Write the simulated example trials again: python data/make.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from fieldtrial.designs.lattices import design
from fieldtrial.designs.simulate import simulate
from fieldtrial.files.field_book import field_book

SITE_MEANS = {"East": 6.4, "North": 7.8, "South": 5.6, "West": 7.1}


def lattice_square() -> pd.DataFrame:
    """A semi-balanced 7 x 7 lattice square, its four replicates in one field of 14 x 14 plots."""
    layout = design("lattice square", 7, reps=4, across=2, seed=1)
    trial = simulate(
        layout,
        seed=1,
        mean=7,
        treatment_sd=0.4,
        rep_sd=0,
        field_sd=0.7,
        rho_row=0.85,
        rho_col=0.7,
        nugget_sd=0.2,
    )
    return field_book(trial).round(2)


def season() -> pd.DataFrame:
    """The same 25 varieties in a 5 x 5 lattice square at each site, with one plot's yield lost."""
    rng = np.random.default_rng(2)
    names = [f"V{number:02}" for number in range(1, 26)]
    merit, stature = rng.normal(size=(2, len(names)))
    books = []
    for seed, (site, mean) in enumerate(SITE_MEANS.items(), 10):
        trial = design("lattice square", treatments=names, reps=3, across=3, seed=seed)
        yields = dict(zip(names, 0.4 * merit + rng.normal(scale=0.15, size=len(names)), strict=True))
        heights = dict(zip(names, 6 * stature, strict=True))
        trial = simulate(trial, seed=seed, mean=mean, effects=yields, rep_sd=0.2, field_sd=0.5, nugget_sd=0.2)
        trial = simulate(trial, seed=seed + 100, trait="height", mean=50 + 5 * mean, effects=heights)
        book = field_book(trial.without(rng.choice(trial.plots.index), "yield"))
        book.insert(0, "site", site)
        books.append(book.round({"yield": 2, "height": 1}))
    return pd.concat(books)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for make in (lattice_square, season):
        make().to_csv(folder / f"{make.__name__}.csv", index=False, lineterminator="\n")
