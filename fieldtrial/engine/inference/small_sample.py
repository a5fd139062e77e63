"""Small-sample inference: Satterthwaite's degrees of freedom, and Kenward and Roger's (1997) errors and tests.

Both need the covariance w of the variance parameters, from the curvature of the likelihood, and how the covariance
of the means depends on them. With B the weights that turn plots into adjusted means, and V_i the derivative of V,

    slope_i = B' V_i B,   information_ij = tr(P V_i P V_j) / 2,   adjustment = 2 sum_ij w_ij B' V_i P V_j B

The adjustment is Kenward and Roger's (1997) without their second derivatives of V, so it is exact
to their order for variance components and does not depend on how correlations are parametrised.
The parameters are log sigma^2, which adds nothing to the adjustment, and then theta.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldtrial import limits
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.inference.estimates import Denominator, Estimates, ResidualDf, Variances, complement
from fieldtrial.engine.linalg import Floats, Mask, dense, generalised_inverse
from fieldtrial.engine.solving.by_plot import Roots
from fieldtrial.engine.solving.likelihood import Point
from fieldtrial.engine.solving.problem import block_sums
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import Advice

_STEP = 1e-5


def observed_covariance(point: Point) -> Floats:
    """From the observed information, by central differences of the analytic score."""
    free = ~point.likelihood.region.on_edge(point.x)
    hessian = np.zeros((len(point.x),) * 2)
    for j in np.flatnonzero(free):
        step = np.eye(len(point.x))[j] * min(_STEP, (point.x[j] - point.likelihood.region.lower[j]) / 2)
        above, below = point.likelihood.at(point.x + step), point.likelihood.at(point.x - step)
        hessian[j] = (above.derivatives[0] - below.derivatives[0]) / (2 * step[j])
    return _from_profile(point, (hessian + hessian.T) / 2)


def average_covariance(point: Point) -> Floats:
    """From the average information, which the fit already has."""
    return _from_profile(point, point.derivatives[1] if len(point.x) else np.zeros((0, 0)))


def _from_profile(point: Point, hessian: Floats) -> Floats:
    """Parameters on a boundary are held. sigma^2 follows theta along the profile, and has an error of its own."""
    free = ~point.likelihood.region.on_edge(point.x)
    theta = generalised_inverse(hessian * np.outer(free, free) / 2) * np.outer(point.jacobian, point.jacobian)
    if point.likelihood.dispersion:
        return np.pad(theta, (1, 0))
    follows = -point.equations.quadratics[0] / point.equations.sum_of_squares
    mapping = np.vstack([follows, np.eye(len(follows))])
    covariance = mapping @ theta @ mapping.T
    covariance[0, 0] += 2 / point.likelihood.df
    return covariance


def sensitivity(solution: Solution) -> "LowRank | Dense | ByPlot":
    if solution.problem.model.weights:
        return ByPlot(solution)
    return Dense(solution) if solution.problem.has_random or solution.problem.model.structure else LowRank(solution)


def _with_scale(solution: Solution, products: Floats) -> Floats:
    information = np.empty((len(products) + 1,) * 2)
    information[0] = information[:, 0] = np.append(solution.problem.df, solution.equations.traces)
    information[1:, 1:] = products
    return information / 2


class LowRank:
    """Every V_i is Z_i Z_i', so that all the work is on q x q matrices."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._spans = solution, solution.problem.spans
        gram = solution.equations.absorbed.gram[:-1, :-1]
        self._left = np.eye(len(gram)) - solution.equations.inverse @ gram  # B' Z = mean_loadings @ left
        self._projected = gram @ self._left  # Z' P Z
        # Where a variance is not zero both follow from M^-1 directly, which spares a large one the cancellation.
        present = [(span, ratio) for span, ratio in zip(self._spans, solution.equations.ratios, strict=True) if ratio]
        for span, ratio in present:
            self._left[:, span] = solution.equations.inverse[:, span] / ratio
        for span, ratio in present:
            self._projected[span] = (np.eye(len(gram))[span] - self._left[span]) / ratio
            self._projected[:, span] = self._projected[span].T

    def information(self) -> Floats:
        return _with_scale(self._solution, block_sums(self._projected**2, self._spans))

    def slopes(self) -> list[Covariance]:
        solution = self._solution
        cores = (solution.variance * self._left[:, span] @ self._left[:, span].T for span in self._spans)
        return [
            solution.covariance,
            *(Covariance(np.zeros(len(solution.means)), solution.mean_loadings, core) for core in cores),
        ]

    def adjusted(self, weights: Floats) -> Covariance:
        term = np.zeros(len(self._left), dtype=np.intp)
        for k, span in enumerate(self._spans):
            term[span] = k + 1
        random = slice(self._solution.problem.p, None)
        left, middle = self._left[:, random], (weights[np.ix_(term, term)] * self._projected)[random, random]
        return self._solution.covariance.plus(2 * self._solution.variance * left @ middle @ left.T)


def _check_plots(plots: int) -> None:
    if plots > limits.DENSE_PLOTS:
        raise TrialError(
            f"Small-sample inference for this model is limited to {limits.DENSE_PLOTS:,} plots, and the trial "
            f"has {plots:,}. At that size it changes little: use {Advice(inference='residual')}.",
            code=Fault.TOO_LARGE,
            option="inference",
        )


class Dense:
    """Any V_i, at the price of n x n matrices. Means of random treatments count by their prediction errors."""

    def __init__(self, solution: Solution) -> None:
        problem, equations = solution.problem, solution.equations
        _check_plots(problem.n)
        self._solution = solution
        self._terms = [dense(term) for term in problem.model.terms]
        effects, self._p = equations.absorbed.split(np.eye(problem.n))
        projected = (self._p @ problem.columns)[:, :-1]
        coefficients = equations.inverse @ projected.T
        self._p -= projected @ coefficients
        weights = solution.own_part(effects) - solution.mean_loadings @ coefficients
        self._weights = np.ascontiguousarray(weights.T)

    def _times(self, columns: Floats) -> list[Floats]:
        return [term @ (term.T @ columns) for term in self._terms] + self._solution.equations.absorbed.slopes(columns)

    @cached_property
    def _sloped(self) -> list[Floats]:
        """V_i B, less the slope of the covariance between the plots and the effects being predicted."""
        model, sloped = self._solution.problem.model, self._times(self._weights)
        if model.random.any():
            sloped[len(self._terms)][np.arange(len(model.y)), model.treatment] -= model.random[model.treatment]
        return sloped

    def information(self) -> Floats:
        parts = self._times(self._p)
        products = np.empty((len(parts),) * 2)
        for i, part in enumerate(parts):
            transposed = part.T.copy()
            products[i, i:] = products[i:, i] = [np.vdot(transposed, other) for other in parts[i:]]
        return _with_scale(self._solution, products)

    def slopes(self) -> list[Covariance]:
        solution = self._solution
        matrices = [self._weights.T @ sloped for sloped in self._sloped]
        if solution.problem.has_random:
            errors = (solution.problem.plots.incidence.T @ self._weights - np.eye(solution.problem.t))[
                solution.problem.model.random
            ]
            matrices[len(self._terms)] = errors.T @ errors
        return [solution.covariance, *(Covariance.of(solution.variance * matrix) for matrix in matrices)]

    def adjusted(self, weights: Floats) -> Covariance:
        values, vectors = np.linalg.eigh(weights[1:, 1:])
        total = self._solution.covariance.matrix.copy()
        for root in (vectors[:, values > 0] * np.sqrt(values[values > 0])).T:
            mixed = np.asarray(sum(share * sloped for share, sloped in zip(root, self._sloped, strict=True)))
            total += 2 * self._solution.variance * mixed.T @ (self._p @ mixed)
        return Covariance.of((total + total.T) / 2)


class ByPlot:
    """For a model with `Weights`. Every V_i is U_i U_i', so that none needs an n x n matrix of its own."""

    def __init__(self, solution: Solution) -> None:
        problem = solution.problem
        _check_plots(problem.n)
        self._solution, self._roots = solution, Roots(problem, solution.equations)
        self._left = solution.means_from(np.hstack([self._roots.columns, np.eye(problem.n)]))[0]  # B' U
        if problem.has_random and solution.of_treatments:
            self._left[problem.model.random, self._roots.parameter == len(problem.spans)] -= 1

    def information(self) -> Floats:
        return _with_scale(self._solution, self._roots.products())

    def slopes(self) -> list[Covariance]:
        solution, parameter = self._solution, self._roots.parameter
        parts = (self._left[:, parameter == i] for i in range(parameter.max() + 1))
        own = (Covariance(np.zeros(len(part)), part, solution.variance * np.eye(part.shape[1])) for part in parts)
        return [solution.covariance, *own]

    def adjusted(self, weights: Floats) -> Covariance:
        middle = weights[1:, 1:][np.ix_(self._roots.parameter, self._roots.parameter)] * self._roots.projected
        total = self._solution.covariance.matrix + 2 * self._solution.variance * self._left @ middle @ self._left.T
        return Covariance.of((total + total.T) / 2)


_LEAST_DF = 1.0  # below this a t interval has no usable width
_TIED = 1e-5  # the relative difference of two variances; stored covariances have seven digits


@dataclass(frozen=True, eq=False)
class MatchedDf:
    """df = 2 v^2 / var(v) for a variance v that depends on estimated parameters."""

    name: str
    slopes: list[Covariance]  # the first, for log sigma^2, is the model-based covariance itself
    weights: Floats  # the covariance of the parameters

    def of(self, variances: Variances) -> Floats:
        return self._matched(np.array([variances(slope) for slope in self.slopes]))

    def mapped(self, columns: Floats) -> "MatchedDf":
        return MatchedDf(self.name, [slope.mapped(columns) for slope in self.slopes], self.weights)

    def _matched(self, gradient: Floats) -> Floats:
        relative = gradient / np.where(gradient[0] > 0, gradient[0], np.nan)
        return np.maximum(2 / np.einsum("im,im->m", relative, self.weights @ relative), _LEAST_DF)

    def of_test(self, nuisance: Floats) -> Denominator:
        # Orthonormal contrasts that are also uncorrelated, so that the order of treatments does not matter.
        basis = complement(nuisance)
        values, vectors = np.linalg.eigh(basis.T @ self.slopes[0].matrix @ basis)
        contrasts = basis @ vectors / np.sqrt(values)
        slopes = np.array([contrasts.T @ slope.times(contrasts) for slope in self.slopes])
        if self.name == "kenward-roger" and (test := _kenward_roger_test(slopes, self.weights)):
            return Denominator(*test)
        each = self._matched(_untied(values, slopes, self.weights))
        if np.any(each <= 2):  # F then has no mean to match: take the df of the contrasts' mean variance
            return Denominator(1.0, float(self._matched(np.einsum("imm->i", slopes)[:, None])[0]), strained=True)
        expected = np.sum(each / (each - 2))  # Fai and Cornelius (1996)
        return Denominator(1.0, float(2 * expected / (expected - len(each))))


def _untied(variances: Floats, slopes: Floats, weights: Floats) -> Floats:
    """The slopes of each contrast's variance.

    Where a variance component is zero, contrasts of different strata have equal variances, and rounding would
    decide how they are mixed. They are parted as they would be if each component were a little larger, each by
    another share of its error, since two factors with as many levels would otherwise tie again.
    """
    found = np.einsum("imm->im", slopes).copy()
    nudges = np.sqrt(np.abs(weights.diagonal()) * (np.pi + np.arange(len(weights))))
    for tied in np.split(np.arange(len(variances)), np.flatnonzero(np.diff(variances) > _TIED * variances[1:]) + 1):
        if len(tied) > 1:
            block = slopes[:, tied[:, None], tied]
            turn = np.linalg.eigh(np.tensordot(nudges, block, 1))[1]
            found[:, tied] = np.einsum("jm,ijm->im", turn, block @ turn)
    return found


def _kenward_roger_test(slopes: Floats, weights: Floats) -> tuple[float, float] | None:
    """The factor and df that match the first two moments of F, or None where no F distribution has them."""
    q, traces, flat = slopes.shape[1], np.einsum("imm->i", slopes), slopes.reshape(len(slopes), -1)
    a1, a2 = traces @ weights @ traces, np.vdot(weights, flat @ flat.T)
    if a2 >= q * (1 - 1e-9):
        return None
    b = (a1 + 6 * a2) / (2 * q)
    g = ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
    c1, c2, c3 = np.array([g, q - g, q + 2 - g]) / (3 * q + 2 * (1 - g))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = 1 / (1 - a2 / q)
        variance = 2 / q * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
        df = 4 + (q + 2) / (q * variance / (2 * mean**2) - 1)
    return (float(df / (mean * (df - 2))), float(df)) if 2 < df < np.inf else None


def estimates(solution: Solution, point: Point, inference: str, known: Mask) -> Estimates:
    """What a solution estimates, with the errors and df of the named inference.

    Kenward-Roger allows for the error in every entry of theta that is not `known`, on a boundary or not, as
    pbkrtest does. Satterthwaite holds all that are on a boundary, as lmerTest and SAS do.
    """
    problem = solution.problem
    if inference == "residual" or not len(point.x):  # with no parameter but sigma^2, the residual df are exact
        return Estimates(solution.means, solution.covariance, ResidualDf(problem.df, inference), solution.null)
    parts = sensitivity(solution)
    if inference == "satterthwaite":
        weights, covariance = observed_covariance(point), solution.covariance
    else:
        estimated = np.append(not problem.model.weights, ~known)
        weights = generalised_inverse(parts.information() * np.outer(estimated, estimated))
        covariance = parts.adjusted(weights)
    return Estimates(solution.means, covariance, MatchedDf(inference, parts.slopes(), weights), solution.null)
