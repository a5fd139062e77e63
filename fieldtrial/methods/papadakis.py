"""Papadakis' method: y = treatment + replicate + slope_row * r_row + slope_col * r_col + e.

r_row is the mean residual of a plot's observed neighbours in its row, and r_col in its column.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fieldtrial.engine.linalg import Floats, Matrix
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.neighbours import on_grid
from fieldtrial.layout.trial import Trial
from fieldtrial.model.fitting import Optimum, label, maximise
from fieldtrial.model.model import state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.outcome import Outcome, slopes_of
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import Term, TermKind, regression
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode

_REGRESSORS = {"slope_row": "mean residual of row neighbours", "slope_col": "mean residual of column neighbours"}


_MOST_PASSES = 1000


@predicting
def papadakis(
    trial: Trial,
    trait: str | None = None,
    *,
    within: str = "field",
    wrap: bool = False,
    passes: int = 1,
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
    """Covariance analysis on the residuals of neighbouring plots.

    Parameters
    ----------
    {shared}

    Notes
    -----
    The parameters are `slope_row`, `slope_col` and `residual`. The residuals are those of treatments and replicates.

    Examples
    --------
    >>> list(ft.papadakis(ft.example()).parameters)
    ['slope_row', 'slope_col', 'residual']
    """
    if not isinstance(passes, int | np.integer) or not 1 <= passes <= _MOST_PASSES:
        message = f"passes must be a whole number from 1 to {_MOST_PASSES}; it is {passes!r}."
        raise TrialError(message, code=Fault.OPTION, option="passes")
    options = ModelOptions.of(locals(), blocks=blocks or ())
    sample = Sample(trial, trait, options)
    sample.refuse_weights()
    sample.refuse_strata("Papadakis' method")
    links, plain = _links(sample, within, wrap), state(sample, options)
    optimum = maximise(plain)
    for _ in range(passes):
        optimum = maximise(plain.plus(fixed=_neighbour_terms(links, _residuals(optimum))))
    outcome = _with_slopes(optimum)
    if passes > 1:
        text = (
            f"Standard errors are too small: each of the {passes} passes fits more of the noise, and no "
            "allowance is made for it. Use one pass for tests."
        )
        outcome = outcome.noting(Notice(FitCode.ERRORS_TOO_SMALL, text, "passes"))
    words = "Papadakis' adjustment for the residuals of neighbours"
    return label(outcome, "papadakis", words, {"within": within, "wrap": wrap, "passes": passes})


def _links(sample: Sample, within: str, wrap: bool) -> dict[str, Matrix]:
    """The observed neighbours in rows and in columns, by the name of their slope."""
    sample.sections(within)  # refuses a trial in which no plot has a neighbour
    found = on_grid("adjacent", sample.trial.plots.index[sample.used], sample.section(within), *sample.place, wrap=wrap)
    return {"slope_row": found.row, "slope_col": found.col}


def _residuals(optimum: Optimum) -> Floats:
    """The plots less all but the neighbours' part."""
    slopes = slopes_of(optimum.model, optimum.solution, TermKind.SLOPE)
    terms = (term for term in optimum.model.fixed if term.kind is TermKind.SLOPE)
    return optimum.solution.errors + sum(slopes[term.name].estimate * term.columns[:, 0] for term in terms)


def _neighbour_terms(links: dict[str, Matrix], residuals: Floats) -> tuple[Term, ...]:
    """The neighbours' mean residual is 0 for a plot that has none. A direction in which none has any is left out."""
    means = {name: matrix @ residuals / np.maximum(matrix.sum(axis=1), 1) for name, matrix in links.items()}
    varying = {name: x for name, x in means.items() if np.ptp(x) > 1e-9 * np.ptp(residuals)}
    return tuple(regression(name, _REGRESSORS[name], x, TermKind.SLOPE) for name, x in varying.items())


def _with_slopes(optimum: Optimum) -> Outcome:
    outcome, slopes = optimum.outcome(), slopes_of(optimum.model, optimum.solution, TermKind.SLOPE)
    values = dict.fromkeys(_REGRESSORS, np.nan) | {name: slope.estimate for name, slope in slopes.items()}
    parameters = replace(
        outcome.parameters, values=values | outcome.parameters.values, errors=partial(_errors, optimum)
    )
    return replace(outcome, parameters=parameters)


def _errors(optimum: Optimum) -> dict[str, float]:
    slopes = slopes_of(optimum.model, optimum.solution, TermKind.SLOPE)
    return {name: slope.se for name, slope in slopes.items()} | optimum.parameter_errors()
