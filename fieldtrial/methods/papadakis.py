"""Papadakis' method: y = treatment + replicate + slope_row * r_row + slope_col * r_col + e.

r_row is the mean residual of a plot's observed neighbours in its row, and r_col in its column.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.structures.spectral import Sections
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model.fitting import Fitted, maximise
from fieldtrial.model.labelling import slope_estimates
from fieldtrial.model.options import Names, Options
from fieldtrial.model.sample import Sample
from fieldtrial.model.statement import state
from fieldtrial.results.fit import Extras, Fit

_REGRESSORS = {"slope_row": "mean residual of row neighbours", "slope_col": "mean residual of column neighbours"}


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
) -> Fit:
    """Covariance analysis on the residuals of neighbouring plots.

    `wrap` joins opposite edges into a torus. Each further one of `passes` takes its residuals
    from the adjusted means of the pass before.
    """
    if not isinstance(passes, int | np.integer) or not 1 <= passes <= 1000:
        raise TrialError(f"passes must be a whole number from 1 to 1000; it is {passes!r}.")
    options = Options.of(reps, blocks or (), covariates, treatments, checks, inference)
    sample = Sample(trial, trait, options.covariates, options.blocks)
    sections, plain = sample.sections(within), state(sample, options)
    fitted = maximise(plain)
    for _ in range(passes):
        slopes = slope_estimates(fitted.statement, fitted.solution)
        residuals = fitted.solution.errors + sum(
            slopes[name][0] * fitted.statement.slopes[name] for name in fitted.statement.regressors
        )
        means = zip(_REGRESSORS.values(), _neighbour_means(sections, residuals, wrap), strict=True)
        fitted = maximise(
            replace(plain, regressors={name: x for name, x in means if np.ptp(x) > 1e-9 * np.ptp(residuals)})
        )
    iterated = (
        f"Standard errors are too small: each of the {passes} passes fits more of the noise, and no "
        "allowance is made for it. Use one pass for tests."
    )
    return fitted.fit(
        "papadakis",
        "Papadakis' adjustment for the residuals of neighbours",
        options={"within": within, "wrap": wrap, "passes": passes},
        parameters=_slopes(fitted, 0) | fitted.parameters,
        extras=Extras(parameter_errors=partial(_errors, fitted)),
        warnings=[iterated] * (passes > 1),
    )


def _slopes(fitted: Fitted, which: int) -> dict[str, float]:
    """The two slopes (0) or their errors (1), NaN for a direction in which no plot has a neighbour."""
    found = slope_estimates(fitted.statement, fitted.solution)
    return {name: found[words][which] if words in found else np.nan for name, words in _REGRESSORS.items()}


def _errors(fitted: Fitted) -> dict[str, float]:
    return _slopes(fitted, 1) | fitted.parameter_errors()


def _neighbour_means(sections: Sections, residuals: Floats, wrap: bool) -> list[Floats]:
    """Along rows and along columns, with 0 for a plot that has no observed neighbour."""
    cells = sections.embed(np.column_stack([residuals, np.ones(len(residuals))]))
    means = []
    for axis in (2, 1):
        parts = [
            _neighbour_sums(cells[span].reshape(-1, *shape, 2), axis, wrap)
            for shape, span in zip(sections.shapes, sections.spans, strict=True)
        ]
        total, count = np.concatenate(parts)[sections.cell].T
        means.append(total / np.maximum(count, 1))
    return means


def _neighbour_sums(cells: Floats, axis: int, wrap: bool) -> Floats:
    lines = np.moveaxis(cells, axis, 0)
    sums = np.zeros_like(lines)
    sums[1:] += lines[:-1]
    sums[:-1] += lines[1:]
    if wrap and len(lines) > 2:
        sums[[0, -1]] += lines[[-1, 0]]
    return np.moveaxis(sums, 0, axis).reshape(-1, 2)
