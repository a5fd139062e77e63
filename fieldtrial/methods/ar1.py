"""The separable autoregressive field (Gilmour, Cullis and Verbyla, 1997), by REML.

cov(e_i, e_j) = residual * rho_row^(columns apart) * rho_col^(rows apart) + nugget * [i = j]
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.structures.ar1 import SeparableField
from fieldtrial.errors import Notice
from fieldtrial.layout.trial import Trial
from fieldtrial.model.fitting import Optimum, label, maximise
from fieldtrial.model.model import Residual, state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.outcome import Outcome
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.model.spatial import field_residuals, innovations, on_level
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Boundary

_NEAR_LIMIT = 0.98
_LINES = {"rho_row": "rows", "rho_col": "columns"}
_RHOS = tuple(_LINES)
_NO_NUGGET = Notice(
    FitCode.BOUNDARY,
    "The nugget, the error that a plot does not share with its neighbours, is estimated as zero.",
)
_NO_FIELD = Notice(
    FitCode.BOUNDARY, "The variance of the field is estimated as zero, on the boundary: no spatial pattern was found."
)


@predicting
def ar1(
    trial: Trial,
    trait: str | None = None,
    *,
    nugget: bool = True,
    within: str = "field",
    reps: str = "fixed",
    blocks: Names = (),
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
    variances: str | None = None,
) -> Fit:
    """AR1 x AR1. `rho_row` ties plots of the same row, which ASReml calls ar1(col), and `rho_col` its ar1(row).

    With a nugget, the residuals are its BLUPs. Without, they are each plot's error less what its
    neighbours predict, for the field itself would leave nothing.

    Parameters
    ----------
    {shared}

    Notes
    -----
    `residual` is the field's variance. Correlations may be negative, and stop at 0.999; a single line of plots has
    only one. A small trial can have several optima of like height, so a grid of 384 points is searched, and each peak
    that may lead higher is followed. A larger trial tries up to seven other starts.

    Examples
    --------
    >>> list(ft.ar1(ft.example()).parameters)
    ['rho_row', 'rho_col', 'residual', 'nugget']
    """
    options = ModelOptions.of(locals(), blocks=blocks or ())
    sample = Sample(trial, trait, options)
    sample.refuse_weights()
    field = SeparableField(sample.sections(within), nugget=bool(nugget))
    optimum = maximise(replace(state(sample, options), residual=Residual(field, partial(_named, field))))
    share, solution = field.complete(optimum.phi)[2], optimum.solution
    outcome = replace(
        _with_boundaries(optimum, field),
        residual=share * solution.projected_response() if share else innovations(optimum),
        error_variance=solution.variance / np.mean(1 / field_residuals(optimum).variance),  # given all other plots
    )
    words = f"AR1 x AR1 field {'with' if nugget else 'without'} nugget, by REML"
    return label(outcome, "ar1", words, {"nugget": nugget, "within": within})


def _with_boundaries(optimum: Optimum, field: SeparableField) -> Outcome:
    """The outcome, with a word on each of the field's parameters that is at an end of its range."""
    outcome, (*rhos, share) = optimum.outcome(), field.complete(optimum.phi)
    extreme = [name for name, rho in zip(_RHOS, rhos, strict=True) if abs(rho) > _NEAR_LIMIT and share < 1]
    lines = " and ".join(_LINES[name] for name in extreme)
    limit = f"The correlation within {lines} ran to the limit of its range, or close to it." if extreme else None
    notices, places, values = (
        on_level(optimum, limit),
        dict.fromkeys(extreme, Boundary.LIMIT),
        outcome.parameters.values,
    )
    if field.free[2] and share == 0:
        places["nugget"] = Boundary.ZERO
        notices.append(_NO_NUGGET)
    if share == 1:
        places["residual"] = Boundary.ZERO
        values = values | dict.fromkeys(_RHOS, np.nan)
        notices.append(_NO_FIELD)
    parameters = replace(outcome.parameters, values=values, places=outcome.parameters.places | places)
    return replace(outcome, parameters=parameters, notices=(*notices, *outcome.notices))


def _named(field: SeparableField, phi: Floats, variance: float) -> dict[str, float]:
    share = field.complete(phi)[2]
    rho_row, rho_col, _ = np.where(field.free, field.complete(phi), np.nan)
    named = {"rho_row": rho_row, "rho_col": rho_col, "residual": (1 - share) * variance}
    return named | {"nugget": share * variance} if field.free[2] else named
