"""Generalised least squares on the totals of the random terms' levels, and on nothing else."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.linalg import Floats, dense, side_by_side, sparse_indicator
from fieldtrial.engine.solving.mixed_model import MixedModel
from fieldtrial.engine.solving.moments import Reduction


@dataclass(frozen=True)
class Totals:
    means: Floats  # (t,)
    null: Floats  # (t, d)
    spread: Floats  # (t, rank) the covariance of the means is sigma^2 spread @ spread.T
    remainder: Reduction  # of the totals, each weighted to have variance sigma^2
    count: int  # of independent totals
    df_between: int  # those less the fixed effects other than treatments
    residual: Floats  # (n,)

    def covariance(self, variance: float) -> Covariance:
        """Made positive definite by a variance along the null space, which no estimable function sees."""
        return Covariance.of(variance * (self.spread @ self.spread.T + self.null @ self.null.T))


def fit_totals(model: MixedModel, ratios: Floats) -> Totals:
    t, centre = len(model.random), model.y.mean()
    levels = side_by_side(list(model.terms))
    gram = dense(levels.T @ levels)
    sizes, vectors = np.linalg.eigh(gram)
    independent = sizes > 1e-9 * sizes[-1]
    basis = vectors[:, independent] / np.sqrt(sizes[independent])  # Z @ basis is orthonormal
    loadings = basis.T @ gram * np.sqrt(np.repeat(ratios, [term.shape[1] for term in model.terms]))
    root = np.linalg.cholesky(np.eye(len(loadings)) + loadings @ loadings.T)
    whiten = scipy.linalg.solve_triangular(root, basis.T, lower=True)
    fixed = dense(model.fixed)
    scale = np.abs(fixed).max(axis=0)
    design = whiten @ np.hstack([dense(levels.T @ sparse_indicator(model.treatment, t)), levels.T @ (fixed / scale)])
    response = whiten @ (levels.T @ (model.y - centre))

    left, values, right = np.linalg.svd(design)
    rank = int(np.sum(values > 1e-9 * values[0]))
    coefficients = right[:rank].T @ (left[:, :rank].T @ response / values[:rank])
    to_means = np.hstack([np.eye(t), np.tile(model.reference / scale, (t, 1))])
    means = centre + to_means @ coefficients
    null, lengths, _ = np.linalg.svd(to_means @ right[rank:].T, full_matrices=False)
    errors = model.y - centre - coefficients[model.treatment] - fixed / scale @ coefficients[t:]
    between = levels @ (basis @ (basis.T @ (levels.T @ errors)))
    return Totals(
        means=means,
        null=null[:, lengths > 1e-7],
        spread=to_means @ right[:rank].T / values[:rank],
        remainder=Reduction(float(np.sum((left[:, rank:].T @ response) ** 2)), len(response) - rank),
        count=len(response),
        df_between=len(response) - 1 - fixed.shape[1],
        residual=errors - between,
    )
