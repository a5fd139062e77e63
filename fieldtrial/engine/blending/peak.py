"""A large trial leaves weight only near the most probable draw, and the sums are taken by Laplace's method.

That draw alone is solved. The spread between draws, and their mean likelihood, follow from the curvature of the peak:

    log mean likelihood = -(deviance + z'z) / 2 + log |covariance of z| / 2
"""

from dataclasses import replace

import numpy as np

from fieldtrial.engine.blending.mixture import Mixture, Solved, deviance_of, solution_of, solved
from fieldtrial.engine.blending.prior import Draws, Prior
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.optimise import Region, minimise
from fieldtrial.engine.solving.matrix_free import STEP, MatrixFree, NearPoint
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.solving.solution import Solution

_FARTHEST, _AT_THE_PEAK = 8.0, 0.02  # standard deviations of the prior; deviance
_PRECISION = 1e-4  # of each deviance, which is ample for that
_SCATTER_COUNTED = (
    2.0  # a peak's errors lack the scatter, and are too small by as much again (Harville and Jeske, 1992)
)


class Peak:
    """It is sought on `gridded`, with no dense matrix, and solved on `problem`."""

    # The prior chance. A peak always has a little of every part of a field, which makes the test of many treatments
    # bold on an even field. So the draws with none start level here.
    WITHOUT_A_FIELD = 0.5
    DOUBT_LEFT = 1.0

    def __init__(self, problem: Problem, prior: Prior, gridded: Problem, starts: list[Floats]) -> None:
        self._problem, self._size = problem, len(prior.mirror)
        self._model = MatrixFree(
            gridded, "reml", lambda z: prior.at(z, smooth=True).thetas, prior=True, precision=_PRECISION
        )
        self._peak = _most_probable(self._model, starts)
        self.z = z = self._peak.x
        self._covariance = 2 * np.linalg.inv(self._peak.derivatives[1])  # of z
        self._draws = prior.at(z + STEP * np.eye(self._size + 1, self._size, -1), smooth=True)
        self._equations = problem.equations(self._draws.thetas_for(problem)[0])
        height, width = deviance_of(problem, self._equations) + z @ z, np.linalg.slogdet(self._covariance)[1]
        self.log_likelihood = float(width - height) / 2 + self._log_skew(prior.field_parts)

    def _log_skew(self, coordinates: range) -> float:
        """The area under the posterior along each coordinate, over Laplace's, by Gauss and Hermite's three points.

        The likelihood of a variance near zero is flat on one side and steep on the other, which no curvature shows.
        The outer points have a sixth of the weight each, and lie where a normal posterior's deviance has risen by 3.
        """
        if not coordinates:
            return 0.0
        steps = np.diag(np.sqrt(2 * 3 / self._peak.derivatives[1].diagonal()))[coordinates]
        rises = self._peak.rises(self.z + np.vstack([steps, -steps])).reshape(2, -1)
        return float(np.log((4 + np.exp((3 - np.fmax(rises, 0)) / 2).sum(axis=0)) / 6).sum())

    def slope_at_zero(self) -> float:
        """That of the deviance in gamma_t."""
        peak = self._draws.with_treatments(0).thetas[:1]
        along = np.eye(1, peak.shape[1], len(self._problem.spans))
        at_zero = MatrixFree(self._model.problem, "reml", lambda x: peak + x * along, precision=_PRECISION).at(
            np.zeros(1)
        )
        return float(at_zero.traces[0] + self._problem.df * at_zero.relative_slopes[0])

    def mixture(self, share: float) -> Mixture:
        """The first draw is the peak, whatever its `share`. The rest are a small step from it on each coordinate."""
        problem, draws, size = self._problem, self._draws, self._size
        fitted = size - self._covariance.trace()  # how many coordinates the data settle: each makes the peak fit better
        inflation = float(np.exp(fitted / problem.df))
        solution = solution_of(problem, self._equations, inflation)
        first = solved(solution, draws.thetas[0], draws.parts[0], inflation)
        steps = np.linalg.cholesky(self._covariance).T / STEP
        return Mixture(
            problem=problem,
            draws=draws,
            solved=[first, *_beside(first, solution, self._peak, draws)],
            weights=np.eye(size + 1)[0],
            deviations=np.column_stack([-steps.sum(axis=1), steps]),
            counted=np.full(size, _SCATTER_COUNTED),
            standardised=solution.standardised,
            doubt=self._doubt(),
        )

    def _doubt(self) -> float:
        """The log determinant of the means' covariance is that of maximum likelihood less that of REML."""
        problem, peak = self._model.problem, self._peak
        whole = MatrixFree(problem, "ml", self._model.thetas, precision=_PRECISION).at(peak.x)
        slopes = peak.relative_slopes + (whole.traces - peak.traces) / (problem.n - problem.df)
        return float(slopes @ self._covariance @ slopes)


def _most_probable(model: MatrixFree, starts: list[Floats]) -> NearPoint:
    """From the first start, and from any other that fits better than it."""
    region = Region.box(np.full(len(starts[0]), -_FARTHEST), np.full(len(starts[0]), _FARTHEST))
    deviances = [model.at(start).deviance for start in starts]
    rivals = [start for start, deviance in zip(starts, deviances, strict=True) if deviance < deviances[0]]
    peaks = (minimise(model.at, [start], region, _AT_THE_PEAK, brief=True).point for start in [starts[0], *rivals])
    return min(peaks, key=lambda each: each.deviance)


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
