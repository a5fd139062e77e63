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


def split_plot() -> pd.DataFrame:
    """Three varieties on main plots and four rates of nitrogen within them, in four replicates of two rows."""
    rng = np.random.default_rng(3)
    varieties, rates = {"Early": 0.0, "Medium": 0.5, "Late": 0.9}, np.array([0, 50, 100, 150])
    lines = []
    for rep in range(4):
        for place, variety in enumerate(rng.permutation(list(varieties))):
            main_plot = rng.normal(scale=0.3)
            for cell, rate in enumerate(rng.permutation(rates)):
                row, col = 2 * rep + cell // 2 + 1, 2 * place + cell % 2 + 1
                response = 5 + varieties[variety] + 0.024 * rate - 0.00008 * rate**2 + main_plot
                aphids = rng.poisson(np.exp(0.6 + 0.015 * rate + rng.normal(scale=0.2)))
                lines.append(
                    (100 * (rep + 1) + 4 * place + cell + 1, rep + 1, row, col, variety, rate, response, aphids)
                )
    book = pd.DataFrame(lines, columns=["plot", "rep", "row", "col", "variety", "nitrogen", "yield", "aphids"])
    ground = 0.4 * np.sin(book["col"] / 2 + book["row"] / 3) + rng.normal(scale=0.2, size=len(book))
    return book.assign(**{"yield": (book["yield"] + ground).round(2)})


def rust_scores() -> pd.DataFrame:
    """Five fungicide programmes in four replicates, scored for rust on five dates. One reading is lost."""
    rng = np.random.default_rng(4)
    delays = {"Untreated": 0, "Early": 11, "Late": 5, "Twice": 17, "Thrice": 20}  # days
    days = {"2025-05-20": 0, "2025-05-30": 10, "2025-06-06": 17, "2025-06-20": 31, "2025-06-30": 41}
    lines = []
    for rep in range(1, 5):
        for col, name in enumerate(rng.permutation(list(delays)), 1):
            lasting = rng.normal(scale=2.5)
            for date, day in days.items():
                rust = 12 + 70 / (1 + np.exp((22 + delays[name] - day) / 7)) + lasting + rng.normal(scale=1.5)
                lines.append((100 * rep + col, rep, name, date, round(rust, 1)))
    book = pd.DataFrame(lines, columns=["plot", "rep", "treatment", "date", "rust"])
    book.loc[38, "rust"] = np.nan
    return book.sort_values(["date", "plot"])


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for make in (lattice_square, rust_scores, season, split_plot):
        make().to_csv(folder / f"{make.__name__}.csv", index=False, lineterminator="\n")
