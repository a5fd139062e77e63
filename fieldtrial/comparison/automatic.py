"""What `compare` does unasked, where one error variance on the scale of measurement would give wrong tests.

1. Treatments that are constant are left out of the error.
2. Where the spread of the others follows their mean, the trait is taken as counts, or put on the scale that suits it.
3. Where treatments still differ in variance, each gets its own. In a very small trial that is only advised.

Each step must also hold without the worst plot. A slip of the pen would otherwise decide the analysis, and be hidden by
it, when it should be shown as an outlier.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fieldtrial.engine.faults import if_possible
from fieldtrial.engine.inference.multiplicity import outlier_p
from fieldtrial.engine.linalg import Floats, Mask, group_means
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Notice
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.table import BLEND, METHODS
from fieldtrial.model.constant import LEAST_PLOTS, constant_treatments, left_out_in_words
from fieldtrial.model.fitting import Optimum, maximise
from fieldtrial.model.model import state
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.model.weighted import VarianceGroups, maximised, variances_at
from fieldtrial.options.advice import Advice, done_unasked
from fieldtrial.options.table import EACH_TREATMENT, PLAIN, VARYING, changed
from fieldtrial.results.fit import Fit, parts_of
from fieldtrial.results.notices import FitCode
from fieldtrial.results.result import parameters_of
from fieldtrial.words import listed, quoted

_UNEQUAL_BELOW, _STILL_BELOW = 0.05, 0.15  # p; and without the worst plot, whose loss weakens a true difference too
_GROSS, _BESIDE_A_SLIP = 0.75, 0.005  # one plot's share of the error; and the p that the rest must then have
_ROUGHLY = 1.5  # times the level, for the residuals' p. With many variances the likelihood ratio alone is too bold
_STRONG_ODDS, _BESIDE_A_FIELD = 10, 0.01  # for a field; and p, by what that leaves of the plots
_NEAR_ENOUGH = 0.02  # deviance
_MOST_TREATMENTS = 60  # among more, a few plots each say too little to be worth a variance each
_LEAST_DF = 12  # for error; with fewer, the quietest treatments stand in for the blocks, and their means get one df
_STANDS_OUT = 2  # the variance of a treatment that is named, over the average


@dataclass(frozen=True)
class Automatic:
    """The options that the data call for, and for each step what was seen and what was done."""

    options: dict[str, Any] = field(default_factory=dict)
    steps: tuple[str, ...] = ()
    outlier: tuple[str, float] | None = None  # a plot that a variance of its own would hide, and its residual
    advised: tuple[Notice, ...] = ()

    def then(self, step: str, **options: Any) -> "Automatic":
        return Automatic(self.options | options, (*self.steps, step))

    @property
    def notice(self) -> Notice:
        option, text = next(name for name in PLAIN if name in self.options), "; ".join(self.steps)
        return done_unasked(FitCode.CHOSEN, f"{text[0].upper()}{text[1:]}", option)


class _Unequal(NamedTuple):
    words: str
    outlier: tuple[str, float] | None


def with_outlier(fit: Fit, chosen: Automatic) -> Fit:
    """The plot keeps the standardised residual that it has under one variance, and so is still flagged."""
    if chosen.outlier is None:
        return fit
    (label, residual), parts = chosen.outlier, parts_of(fit)
    is_outlier = np.asarray(fit.trial.plots.index[parts.used] == label)
    return replace(fit, _parts=replace(parts, standardised=partial(_with, parts.standardised, is_outlier, residual)))


def _with(standardised: Callable[[], Floats], where: Mask, residual: float) -> Floats:
    return np.where(where, residual, standardised())


def automatic(trial: Trial, trait: str, options: ModelOptions) -> Automatic:
    found = by_spread(trial, trait, options)
    if "family" in found.options or options.treatments == "random":
        return found
    if (seen := _unequal(trial, trait, settled := replace(options, **found.options))) is None:
        return found
    if Sample(trial, trait, settled).error_df < _LEAST_DF:
        return replace(found, advised=(_advising(seen, found.options),))
    step = f"{seen.words}, so each treatment has an error variance of its own"
    return replace(found.then(step, variances=EACH_TREATMENT), outlier=seen.outlier)


def by_spread(trial: Trial, trait: str, options: ModelOptions) -> Automatic:
    """The first two steps. Predictions take all entries to be of one kind, so none of those is set apart."""
    found, sample = Automatic(), Sample(trial, trait, options)
    if options.treatments == "fixed" and (is_constant := constant_treatments(sample.y, sample.treatment)).any():
        step = left_out_in_words(trait, sample.treatment_labels.of(compress(sample.names, is_constant)))
        found, sample = found.then(step, variances=VARYING), Sample(trial, trait, replace(options, variances=VARYING))
    if sample.calendar or not (spread := sample.spread).needs_a_scale:
        return found
    if spread.is_of_low_counts:
        return Automatic().then(f"the {spread.in_words}, so it is analysed as counts", family="poisson")
    return found.then(f"the {spread.in_words}, so it is analysed on {spread.likeliest}", **spread.advice)


def on_variances(trial: Trial, trait: str, options: ModelOptions) -> list[Notice]:
    """The third step as advice, for an analysis in which nothing is done unasked."""
    if options.is_weighted or options.treatments == "random" or (seen := _unequal(trial, trait, options)) is None:
        return []
    return [_advising(seen, {})]


def _advising(seen: _Unequal, kept: dict[str, Any]) -> Notice:
    """With the options that must be `kept`, since giving variances stops any being chosen."""
    advice = Advice(kept | {"variances": EACH_TREATMENT})
    text = f"{seen.words[0].upper()}{seen.words[1:]}, so one error variance makes some tests too bold. Try {advice}."
    return Notice(FitCode.UNEQUAL_VARIANCES, text, "variances", advice=advice)


def _unequal(trial: Trial, trait: str, options: ModelOptions) -> _Unequal | None:
    """That the treatments differ in variance; None if that is not shown."""
    found = if_possible(partial(_test_twice, trial, trait, replace(options, inference="auto")))
    return found if isinstance(found, _Unequal) else None


@blas_threads()
def _test_twice(trial: Trial, trait: str, options: ModelOptions) -> _Unequal | None:
    sample = Sample(trial, trait, options)
    if sample.t > _MOST_TREATMENTS or np.median(np.bincount(sample.treatment)) < LEAST_PLOTS:
        return None
    if any(notice.code is FitCode.MANY_TIES for notice in sample.notices):
        return None  # a treatment's variance would only say whether one of its plots missed the usual value
    pooled = maximise(state(sample, options))
    p, noisy = _more_variable(pooled, _UNEQUAL_BELOW)
    if p >= _UNEQUAL_BELOW or _is_the_field(trial, trait, options):
        return None
    most = [f"most for {listed(sample.treatment_labels.of(noisy))}"] if noisy else []
    residuals, df, outlier = pooled.solution.standardised(), pooled.solution.problem.df, None
    if np.nanmin(of_plots := outlier_p(residuals, df)) < _UNEQUAL_BELOW:
        worst, residual = trial.plots.index[sample.used][np.nanargmin(of_plots)], residuals[np.nanargmin(of_plots)]
        rest = Sample(trial.without(worst, trait), trait, options)
        level = _BESIDE_A_SLIP if residual**2 > _GROSS * df else _STILL_BELOW
        if _more_variable(maximise(state(rest, options)), level)[0] >= level:
            return None
        most.append(f"plot {quoted(worst)} stands out")
        outlier = worst, float(residual)
    seen = f"{quoted(trait)} varies more from plot to plot for some treatments than for others"
    return _Unequal(f"{seen} ({', and '.join(most)})" if most else seen, outlier)


def _is_the_field(trial: Trial, trait: str, options: ModelOptions) -> bool:
    """Whether a clear field explains the unequal spread. Separate variances would give up the blend for nothing."""
    blend = if_possible(partial(METHODS[BLEND].fit, trial, trait, **changed(vars(options))))
    if not isinstance(blend, Fit) or (parameters_of(blend).spatial_odds or 0) < _STRONG_ODDS:
        return False
    parts = parts_of(blend)
    within = np.bincount(parts.treatment) - 1
    squares, df = np.bincount(parts.treatment, parts.residual**2)[within > 0], within[within > 0]
    df = df * parts.df / df.sum()
    return _p(_gain(squares / df, df), df) >= _BESIDE_A_FIELD


def _more_variable(pooled: Optimum, level: float) -> tuple[float, list[str]]:
    """The p of the likelihood ratio, and the treatments that stand out. It is 1 unless the residuals agree."""
    sample, problem = pooled.model.sample, pooled.solution.problem
    groups = VarianceGroups(sample, EACH_TREATMENT, sample.names)
    used = pooled.solution.equations.traces @ pooled.point.theta if len(pooled.point.theta) else 0  # by the blocks
    df = groups.df * (problem.df - used) / groups.df.sum()
    if _p(_rough_gain(pooled, groups, df), df) >= _ROUGHLY * level:
        return 1.0, []
    separate = maximised(problem, groups.weights, _NEAR_ENOUGH)
    gain = 2 * (separate.point.log_likelihood - pooled.point.log_likelihood)
    variances = variances_at(separate.point, groups.weights)
    noisy = [groups.names[g] for g in np.argsort(-variances) if variances[g] > _STANDS_OUT * variances.mean()]
    return _p(gain, df) if separate.converged else 1.0, noisy


def _rough_gain(pooled: Optimum, groups: VarianceGroups, df: Floats) -> float:
    """From the residuals of one variance. Medians keep a noisy treatment's share of each replicate from the others."""
    sample, left = pooled.model.sample, pooled.solution.errors
    rep, treatment = sample.labels("rep"), sample.treatment
    left = left - np.array([np.median(left[rep == code]) for code in range(rep.max() + 1)])[rep]
    left -= group_means(left, treatment)
    squares = np.maximum(np.bincount(groups.weights.group, left**2) / df, groups.weights.least)
    return _gain(squares, df)


def _gain(variances: Floats, df: Floats) -> float:
    """Twice the log likelihood ratio of independent variances against one."""
    return float(df.sum() * np.log(np.average(variances, weights=df)) - df @ np.log(variances))


def _p(gain: float, df: Floats) -> float:
    """Of twice a log likelihood ratio, with Bartlett's correction for variances on so many df."""
    correction = 1 + (np.sum(1 / df) - 1 / df.sum()) / (3 * (len(df) - 1))
    return float(special.chdtrc(len(df) - 1, max(gain, 0) / correction))
