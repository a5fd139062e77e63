"""A symmetric t x t matrix kept as unit * base + E K E', so that a large trial need never form it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.linalg

from fieldtrial.engine.linalg import (
    Cholesky,
    Floats,
    Ints,
    Matrix,
    chunks,
    dense,
    row_products,
    scale_rows,
)
from fieldtrial.engine.threads import over_parts

_SLACK = 1e-4
ROUNDING = 1e-12  # of the variance of a mean; a difference with less has none


class Precision(Protocol):
    """The inverse of a base."""

    def times(self, columns: Floats) -> Floats: ...

    def diagonal(self) -> Floats: ...


class Rebuildable(Protocol):
    """What can make a large base again, so that it need not be kept."""

    def covariance(self) -> Floats: ...

    def forget(self) -> None: ...


@dataclass(frozen=True, eq=False)
class Covariance:
    stored: Floats | Rebuildable  # the base: (t, t), or (t,) for a diagonal
    effects: Matrix  # (t, q) E
    core: Floats  # (q, q) K
    unit: float = 1.0  # so that a large base can be shared with the equations that it came from
    precision: Precision | None = None

    @classmethod
    def of(cls, matrix: Floats) -> "Covariance":
        return cls(matrix, np.zeros((len(matrix), 0)), np.zeros((0, 0)))

    @property
    def base(self) -> Floats:
        return self.stored if isinstance(self.stored, np.ndarray) else self.stored.covariance()

    def forget(self) -> None:
        """Free the memory of a large base, until it is next needed."""
        if not isinstance(self.stored, np.ndarray):
            self.stored.forget()

    def plus(self, core: Floats) -> "Covariance":
        return replace(self, core=self.core + core)

    def scaled(self, factor: float) -> "Covariance":
        return replace(self, core=factor * self.core, unit=factor * self.unit)

    def plus_squares(self, lines: Floats) -> "Covariance":
        """With the cross-product of some lines added."""
        effects, core = (
            np.hstack([dense(self.effects), lines.T]),
            scipy.linalg.block_diag(self.core, np.eye(len(lines))),
        )
        return replace(self, effects=effects, core=core)

    def mapped(self, columns: Floats) -> "Covariance":
        """That of some linear functions, a column of coefficients for each."""
        matrix = columns.T @ self.times(columns)
        return Covariance.of((matrix + matrix.T) / 2)

    def loosened(self) -> "Covariance":
        """Made invertible, where some estimates are tied and so share all their error."""
        if self._own.all():
            return self
        slack = np.where(self._own == 0, _SLACK * self.diagonal / self.unit, 0)
        return replace(self, stored=self.base + (slack if self.base.ndim == 1 else np.diag(slack)))

    @property
    def _own(self) -> Floats:
        """The diagonal of unit * base."""
        return self.unit * (self.base if self.base.ndim == 1 else self.base.diagonal())

    @cached_property
    def diagonal(self) -> Floats:
        return self._own + row_products(self.effects, self.effects @ self.core)

    def lines(self, part: slice, first: int = 0) -> Floats:
        """Some lines of the matrix, from a column that is not to the right of their diagonal."""
        lines = np.ascontiguousarray((self.effects[part] @ self.core) @ self.effects[first:].T)
        if self.base.ndim == 2:
            for piece in chunks(len(lines), len(self.base)):
                lines[piece] += self.unit * self.base[part][piece, first:]
            return lines
        index = np.arange(len(self.base))[part]
        lines[np.arange(len(index)), index - first] += self._own[part]
        return lines

    @cached_property
    def matrix(self) -> Floats:
        is_whole = self.base.ndim == 2 and not self.core.size and self.unit == 1
        return self.base if is_whole else self.lines(slice(None))

    def times(self, columns: Floats) -> Floats:
        base = self.base[:, None] * columns if self.base.ndim == 1 else self.base @ columns
        return self.unit * base + self.effects @ (self.core @ (self.effects.T @ columns))

    @property
    def _is_dense(self) -> bool:
        """Whether nothing spares the factorisation of the whole matrix."""
        return self.precision is None and self.base.ndim == 2

    def _over_base(self, columns: Matrix) -> Matrix:
        if self.precision is None:
            return scale_rows(columns, 1 / self._own)
        return self.precision.times(dense(columns)) / self.unit

    def _woodbury(self) -> tuple[Matrix, Floats]:
        """F and G such that the inverse is that of unit * base, less F G F'."""
        weighted = self._over_base(self.effects)
        inner = np.eye(len(self.core)) + self.core @ dense(self.effects.T @ weighted)
        return weighted, np.linalg.solve(inner, self.core)

    def solve(self, columns: Floats) -> Floats:
        if self._is_dense:
            return self._solve_in_full(columns)
        weighted, middle = self._woodbury()
        return self._over_base(columns) - weighted @ (middle @ (weighted.T @ columns))

    def _solve_in_full(self, columns: Floats) -> Floats:
        try:
            return Cholesky(self.lines(slice(None))).solve(columns)
        except np.linalg.LinAlgError:  # as with a negative variance component
            factors = scipy.linalg.lu_factor(self.lines(slice(None)).T, overwrite_a=True, check_finite=False)
            return scipy.linalg.lu_solve(factors, columns, check_finite=False)

    def inverse_diagonal(self) -> Floats:
        if self._is_dense:
            return Cholesky(self.lines(slice(None))).inverse_diagonal(overwrite=True)
        weighted, middle = self._woodbury()
        own = 1 / self._own if self.precision is None else self.precision.diagonal() / self.unit
        return own - row_products(weighted, weighted @ middle)

    def of_contrasts(self, columns: Floats) -> Floats:
        """The variance of each column's combination."""
        return np.einsum("ij,ij->j", columns, self.times(columns))

    def _entries(self, first: Ints, second: Ints) -> Floats:
        """Comparisons with one treatment need only its line of the matrix."""
        for one, others in ((second, first), (first, second)):
            if len(one) and one.min() == one.max() >= 0:
                return self.lines(slice(one[0], one[0] + 1))[0, others]
        return self.matrix[first, second]

    def of_differences(self, first: Ints, second: Ints) -> Floats:
        variances = self.diagonal[first] + self.diagonal[second] - 2 * self._entries(first, second)
        return np.where(np.abs(variances) < ROUNDING * self.diagonal[first], 0, variances)

    def over_pairs(self, groups: Ints) -> float:
        """The mean variance of differences within groups; a negative group takes no part."""
        sizes = np.bincount(groups[groups >= 0], minlength=1)
        shared = np.flatnonzero(sizes > 1)
        if not len(shared):
            return np.nan
        members = (groups[:, None] == shared).astype(float)
        total = (self.diagonal @ members) @ sizes[shared] - self.of_contrasts(members).sum()
        variance = float(total / (sizes @ (sizes - 1) / 2))
        return 0.0 if abs(variance) < ROUNDING * self.diagonal.min(initial=np.inf) else variance

    def pair_range(self, groups: Ints) -> tuple[float, float]:
        """The least and greatest variance of a difference within groups."""
        diagonal = self.diagonal

        def extremes(part: slice) -> tuple[float, float]:
            variances = self.lines(part, part.start)
            variances *= -2
            variances += diagonal[part.start :]
            variances += diagonal[part, None]
            np.fill_diagonal(variances, np.nan)
            if groups.any():
                variances[groups[part, None] != groups[part.start :]] = np.nan
            return np.fmin.reduce(variances, axis=None), np.fmax.reduce(variances, axis=None)

        found = np.array(over_parts(extremes, chunks(len(groups), len(groups)))).ravel()
        found[np.abs(found) < ROUNDING * diagonal.max(initial=0)] = 0
        return float(np.fmin.reduce(found, initial=np.nan)), float(np.fmax.reduce(found, initial=np.nan))
