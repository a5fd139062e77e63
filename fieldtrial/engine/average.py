"""The equal average of several analyses of one trial."""

import numpy as np

from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.estimates import Estimates


def average(anchor: Estimates, others: list[Estimates]) -> Estimates:
    """Differences and their covariances are averaged; the overall level and the df are the anchor's.

    Averaging covariances, not standard errors of an average, is safe however alike the analyses' errors are.

    A strongly correlated field hardly determines the overall level, and would swamp the errors of single
    means. So every analysis gives up its own level for a'm of the anchor, with the weights a that make
    that level uncorrelated with all differences. The anchor itself is unchanged by this.
    """
    members, ones = [anchor, *others], np.ones((len(anchor.values), 1))
    precision = anchor.covariance.solve(ones)[:, 0]
    weights = precision / precision.sum()
    values = np.mean([member.values for member in members], axis=0)
    values += weights @ (anchor.values - values)
    matrix = np.zeros((len(values),) * 2)
    for member in members:
        matrix += member.covariance.lines(slice(None))
    matrix /= len(members)
    shared = matrix @ weights
    matrix -= shared
    matrix -= shared[:, None]
    matrix += weights @ shared + 1 / precision.sum()
    return Estimates(values, Covariance.of(matrix), anchor.rule, anchor.null, anchor.apart)
