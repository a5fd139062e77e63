"""The draws that carry weight, each solved in full, and their average.

means = sum w_d means_d,   covariance = sum w_d (covariance_d + (means_d - means)(means_d - means)')

A large trial leaves weight only near the most probable field. There the sums are taken by Laplace's method: that
field alone is solved, and the spread between fields follows from the curvature of the peak.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fieldtrial.engine.blending.prior import Draws, Grouping, Prior
from fieldtrial.engine.blending.weighing import WeightedDraws, screen_for, weigh
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.optimise import Region, minimise
from fieldtrial.engine.solving.matrix_free import STEP, MatrixFree, NearPoint
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.structures.cosine import CosineField
from fieldtrial.engine.threads import blas_threads

_log = logging.getLogger("fieldtrial.progress")

_SOLVED = ((150, 48), (300, 24), (700, 12), (1500, 6), (3000, 3), (np.inf, 2))  # draws, below so many unknowns
_AGREEING_FROM, _ENOUGH_SOLVED = 80, 24  # with so many df the draws agree closely, and so many will do
_FOR_OUTLIERS = 6  # so many of the heaviest draws test the plots
_FARTHEST, _AT_THE_PEAK = 8.0, 0.02  # standard deviations of the prior; deviance


@dataclass(frozen=True, eq=False)
class Solved:
    """What one draw says, in the units of the response."""

    variance: float  # sigma^2
    means: Floats
    covariance: Covariance
    coefficients: Floats  # beta
    coefficient_variances: Floats
    nugget: Floats  # (n,) its BLUP
    heritability: float


@dataclass(frozen=True, eq=False)
class Mixture:
    problem: Problem
    draws: Draws
    solved: list[Solved]
    weights: Floats  # the heaviest first; a draw with none only shows which way the results move
    deviations: Floats  # (m, draws) it turns what the draws give into their scatter
    standardised: Callable[[], Floats]  # each plot's test of being an outlier
    test_df: float  # the denominator df of the test of all treatments
    inflation: float = 1.0  # of error mean squares, where the draws fit better than fields near them would

    def mean(self, values: list[Floats] | list[float] | Floats) -> Floats:
        """Of anything that each draw gives."""
        return np.tensordot(self.weights, values, 1)

    def scatter(self, values: list[Floats] | Floats) -> Floats:
        """Lines whose cross-product is the covariance between the draws."""
        return self.deviations @ (np.asarray(values) - values[0])

    def covariance(self) -> Covariance:
        """A peak's errors lack the scatter, and are too small by as much again (Harville and Jeske, 1992)."""
        scatter = self.scatter([each.means for each in self.solved])
        if not self.weights[1:].any():
            return self.solved[0].covariance.plus_squares(np.sqrt(2) * scatter)
        total = scatter.T @ scatter
        for weight, each in zip(self.weights, self.solved, strict=True):
            total += weight * each.covariance.lines(slice(None))
        return Covariance.of(total)


def mix(problem: Problem, field: CosineField, groupings: list[Grouping]) -> Mixture:
    """`groupings` says what each of the problem's random terms groups."""
    prior, screen = Prior(problem, field, groupings), screen_for(problem, field)
    return _of_draws(problem, prior, weigh(prior, screen)) if screen else _at_the_peak(problem, prior)


def _of_draws(problem: Problem, prior: Prior, weighed: WeightedDraws) -> Mixture:
    size = max(problem.unknowns, problem.t)
    count = next(count for below, count in _SOLVED if size < below)
    few = weighed.representatives(min(count, _ENOUGH_SOLVED) if problem.n - problem.t >= _AGREEING_FROM else count)
    draws, weights = prior.at(few.points), few.weights
    solved: list[Solved] = []
    for theta, parts in zip(draws.thetas, draws.parts, strict=True):
        _log.info("spatial model %d of %d", len(solved) + 1, len(weights))
        solved.append(_solved(_solution(problem, theta), theta, parts))
    deviations = np.sqrt(weights)[:, None] * (np.eye(len(weights)) - weights)
    standardised = partial(_standardised, problem, draws.thetas[:_FOR_OUTLIERS].copy(), weights[:_FOR_OUTLIERS])
    mixture = Mixture(problem, draws, solved, weights, deviations, standardised, problem.df)
    if problem.has_random or problem.df >= problem.t - 1 or not weights[1:].any():
        return mixture
    # Averaging the draws' covariances has already allowed for a part of the doubt. On real fields it was about half.
    doubt = mixture.scatter([np.linalg.slogdet(each.covariance.lines(slice(None)))[1] / problem.t for each in solved])
    return replace(mixture, test_df=_fewer_df(problem, doubt @ doubt / 2))


def _at_the_peak(problem: Problem, prior: Prior) -> Mixture:
    """The first draw is the peak. Each of the others is a small step from it along one coordinate."""
    size = len(prior.mirror)
    model = MatrixFree(problem, "reml", lambda z: prior.at(z, smooth=True).thetas, prior=True)
    region = Region.box(np.full(size, -_FARTHEST), np.full(size, _FARTHEST))
    starts = prior.starts()
    ordinary, trend = (model.at(start).deviance for start in starts)
    starts = starts if trend < ordinary else starts[:1]
    peaks = (minimise(model.at, [start], region, _AT_THE_PEAK, brief=True).point for start in starts)
    peak = min(peaks, key=lambda each: each.deviance)
    doubt = 2 * np.linalg.inv(peak.derivatives[1])  # the covariance of the coordinates
    fitted = size - doubt.trace()  # how many of them the data settle: each makes the peak fit better than the rest
    draws = prior.at(peak.x + STEP * np.eye(size + 1, size, -1), smooth=True)
    inflation = float(np.exp(fitted / problem.df))
    solution = _solution(problem, draws.thetas[0], inflation)
    first = _solved(solution, draws.thetas[0], draws.parts[0])
    deviations = np.column_stack([np.zeros(size), np.linalg.cholesky(doubt).T / STEP])
    solved, weights = [first, *_beside(first, solution, peak, draws)], np.eye(size + 1)[0]
    test_df = _test_df(model, peak, doubt)
    return Mixture(problem, draws, solved, weights, deviations, solution.standardised, test_df, inflation)


def _fewer_df(problem: Problem, doubt: float) -> float:
    """With many treatments, F goes with the mean log variance of their contrasts. `doubt` is the variance of that."""
    return float(2 / (2 / problem.df + doubt))


def _test_df(model: MatrixFree, peak: NearPoint, doubt: Floats) -> float:
    """The log determinant of the means' covariance is that of maximum likelihood less that of REML."""
    problem = model.problem
    whole = MatrixFree(problem, "ml", model.thetas).at(peak.x)
    slopes = peak.relative_slopes + (whole.traces - peak.traces) / (problem.n - problem.df)
    return _fewer_df(problem, slopes @ doubt @ slopes)


def _beside(first: Solved, solution: Solution, peak: NearPoint, draws: Draws) -> list[Solved]:
    """What the draws next to the peak would say, to first order."""
    problem, projected = solution.problem, solution.projected_response()  # exact, for two large parts nearly cancel
    means, coefficients = solution.means_from(-STEP * peak.slopes(projected[:, None]))
    if problem.has_random:  # a prediction is gamma_t T'Py, and so moves with gamma_t itself too
        totals = problem.model.random * (problem.plots.incidence.T @ projected)
        means += np.outer(totals, draws.ratios[1:, -1] - draws.ratios[0, -1])
    return [
        replace(
            first,
            variance=first.variance * (1 + STEP * slope),
            means=first.means + means[:, j],
            coefficients=first.coefficients + coefficients[: problem.p, j],
        )
        for j, slope in enumerate(peak.relative_slopes)
    ]


def _solution(problem: Problem, theta: Floats, inflation: float = 1.0) -> Solution:
    equations = problem.equations(theta)
    return Solution(problem, equations, inflation * equations.sum_of_squares / problem.df * problem.scale**2)


def _solved(solution: Solution, theta: Floats, parts: Floats) -> Solved:
    problem = solution.problem
    return Solved(
        variance=solution.variance,
        means=solution.means,
        covariance=solution.covariance,
        coefficients=solution.coefficients[: problem.p],
        coefficient_variances=solution.covariance.core.diagonal()[: problem.p],
        nugget=parts[0] * solution.projected_response(),
        heritability=solution.heritability(theta[len(problem.spans)]) if problem.has_random else np.nan,
    )


def _standardised(problem: Problem, thetas: Floats, weights: Floats) -> Floats:
    with blas_threads():
        return np.average([_solution(problem, theta).standardised() for theta in thetas], axis=0, weights=weights)
