"""Turning a solved model into a Fit."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fieldtrial.engine.inference.estimates import Estimates, ResidualDf
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Notice
from fieldtrial.model import cautions
from fieldtrial.model.baseline import baseline_for
from fieldtrial.model.exact_test import fallback_for
from fieldtrial.model.model import Model
from fieldtrial.model.terms import TermKind
from fieldtrial.model.transforming import on_limits, on_spread
from fieldtrial.results.diagnostics import PlotParts
from fieldtrial.results.fit import Fit
from fieldtrial.results.means import Means
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Parameters, Slope

if TYPE_CHECKING:
    import xarray as xr

_EXACT_BELOW = 1e-6  # a plot's error variance, as a share of the variance within treatments


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What a fitted model has to say, still on plain arrays. A method may replace any part before it is labelled."""

    model: Model
    estimates: Estimates
    parameters: Parameters
    residual: Floats  # (n,)
    standardised: Callable[[], Floats]
    df: float  # of the error
    error_variance: float  # of one plot, for the CV
    heritability: float | None = None
    log_likelihood: float | None = None
    converged: bool = True
    notices: tuple[Notice, ...] = ()
    anova: Callable[[], pd.DataFrame | None] | None = None
    surface: "Callable[[], xr.DataArray] | None" = None

    def noting(self, *notices: Notice) -> "Outcome":
        return replace(self, notices=(*self.notices, *notices))


def outcome_of(model: Model, solution: Solution, estimates: Estimates, parameters: Parameters, **rest: Any) -> Outcome:
    """That of solved equations, with independent errors as its residuals."""
    ratio = parameters.values.get("treatment", np.nan) / solution.variance
    return Outcome(
        model=model,
        estimates=estimates,
        parameters=replace(parameters, slopes=slopes_of(model, solution, TermKind.COVARIATE)),
        residual=solution.errors,
        standardised=solution.standardised,
        df=solution.problem.df,
        error_variance=solution.variance,
        heritability=solution.heritability(ratio) if solution.problem.has_random else None,
        **rest,
    )


def slopes_of(model: Model, solution: Solution, kind: TermKind) -> dict[str, Slope]:
    """The model's regressions of one kind, with their model-based errors."""
    terms = model.regressions
    part = slice(solution.problem.p - len(terms), solution.problem.p)
    errors = np.sqrt(np.abs(solution.covariance.core.diagonal()[part]))
    found = zip(terms, solution.coefficients[part].tolist(), errors.tolist(), strict=True)
    return {term.name: Slope(estimate, se) for term, estimate, se in found if term.kind is kind}


def label(outcome: Outcome, method: str, words: str, options: dict[str, Any] | None = None) -> Fit:
    """`words` describe the method, and `options` are its own."""
    model, sample = outcome.model, outcome.model.sample
    if not outcome.converged:
        warnings.warn(f"{method} of {sample.trait!r}: {cautions.NOT_CONVERGED.text}", stacklevel=2)
    means = _means(outcome)
    with blas_threads():
        notices = _notices(outcome, means)
    return Fit(
        method=method,
        model=f"{words} ({model.in_words()})",
        trial=sample.trial,
        trait=sample.trait,
        options=asdict(model.options) | (options or {}),
        log_likelihood=outcome.log_likelihood,
        heritability=outcome.heritability,
        converged=outcome.converged,
        notices=notices,
        _means=means,
        _parts=_plot_parts(outcome),
        _parameters=outcome.parameters,
        _baseline=baseline_for(model),
        _anova=outcome.anova,
        _surface=outcome.surface,
    )


def _means(outcome: Outcome) -> Means:
    model, sample, estimates = outcome.model, outcome.model.sample, outcome.estimates
    counts = np.bincount(sample.treatment)
    broke_down = cautions.UNDETERMINED in outcome.notices
    may_collapse = broke_down or not isinstance(estimates.rule, ResidualDf)
    return Means(
        estimates,
        sample.trial.treatments,
        sample.code,
        counts=counts,
        unadjusted=np.bincount(sample.treatment, sample.y) / counts,
        random=bool(model.random_treatments.any()),
        fallback=fallback_for(model) if may_collapse else None,
        errors_hold=not broke_down,
        scale=sample.scale,
    )


def _notices(outcome: Outcome, means: Means) -> tuple[Notice, ...]:
    """The gravest first, then those about the data, and last the model's own."""
    sample = outcome.model.sample
    notices = [] if outcome.converged else [cautions.NOT_CONVERGED]
    notices += [*sample.notices, *cautions.on_estimability(sample, means.estimates)]
    notices += [*cautions.on_upper_stratum(outcome.model, means.estimates), *_on_scale(outcome, means)]
    level = np.where(outcome.model.random_treatments[sample.treatment], sample.t, sample.treatment)
    within = sample.y - np.bincount(level, sample.y)[level] / np.bincount(level)[level]
    if outcome.error_variance < _EXACT_BELOW * np.mean(within**2):
        notices.append(cautions.EXACT_FIT)
    return (*notices, *outcome.notices)


def _on_scale(outcome: Outcome, means: Means) -> list[Notice]:
    sample = outcome.model.sample
    if sample.scale:
        return []
    notices = on_spread(sample.y, sample.treatment, sample.labels("rep"), sample.trait)
    if notices or any(notice.code is FitCode.LEVEL_UNDETERMINED for notice in outcome.notices):
        return notices
    return on_limits(means, sample.y, sample.trait)


def _plot_parts(outcome: Outcome) -> PlotParts:
    sample = outcome.model.sample
    trend = sample.y - outcome.estimates.values[sample.treatment] - outcome.residual
    for name, slope in outcome.parameters.slopes.items():
        trend -= slope.estimate * (sample.covariates[name] - sample.covariates[name].mean())
    return PlotParts(
        used=sample.used,
        treatment=sample.treatment,
        observed=sample.y,
        trend=trend,
        residual=outcome.residual,
        standardised=outcome.standardised,
        df=outcome.df,
        error_variance=outcome.error_variance,
    )
