"""Simulated values on any layout: mean + treatment + replicate + block + AR1 x AR1 field + nugget."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldtrial.designs.seeds import generator
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial, origin_of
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

    Each term is normal, with the standard deviation given. Panels are independent.

    Parameters
    ----------
    trial : Trial
        The layout, from `design` or from a file.
    seed : int
        The same seed gives the same values.
    trait : str
        The name of the simulated trait.
    mean : float
        The general mean.
    effects : mapping of str to float, optional
        The effect of every treatment, in place of drawing it.
    treatment_sd, rep_sd, block_sd : float
        The standard deviations of the effects of treatments, replicates and blocks.
    field_sd : float
        The standard deviation of the AR1 x AR1 field.
    rho_row, rho_col : float
        The field's correlation between adjacent plots of one row, and of one column.
    nugget_sd : float
        The standard deviation of each plot's own error.

    Returns
    -------
    Trial

    Examples
    --------
    >>> layout = ft.design("lattice square", 5, seed=1)
    >>> trial = ft.simulate(layout, seed=2, trait="height", mean=90, field_sd=6)
    >>> trial.traits, len(trial.values)
    (['height'], 75)
    """
    _check_numbers(
        mean,
        {
            "treatment_sd": treatment_sd,
            "rep_sd": rep_sd,
            "block_sd": block_sd,
            "field_sd": field_sd,
            "nugget_sd": nugget_sd,
        },
        {"rho_row": rho_row, "rho_col": rho_col},
    )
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


def _check_numbers(mean: float, spreads: dict[str, float], correlations: dict[str, float]) -> None:
    if not np.isfinite(mean):
        raise TrialError(f"the mean must be a finite number, not {mean}", code=Fault.OPTION, option="mean")
    for name, spread in spreads.items():
        if not 0 <= spread < np.inf:
            message = f"{name} is a standard deviation, and must be finite and 0 or more, not {spread}"
            raise TrialError(message, code=Fault.OPTION, option=name)
    for name, rho in correlations.items():
        if not abs(rho) < 1:
            raise TrialError(f"{name} must lie between -1 and 1, not {rho}", code=Fault.OPTION, option=name)


def _codes(labels: pd.Series | pd.Index) -> np.ndarray:
    """By the labels' own order, so that the order of the lines does not matter."""
    return pd.Index(natural_order(labels.tolist())).get_indexer(labels)


def _draw(labels: pd.Series | pd.Index, rng: np.random.Generator) -> np.ndarray:
    codes = _codes(labels)
    return rng.standard_normal(codes.max() + 1)[codes]


def _given(trial: Trial, effects: Mapping[str, float]) -> np.ndarray:
    if lacking := [name for name in trial.treatments if name not in effects or not np.isfinite(effects[name])]:
        raise TrialError(f"effects gives no number for {listed(lacking)}", code=Fault.OPTION, option="effects")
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
    origin = replace(origin_of(trial), not_traits=origin_of(trial).not_traits - {trait})
    return replace(trial, values=table, reading=reading, _origin=origin)
