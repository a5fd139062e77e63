"""What the methods with correlated residuals share, from their residuals to the likelihood surface of rho."""

from typing import TYPE_CHECKING

import numpy as np

from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.solving import likelihood as survey
from fieldtrial.engine.solving.likelihood import MATRIX_FREE_FROM, Point
from fieldtrial.engine.structures.sar import EDGE, Autoregression
from fieldtrial.engine.structures.spectral import Residuals
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Notice
from fieldtrial.model.fitting import Optimum
from fieldtrial.results.notices import FitCode

if TYPE_CHECKING:
    import xarray as xr

_HARDLY_DETERMINED = 10  # the variance of a mean over that of a difference


def field_residuals(optimum: Optimum) -> Residuals:
    assert optimum.model.residual.structure is not None
    return optimum.model.residual.structure.residuals(optimum.phi)


def innovations(optimum: Optimum) -> Floats:
    """Each plot's error less what its neighbours predict: R^-1/2 e, scaled to give the plot itself weight 1.

    For an autoregression this is (I - rho W) e. Empty cells count with their predicted values, for
    R^-1 e is P y on the observed plots and zero elsewhere.
    """
    residuals = field_residuals(optimum)
    sections = residuals.sections
    whitened = residuals.power(0.5, sections.embed(optimum.solution.projected_response()[:, None]))[:, 0]
    return (whitened / residuals.power_diagonal(-0.5))[sections.cell]


def on_level(optimum: Optimum, limit: str | None) -> list[Notice]:
    """Say so when rho is at or near its `limit`, or the overall level is all but undetermined for another reason."""
    covariance = optimum.solution.covariance
    of_difference = covariance.over_pairs(np.zeros(len(covariance.diagonal), dtype=np.intp))
    consequence = (
        "Differences between treatments stay sound, but the errors and intervals of single means can be far too wide."
    )
    if limit:
        return [Notice(FitCode.LEVEL_UNDETERMINED, f"{limit} {consequence}")]
    if covariance.diagonal.mean() > _HARDLY_DETERMINED * of_difference and not optimum.solution.problem.has_random:
        cause = "The field is so strongly correlated that its overall level is hardly determined."
        return [Notice(FitCode.LEVEL_UNDETERMINED, f"{cause} {consequence}")]
    return []


_POINTS = ((150, 31), (MATRIX_FREE_FROM, 19), (np.inf, 9))  # along each axis, below so many unknowns
_MOST_FOR_CONVERGENCE = 150  # treatments


def rho_surface(optimum: Optimum, structure: Autoregression, names: list[str]) -> "xr.DataArray":
    """Means and sigma^2 are profiled out, and any other variance ratios stay at their estimates.

    The grid holds the estimate, and is coarser on a large trial. For a trial with no empty cell, the
    coordinate `converges` tells where Draper and Faraggi's first-order iteration reaches the means.
    """
    import xarray as xr

    problem, likelihood = optimum.solution.problem, optimum.point.likelihood
    size = max(problem.unknowns, problem.t)
    points = next(count for below, count in _POINTS if size < below)
    axes = [_holding(*each) for each in zip(structure.axes(points), optimum.phi, structure.region().lower, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    inside = structure.margins(grid) > EDGE / 2
    values = np.full(inside.shape, np.nan)
    with blas_threads():
        values[inside] = _log_likelihoods(optimum.point, structure, grid[inside])
        coordinates: dict[str, object] = dict(zip(names, axes, strict=True))
        if structure.sections.cells == problem.n and problem.t <= _MOST_FOR_CONVERGENCE:
            converges = np.zeros_like(inside)
            converges[inside] = structure.first_order_converges(problem.model.treatment, grid[inside])
            coordinates["converges"] = (names, converges)
    name = "minus_half_n_log_squares" if likelihood.criterion == "least-squares" else "log_likelihood"
    return xr.DataArray(np.where(np.isfinite(values), values, np.nan), coordinates, names, name)


def _log_likelihoods(point: Point, structure: Autoregression, phis: Floats) -> Floats:
    """On a large trial they are exact only at the estimate."""
    likelihood, count = point.likelihood, len(point.x) - phis.shape[1]
    if survey.side(likelihood.problem, structure) < MATRIX_FREE_FROM:
        deviances = survey.deviances(likelihood.problem, likelihood.criterion, structure, point.theta[:count], phis)
        return point.log_likelihood - (deviances - point.deviance) / 2
    near = likelihood.matrix_free()
    deviances = np.array([near.at(np.append(point.x[:count], phi)).deviance for phi in phis])
    return point.log_likelihood - (deviances - near.at(point.x).deviance) / 2


def _holding(axis: Floats, estimate: float, least: float) -> Floats:
    """The axis with the estimate on it, and stretched to pass an estimate that lies beyond its ends."""
    stretched = np.linspace(min(axis[0], max(1.2 * estimate, least)), max(axis[-1], 1.2 * estimate), len(axis))
    return np.union1d(axis if axis[0] <= estimate <= axis[-1] else stretched, estimate)
