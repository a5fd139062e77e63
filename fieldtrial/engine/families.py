"""Counts, by pseudo-likelihood (Breslow and Clayton, 1993; Wolfinger and O'Connell, 1993).

    link(mean of a plot) = T tau + X beta + sum_k Z_k u_k + the plot's own effect

Near a value eta of the link, a count is a normal response z = eta + (count - mean) / w with variance 1 / w, where w is
the count's variance. So the normal model is fitted again and again, until eta stays. The plots' own effects make the
counts vary more than their family allows, and add one variance to every 1 / w.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fieldtrial.engine.linalg import Floats, Ints
from fieldtrial.engine.optimise import Minimum
from fieldtrial.engine.solving.likelihood import Likelihood, Point
from fieldtrial.engine.solving.mixed_model import MixedModel, Weights
from fieldtrial.engine.solving.problem import Problem

HALF = 0.5  # of a count
_MOST_ROUNDS, _DAMPED_FROM = 80, 12  # rounds that have not settled by then are most often going to and fro
_SETTLED, _LONGEST_STEP, _FARTHEST = 1e-6, 3.0, 30.0  # of eta


@dataclass(frozen=True)
class Family:
    """The link is canonical, so that the variance is also the slope of the mean. Both are for a total of 1."""

    link: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    variance: Callable[[Floats], Floats]
    has_ceiling: bool  # whether a count cannot pass its total


def _binomial_variance(eta: Floats) -> Floats:
    return special.expit(eta) * special.expit(-eta)


FAMILIES = {
    "poisson": Family(np.log, np.exp, np.exp, has_ceiling=False),
    "binomial": Family(special.logit, special.expit, _binomial_variance, has_ceiling=True),
}


@dataclass(frozen=True, eq=False)
class Counts:
    family: Family
    observed: Floats  # (n,)
    totals: Floats  # (n,) all 1 where the family has no ceiling
    worth: Floats | float = 1.0  # how many times each plot counts

    def ends(self, groups: Ints) -> Ints:
        """For each group, -1 if it has no count on any plot, 1 if every count is at its total, and else 0."""
        sums = np.bincount(groups, self.observed)
        return (self.family.has_ceiling & (sums == np.bincount(groups, self.totals))).astype(np.intp) - (sums == 0)

    def moved_in(self, groups: Ints) -> "Counts":
        """A group at an end would have an infinite effect. It is moved in by half a count, which counts twice.

        Its limit is then close to the exact one of 3.7 counts, and its tests to the exact mid-p tests.
        """
        ends = self.ends(groups)[groups]
        share = self.totals / np.bincount(groups, self.totals)[groups]
        return replace(self, observed=self.observed - HALF * ends * share, worth=np.where(ends, 1 / HALF, self.worth))

    def on_link(self, groups: Ints) -> Floats:
        """Each group's plain mean."""
        return self.family.link(np.bincount(groups, self.moved_in(groups).observed) / np.bincount(groups, self.totals))

    @property
    def empirical(self) -> Floats:
        """Each plot by itself on the scale of the link, with half a count added at either end."""
        return self.family.link((self.observed + HALF) / (self.totals + self.family.has_ceiling))

    def working(self, eta: Floats) -> tuple[Floats, Floats]:
        """z, and its variance."""
        slope = self.totals * self.family.variance(eta)
        return eta + (self.observed - self.totals * self.family.mean(eta)) / slope, 1 / (self.worth * slope)

    def skew_factors(self, eta: Floats) -> Floats:
        """Each deviance residual over its Pearson residual. Times this, a residual of a low count is nearly normal."""
        mean = self.totals * self.family.mean(eta)
        deviance = special.kl_div(self.observed, mean)
        if self.family.has_ceiling:
            deviance += special.kl_div(self.totals - self.observed, self.totals * self.family.mean(-eta))
        pearson = (self.observed - mean) ** 2 / (self.totals * self.family.variance(eta))
        return np.sqrt(np.divide(2 * deviance, pearson, out=np.ones(len(eta)), where=pearson > _SETTLED))


def reweighted(model: MixedModel, counts: Counts) -> tuple[Minimum[Point], Floats]:
    """The last normal fit, which has `converged` only if eta has too, and eta."""
    eta, group, start = counts.empirical, np.zeros(len(model.y), dtype=np.intp), None
    unit = float(np.median(counts.working(eta)[1]))
    for rounds in range(_MOST_ROUNDS):
        z, known = counts.working(eta)
        weights = Weights(unit, known, group, first=np.array([unit]), least=np.zeros(1))
        problem = Problem(replace(model, y=z, weights=weights))
        found = Likelihood(problem, "reml").maximise(start)
        step = z - known / unit * problem.projected_response(found.point.equations) - eta
        if np.abs(step).max() < _SETTLED:
            return found, eta
        eta = eta + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP) / (1 if rounds < _DAMPED_FROM else 2)
        start = found.point.x
        if np.abs(eta).max() > _FARTHEST:
            break
    return replace(found, converged=False), eta
