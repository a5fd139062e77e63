"""What a user must be told about a likelihood fit, whatever its method."""

from fieldtrial.engine.solving.likelihood import Point
from fieldtrial.model.sample import FACTOR_WORDS

LEAST_SPATIAL_DF = 12  # for error; with fewer, spatial models did worse on real fields than no adjustment
CRITERION_WORDS = {"reml": "REML", "ml": "maximum likelihood", "least-squares": "least squares"}
EXACT = "The model fits the plots almost exactly: the residual variance is all but zero, so the errors mean little."
UNDETERMINED = (
    "The layout says almost nothing about one of the model's variances or correlations, so Kenward-Roger errors "
    "break down. Model-based errors are given instead, and may be too small."
)
_BOUNDARY_WORDS = {
    "at zero": "is estimated as zero, on the boundary: they have no effect on the means",
    "at its lower bound": "is at its lower bound, -residual / largest block size: the errors of means are too small",
    "negative": "is negative: plots that share one are less alike than other plots",
}


def boundary_notes(point: Point, names: list[str]) -> dict[str, str]:
    """For each named variance that is not plainly inside its range, where it lies."""
    region = point.likelihood.region

    def note(k: int) -> str:
        x = point.x[k]
        if x >= region.upper[k]:
            return "at its upper limit"
        if x < 0:
            return "negative" if x > region.lower[k] else "at its lower bound"
        return "at zero" if x == 0 else ""

    return {name: note(k) for k, name in enumerate(names) if note(k)}


def boundary_warnings(notes: dict[str, str]) -> list[str]:
    """A smooth term at zero is routine, and draws none."""
    return [
        f"The variance of {FACTOR_WORDS[name]} ({name}) {_BOUNDARY_WORDS[note]}."
        for name, note in notes.items()
        if name in FACTOR_WORDS and note in _BOUNDARY_WORDS
    ]


def bias_warning(point: Point) -> list[str]:
    problem, criterion = point.likelihood.problem, point.likelihood.criterion
    if criterion == "reml" or problem.df > 0.92 * problem.n:
        return []
    return [
        f"Standard errors are too small: {CRITERION_WORDS[criterion]} makes no allowance for the "
        f"{problem.n - problem.df} fixed effects estimated from {problem.n} plots, so with few replicates "
        "too many differences look significant. Use REML for tests."
    ]


def small_trial_warning(df: int) -> list[str]:
    if df >= LEAST_SPATIAL_DF:
        return []
    return [f"The trial has only {df} degrees of freedom for error, too few for a spatial model. Prefer reml."]
