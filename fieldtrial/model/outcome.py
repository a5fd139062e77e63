"""What a solved model has to say, still on plain arrays, and the classical analyses that it is held against."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fieldtrial.engine.cache import once
from fieldtrial.engine.inference.estimates import Estimates
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Notice, TrialError
from fieldtrial.means.f_tests import Basis, Fallback, FTest
from fieldtrial.model import sums_of_squares
from fieldtrial.model.model import Model, state
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import TermKind
from fieldtrial.options.roles import AXES
from fieldtrial.results.parameters import Parameters, Slope

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Baseline:
    """Complete blocks, which the efficiency of every fit is measured against."""

    sample: Sample
    options: ModelOptions

    def __call__(self) -> float:
        return self._sed

    @cached_property
    def _sed(self) -> float:
        """The average SED from treatments, replicates and covariates alone; NaN where that is no model of the trial."""
        if self.sample.strata or not self.sample.is_classical or self.sample.cross.untested:
            return np.nan
        with blas_threads():
            try:
                _, problem = state(self.sample, self.options).problem()
            except TrialError:
                return np.nan
            if problem.null.size:
                return np.nan
            equations = problem.equations(np.zeros(0))
            solution = Solution(problem, equations, equations.sum_of_squares / problem.df * problem.scale**2)
            return float(np.sqrt(solution.covariance.over_pairs(np.zeros(self.sample.t, dtype=np.intp))))


def baseline_for(model: Model) -> Baseline:
    trial, trait = model.sample.trial, model.sample.trait
    options = replace(model.options, reps="fixed", blocks=(), treatments="fixed", checks=(), inference="residual")

    if not model.sample.is_classical or (model.sample.scale and not model.options.scale):  # the latter fell back
        return Baseline(model.sample, options)

    def made() -> Baseline:
        """Only where blocks may have to stand in for replicates does it need a sample of its own."""
        return Baseline(model.sample if model.sample.has("rep") else Sample(trial, trait, options), options)

    return once(("baseline", trial, trait, options), made)


# With fewer df, Kenward-Roger's test was all but powerless for ar1 and too bold for the spline, on augmented,
# partially replicated and gappy trials laid over real fields. For block models it holds much further down.
_TRUSTED_IF_SPATIAL, _TRUSTED_WITH_BLOCKS = 12, 4


def fallback_for(model: Model) -> Fallback:
    return Fallback(partial(exact_test, model), _TRUSTED_IF_SPATIAL if model.is_spatial else _TRUSTED_WITH_BLOCKS)


def exact_test(model: Model, df1: int) -> FTest | None:
    """The classical F test, which the randomisation justifies whatever the field is like.

    With the design's blocks fixed, if that tests the same `df1` contrasts; else with none.
    Rows and columns, which any trial has, are eliminated only where they leave enough for the error.
    """
    if model.has_upper_stratum:
        return None
    sample = Sample(model.sample.trial, model.sample.trait, replace(model.options, blocks=None))
    blocks = sample.default_blocks()
    if (
        blocks
        and (within := _test(sample, blocks, df1))
        and (set(blocks) - set(AXES) or within.df2 >= _TRUSTED_IF_SPATIAL)
    ):
        return within
    return _test(sample, (), df1)


def _test(sample: Sample, blocks: tuple[str, ...], df1: int) -> FTest | None:
    try:
        fits, first = sums_of_squares.constants(sample, True, blocks)
    except TrialError:  # too large
        return None
    error = fits.residual([*first, *blocks], treatments=True)
    treatments = fits.residual([*first, *blocks], treatments=False) - error
    if treatments.df != df1 or not error.df or not error.squares:
        return None
    return FTest(treatments.mean / error.mean, df1, float(error.df), Basis.WITHIN_BLOCKS if blocks else Basis.UNBLOCKED)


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
    observed: Floats | None = None  # (n,) the working values of counts, in place of the sample's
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
