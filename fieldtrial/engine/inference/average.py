"""The equal average of several analyses of one trial."""

import numpy as np

from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.inference.estimates import Estimates

# Analyses that disagree by more than this share of their variance cannot all be right about their own errors.
_MOST_DISAGREEMENT = 0.1


def average(anchor: Estimates, others: list[Estimates]) -> Estimates:
    """Differences and their covariances are averaged; the overall level and the df are the anchor's.

    The squared error of an average is the members' mean squared error less their mean squared distance
    from it. The covariance of differences is scaled down by that share, within a limit.

    A strongly correlated field hardly determines the overall level, and would swamp the errors of single
    means. So every analysis gives up its own level for a'm of the anchor, with the weights a that make
    that level uncorrelated with all differences.
    """
    members, ones = [anchor, *others], np.ones((len(anchor.values), 1))
    precision = anchor.covariance.loosened().solve(ones)[:, 0]
    weights = precision / precision.sum()
    values = np.mean([member.values for member in members], axis=0)
    values += weights @ (anchor.values - values)
    matrix = np.zeros((len(values),) * 2)
    for member in members:
        matrix += member.covariance.lines(slice(None))
    matrix /= len(members)
    distance = np.mean([2 * np.var(member.values - values, ddof=1) for member in members])
    if (variance := Covariance.of(matrix).over_pairs(anchor.groups)) > 0:
        matrix *= 1 - min(distance / variance, _MOST_DISAGREEMENT)
    shared = matrix @ weights
    matrix -= shared
    matrix -= shared[:, None]
    matrix += weights @ shared + anchor.covariance.of_contrasts(weights[:, None])[0]
    return Estimates(values, Covariance.of(matrix), anchor.rule, anchor.null, anchor.apart)
