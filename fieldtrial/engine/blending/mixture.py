"""The draws that carry weight, each solved in full, and their average.

means = sum w_d means_d,   covariance = sum w_d (covariance_d + (means_d - means)(means_d - means)')
"""

import logging
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.blending.prior import Draws, Grouping, Prior
from fieldtrial.engine.blending.screening import screen_for
from fieldtrial.engine.blending.weighing import effective_number, weigh
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.structures.cosine import CosineField
from fieldtrial.engine.threads import blas_threads

_log = logging.getLogger("fieldtrial.progress")

_SOLVED = ((150, 48), (300, 24), (700, 12), (1500, 6), (3000, 3), (np.inf, 2))  # draws, below so many unknowns


@dataclass(frozen=True, eq=False)
class Solved:
    """What one draw says, in the units of the response."""

    deviance: float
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
    weights: Floats
    effective_draws: float  # among all that were weighed

    def mean(self, values: list[Floats] | list[float] | Floats) -> Floats:
        """Of anything that each draw gives."""
        return np.tensordot(self.weights, values, 1)

    def scatter(self, values: list[Floats] | Floats) -> Floats:
        """(draws, m) whose cross-product is the covariance between the draws."""
        return np.sqrt(self.weights)[:, None] * (np.asarray(values) - self.mean(values))

    def covariance(self) -> Covariance:
        scatter = self.scatter([each.means for each in self.solved])
        total = scatter.T @ scatter
        for weight, each in zip(self.weights, self.solved, strict=True):
            total += weight * each.covariance.lines(slice(None))
        return Covariance.of(total)


def mix(problem: Problem, field: CosineField, groupings: list[Grouping]) -> Mixture:
    """`groupings` says what each of the problem's random terms groups."""
    with blas_threads():
        prior = Prior(problem, field, groupings)
        weighed = weigh(prior, screen_for(problem, field))
    size = max(problem.unknowns, problem.t // 2)
    few = weighed.representatives(next(count for below, count in _SOLVED if size < below))
    draws = prior.at(few.points)
    with blas_threads(problem.unknowns):
        solved = [_solved(problem, draws, draw) for draw in range(len(few.weights))]
    surprise = few.deviances - [each.deviance for each in solved]  # a constant, where the screen was exact
    return Mixture(
        problem, draws, solved, softmax(np.log(few.weights) + surprise / 2), effective_number(weighed.weights)
    )


def solution_at(problem: Problem, theta: Floats) -> Solution:
    equations = problem.equations(theta)
    return Solution(problem, equations, equations.sum_of_squares / problem.df * problem.scale**2)


def _solved(problem: Problem, draws: Draws, draw: int) -> Solved:
    _log.info("field %d of %d", draw + 1, len(draws.spectra))
    solution, fixed = solution_at(problem, draws.theta(draw)), slice(problem.p)
    return Solved(
        deviance=solution.equations.log_det + problem.df * np.log(solution.equations.sum_of_squares),
        variance=solution.variance,
        means=solution.means,
        covariance=solution.covariance,
        coefficients=solution.coefficients[fixed],
        coefficient_variances=solution.covariance.core.diagonal()[fixed],
        nugget=draws.parts[draw, 0] * solution.projected_response(),
        heritability=solution.heritability(draws.ratios[draw, -1]) if problem.has_random else np.nan,
    )
