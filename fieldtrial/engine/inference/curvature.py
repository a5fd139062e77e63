"""The covariance of the variance parameters (log sigma^2, theta), from the curvature of the likelihood."""

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.cholesky import generalised_inverse
from fieldtrial.engine.solving.likelihood import Point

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
    follows = -point.equations.quadratics[0] / point.equations.sum_of_squares
    mapping = np.vstack([follows, np.eye(len(follows))])
    covariance = mapping @ theta @ mapping.T
    covariance[0, 0] += 2 / point.likelihood.df
    return covariance
