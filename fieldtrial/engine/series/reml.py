"""Fitting a series by REML, and the degrees of freedom of its means."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.inference.estimates import DfRule, Estimates, ResidualDf
from fieldtrial.engine.inference.small_sample import MatchedDf
from fieldtrial.engine.linalg import Floats, generalised_inverse
from fieldtrial.engine.optimise import Region, minimise
from fieldtrial.engine.series.equations import Scores, SeriesEquations
from fieldtrial.engine.series.problem import SeriesProblem

_STARTS = (0.2, 1.0, 3.0)
_HIGHEST = 25.0
_TOLERANCE = 1e-8
_EXACT = 1e-12  # of the variance among means
_STEP = 1e-6  # of a variance and the unit, for the slope of the means' covariance


class SeriesPoint:
    """x is log(1 + variance / unit), which reaches zero and is a log where the variance is large."""

    def __init__(self, problem: SeriesProblem, x: Floats) -> None:
        self.x, self.equations = x, SeriesEquations(problem, problem.unit * np.expm1(x))
        self.deviance = float(self.equations.deviance)

    @cached_property
    def scores(self) -> Scores:
        return Scores(self.equations)

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        slope = self.equations.problem.unit * np.exp(self.x)
        return slope * self.scores.gradient, self.scores.information * np.outer(slope, slope)


@dataclass(frozen=True, eq=False)
class SeriesSolution:
    equations: SeriesEquations
    converged: bool
    _information: Floats  # Fisher's, of the variances
    _traces: Floats

    @property
    def variances(self) -> Floats:
        return self.equations.variances

    @cached_property
    def variance_covariance(self) -> Floats:
        unit = self.equations.problem.unit
        return generalised_inverse(self._information * unit**2) * unit**2

    @cached_property
    def estimates(self) -> Estimates:
        problem, (values, matrix) = self.equations.problem, self.equations.means()
        apart = problem.group if problem.group.any() else None
        return Estimates(values, Covariance.of(matrix), self._rule(matrix), np.zeros((problem.t, 0)), apart)

    def _rule(self, matrix: Floats) -> DfRule:
        """Unequal weights cost df, since they rest on the estimate of the interaction.

        A few sites' errors always differ by chance, and so would always pay. Where they differ by no more than
        that, the df are those that equal errors would give.
        """
        problem = self.equations.problem
        if problem.random.any() or not (problem.has_errors or problem.terms):
            return ResidualDf(problem.interaction_df)
        if not problem.errors_are_alike:
            return self._matched(matrix)
        average = float(np.mean([site.error for site in problem.sites]))
        even = SeriesEquations(problem.with_error(average), self.variances)
        scores = Scores(even)
        solution = SeriesSolution(even, self.converged, scores.information / 2, scores.traces)
        return solution._matched(even.means()[1])

    def _matched(self, matrix: Floats) -> MatchedDf:
        """Satterthwaite's df. A variance at zero counts as estimated: it is as uncertain as any other.

        The sites' own errors were estimated too. If all are too large by some share, the covariance grows by
        that share, less what the estimated interactions give back. In a balanced series they give it all back,
        and the df are those of the interaction.
        """
        problem, slopes = self.equations.problem, [Covariance.of(matrix)]
        for step in np.diag(_STEP * (self.variances + problem.unit)):
            moved = SeriesEquations(problem, self.variances + step).means()[1]
            slopes.append(Covariance.of((moved - matrix) / step.sum()))
        with_errors = np.append(1, -self.variance_covariance @ self._traces / 2)
        error_df = sum(site.df for site in problem.sites) if problem.has_errors else np.inf
        weights = np.outer(with_errors, with_errors) * 2 / error_df
        weights[1:, 1:] += self.variance_covariance
        return MatchedDf("satterthwaite", slopes, weights)

    @property
    def slopes(self) -> tuple[Floats, Floats]:
        """Those of the covariates, and their standard errors."""
        columns = self.equations.problem.slopes
        return self.equations.effects[columns], np.sqrt(self.equations.inverse.diagonal()[columns])

    @property
    def is_exact(self) -> bool:
        """Whether the model leaves nothing of a plain table, and so has no error to test with."""
        problem = self.equations.problem
        return not problem.has_errors and self.variances[0] < _EXACT * problem.spread

    @property
    def heritability(self) -> float | None:
        """Cullis's: one less the mean error variance of a difference of predictions over twice their variance."""
        problem = self.equations.problem
        if not problem.random.any():
            return None
        error = self.estimates.covariance.over_pairs(np.where(problem.random, problem.group, -1))
        return float(1 - error / (2 * self.variances[-1])) if self.variances[-1] > 0 else 0.0


def solve(problem: SeriesProblem, near: Floats | None = None) -> SeriesSolution:
    """`near` are variances to start from."""
    ones = np.ones(problem.variances)
    if near is None and not problem.has_errors:
        near = problem.unit * ones
    starts = [start * ones for start in _STARTS] if near is None else [np.log1p(near / problem.unit)]
    found = minimise(partial(SeriesPoint, problem), starts, Region.box(0 * ones, _HIGHEST * ones), _TOLERANCE)
    scores = found.point.scores
    return SeriesSolution(found.point.equations, found.converged, scores.information / 2, scores.traces)
