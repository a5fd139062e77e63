"""From a model to its Fit: the steps that all methods share."""

import warnings
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fieldtrial import limits
from fieldtrial.engine.inference.estimates import Estimates, ResidualDf
from fieldtrial.engine.inference.small_sample import LowRank, average_covariance, estimates, observed_covariance
from fieldtrial.engine.linalg import Floats, Mask, generalised_inverse, group_means
from fieldtrial.engine.solving.likelihood import Likelihood, Point
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.means.labelled import Means
from fieldtrial.model import cautions
from fieldtrial.model.model import Model
from fieldtrial.model.outcome import Outcome, baseline_for, fallback_for, outcome_of
from fieldtrial.model.pooling import on_pooling
from fieldtrial.model.spread import on_limits, on_spread
from fieldtrial.model.terms import TermKind
from fieldtrial.model.weighted import by_family, by_groups, ends_of
from fieldtrial.options.advice import Advice
from fieldtrial.options.table import VARYING
from fieldtrial.results.diagnostics import PlotParts
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Parameters

_EXACT_BELOW = 1e-6  # a plot's error variance, as a share of the variance within treatments
SMALL_TRIAL = 1_000  # plots; beyond it the small-sample corrections are slow and all but nil
_LEAST_INFLATION, _GREATEST_INFLATION = 0.99, 25  # of a difference's variance by Kenward-Roger's first-order correction


def fit_model(model: Model, method: str, words: str, **options: Any) -> Fit:
    """The whole way from a model to its Fit. `options` are the method's own, for the record.

    A method that has more to say takes the steps itself: `maximise`, `outcome` and `label`.
    """
    return label(maximise(model).outcome(), method, words, options)


def maximise(model: Model) -> "Optimum":
    with blas_threads():
        model, problem = model.problem()
    with blas_threads():
        if model.sample.is_weighted:
            return _with_weights(model, problem)
        try:
            minimum = Likelihood(problem, model.criterion, negative=model.negative).maximise()
        except np.linalg.LinAlgError as error:
            message = f"The model cannot be fitted to {model.sample.trait!r}: {error}."
            raise TrialError(message, code=Fault.COMPUTATION) from error
        return Optimum(model, minimum.point, solution_at(minimum.point), minimum.converged)


def solution_at(point: Point) -> Solution:
    problem = point.likelihood.problem
    return Solution(problem, point.equations, point.variance * problem.scale**2)


def _with_weights(model: Model, problem: Problem) -> "Optimum":
    """The last step of a fit that does not converge may be anywhere, so the plain model is given in its place."""
    with suppress(np.linalg.LinAlgError):
        found = (by_family if model.sample.counts else by_groups)(model, problem)
        if found.minimum.converged:
            point = found.minimum.point
            return Optimum(found.model, point, solution_at(point), True, found.notices, found.skew_factors)
    options = replace(model.options, family=None, total=None, variances=model.options.variances and VARYING)
    plain = maximise(replace(model, sample=model.sample.as_normal(), options=options))
    return replace(plain, notices=(cautions.fell_back(plain.model.sample, counts=bool(model.sample.counts)),))


@dataclass(frozen=True, eq=False)
class Optimum:
    """A model where its likelihood is greatest."""

    model: Model
    point: Point
    solution: Solution
    converged: bool
    notices: tuple[Notice, ...] = ()
    skew_factors: Floats | float = 1.0

    @property
    def variances(self) -> list[str]:
        """The names of the variance ratios, which come first in theta."""
        names = [term.name for term in self.model.random]
        return [*names, "treatment"] if self.solution.problem.has_random else names

    @property
    def phi(self) -> Floats:
        return self.point.theta[len(self.variances) :]

    def outcome(self) -> Outcome:
        """What every likelihood fit has to say."""
        model, point, parameters = self.model, self.point, self._parameters()
        with blas_threads():
            found, notices = self._estimates()
            notices += [*self.notices, *cautions.on_bias(point), *cautions.on_boundaries(model, parameters.places)]
            if model.is_spatial and len(point.x):
                notices += cautions.on_small_trial(model.sample)
            outcome = outcome_of(
                model,
                self.solution,
                found,
                replace(parameters, slope_estimates=partial(self._slope_estimates, found.rule.name)),
                notices=tuple(notices),
                log_likelihood=None if model.criterion == "least-squares" else point.log_likelihood,
                converged=self.converged,
            )
        return self._of_weights(outcome) if self.solution.problem.model.weights else outcome

    def _of_weights(self, outcome: Outcome) -> Outcome:
        """The likelihood of counts is that of their last working values, and compares with no other."""
        solved, is_counted = self.solution.problem.model, bool(self.model.sample.counts)
        assert solved.weights is not None
        return replace(
            outcome,
            estimates=replace(outcome.estimates, by_box=not is_counted),
            parameters=replace(outcome.parameters, estimated=len(self.point.x)),
            observed=solved.y,
            standardised=self._standardised,
            error_variance=float(self.solution.variance * solved.weights.relative(self.phi).mean()),
            log_likelihood=None if is_counted else outcome.log_likelihood,
        )

    def _standardised(self) -> Floats:
        return self.solution.standardised() * self.skew_factors

    def _parameters(self) -> Parameters:
        count = len(self.variances)
        with blas_threads():
            dimensions = (self.solution.equations.traces * self.point.theta)[:count].tolist() if count else []
        return Parameters(
            values=self._named(np.append(0, self.point.theta)),
            errors=dict if self.model.criterion == "least-squares" else self.parameter_errors,
            places=cautions.places(self.point, self.variances),
            dimensions=dict(zip(self.variances, dimensions, strict=True)),
            estimated=len(self.point.x) + 1,
        )

    def _named(self, values: Floats) -> dict[str, float]:
        """`values` holds log(sigma^2 / its estimate), then theta."""
        variance, count = self.solution.variance * np.exp(values[0]), len(self.variances)
        named = dict(zip(self.variances, values[1 : count + 1] * variance, strict=True))
        named |= self.model.residual.naming(values[count + 1 :], variance)
        return {name: float(value) for name, value in named.items()}

    def _parameter_covariance(self) -> Floats:
        """Expected information for variance components by REML, as Patterson and Thompson; else observed or average."""
        problem, point = self.solution.problem, self.point
        is_plain = not (problem.has_random or problem.model.structure or problem.model.weights)
        if self.model.criterion == "reml" and is_plain:
            free = np.append(True, ~point.likelihood.region.on_edge(point.x))
            return generalised_inverse(LowRank(self.solution).information() * np.outer(free, free))
        return observed_covariance(point) if problem.n <= SMALL_TRIAL else average_covariance(point)

    def parameter_errors(self) -> dict[str, float]:
        """By the delta method. A parameter that is held, or on a boundary, has none."""
        with blas_threads():
            covariance = self._parameter_covariance()
        values, step = np.append(0, self.point.theta), 1e-6
        moved = [
            [list(self._named(values + sign * move).values()) for sign in (1, -1)]
            for move in step * np.eye(len(values))
        ]
        slopes = np.array([np.subtract(above, below) / (2 * step) for above, below in moved]).T
        variances = np.einsum("ij,ij->i", slopes @ covariance, slopes)
        return {name: float(np.sqrt(v)) for name, v in zip(self._named(values), variances, strict=True) if v > 0}

    def _inference(self) -> str:
        asked, criterion, problem = self.model.options.inference, self.model.criterion, self.solution.problem
        if asked == "auto":
            if problem.model.weights and problem.n > limits.DENSE_PLOTS:
                return "residual"
            if problem.model.weights and not self.model.sample.counts and not problem.has_random:
                return "kenward-roger"  # each variance may rest on few plots, however large the trial is
            if self.model.has_upper_stratum and criterion != "least-squares":
                return "kenward-roger" if criterion == "reml" else "satterthwaite"
            small_reml = criterion == "reml" and problem.n <= SMALL_TRIAL and not problem.has_random
            return "kenward-roger" if small_reml else "residual"
        if asked == "kenward-roger" and criterion != "reml":
            raise TrialError(
                f"Kenward-Roger inference is defined for REML only: use {Advice(inference='residual')}.",
                code=Fault.OPTION,
                option="inference",
            )
        if asked == "satterthwaite" and criterion == "least-squares":
            raise TrialError(
                f"Satterthwaite inference needs a likelihood: use {Advice(inference='residual')} with least squares.",
                code=Fault.OPTION,
                option="inference",
            )
        return asked

    def _absent(self) -> Mask:
        """Smooth terms at zero have left the model. They are many and alike, and would inflate the errors.

        The variance of neighbours is allowed for in another way.
        """
        absent = np.zeros(len(self.point.x), dtype=bool)
        for k, term in enumerate(self.model.random):
            absent[k] = term.kind is TermKind.NEIGHBOURS or (term.kind is TermKind.SMOOTH and self.point.x[k] == 0)
        return absent

    def _slope_estimates(self, inference: str) -> Estimates:
        p = self.solution.problem.p
        return self.estimates_of(slice(p - len(self.model.sample.covariates), p), inference)

    def estimates_of(self, coefficients: slice, inference: str) -> Estimates:
        return estimates(self.solution.coefficients_alone(coefficients), self.point, inference, self._absent())

    def _estimates(self) -> tuple[Estimates, list[Notice]]:
        """The means with the inference asked for, unless that breaks down; and a notice if so."""
        absent = self._absent()
        found, plain = estimates(self.solution, self.point, self._inference(), absent), self.solution.covariance
        if found.covariance is plain or plain.over_pairs(found.groups) == 0:
            return found, []
        inflation = found.covariance.over_pairs(found.groups) / np.float64(plain.over_pairs(found.groups))
        if inflation < _LEAST_INFLATION or inflation > _GREATEST_INFLATION:
            return estimates(self.solution, self.point, "residual", absent), [cautions.UNDETERMINED]
        return found, []


def label(outcome: Outcome, method: str, words: str, options: dict[str, Any] | None = None) -> Fit:
    """`words` describe the method, and `options` are its own."""
    model, sample = outcome.model, outcome.model.sample
    if not outcome.converged:
        warnings.warn(f"{method} of {sample.trait!r}: {cautions.NOT_CONVERGED.text}", stacklevel=2)
    if fell_back := _fell_back(outcome):
        warnings.warn(f"{method} of {sample.trait!r}: {fell_back[0].text}", stacklevel=2)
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
        converged=outcome.converged and not fell_back,
        notices=notices,
        _means=means,
        _parts=_plot_parts(outcome),
        _parameters=replace(outcome.parameters, of_errors=model.of_errors),
        _baseline=baseline_for(model),
        _structure=sample.cross,
        _has_strata=bool(sample.trial.strata),
        _anova=outcome.anova if sample.is_classical else None,
        _surface=outcome.surface,
    )


def _means(outcome: Outcome) -> Means:
    model, sample, estimates = outcome.model, outcome.model.sample, outcome.estimates
    if sample.inflation > 1:
        estimates = replace(estimates, covariance=estimates.covariance.scaled(sample.inflation))
    broke_down = cautions.UNDETERMINED in outcome.notices
    may_collapse = broke_down or not isinstance(estimates.rule, ResidualDf)
    has_exact_test = sample.is_classical and not _fell_back(outcome) and not model.adds_to_means
    means = Means(
        estimates,
        sample.trial.treatments,
        sample.code,
        counts=np.bincount(sample.treatment),
        unadjusted=sample.plain_means,
        random=bool(model.random_treatments.any()),
        fallback=fallback_for(model) if may_collapse and has_exact_test else None,
        errors_hold=not broke_down,
        scale=sample.scale,
        unequal=bool(model.residual.words),
        at_end=ends_of(model),
        reduced=model.is_pooled,
        strips=sample.cross.strips(sample.cross.factors),
        level=sample.counts.on_link(np.zeros_like(sample.treatment)).item() if sample.counts else None,
        labels=sample.treatment_labels,
        calendar=sample.calendar,
    )
    if not sample.constant.any():
        return means
    return means.with_constants(sample.trial.plots["treatment"][sample.constant].to_numpy(), sample.constant_values)


def _fell_back(outcome: Outcome) -> list[Notice]:
    return [notice for notice in outcome.notices if notice.code is FitCode.FELL_BACK]


def _notices(outcome: Outcome, means: Means) -> tuple[Notice, ...]:
    """The gravest first, then those about the data, and last the model's own."""
    sample = outcome.model.sample
    notices = [] if outcome.converged else [cautions.NOT_CONVERGED]
    notices += [*cautions.on_strips(sample), *cautions.on_further_blocks(outcome.model)]
    notices += [on_pooling(sample.pooled, outcome.df)] if sample.pooled else []
    notices += [*sample.notices, *cautions.on_estimability(sample, outcome.estimates)]
    notices += [*cautions.on_upper_stratum(outcome.model, outcome.estimates)]
    notices += cautions.on_constants(outcome.model) or _on_scale(outcome, means)  # constants distort the spread
    level = np.where(outcome.model.random_treatments[sample.treatment], sample.t, sample.treatment)
    within = sample.y - group_means(sample.y, level)
    if outcome.error_variance < _EXACT_BELOW * np.mean(within**2):
        notices.append(cautions.EXACT_FIT)
    return (*notices, *outcome.notices)


def _on_scale(outcome: Outcome, means: Means) -> list[Notice]:
    sample = outcome.model.sample
    if sample.scale or sample.calendar:
        return []
    held = {"variances": VARYING} if sample.constant.any() else {}
    notices = on_spread(sample.spread, held) if sample.groups is None else []
    if notices or any(notice.code is FitCode.LEVEL_UNDETERMINED for notice in outcome.notices):
        return notices
    return on_limits(means, sample.spread, held)


def _plot_parts(outcome: Outcome) -> PlotParts:
    sample = outcome.model.sample
    observed = sample.y if outcome.observed is None else outcome.observed
    trend = observed - outcome.estimates.values[sample.treatment] - outcome.residual
    for name, slope in outcome.parameters.slopes.items():
        trend -= slope.estimate * (sample.covariates[name] - sample.covariates[name].mean())
    return PlotParts(
        used=sample.used,
        treatment=sample.treatment,
        observed=observed,
        trend=trend,
        residual=outcome.residual,
        standardised=outcome.standardised,
        df=outcome.df,
        error_variance=outcome.error_variance,
        constant=sample.constant,
        constant_values=sample.constant_values,
    )
