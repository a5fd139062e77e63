"""The expected information of a model with `Weights`, however many variances it has.

Every V_i is U_i U_i', where U_i is a Z_k, the random treatments' columns of T, or a group's columns of the identity. So

    tr(P V_i P V_j) = the sum of the squares of U_i' P U_j

and one n x n matrix serves them all.
"""

import numpy as np

from fieldtrial.engine.linalg import Floats, dense, sparse_indicator
from fieldtrial.engine.solving.equations import Equations
from fieldtrial.engine.solving.problem import Problem


class Roots:
    """U = [columns, I]. `parameter` is the place in theta of each of its columns."""

    def __init__(self, problem: Problem, equations: Equations) -> None:
        model = problem.model
        assert model.weights is not None
        terms = [dense(term) for term in model.terms]
        terms += [dense(problem.plots.incidence)[:, model.random]] if problem.has_random else []
        self.columns = np.hstack([np.zeros((problem.n, 0)), *terms])
        of_terms = np.repeat(np.arange(len(terms)), [term.shape[1] for term in terms])
        self.parameter = np.append(of_terms, len(terms) + model.weights.group)
        p = equations.absorbed.split(np.eye(problem.n))[1]
        projected = (p @ problem.columns)[:, :-1]
        p -= projected @ equations.inverse @ projected.T
        across = p @ self.columns
        self.projected = np.block([[self.columns.T @ across, across.T], [across, p]])  # U' P U

    def products(self) -> Floats:
        """tr(P V_i P V_j)."""
        members = sparse_indicator(self.parameter, self.parameter.max() + 1).T
        return members @ (members @ self.projected**2).T
