"""What the methods with correlated residuals share."""

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.structures.spectral import Residuals
from fieldtrial.model.fitting import Fitted


def field_residuals(fitted: Fitted) -> Residuals:
    assert fitted.statement.structure is not None
    return fitted.statement.structure.residuals(fitted.phi)


def innovations(fitted: Fitted) -> Floats:
    """Each plot's error less what its neighbours predict: R^-1/2 e, scaled to give the plot itself weight 1.

    For an autoregression this is (I - rho W) e. Empty cells count with their predicted values, for
    R^-1 e is P y on the observed plots and zero elsewhere.
    """
    residuals = field_residuals(fitted)
    sections = residuals.sections
    whitened = residuals.power(0.5, sections.embed(fitted.solution.projected_response()[:, None]))[:, 0]
    return (whitened / residuals.power_diagonal(-0.5))[sections.cell]


def level_warning(fitted: Fitted, limit: str | None) -> list[str]:
    """Say so when rho is at or near its `limit`, or the overall level is all but undetermined for another reason."""
    covariance = fitted.solution.covariance
    of_difference = covariance.over_pairs(np.zeros(len(covariance.diagonal), dtype=np.intp))
    consequence = (
        "Differences between treatments stay sound, but the errors and intervals of single means can be far too wide."
    )
    if limit:
        return [f"{limit} {consequence}"]
    if covariance.diagonal.mean() > 10 * of_difference and not fitted.solution.problem.has_random:
        return [f"The field is so strongly correlated that its overall level is hardly determined. {consequence}"]
    return []
