"""Simulated values on any layout: mean + treatment + replicate + block + AR1 x AR1 field + nugget."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldtrial.designs.seeds import generator
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.words import listed, natural_order, quoted


def simulate(
    trial: Trial,
    *,
    seed: int,
    trait: str = "yield",
    mean: float = 50.0,
    effects: Mapping[str, float] | None = None,
    treatment_sd: float = 3.0,
    rep_sd: float = 1.0,
    block_sd: float = 1.0,
    field_sd: float = 3.0,
    rho_row: float = 0.7,
    rho_col: float = 0.7,
    nugget_sd: float = 1.5,
) -> Trial:
    """The trial with one simulated trait added, or replaced. Terms that the layout lacks are left out.

    Each term is normal with the standard deviation given. `effects` sets every treatment's effect in
    place of drawing it. `rho_row` correlates adjacent plots of one row and `rho_col` those of one
    column; panels are independent.
    """
    spreads = [treatment_sd, rep_sd, block_sd, field_sd, nugget_sd]
    if not np.isfinite([mean, *spreads]).all() or min(spreads) < 0:
        raise TrialError("the mean must be a finite number, and each standard deviation 0 or more")
    if not (abs(rho_row) < 1 and abs(rho_col) < 1):
        raise TrialError("rho_row and rho_col must lie between -1 and 1")
    plots = trial.plots
    # A stream for each term, so that changing one leaves the others as they were.
    treatments, reps, blocks, field, nugget = generator(seed).spawn(5)
    values = mean + nugget_sd * _draw(plots.index, nugget)
    values += treatment_sd * _draw(plots["treatment"], treatments) if effects is None else _given(trial, effects)
    for factor, spread, rng in (("rep", rep_sd, reps), ("block", block_sd, blocks)):
        if factor in plots:
            values += spread * _draw(plots[factor], rng)
    if "row" in plots:
        values += field_sd * _field(plots, rho_row, rho_col, field)
    return _with_trait(trial, trait, values, f"{quoted(trait)} is simulated, with seed {seed}")


def _codes(labels: pd.Series | pd.Index) -> np.ndarray:
    """By the labels' own order, so that the order of the lines does not matter."""
    return pd.Index(natural_order(labels.tolist())).get_indexer(labels)


def _draw(labels: pd.Series | pd.Index, rng: np.random.Generator) -> np.ndarray:
    codes = _codes(labels)
    return rng.standard_normal(codes.max() + 1)[codes]


def _given(trial: Trial, effects: Mapping[str, float]) -> np.ndarray:
    if lacking := [name for name in trial.treatments if name not in effects or not np.isfinite(effects[name])]:
        raise TrialError(f"effects gives no number for {listed(lacking)}")
    return np.array([effects[name] for name in trial.plots["treatment"]], dtype=float)


def _field(plots: pd.DataFrame, rho_row: float, rho_col: float, rng: np.random.Generator) -> np.ndarray:
    cells = (_codes(plots["panel"]), *(plots[axis].to_numpy() - plots[axis].min() for axis in ("row", "col")))
    field = rng.standard_normal([index.max() + 1 for index in cells])
    for axis, rho in ((1, rho_col), (2, rho_row)):
        lines = np.moveaxis(field, axis, 0)
        for step in range(1, len(lines)):
            lines[step] = rho * lines[step - 1] + np.sqrt(1 - rho**2) * lines[step]
    return field[cells]


def _with_trait(trial: Trial, trait: str, values: np.ndarray, note: str) -> Trial:
    table = trial.values.copy()
    table[trait] = values
    before = trial.reading
    reading = replace(
        before,
        notes=(*before.notes, note),
        unusable={name: why for name, why in before.unusable.items() if name != trait},
        excluded={name: plots for name, plots in before.excluded.items() if name != trait},
    )
    return replace(trial, values=table, reading=reading)
