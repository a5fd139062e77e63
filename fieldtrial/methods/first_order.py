"""Draper and Faraggi's first-order estimator, which shows Yates' means as one step towards those of the SAR.

    means_(j+1) = (T'y - T' Q (y - T means_j)) / replication,   means_0 the plain means

For an autoregression Q = I - (I - rho W)^2. With Q = m (lambda_row W_row + lambda_col W_col) on m
replicates of a lattice square, the first step is Yates' estimator.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fieldtrial.engine.linalg import Floats
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.sar import autoregression, sar
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.options.docstrings import with_shared_options


@with_shared_options
def first_order(
    trial: Trial,
    trait: str | None = None,
    *,
    rho: float | Sequence[float] | None = None,
    weights: Sequence[float] | None = None,
    steps: int = 1,
    neighbours: str = "line",
    within: str = "rep",
    wrap: bool = False,
) -> pd.Series:
    """The treatment means after so many `steps`, for a trial with no empty cell.

    Parameters
    ----------
    {shared}
    rho : float or (float, float), optional
        (rho_row, rho_col); by default their maximum-likelihood estimates.
    weights : (float, float), optional
        Yates' (lambda_row, lambda_col), in place of `rho`.
    steps : int
        Several steps at a rho where they would diverge are refused.
    neighbours : {"line", "adjacent", "block"}
        As for `sar`.

    Examples
    --------
    >>> trial = ft.example()
    >>> yates = ft.yates(trial)
    >>> means = ft.first_order(trial, weights=(yates.parameters["lambda_row"], yates.parameters["lambda_col"]))
    >>> print((means - yates.means["mean"]).abs().max() < 1e-9)
    True
    """
    if rho is not None and weights is not None:
        raise TrialError("Give rho or weights, not both.", code=Fault.OPTION, option="weights")
    if steps < 1 or (weights is not None and steps > 1):
        raise TrialError(
            "steps must be at least 1, and exactly 1 with Yates' weights.", code=Fault.OPTION, option="steps"
        )
    sample = Sample(trial, trait, ModelOptions.of())
    sample.refuse_strata("The first-order estimator")
    if rho is None and weights is None:
        found = sar(trial, trait, neighbours=neighbours, within=within, wrap=wrap).parameters
        rho = [0.0 if np.isnan(value) else value for name, value in found.items() if name.startswith("rho")]
    structure = autoregression(
        sample,
        neighbours=neighbours,
        within=within,
        wrap=wrap,
        single=neighbours == "block",
        rho=0 if rho is None else rho,
    )
    sections, held = structure.sections, structure.rho(np.zeros(0))
    if sections.cells > sample.n:
        raise TrialError(
            f"The first-order estimator needs every cell observed, and {sections.cells - sample.n} are empty. Use sar.",
            code=Fault.LAYOUT,
        )
    if steps > 1 and structure.first_order_radius(sample.treatment, np.zeros((1, 0)))[0] >= 1:
        raise TrialError(
            f"The iteration diverges at rho = {tuple(held.tolist())}. Use sar, which solves the equations directly.",
            code=Fault.COMPUTATION,
            option="rho",
        )
    counts, residuals = np.bincount(sample.treatment), structure.residuals(np.zeros(0))

    def correction(errors: Floats) -> Floats:
        if weights is None:
            return errors - residuals.power(-1, errors)
        return counts.mean() * np.tensordot(np.resize(weights, 2), [w @ errors for w in structure.neighbours], 1)

    means = plain = np.bincount(sample.treatment, sample.y) / counts
    for _ in range(steps):
        corrections = correction(sections.embed((sample.y - means[sample.treatment])[:, None]))[sections.cell, 0]
        means = plain - np.bincount(sample.treatment, corrections) / counts
    return pd.Series(means, index=sample.names, name="mean").reindex(pd.Index(trial.treatments, name="treatment"))
