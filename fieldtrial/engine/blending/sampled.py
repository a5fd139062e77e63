"""A small trial leaves many draws plausible. All are weighed, and a few that stand for all are solved."""

import logging
from functools import partial

import numpy as np

from fieldtrial.engine.blending.mixture import Mixture, Solved, deviance_of, deviations_of, solution_of, solved
from fieldtrial.engine.blending.prior import Prior
from fieldtrial.engine.blending.weighing import Screen, weigh
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.threads import blas_threads

_log = logging.getLogger("fieldtrial.progress")

_SOLVED = ((150, 48), (300, 24), (700, 12), (1500, 6), (3000, 3), (np.inf, 2))  # draws, below so many unknowns
_AGREEING_FROM, _ENOUGH_SOLVED = 80, 24  # with so many df the draws agree closely, and so many will do
_JUST_ABOVE_ZERO, _FOR_THE_SLOPE = 1e-3, 12  # gamma_t; draws
_FOR_OUTLIERS = 6  # so many of the heaviest draws test the plots


class Sampled:
    """The draws of one prior. At most `count` of them are solved."""

    WITHOUT_A_FIELD = 0.2  # the prior chance
    # Averaging many draws' covariances has already allowed for a part of the doubt. On real fields it was about half.
    DOUBT_LEFT = 0.5

    def __init__(self, problem: Problem, prior: Prior, screen: Screen, count: float) -> None:
        self._problem, self._prior, self._screen, self._count = problem, prior, screen, count
        self._weighed, screened = weigh(prior, screen)
        heaviest = prior.at(self._weighed.points[[self._weighed.weights.argmax()]])
        exact = deviance_of(problem, problem.equations(heaviest.thetas_for(problem)[0]))
        self.log_likelihood = screened + (screen(heaviest)[0] - exact) / 2  # each screen has a constant of its own

    def slope_at_zero(self) -> float:
        """That of the deviance in gamma_t, on average."""
        few = self._weighed.representatives(_FOR_THE_SLOPE)
        draws = self._prior.at(few.points)
        before, after = (self._screen(draws.with_treatments(each)) for each in (0, _JUST_ABOVE_ZERO))
        return float(few.weights @ (after - before)) / _JUST_ABOVE_ZERO

    def mixture(self, share: float) -> Mixture:
        """Of as many draws as this `share` of the whole blend deserves."""
        problem, few = self._problem, self._weighed.representatives(int(np.ceil(share * self._count)))
        draws, weights = self._prior.at(few.points), few.weights
        thetas = draws.thetas_for(problem)
        found: dict[bytes, Solved] = {}  # with no field and no blocks, all draws are one
        for theta, parts in zip(thetas, draws.parts, strict=True):
            if theta.tobytes() not in found:
                _log.info("spatial model %d of %d", len(found) + 1, len(weights))
                found[theta.tobytes()] = solved(solution_of(problem, problem.equations(theta)), theta, parts)
        return Mixture(
            problem=problem,
            draws=draws,
            solved=[found[theta.tobytes()] for theta in thetas],
            weights=weights,
            deviations=deviations_of(weights),
            counted=np.ones(len(weights)),
            standardised=partial(_standardised, problem, thetas[:_FOR_OUTLIERS].copy(), weights[:_FOR_OUTLIERS]),
        )


def solved_in_all(problem: Problem) -> int:
    size = max(problem.unknowns, problem.t)
    count = next(count for below, count in _SOLVED if size < below)
    return min(count, _ENOUGH_SOLVED) if problem.n - problem.t >= _AGREEING_FROM else count


def _standardised(problem: Problem, thetas: Floats, weights: Floats) -> Floats:
    with blas_threads():
        each = [solution_of(problem, problem.equations(theta)).standardised() for theta in thetas]
    return np.average(each, axis=0, weights=weights)
