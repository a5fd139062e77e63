"""Small simulated trials for the tests."""

import itertools

import numpy as np
import pandas as pd

import fieldtrial as ft
from tests import dense

ROLES = ("treatment", "rep", "block", "row", "col")


def trial_of(plots):
    return ft.Trial.from_frame(plots, **{role: role for role in ROLES if role in plots})


def observed(plots):
    return plots.dropna(subset="y").reset_index(drop=True)


def with_yields(plots, seed, lost=0):
    """Treatment effects, a covariate, row and column effects, an AR1 x AR1 field and a nugget."""
    rng = np.random.default_rng(seed)
    effects = dense.dummies(plots["treatment"])
    x = rng.normal(10, 2, len(plots))
    y = 50 + 3 * effects @ rng.normal(size=effects.shape[1]) + 0.5 * x + 1.2 * rng.normal(size=len(plots))
    for role in ("rep", "block", "row", "col"):
        if role in plots:
            z = dense.dummies(plots[role], plots.get("rep", plots[role]))
            y += 1.5 * z @ rng.normal(size=z.shape[1])
    if "row" in plots:
        y += 2.5 * np.linalg.cholesky(dense.ar1_field(plots, 0.7, 0.5)) @ rng.normal(size=len(plots))
    y[rng.choice(len(y), lost, replace=False)] = np.nan
    return plots.assign(y=y, stand=x)


def row_column(rows=4, cols=6, reps=3, *, seed=0, lost=0):
    """A resolvable row-column trial, its replicates one below the other."""
    rng = np.random.default_rng(seed)
    row, col = np.divmod(np.arange(rows * cols * reps), cols)
    entry = np.concatenate([rng.permutation(rows * cols) for _ in range(reps)])
    plots = pd.DataFrame(
        {"treatment": [f"T{e:03}" for e in entry], "rep": row // rows + 1, "row": row + 1, "col": col + 1}
    )
    return with_yields(plots, seed, lost)


def partially_replicated(rows=9, cols=10, twice=24, *, seed=0, lost=0):
    rng = np.random.default_rng(seed)
    row, col = np.divmod(np.arange(rows * cols), cols)
    entry = rng.permutation(np.arange(rows * cols) % (rows * cols - twice))
    return with_yields(
        pd.DataFrame({"treatment": [f"T{e:03}" for e in entry], "row": row + 1, "col": col + 1}), seed, lost
    )


def lattice_square(k, reps, *, semi=False, seed=0):
    """Rows and columns follow parallel classes of the plane of prime order k."""
    i, j = np.divmod(np.arange(k * k), k)
    classes = [(i + slope * j) % k for slope in range(k)] + [j]
    squares = []
    for rep in range(reps):
        first = 2 * rep if semi else rep
        row, col = classes[first % (k + 1)], classes[(first + 1) % (k + 1)]
        names = [f"T{t:03}" for t in range(k * k)]
        squares.append(pd.DataFrame({"treatment": names, "rep": rep + 1, "row": row + 1 + k * rep, "col": col + 1}))
    return with_yields(pd.concat(squares, ignore_index=True), seed)


def latin_square(k, *, seed=0):
    rng = np.random.default_rng(seed)
    row, col = np.divmod(np.arange(k * k), k)
    entry = (rng.permutation(k)[row] + rng.permutation(k)[col]) % k
    return pd.DataFrame({"treatment": [f"T{e:03}" for e in entry], "row": row + 1, "col": col + 1})


def on_blocks_alone(plots, sd, seed=0):
    """Equal treatments on a field for which block REML is exact: rows and columns with this SD, and plots with 1."""
    rng = np.random.default_rng(seed)
    y = rng.normal(size=len(plots))
    for role in ("row", "col"):
        z = dense.dummies(plots[role], plots.get("rep", plots[role]))
        y += sd * z @ rng.normal(size=z.shape[1])
    return plots.assign(y=y)


def blocks_of(blocks, *, seed=0):
    lines = [(name, f"B{number:02}") for number, block in enumerate(blocks) for name in block]
    return with_yields(pd.DataFrame(lines, columns=["treatment", "block"]), seed)


def bib(t=6, k=3, *, seed=0):
    return blocks_of(itertools.combinations("ABCDEFGHIJ"[:t], k), seed=seed)
