"""The likelihood of an autoregression at many values of rho at once.

R^-1 is a quadratic in rho. So are the cross-products of [T, empty cells, X, Z, y], which are formed once.
"""

import numpy as np

from fieldtrial.engine.arrays import Floats, dense
from fieldtrial.engine.cholesky import log_pivots
from fieldtrial.engine.solving.absorb import LEAST_RATIO
from fieldtrial.engine.solving.gridded import Gridded
from fieldtrial.engine.solving.likelihood import MATRIX_FREE_FROM, Point
from fieldtrial.engine.structures.sar import Autoregression

_AT_ONCE = 2**20  # entries of the cross-products


def log_likelihoods(point: Point, structure: Autoregression, phis: Floats) -> Floats:
    """At each line of `phis`, with the variance ratios of `point`. On a large trial it is exact only at the point."""
    problem, own = point.likelihood.problem, len(point.x) - phis.shape[1]
    phis = np.vstack([point.x[own:], phis])
    if problem.t + structure.sections.cells - problem.n + problem.columns.shape[1] < MATRIX_FREE_FROM:
        deviances = _deviances(point, structure, phis, point.theta[:own])
    else:
        near = point.likelihood.matrix_free()
        deviances = np.array([near.at(np.append(point.x[:own], phi)).deviance for phi in phis])
    return point.log_likelihood - (deviances[1:] - deviances[0]) / 2


def _deviances(point: Point, structure: Autoregression, phis: Floats, ratios: Floats) -> Floats:
    """Up to a constant. Columns that maximum likelihood integrates out come first."""
    problem, criterion, grid = point.likelihood.problem, point.likelihood.criterion, point.likelihood.problem.absorber
    assert isinstance(grid, Gridded)
    columns = np.hstack([dense(grid.incidence), structure.sections.embed(grid.columns)])
    first = grid.incidence.shape[1]
    precision = np.zeros(columns.shape[1])  # of each column's own distribution
    precision[np.flatnonzero(problem.model.random)] = 1 / max(ratios[-1], LEAST_RATIO) if problem.has_random else 0
    for span, ratio in zip(problem.spans, ratios, strict=False):
        precision[first:][span] = 1 / max(ratio, LEAST_RATIO)
    integrated = precision > 0
    integrated[problem.t : first] = True
    order = np.argsort(~integrated, kind="stable")
    counted = {"reml": len(order) - 1, "ml": int(integrated.sum()), "least-squares": 0}[criterion]
    weights, products = structure.quadratic(columns[:, order], phis)
    deviances = np.zeros(len(phis)) if criterion == "least-squares" else structure.log_dets(phis)
    step = max(1, _AT_ONCE // len(order) ** 2)
    for part in (slice(start, start + step) for start in range(0, len(phis), step)):
        pivots = log_pivots(np.tensordot(weights[part], products, 1) + np.diag(precision[order]))
        deviances[part] += pivots[:, :counted].sum(axis=1) + point.likelihood.df * pivots[:, -1]
    return deviances
