"""The second stage of a fit: the mixed-model equations that are left after absorption.

With S = W' P0 W for W = [X, Z, y], the coefficient matrix is M = S + diag(0, I / gamma_k) over the
columns of X and Z. A term whose variance is zero is left out of M, and keeps its score.
"""

from functools import cached_property

import numpy as np

from fieldtrial.engine.linalg import Cholesky, Floats, Indefinite
from fieldtrial.engine.solving.absorb import Absorbed


class Equations:
    """Everything is in units of sigma^2. `spans` are the columns of W that each Z_k takes."""

    def __init__(self, absorbed: Absorbed, spans: list[slice], ratios: Floats) -> None:
        self.absorbed, self.spans, self.ratios = absorbed, spans, ratios
        gram = absorbed.gram
        variance = np.full(len(gram) - 1, np.inf)
        for span, ratio in zip(spans, ratios, strict=True):
            variance[span] = ratio
        self.active = np.flatnonzero(variance)
        variance = variance[self.active]
        coefficients = self._restricted(gram)
        coefficients.flat[:: len(variance) + 1] += 1 / variance
        self.factor = Indefinite(coefficients) if np.any(ratios < 0) else Cholesky(coefficients)
        log_variances = np.log(np.abs(variance[np.isfinite(variance)])).sum()
        self.log_det = absorbed.log_det + self.factor.log_det + float(log_variances)
        self.combination = np.zeros(len(gram))  # W @ combination is y less its fitted X and Z parts
        self.combination[self.active] = -self.factor.solve(gram[self.active, -1])
        self.combination[-1] = 1
        self.sum_of_squares = float(gram[-1] @ self.combination)  # y' P y

    def _restricted(self, matrix: Floats) -> Floats:
        if len(self.active) == len(matrix) - 1:
            return matrix[:-1, :-1].copy()
        return matrix[self.active][:, self.active]

    @cached_property
    def inverse(self) -> Floats:
        """M^-1 over all columns of X and Z, zero for those left out."""
        inverse = np.zeros((len(self.combination) - 1,) * 2)
        inverse[np.ix_(self.active, self.active)] = self.factor.inverse
        return inverse

    @cached_property
    def traces(self) -> Floats:
        """tr(P dV_i) for every parameter: the slope of `log_det`."""
        own = self.absorbed.traces()
        own = own - [np.vdot(self.factor.inverse, self._restricted(g)) for g in self.absorbed.gram_slopes]
        diagonal = np.zeros(len(self.combination))
        if self.spans:
            diagonal[self.active] = self.factor.inverse.diagonal() if len(own) else self.factor.inverse_diagonal()
        terms = [
            np.sum(1 - diagonal[span] / ratio) / ratio if ratio else self._trace_at_zero(span)
            for span, ratio in zip(self.spans, self.ratios, strict=True)
        ]
        return np.append(terms, own)

    def _trace_at_zero(self, span: slice) -> float:
        gram = self.absorbed.gram
        across = gram[self.active, span]
        return float(gram[span, span].trace() - np.sum(across * self.factor.solve(across)))

    @cached_property
    def quadratics(self) -> tuple[Floats, Floats]:
        """y' P dV_i P y, and y' P dV_i P dV_j P y: the data's parts of the score and the average information."""
        gram, terms = self.absorbed.gram, len(self.spans)
        scores = gram @ self.combination  # W' P y
        working = np.zeros((len(gram), terms))  # W @ working is dV_k P y
        for k, span in enumerate(self.spans):
            working[span, k] = scores[span]
        own = [slope @ self.combination for slope in self.absorbed.gram_slopes]
        against = np.column_stack([gram @ working, *own])  # W' P0 dV_i P y
        second = np.empty((against.shape[1],) * 2)
        second[:terms] = working.T @ against
        second[terms:, :terms] = second[:terms, terms:].T
        second[terms:, terms:] = self.absorbed.curvature(self.combination)
        second -= against[self.active].T @ self.factor.solve(against[self.active])
        return self.combination @ against, second
