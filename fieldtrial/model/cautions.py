"""What a user must be told about a fit, whatever its method."""

from itertools import compress

import numpy as np

from fieldtrial.columns.table.cells import determines
from fieldtrial.columns.table.factors import BLOCKED
from fieldtrial.engine.inference.estimates import Estimates, ResidualDf
from fieldtrial.engine.solving.likelihood import Point
from fieldtrial.errors import Notice
from fieldtrial.layout.trial import further_blocks
from fieldtrial.model.constant import constant_treatments
from fieldtrial.model.model import Model
from fieldtrial.model.sample import Sample
from fieldtrial.options.advice import Advice
from fieldtrial.options.table import VARYING
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Boundary
from fieldtrial.words import counted, listed, quoted

LEAST_SPATIAL_DF = 12  # for error; with fewer, spatial models did worse on real fields than no adjustment
CRITERION_WORDS = {"reml": "REML", "ml": "maximum likelihood", "least-squares": "least squares"}
PREFER_BLEND = "Prefer the blend of spatial models."
NOT_CONVERGED = Notice(FitCode.NOT_CONVERGED, "The fit did not converge: its numbers are not to be relied on.")
EXACT_FIT = Notice(
    FitCode.EXACT_FIT,
    "The model fits the plots almost exactly: the residual variance is all but zero, so the errors mean little.",
)
UNDETERMINED = Notice(
    FitCode.UNDETERMINED,
    "The layout says almost nothing about one of the model's variances or correlations, so the standard errors "
    "cannot be given the Kenward-Roger correction. They may be too small.",
    "inference",
)
_BOUNDARY_WORDS = {
    Boundary.ZERO: "is estimated as zero, on the boundary of its range. This is common, and no fault in the data",
    Boundary.LOWER_BOUND: "is negative, and at its lower bound: the errors of means are too small",
    Boundary.NEGATIVE: "is negative: plots that share one are less alike than other plots",
}
_HARMLESS_SHARE = 0.08  # of the plots, which fixed effects may use before maximum likelihood is biased
_GROUPS_NAMED = 6


def places(point: Point, names: list[str]) -> dict[str, Boundary]:
    """For each named variance that is not plainly inside its range, where it lies."""
    region = point.likelihood.region

    def place(k: int) -> Boundary | None:
        x = point.x[k]
        if x >= region.upper[k]:
            return Boundary.UPPER_LIMIT
        if x < 0:
            return Boundary.NEGATIVE if x > region.lower[k] else Boundary.LOWER_BOUND
        return Boundary.ZERO if x == 0 else None

    return {name: found for k, name in enumerate(names) if (found := place(k))}


def on_boundaries(model: Model, found: dict[str, Boundary]) -> list[Notice]:
    """A smooth term at zero is routine, and draws none."""
    words = model.variance_words
    return [
        Notice(FitCode.BOUNDARY, f"The variance of {words[name]} {_BOUNDARY_WORDS[place]}.")
        for name, place in found.items()
        if name in words and place in _BOUNDARY_WORDS
    ]


def on_bias(point: Point) -> list[Notice]:
    problem, criterion = point.likelihood.problem, point.likelihood.criterion
    if criterion == "reml" or problem.df > (1 - _HARMLESS_SHARE) * problem.n:
        return []
    text = (
        f"Standard errors are too small: {CRITERION_WORDS[criterion]} makes no allowance for the "
        f"{problem.n - problem.df} fixed effects estimated from {problem.n} plots, so with few replicates "
        "too many differences look significant. For tests, use a method that is fitted by REML."
    )
    return [Notice(FitCode.ERRORS_TOO_SMALL, text)]


def fell_back(plain: Sample, *, counts: bool) -> Notice:
    failed, instead = "with separate variances", "with one error variance, whose errors may not suit every treatment"
    if counts:
        failed, instead = "of the counts", f"on {plain.scale}, which is only a rough guide where counts are low"
    return Notice(FitCode.FELL_BACK, f"The fit {failed} did not converge. This is the analysis {instead}.")


def on_constants(model: Model) -> list[Notice]:
    sample = model.sample
    if model.options.variances or sample.counts:
        return []
    measured = sample.trial.values[sample.trait].to_numpy(float)[sample.used]
    if not (found := constant_treatments(measured, sample.treatment)).any():
        return []
    advice, which = Advice(variances=VARYING), listed(sample.treatment_labels.of(compress(sample.names, found)))
    text = (
        f"{quoted(sample.trait)} is the same on every plot of {which}, which makes the "
        f"error too small for the other treatments. Try {advice}."
    )
    return [Notice(FitCode.CONSTANT_TREATMENTS, text, "variances", advice=advice)]


def on_strips(sample: Sample) -> list[Notice]:
    if not (names := sample.cross.untested):
        return []
    is_whole = len(names) == len(sample.cross.names)
    subject = "Each treatment" if is_whole else f"Each level of {listed(names)}"
    advice = Advice(strata=False if is_whole else list(dict.fromkeys([*sample.trial.strata, *names])))
    text = (
        f"{subject} lies in one strip of the field, so it has no replication of its own: a difference may come from "
        f"the ground. Its means have no errors and no test. If it was randomised, and fell so by chance, use {advice}."
    )
    return [Notice(FitCode.NO_REPLICATION, text, "strata", advice=advice)]


def on_further_blocks(model: Model) -> list[Notice]:
    sample = model.sample
    ignored = [name for name in further_blocks(sample.trial.plots) if name not in (model.options.blocks or ())]
    if model.options.reps != "ignore":
        ignored = [name for name in ignored if not determines(sample.labels("rep"), sample.factor(name))]
    if not ignored:
        return []
    names = listed(name.removeprefix(BLOCKED) for name in ignored)
    is_confounded = any(determines(sample.treatment, sample.factor(name)) for name in ignored)
    where = "are taken for differences between the treatments" if is_confounded else "stay in the error"
    text = f"This analysis does not adjust for {names}, whose effects {where}. Block REML does by default."
    return [Notice(FitCode.BLOCKS_IGNORED, text, "blocks")]


def on_small_trial(sample: Sample) -> list[Notice]:
    if (df := sample.error_df) >= LEAST_SPATIAL_DF:
        return []
    left, instead = counted(df, "degree"), "Prefer block REML." if sample.is_weighted else PREFER_BLEND
    text = f"The trial has only {left} of freedom for error, too few for one spatial model. {instead}"
    return [Notice(FitCode.SMALL_TRIAL, text)]


def on_estimability(sample: Sample, estimates: Estimates) -> list[Notice]:
    if estimates.groups.any():
        text = "The design is disconnected, and differences between its groups are not estimable"
        return [Notice(FitCode.DISCONNECTED, f"{text}: {_groups_in_words(sample, estimates.groups)}.")]
    if not estimates.estimable.all():
        text = "The means are not estimable in this model, although their differences are."
        return [Notice(FitCode.MEANS_NOT_ESTIMABLE, text)]
    return []


def on_upper_stratum(model: Model, estimates: Estimates) -> list[Notice]:
    notices = []
    if model.block_groups is not None:
        text = (
            "Some treatments never share a block, so their differences rest on whole blocks and have large errors: "
            f"{_groups_in_words(model.sample, model.block_groups)}."
        )
        notices.append(Notice(FitCode.BETWEEN_BLOCKS, text))
    if model.has_upper_stratum and isinstance(estimates.rule, ResidualDf):
        text = (
            "Comparisons between main plots or whole blocks are given the residual degrees of freedom, which are "
            "too many for them, so their p-values are too small. Block REML gives them the right number, "
            f"unless {Advice(inference='residual')} is set."
        )
        notices.append(Notice(FitCode.TOO_MANY_DF, text, "inference"))
    return notices


def _groups_in_words(sample: Sample, groups: np.ndarray) -> str:
    count = groups.max() + 1
    members = [
        f"group {g + 1} ({listed(sample.treatment_labels.of(compress(sample.names, groups == g)))})"
        for g in range(min(count, _GROUPS_NAMED))
    ]
    more = f" and {count - _GROUPS_NAMED} more groups" if count > _GROUPS_NAMED else ""
    return "; ".join(members) + more
