"""The contract that means, contrasts and tests rest on: estimates, covariance, null space and df rule.

The equal average of several analyses of one trial keeps the same contract.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.linalg

from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.linalg import Floats, Ints, Mask

Variances = Callable[[Covariance], Floats]  # the variances of some linear functions, under any covariance
_ZERO = 1e-6
_NO_VARIANCE = 1e-9  # of the greatest


@dataclass(frozen=True)
class Denominator:
    factor: float  # by which F is multiplied
    df: float
    strained: bool = False  # some contrast has so few df that the usual approximations fail
    df1: float | None = None  # of Box's F, in place of the number of contrasts


class DfRule(Protocol):
    @property
    def name(self) -> str: ...

    def of(self, variances: Variances) -> Floats | float:
        """Degrees of freedom for each linear function."""

    def of_test(self, nuisance: Floats) -> Denominator:
        """That of the Wald F of all contrasts orthogonal to `nuisance`."""

    def mapped(self, columns: Floats) -> "DfRule":
        """The rule for some linear functions of the estimates."""


@dataclass(frozen=True)
class ResidualDf:
    df: float
    name: str = "residual"
    of_all: float | None = None  # those of the test of all the estimates, where they are fewer

    def of(self, variances: Variances) -> float:
        return self.df

    def of_test(self, nuisance: Floats) -> Denominator:
        return Denominator(1.0, self.of_all or self.df)

    def mapped(self, columns: Floats) -> "ResidualDf":
        return ResidualDf(self.df, self.name)


def complement(nuisance: Floats) -> Floats:
    """An orthonormal basis of all that is orthogonal to some independent columns, of which there may be none."""
    return (
        np.linalg.qr(nuisance, mode="complete")[0][:, nuisance.shape[1] :] if nuisance.size else np.eye(len(nuisance))
    )


@dataclass(frozen=True, eq=False)
class Estimates:
    values: Floats  # (t,)
    covariance: Covariance
    rule: DfRule
    null: Floats  # (t, d) orthonormal; a combination is estimable when it is orthogonal to these
    apart: Ints | None = None  # (t,) groups that are not to be compared, although the model would do it
    by_box: bool = False  # whether tests are Box's, since Wald's would trust variances that rest on few plots

    @property
    def estimable(self) -> Mask:
        return np.all(np.abs(self.null) < _ZERO, axis=1)

    @cached_property
    def nuisance(self) -> Floats:
        """(t, g) an orthonormal basis of what no comparison may involve, the overall level among it."""
        level = np.ones((len(self.values), 1)) if self.apart is None else np.eye(self.apart.max() + 1)[self.apart]
        return scipy.linalg.orth(np.hstack([level / np.sqrt(len(level)), self.null]), rcond=_ZERO)

    @cached_property
    def groups(self) -> Ints:
        """(t,) a difference is estimable between members of one group. Groups are numbered as they first appear."""
        if len(self.values) < 2 or self.nuisance.shape[1] == 1:
            return np.zeros(len(self.values), dtype=np.intp)
        groups = np.full(len(self.values), -1)
        while (open_ := np.flatnonzero(groups < 0)).size:
            alike = np.abs(self.nuisance[open_] - self.nuisance[open_[0]]).max(axis=1) < _ZERO
            groups[open_[alike]] = groups.max() + 1
        return groups

    def can_estimate(self, columns: Floats) -> Mask:
        """Whether each column of coefficients is estimable."""
        columns = columns / np.abs(columns).max(axis=0)
        is_contrast = np.abs(columns.sum(axis=0)) < _ZERO
        across = np.any(np.abs(self.nuisance.T @ columns) > _ZERO, axis=0)
        return np.where(is_contrast, ~across, np.all(np.abs(self.null.T @ columns) < _ZERO, axis=0))

    def mapped(self, columns: Floats, apart: Ints | None = None) -> "Estimates":
        """Some linear functions of the estimates, a column of coefficients for each."""
        vectors, sizes, _ = np.linalg.svd(columns.T @ self.null, full_matrices=False)
        null = vectors[:, sizes > _ZERO]
        covariance, rule = self.covariance.mapped(columns), self.rule.mapped(columns)
        return Estimates(self.values @ columns, covariance, rule, null, apart, self.by_box)

    def with_constants(self, is_constant: Mask, constants: Floats) -> "Estimates":
        """These estimates in the places that are not constant, and among them some values that have no error."""
        found = self.mapped(np.eye(len(is_constant))[~is_constant])
        found.values[is_constant] = constants
        return replace(found, by_box=True)

    def test_of(self, columns: Floats, unknown: Floats) -> tuple[float, int, Denominator] | None:
        """The same test for the span of some columns, or for that part of it which is estimable.

        `unknown` has a line for each further combination of the columns that must vanish in that part.
        """
        flaws = np.vstack([unknown, self.null.T @ columns])
        if flaws.size:
            _, sizes, directions = np.linalg.svd(flaws)
            columns = columns @ directions[np.sum(sizes > _ZERO) :].T
        if not (df1 := columns.shape[1]):
            return None
        if self.by_box:
            return self.mapped(np.linalg.qr(columns)[0])._box(np.zeros((df1, 0)))  # noqa: SLF001 - of this class
        part = self.mapped(columns)
        wald = float(part.values @ part.covariance.solve(part.values))
        denominator = part.rule.of_test(np.zeros((df1, 0)))
        return float(denominator.factor * max(wald, 0) / df1), df1, denominator

    def test(self) -> tuple[float, int, Denominator] | None:
        """F, df1 and the denominator for equality within every group, or None where nothing can be compared."""
        df1 = len(self.values) - self.nuisance.shape[1]
        if df1 < 1:
            return None
        if self.by_box:
            return self._box(self.nuisance)
        centred = self.values - self.nuisance @ (self.nuisance.T @ self.values)
        columns = np.column_stack([self.nuisance, centred])
        gram = columns.T @ self.covariance.solve(columns)
        wald = gram[-1, -1] - gram[-1, :-1] @ np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])
        denominator = self.rule.of_test(self.nuisance)
        return float(denominator.factor * max(wald, 0) / df1), df1, denominator

    def test_of_spread(self) -> tuple[float, int, Denominator] | None:
        """The same for estimates that are tied to each other: of all the contrasts that have a variance."""
        contrasts = complement(self.nuisance)
        variances, vectors = np.linalg.eigh(self.covariance.mapped(contrasts).matrix)
        columns = contrasts @ vectors[:, variances > _NO_VARIANCE * variances.max(initial=0)]
        return self.test_of(columns, np.zeros((0, columns.shape[1])))

    def _box(self, nuisance: Floats) -> tuple[float, int, Denominator] | None:
        """Box's (1954) F = m'Mm / tr(MV), for the projection M off `nuisance`. Both its df match two moments."""

        def trace(covariance: Covariance) -> Floats:
            return np.array([covariance.diagonal.sum() - covariance.of_contrasts(nuisance).sum()])

        centring = np.eye(len(self.values)) - nuisance @ nuisance.T
        spread = centring @ self.covariance.matrix @ centring
        if not spread.trace() > 0:
            return None
        df1, df2 = spread.trace() ** 2 / np.sum(spread**2), np.ravel(self.rule.of(trace))[0]
        f = np.sum((centring @ self.values) ** 2) / spread.trace()
        return float(f), len(self.values) - nuisance.shape[1], Denominator(1.0, float(df2), df1=float(df1))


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
    if (is_constant := anchor.covariance.diagonal == 0).any() and anchor.by_box:
        first, *rest = (each.mapped(np.eye(len(is_constant))[:, ~is_constant]) for each in (anchor, *others))
        return average(first, rest).with_constants(is_constant, anchor.values[is_constant])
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
    return replace(anchor, values=values, covariance=Covariance.of(matrix))
