"""What the methods with correlated residuals share."""

import numpy as np

from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.structures.spectral import Residuals
from fieldtrial.errors import Notice
from fieldtrial.model.fitting import Optimum
from fieldtrial.results.notices import FitCode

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
