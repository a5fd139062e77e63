"""Fitting a model whose plots differ in variance: by groups of treatments, or as counts do."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.engine.families import Counts, reweighted
from fieldtrial.engine.linalg import Floats, Ints, Mask, dense, group_means
from fieldtrial.engine.optimise import Minimum
from fieldtrial.engine.solving.likelihood import Likelihood, Point
from fieldtrial.engine.solving.mixed_model import Weights
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.means.cross import FactorCross
from fieldtrial.model.model import Model, Residual
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import TermKind
from fieldtrial.options.advice import named
from fieldtrial.options.table import EACH_TREATMENT
from fieldtrial.results.notices import FitCode
from fieldtrial.words import listed, natural_order, quoted

_AS_GOOD_AS_ZERO = 1e-4  # of the first guess at a variance
_PLOTS = "plot"  # the name of the variance between plots of a family


@dataclass(frozen=True, eq=False)
class WeightedFit:
    model: Model  # with its residual named
    minimum: Minimum[Point]
    notices: tuple[Notice, ...] = ()
    skew_factors: Floats | float = 1.0  # for the standardised residuals of counts


def _named(names: list[str], phi: Floats, variance: float) -> dict[str, float]:
    return dict(zip(names, phi * variance, strict=True))


def by_family(model: Model, problem: Problem) -> WeightedFit:
    counts = _finite(model)
    minimum, eta = reweighted(problem.model, counts)
    words = f"{'binomial' if counts.family.has_ceiling else 'Poisson'} counts and a variance between plots"
    residual = Residual(naming=partial(_named, [_PLOTS]), words=words)
    return WeightedFit(replace(model, residual=residual), minimum, _on_ends(model), counts.skew_factors(eta))


def _finite(model: Model) -> Counts:
    """The counts, with every fixed treatment and block moved in from an end, where its effect would be infinite."""
    sample = model.sample
    assert sample.counts is not None
    counts = sample.counts
    for term in model.fixed:
        if term.kind is TermKind.BLOCK:
            counts = counts.moved_in(_codes(dense(term.columns)))
    if model.is_pooled or not (is_at_end := sample.counts.ends(sample.treatment) * ~model.random_treatments).any():
        return counts
    own, plots = sample.counts.moved_in(sample.treatment), is_at_end[sample.treatment] != 0
    observed, worth = np.where(plots, own.observed, counts.observed), np.where(plots, own.worth, counts.worth)
    return replace(counts, observed=observed, worth=worth)


def _codes(indicators: Floats) -> Ints:
    """Plots in none of the columns are a group too."""
    return np.unique(indicators @ np.arange(1, indicators.shape[1] + 1), return_inverse=True)[1]


def ends_of(model: Model) -> dict[str, int]:
    """The fixed treatments with no count on any plot, as -1, and those with every count at its total, as 1."""
    sample = model.sample
    if sample.counts is None or model.is_pooled:
        return {}
    ends = sample.counts.ends(sample.treatment) * ~model.random_treatments
    return {sample.names[j]: int(ends[j]) for j in np.flatnonzero(ends)}


def _on_ends(model: Model) -> tuple[Notice, ...]:
    ends, trait = ends_of(model), quoted(model.sample.trait)
    texts = [
        f"{trait} is {what} on every plot of {listed(names)}. Tests and the {limit} limit rest on half a count {side}."
        for end, what, limit, side in ((-1, "0", "upper", "more"), (1, "at its total", "lower", "less"))
        if (names := [model.sample.treatment_labels(name) for name in ends if ends[name] == end])
    ]
    return (
        *(Notice(FitCode.AT_AN_END, text) for text in texts),
        *_on_factors(model.sample.cross, ends),
    )


def _on_factors(cross: FactorCross, ends: dict[str, int]) -> list[Notice]:
    if len(cross.names) < 2 or not ends:
        return []
    texts, rest = [], cross.less_ends(ends, cross.names)
    for name in cross.names:
        if gone := [each for each in cross.levels[name] if each not in cross.less_ends(ends, [name]).levels[name]]:
            texts.append(
                f"No other factor can show an effect with {listed(gone)} of {quoted(name)}. So the means and tests of "
                "the other factors, and the interactions, are those of its remaining levels."
            )
    if single := [name for name in ends if name not in rest.controls]:
        texts.append(f"So little is known of {listed(single)} that the tests of the factors may miss real effects.")
    return [Notice(FitCode.AT_AN_END, text) for text in texts]


def variance_of(group: str) -> str:
    """Its name among the parameters."""
    return f"residual {group}"


class VarianceGroups:
    """The groups of the plots that are used. One whose treatments have a single plot each joins the most variable."""

    def __init__(self, sample: Sample, by: str, of_treatments: list[str]) -> None:
        self.by, names = by, pd.Index(natural_order(of_treatments))
        own = names.get_indexer(of_treatments)
        df = np.bincount(own, np.bincount(sample.treatment) - 1)
        self._check(names[df > 0])
        left = sample.y - group_means(sample.y, sample.treatment)
        left -= group_means(left, sample.labels("rep"))
        squares = np.bincount(own[sample.treatment], left**2)
        guesses = ((squares + squares.sum() / df.sum()) / (df + 1))[df > 0]
        self.names, self.unreplicated, self.df = list(names[df > 0]), list(names[df == 0]), df[df > 0]
        self.of_treatments = np.where(df > 0, np.cumsum(df > 0) - 1, guesses.argmax())[own]
        by_rounding = np.diff(np.unique(sample.y)).min() ** 2 / 12
        least = np.maximum(by_rounding, _AS_GOOD_AS_ZERO * guesses)
        self.weights = Weights(guesses.mean(), np.zeros(sample.n), self.of_treatments[sample.treatment], guesses, least)

    def _check(self, replicated: pd.Index) -> None:
        if len(replicated) < 2:
            message = (
                f"{named('variances')} needs two groups in which some treatment has several plots that differ, "
                f"and {quoted(self.by)} gives {len(replicated)}."
            )
            raise TrialError(message, code=Fault.NOT_ESTIMABLE, option="variances")
        if len(replicated) > limits.VARIANCES:
            message = (
                f"{len(replicated):,} error variances are past the limit of {limits.VARIANCES:,}. "
                f"Give {named('variances')} a column that groups the treatments."
            )
            raise TrialError(message, code=Fault.TOO_LARGE, option="variances")

    @property
    def residual(self) -> Residual:
        each = "treatment" if self.by == EACH_TREATMENT else f"level of {self.by}"
        naming = partial(_named, list(map(variance_of, self.names)))
        return Residual(naming=naming, words=f"an error variance for each {each}")


def maximised(problem: Problem, weights: Weights, tolerance: float | None = None) -> Minimum[Point]:
    return Likelihood(Problem(replace(problem.model, weights=weights)), "reml").maximise(tolerance=tolerance)


def variances_at(point: Point, weights: Weights) -> Floats:
    return point.theta[-len(weights.first) :] * weights.dispersion


def by_groups(model: Model, problem: Problem) -> WeightedFit:
    """A treatment on few plots often seems to have no error, because the blocks can be fitted to it alone.

    Its mean would then have no error either. A variance cannot be told from zero while it is less than the doubt that
    the other treatments leave about a block, so that doubt becomes the least variance of any group.
    """
    sample = model.sample
    assert sample.groups is not None
    groups = VarianceGroups(sample, str(sample.groups.name), sample.groups[sample.names].tolist())
    weights, notices = groups.weights, _on_unreplicated(groups)
    minimum = maximised(problem, weights)
    if minimum.converged and (is_zero := _at_least(minimum.point, weights)).any() and not is_zero.all():
        variances = variances_at(minimum.point, weights)
        least = 1 / np.sum((~is_zero / variances)[groups.of_treatments])
        minimum = maximised(problem, replace(weights, least=np.maximum(weights.least, least)))
        notices += _on_zeros(groups, _at_least(minimum.point, weights))
    return WeightedFit(replace(model, residual=groups.residual), minimum, notices)


def _at_least(point: Point, weights: Weights) -> Mask:
    return (point.x <= point.likelihood.region.lower)[-len(weights.first) :]


def _on_unreplicated(groups: VarianceGroups) -> tuple[Notice, ...]:
    text = (
        f"One plot says nothing of its variance, so that of {listed(groups.unreplicated)} is taken to be as large as "
        "the largest."
    )
    return (Notice(FitCode.VARIANCE_BORROWED, text, "variances"),) if groups.unreplicated else ()


def _on_zeros(groups: VarianceGroups, is_zero: Mask) -> tuple[Notice, ...]:
    text = (
        f"The error variance of {listed(np.array(groups.names, dtype=object)[is_zero])} is not clearly above zero, "
        "as is common with few plots. The least that the trial could detect is used in its place."
    )
    return (Notice(FitCode.BOUNDARY, text, "variances"),) if is_zero.any() else ()
