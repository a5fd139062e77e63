"""The deviance of a model as a function of its parameters, with sigma^2 profiled out unless it is stated.

    REML: log |V| + log |X' V^-1 X| + (n - p) (1 + log(2 pi y'Py / (n - p)))
    ML:   log |V| + n (1 + log(2 pi y'Py / n))

Least squares is ML without the determinant. To survey a small trial, the deviance is found at many values of a
field's parameters at once, from the cross-products of [T, empty cells, X, Z, y].
"""

import itertools
from functools import cached_property
from typing import cast

import numpy as np

from fieldtrial.engine.linalg import Floats, dense, is_positive_definite, log_pivots
from fieldtrial.engine.optimise import Minimum, Region, minimise
from fieldtrial.engine.solving.absorb import LEAST_RATIO
from fieldtrial.engine.solving.by_plot import Roots
from fieldtrial.engine.solving.gridded import Gridded
from fieldtrial.engine.solving.matrix_free import MatrixFree
from fieldtrial.engine.solving.mixed_model import Criterion, Structure
from fieldtrial.engine.solving.problem import Problem


def side(problem: Problem, structure: Structure) -> int:
    """That of the cross-products."""
    return problem.t + structure.sections.cells - problem.n + problem.columns.shape[1]


def deviances(problem: Problem, criterion: Criterion, structure: Structure, ratios: Floats, xs: Floats) -> Floats:
    """At each line of `xs`, for these variance ratios. Columns that maximum likelihood integrates out go first."""
    grid = problem.absorber
    assert isinstance(grid, Gridded)
    columns = np.hstack([dense(grid.incidence), structure.sections.embed(grid.columns)])
    variances = np.full(columns.shape[1], np.inf)
    variances[np.flatnonzero(problem.model.random)] = ratios[-1] if problem.has_random else 0
    for span, ratio in zip(problem.spans, ratios, strict=False):
        variances[grid.incidence.shape[1] :][span] = ratio
    variances = np.maximum(variances, LEAST_RATIO)
    integrated = np.isfinite(variances)
    integrated[problem.t : grid.incidence.shape[1]] = True
    order, df = np.argsort(~integrated, kind="stable"), problem.df if criterion == "reml" else problem.n
    counted, found = len(order) - 1 if criterion == "reml" else integrated.sum(), []
    for log_dets, grams in structure.grams(columns[:, order], xs):
        pivots = log_pivots(grams + np.diag(1 / variances[order]))
        log_dets = log_dets + np.log(variances[np.isfinite(variances)]).sum() + pivots[:, :counted].sum(axis=1)
        of_squares = df * (pivots[:, -1] + 1 + np.log(2 * np.pi / df))
        found.append(of_squares if criterion == "least-squares" else of_squares + log_dets)
    return np.concatenate(found)


def local_minima(
    problem: Problem, criterion: Criterion, structure: Structure, ratios: Floats
) -> list[tuple[float, Floats]]:
    """The deviance and x of each point of the structure's grid that lies below all next to it, the lowest first."""
    grid = structure.grid()
    inside, values = np.isfinite(grid[..., 0]), np.full(grid.shape[:-1], np.inf)
    values[inside] = deviances(problem, criterion, structure, ratios, grid[inside])
    padded, lowest = np.pad(values, 1, constant_values=np.inf), inside
    for axis, step in itertools.product(range(values.ndim), (-1, 1)):
        lowest = lowest & (values <= np.roll(padded, step, axis)[(slice(1, -1),) * values.ndim])
    return sorted(zip(values[lowest].tolist(), grid[lowest], strict=True), key=lambda each: each[0])


# A variance ratio moves as x = log(1 + k gamma), k the largest block. The deviance is nearly quadratic in x,
# gamma = 0 is x = 0, and Patterson and Thompson's bound gamma > -1 / k is x > -infinity.
_GREATEST_X = np.log(1e9)
_LEAST_NEGATIVE_X = np.log(1e-4)
_FIRST_X = 1.0
_SMALL_SHARE = 0.1  # of the first guess at a residual variance; above it x moves as the logarithm
_MANY_VARIANCES, _EXACT_UP_TO = 4, 2000  # plots; the average information of many variances is a poor guide
_EXPECTED_SHARES = (0, 0.1, 0.3, 0.6)
_SMALL, MATRIX_FREE_FROM, _LARGE = 300, 600, 1000  # unknowns
_MANY_STARTS, _FEW_STARTS = 60, 15
_FEW_DF, _AMPLE_DF = 120, 1000  # below the first every rival start is tried, and from the second none
# A large model stops when the deviance can fall by less than this for each df. Means then move by about
# its root, in standard errors.
_NEAR_ENOUGH = 2e-6
_SURVEYED_BELOW = 3e6  # multiplications for one point of a grid
_WORTH_DESCENDING, _MOST_RIVALS = 2.0, 4  # a local minimum's deviance above the best
# A rival descent stops early, and is finished only if it has come near the best deviance at another place.
_ROUGHLY, _WORTH_FINISHING, _SAME_OPTIMUM = 0.01, 0.5, 0.15


class Likelihood:
    def __init__(self, problem: Problem, criterion: Criterion, *, negative: bool = False) -> None:
        self.problem, self.criterion = problem, criterion
        self.df = problem.df if criterion == "reml" else problem.n
        sizes = [squares.max() for squares in problem.term_squares]
        lower = [_LEAST_NEGATIVE_X if negative else 0.0] * len(sizes)
        if problem.has_random:
            sizes.append(problem.plots.counts[problem.model.random].mean())
            lower.append(0.0)
        self._first = np.full(len(sizes), _FIRST_X)
        if weights := problem.model.weights:
            own = weights.dispersion / (_SMALL_SHARE * weights.first)
            sizes, lower = [*sizes, *own], [*lower, *np.log1p(own * weights.least / weights.dispersion)]
            self._first = np.maximum(np.append(self._first, np.full(len(own), np.log1p(1 / _SMALL_SHARE))), lower)
        self.dispersion = weights.dispersion / problem.scale**2 if weights else None  # of the standardised response
        self._sizes = np.array(sizes)
        self.is_exact = weights is not None and len(weights.first) >= _MANY_VARIANCES and problem.n <= _EXACT_UP_TO
        self.region = Region.box(np.array(lower), np.full(len(sizes), _GREATEST_X))
        self._structure = cast("Structure | None", problem.model.structure)
        if self._structure:
            self.region = self.region.times(self._structure.region())

    def natural(self, x: Floats) -> tuple[Floats, Floats]:
        """theta, and d theta / d x for each entry."""
        ratios, rest = x[: len(self._sizes)], x[len(self._sizes) :]
        phi, slopes = self._structure.natural(rest) if self._structure else (rest, rest)
        return np.append(np.expm1(ratios) / self._sizes, phi), np.append(np.exp(ratios) / self._sizes, slopes)

    def at(self, x: Floats) -> "Point":
        return Point(self, x)

    def matrix_free(self) -> MatrixFree:
        return MatrixFree(self.problem, self.criterion, lambda xs: np.array([self.natural(x)[0] for x in xs]))

    def maximise(self, start: Floats | None = None, tolerance: float | None = None) -> Minimum["Point"]:
        """Descend from the best of the structure's starting values; a large model comes near with no matrix.

        `start` is the x of the variances, where a good one is known.
        """
        unknowns, ratios = self.problem.unknowns, self._first if start is None else start
        effort = _MANY_STARTS if unknowns < MATRIX_FREE_FROM else _FEW_STARTS
        own = self._structure.starts(effort) if self._structure else [np.zeros(0)]
        starts = [np.append(ratios, each) for each in own]
        tolerance = tolerance or (1e-11 if unknowns < _SMALL else 1e-6)
        if self._structure and self.problem.absorber.unknowns >= MATRIX_FREE_FROM and len(starts[0]):
            tolerance = _NEAR_ENOUGH * self.problem.df if unknowns >= _LARGE else tolerance
            return minimise(self.at, [self._near_the_optimum(starts)], self.region, tolerance)
        if self._structure and len(own[0]) and self._can_be_surveyed(self._structure):
            return self._from_local_minima(self._structure, ratios, tolerance)
        found = minimise(self.at, starts, self.region, tolerance, exact=self.is_exact)
        return self._best(found, self._restarts(found.point.x), tolerance)

    def _can_be_surveyed(self, structure: Structure) -> bool:
        return structure.sections.cells * side(self.problem, structure) ** 2 < _SURVEYED_BELOW

    def _from_local_minima(self, structure: Structure, ratios: Floats, tolerance: float) -> Minimum["Point"]:
        """Descend from the lowest local minimum of a grid, and then from any other that may lead lower."""

        def starts(x: Floats) -> list[tuple[float, Floats]]:
            found = local_minima(self.problem, self.criterion, structure, np.expm1(x) / self._sizes)
            return [(deviance, np.append(x, own)) for deviance, own in found]

        (_, start), *others = starts(ratios)
        found = minimise(self.at, [start], self.region, tolerance)
        if len(ratios):
            others = starts(found.point.x[: len(ratios)])
        rivals = [x for deviance, x in others if deviance < found.point.deviance + _WORTH_DESCENDING]
        return self._best(found, rivals[:_MOST_RIVALS], tolerance)

    def _best(self, found: Minimum["Point"], starts: list[Floats], tolerance: float) -> Minimum["Point"]:
        for start in starts:
            rough = minimise(self.at, [start], self.region, _ROUGHLY).point
            if rough.deviance < found.point.deviance + _WORTH_FINISHING and _are_apart(rough, found.point):
                other = minimise(self.at, [rough.x], self.region, tolerance)
                if other.converged and other.point.deviance < found.point.deviance - 1e-6:
                    found = other
        return found

    def _restarts(self, x: Floats) -> list[Floats]:
        """The less a trial says about the field, the more optima of like height it may have."""
        count, thorough = len(self._sizes), self.problem.df < _FEW_DF
        own = self._structure.restarts(x[count:], thorough=thorough) if self._structure else []
        return [np.append(np.full(count, _FIRST_X), start) for start in own]

    def _near_the_optimum(self, starts: list[Floats]) -> Floats:
        model = self.matrix_free()
        first = minimise(model.at, starts, self.region, _ROUGHLY / 10).point
        others = self._restarts(first.x) if self.problem.df < _AMPLE_DF else []
        rivals = [minimise(model.at, [start], self.region, _ROUGHLY).point for start in others]
        best = min(rivals, key=lambda each: each.deviance, default=first)
        return best.x if best.deviance < first.deviance - _ROUGHLY else first.x


def _are_apart(first: "Point", second: "Point") -> bool:
    return first.deviance < second.deviance or bool(np.abs(first.theta - second.theta).max() > _SAME_OPTIMUM)


class Point:
    """The likelihood at one parameter value. Its deviance is infinite where the equations break down."""

    def __init__(self, likelihood: Likelihood, x: Floats) -> None:
        self.likelihood, self.x = likelihood, x
        self.theta, self.jacobian = likelihood.natural(x)
        try:
            self.deviance = self._deviance()
        except np.linalg.LinAlgError:
            self.deviance = np.inf

    def _deviance(self) -> float:
        problem, criterion, df = self.likelihood.problem, self.likelihood.criterion, self.likelihood.df
        self.equations = problem.equations(self.theta)
        self._determinant = problem.equations_without_fixed(self.theta) if criterion == "ml" else self.equations
        spread = self.equations.sum_of_squares / df
        self.variance = self.likelihood.dispersion or spread  # sigma^2 of the standardised response
        if not self.variance > 0:
            return np.inf
        log_det = 0.0 if criterion == "least-squares" else self._determinant.log_det
        return log_det + df * (spread / self.variance + np.log(2 * np.pi * self.variance))

    @property
    def log_likelihood(self) -> float:
        """With all its constants, in the units of the response."""
        return float(-self.deviance / 2 - self.likelihood.df * np.log(self.likelihood.problem.scale))

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient in x, and twice the average information or else the Hessian."""
        first, second = self.equations.quadratics
        traces = 0.0 if self.likelihood.criterion == "least-squares" else self._determinant.traces
        gradient = traces - first / self.variance
        if self.likelihood.dispersion is None:
            second = second - np.outer(first, first) / self.equations.sum_of_squares
        gradient, turning = gradient * self.jacobian, np.outer(self.jacobian, self.jacobian)
        average = second / self.variance * turning
        if not self.likelihood.is_exact:
            return gradient, average
        expected = Roots(self.likelihood.problem, self.equations).products() * turning
        return gradient, self._definite(2 * average - expected + np.diag(gradient), expected)

    def _definite(self, observed: Floats, expected: Floats) -> Floats:
        """The Hessian of the parameters that are inside their range, with as little of the expected one as it needs."""
        free = ~self.likelihood.region.on_edge(self.x)
        observed = np.where(np.outer(free, free), observed, np.diag(expected.diagonal()))
        mixtures = (observed + share * (expected - observed) for share in _EXPECTED_SHARES)
        return next(filter(is_positive_definite, mixtures), expected)
