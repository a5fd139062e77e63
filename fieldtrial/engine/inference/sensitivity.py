"""How the covariance of the means depends on the variance parameters.

With B the weights that turn plots into adjusted means, and V_i the derivative of V,

    slope_i = B' V_i B,   information_ij = tr(P V_i P V_j) / 2,   adjustment = 2 sum_ij w_ij B' V_i P V_j B

The adjustment is Kenward and Roger's (1997) without their second derivatives of V, so it is exact
to their order for variance components and does not depend on how correlations are parametrised.
The parameters are log sigma^2, which adds nothing to the adjustment, and then theta.
"""

from functools import cached_property

import numpy as np

from fieldtrial import limits
from fieldtrial.engine.arrays import Floats, dense
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.solving.problem import block_sums
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.errors import Fault, TrialError


def sensitivity(solution: Solution) -> "LowRank | Dense":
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


class Dense:
    """Any V_i, at the price of n x n matrices. Means of random treatments count by their prediction errors."""

    def __init__(self, solution: Solution) -> None:
        problem, equations = solution.problem, solution.equations
        if problem.n > limits.DENSE_PLOTS:
            raise TrialError(
                f"Small-sample inference for this model is limited to {limits.DENSE_PLOTS:,} plots, and the trial "
                f'has {problem.n:,}. At that size it changes little: use inference="residual".',
                code=Fault.TOO_LARGE,
                option="inference",
            )
        self._solution = solution
        self._terms = [dense(term) for term in problem.model.terms]
        effects, self._p = equations.absorbed.split(np.eye(problem.n))
        projected = (self._p @ problem.columns)[:, :-1]
        coefficients = equations.inverse @ projected.T
        self._p -= projected @ coefficients
        weights = (effects if solution.of_treatments else 0) - solution.mean_loadings @ coefficients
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
