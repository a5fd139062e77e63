"""The gradient and the expected information of a series' REML deviance.

With P the REML projection and V_k the slope of the covariance in variance k, they are

    tr(P V_k) - y' P V_k P y    and    tr(P V_k P V_l)

P is block diagonal over the bundles, less G C G', with G the weighted design and C the inverse of the equations.
"""

from itertools import product

import numpy as np

from fieldtrial.engine.series.equations import SeriesEquations, WeightedBundle


class Scores:
    """In units of the deviance, so `information` is twice Fisher's."""

    def __init__(self, equations: SeriesEquations) -> None:
        count, inner = equations.problem.variances, equations.problem.inner
        self._equations = equations
        self.traces, self._squares, self.information = np.zeros(count), np.zeros(count), np.zeros((count, count))
        self._spread = {k: np.zeros_like(equations.gram) for k in inner}  # G' V_k G
        for part in equations.parts():
            self._add_bundle(part)
        self._add_between_bundles()
        if equations.problem.outer:
            self._add_outer()
        self.gradient = self.traces - self._squares

    def _add_bundle(self, part: WeightedBundle) -> None:
        equations, own = self._equations, np.ix_(part.bundle.columns, part.bundle.columns)
        residuals, roots = part.residuals(equations.effects), dict(zip(self._spread, part.roots, strict=True))
        loadings = {k: root.T @ part.weighted for k, root in roots.items()}
        for k, root in roots.items():
            self._squares[k] += np.sum((root.T @ residuals) ** 2)
            self._spread[k][own] += loadings[k].T @ loadings[k]
        inverse = equations.inverse[own]
        for k, other in product(roots, repeat=2):
            middle = roots[k].T @ part.precision @ roots[other]
            crossed = loadings[k].T @ (middle @ loadings[other]) if k or other else part.gram(part.weighted)
            self.information[k, other] += (middle * middle).sum() - 2 * np.einsum("ij,ij->", inverse, crossed)
            if other == k:
                self.traces[k] += middle.trace()

    def _add_between_bundles(self) -> None:
        solved = {k: self._equations.inverse @ spread for k, spread in self._spread.items()}
        for k in solved:
            self.traces[k] -= solved[k].trace()
        for k, other in product(solved, repeat=2):
            self.information[k, other] += np.einsum("ij,ji->", solved[k], solved[other])

    def _add_outer(self) -> None:
        equations, outer = self._equations, self._equations.problem.outer
        residuals = equations.right - equations.gram @ equations.effects
        for k, columns in outer.items():
            left = -equations.inverse @ equations.gram[:, columns]
            left[columns, np.arange(len(columns))] += 1
            projected = equations.gram @ left  # B' P Z
            self.traces[k], self._squares[k] = projected[columns].trace(), np.sum(residuals[columns] ** 2)
            for other, lines in outer.items():
                self.information[k, other] = np.sum(projected[lines] ** 2)
            for other, spread in self._spread.items():
                self.information[k, other] = self.information[other, k] = np.vdot(left, spread @ left)
