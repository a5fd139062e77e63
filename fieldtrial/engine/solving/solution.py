"""What solved equations say about treatments and plots, in the units of the response."""

from copy import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.linalg import Floats, Matrix, dense, row_products, scale_rows, side_by_side
from fieldtrial.engine.solving.absorb import MANY_TREATMENTS
from fieldtrial.engine.solving.equations import Equations
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.threads import blas_threads


class Solution:
    """`variance` is sigma^2 in the units of the response."""

    of_treatments = True  # whether `means` and `covariance` are theirs, and not those of `coefficients_alone`

    def __init__(self, problem: Problem, equations: Equations, variance: float) -> None:
        self.problem, self.equations, self.variance = problem, equations, variance
        effects, base = equations.absorbed.effects(), equations.absorbed.covariance()
        tied = problem.model.random & equations.absorbed.tied
        if tied.any():  # what is left of their effects is the rounding that LEAST_RATIO brings
            effects, base = (
                scale_rows(effects, ~tied),
                base * ~tied if base.ndim == 1 else base * np.outer(~tied, ~tied),
            )
        self.coefficients = -problem.scale * equations.combination[:-1]  # beta, then the u_k
        self._treatments = problem.offset + problem.scale * (effects @ equations.combination)
        self.means = problem.of_each(self._treatments) + problem.reference @ self.coefficients[: problem.p]
        if problem.model.carried is not None:
            self.means += problem.model.carried @ self.coefficients[problem.p :]
        if tied.any():
            self.means[tied] = self.means[tied][:1]
        self.null = problem.null
        self.mean_loadings = self._mean_loadings(problem.of_each(effects))
        absorbed = equations.absorbed
        stored = absorbed if base.ndim == 2 and len(base) >= MANY_TREATMENTS and not tied.any() else base
        precision = absorbed.precision()
        if problem.model.of_means is not None:
            stored, precision = problem.of_each(problem.of_each(base if base.ndim == 2 else np.diag(base)).T), None
        self.covariance = Covariance(stored, self.mean_loadings, variance * equations.inverse, variance, precision)

    def _mean_loadings(self, effects: Matrix) -> Matrix:
        """(t, q) how far each adjusted mean falls when a coefficient rises."""
        p = self.problem.p
        fixed = dense(effects[:, :p]) - self.problem.reference
        if (carried := self.problem.model.carried) is not None:
            return np.hstack([fixed, dense(effects[:, p:-1]) - carried])
        return (
            side_by_side([fixed, effects[:, p:-1]])
            if sparse.issparse(effects)
            else np.hstack([fixed, effects[:, p:-1]])
        )

    def coefficients_alone(self, part: slice) -> "Solution":
        """With some coefficients in the place of the means, so that the same inference serves them."""
        alone = copy(self)
        alone.of_treatments, alone.means = False, self.coefficients[part]
        alone.mean_loadings, alone.null = -np.eye(len(self.coefficients))[part], np.zeros((len(alone.means), 0))
        alone.covariance = Covariance(np.zeros(len(alone.means)), alone.mean_loadings, self.covariance.core)
        return alone

    def fitted(self, columns: slice) -> Floats:
        """What some columns of X and Z add to each plot."""
        coefficients = np.zeros(len(self.coefficients) + 1)
        coefficients[columns] = self.coefficients[columns]
        return self.problem.columns @ coefficients

    @cached_property
    def errors(self) -> Floats:
        """The estimate of e: the response less treatments, X beta and the Z_k u_k."""
        model = self.problem.model
        return model.y - self._treatments[model.treatment] - self.fitted(slice(len(self.coefficients)))

    def projected_response(self) -> Floats:
        """P y."""
        return self.problem.projected_response(self.equations)

    def means_from(self, responses: Floats) -> tuple[Floats, Floats]:
        """The means and the coefficients that each column would give as a response, in its own units."""
        effects, projected = self.equations.absorbed.split(responses)
        coefficients = self.equations.inverse @ (self.problem.columns.T @ projected)[:-1]
        return self.own_part(effects) - self.mean_loadings @ coefficients, coefficients

    def own_part(self, effects: Floats) -> Floats | float:
        """What some effects of the treatments add to the means."""
        return self.problem.of_each(effects) if self.of_treatments else 0

    def standardised(self) -> Floats:
        """P y over its standard deviation: each plot's test of being an outlier. NaN where it fits itself."""
        absorbed = self.equations.absorbed
        with blas_threads():
            projected = absorbed.split(dense(self.problem.columns))[1][:, :-1]
            diagonal = absorbed.diagonal() - row_products(projected, projected @ self.equations.inverse)
            testable = diagonal > 1e-7 * diagonal.max()
            return self.projected_response() / np.sqrt(self.variance * np.where(testable, diagonal, np.nan))

    def heritability(self, ratio: float) -> float:
        """Cullis's: one less the mean error variance of a difference of BLUPs over twice the genetic variance."""
        if ratio <= 0:
            return 0.0
        return 1 - self.covariance.over_pairs(np.where(self.problem.model.random, 0, -1)) / (2 * ratio * self.variance)
