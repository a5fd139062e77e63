"""The draws that carry weight, each solved in full, and their average.

means = sum w_d means_d,   covariance = sum w_d (covariance_d + (means_d - means)(means_d - means)')
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg

from fieldtrial.engine.blending.prior import Draws
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.solving.equations import Equations
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.solving.solution import Solution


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
    inflation: float  # of error mean squares, where the draw fits better than those near it would


def solution_of(problem: Problem, equations: Equations, inflation: float = 1.0) -> Solution:
    return Solution(problem, equations, inflation * equations.sum_of_squares / problem.df * problem.scale**2)


def solved(solution: Solution, theta: Floats, parts: Floats, inflation: float = 1.0) -> Solved:
    problem = solution.problem
    return Solved(
        variance=solution.variance,
        means=solution.means,
        covariance=solution.covariance,
        coefficients=solution.coefficients[: problem.p],
        coefficient_variances=solution.covariance.core.diagonal()[: problem.p],
        nugget=parts[0] * solution.projected_response(),
        heritability=solution.heritability(theta[len(problem.spans)]) if problem.has_random else np.nan,
        inflation=inflation,
    )


def deviance_of(problem: Problem, equations: Equations) -> float:
    """The REML deviance, less a constant that is the same with a field and without."""
    return float(equations.log_det + problem.df * np.log(equations.sum_of_squares))


@dataclass(frozen=True, eq=False, kw_only=True)
class Mixture:
    problem: Problem
    draws: Draws
    solved: list[Solved]
    weights: Floats  # a draw with none only shows which way the results move
    deviations: Floats  # (m, draws) it turns what the draws give into their scatter; each line adds up to zero
    counted: Floats  # (m,) how many times each line of the scatter enters the covariance of the means
    standardised: Callable[[], Floats]  # each plot's test of being an outlier
    doubt: float = 0.0  # the variance, between draws, of the mean log variance of the treatments' contrasts

    def mean(self, values: list[Floats] | list[float] | Floats) -> Floats:
        """Of anything that each draw gives."""
        return np.tensordot(self.weights, values, 1)

    def scatter(self, values: list[Floats] | Floats) -> Floats:
        """Lines whose cross-product is the covariance between the draws."""
        return self.deviations @ (np.asarray(values) - values[0])

    def covariance(self) -> Covariance:
        scatter = np.sqrt(self.counted)[:, None] * self.scatter([each.means for each in self.solved])
        if not self.weights[1:].any():
            return self.solved[0].covariance.plus_squares(scatter)
        total = scatter.T @ scatter
        for d in np.flatnonzero(self.weights):
            total += self.weights[d] * self.solved[d].covariance.lines(slice(None))
        return Covariance.of(total)

    @property
    def test_df(self) -> float:
        """The denominator df of the test of all treatments, whose F goes with that mean log variance."""
        return 2 / (2 / self.problem.df + self.doubt) if self.doubt else self.problem.df


def deviations_of(weights: Floats) -> Floats:
    return np.sqrt(weights)[:, None] * (np.eye(len(weights)) - weights)


def joined(mixtures: list[Mixture], shares: Floats) -> Mixture:
    """Its scatter is that within each mixture, and that between their means."""
    if len(mixtures) == 1:
        return mixtures[0]
    own_weights = scipy.linalg.block_diag(*(each.weights for each in mixtures))
    within = (np.sqrt(share) * each.deviations for share, each in zip(shares, mixtures, strict=True))
    return Mixture(
        problem=mixtures[0].problem,
        draws=Draws.stacked([each.draws for each in mixtures]),
        solved=[one for each in mixtures for one in each.solved],
        weights=shares @ own_weights,
        deviations=np.vstack([scipy.linalg.block_diag(*within), deviations_of(shares) @ own_weights]),
        counted=np.concatenate([*(each.counted for each in mixtures), np.ones(len(shares))]),
        standardised=partial(_mean_standardised, [each.standardised for each in mixtures], shares),
        doubt=float(shares @ [each.doubt for each in mixtures]),
    )


def _mean_standardised(each: list[Callable[[], Floats]], shares: Floats) -> Floats:
    return np.average([standardised() for standardised in each], axis=0, weights=shares)
