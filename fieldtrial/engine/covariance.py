"""A symmetric t x t matrix kept as unit * base + E K E', so that a large trial need never form it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from fieldtrial.engine.arrays import Floats, Ints, Matrix, chunks, dense, row_products, scale_rows
from fieldtrial.engine.cholesky import Cholesky, diagonal_of_inverse

_SLACK = 1e-4
ROUNDING = 1e-12  # of the variance of a mean; a difference with less has none


@dataclass(frozen=True, eq=False)
class Covariance:
    base: Floats  # (t, t), or (t,) for a diagonal
    effects: Matrix  # (t, q) E
    core: Floats  # (q, q) K
    unit: float = 1.0  # so that a large base can be shared with the equations that it came from

    @classmethod
    def of(cls, matrix: Floats) -> "Covariance":
        return cls(matrix, np.zeros((len(matrix), 0)), np.zeros((0, 0)))

    def plus(self, core: Floats) -> "Covariance":
        return Covariance(self.base, self.effects, self.core + core, self.unit)

    def plus_squares(self, lines: Floats) -> "Covariance":
        """With the cross-product of some lines added."""
        effects, core = (
            np.hstack([dense(self.effects), lines.T]),
            scipy.linalg.block_diag(self.core, np.eye(len(lines))),
        )
        return Covariance(self.base, effects, core, self.unit)

    def mapped(self, columns: Floats) -> "Covariance":
        """That of some linear functions, a column of coefficients for each."""
        matrix = columns.T @ self.times(columns)
        return Covariance.of((matrix + matrix.T) / 2)

    def loosened(self) -> "Covariance":
        """Made invertible, where some estimates are tied and so share all their error."""
        if self._own.all():
            return self
        slack = np.where(self._own == 0, _SLACK * self.diagonal / self.unit, 0)
        return replace(self, base=self.base + (slack if self.base.ndim == 1 else np.diag(slack)))

    @property
    def _own(self) -> Floats:
        """The diagonal of unit * base."""
        return self.unit * (self.base if self.base.ndim == 1 else self.base.diagonal())

    @cached_property
    def diagonal(self) -> Floats:
        return self._own + row_products(self.effects, self.effects @ self.core)

    def lines(self, part: slice) -> Floats:
        """Some lines of the matrix."""
        if self.base.ndim == 2:
            lines = (self.effects[part] @ self.core) @ dense(self.effects).T
            for piece in chunks(len(lines), len(self.base)):
                lines[piece] += self.unit * self.base[part][piece]
            return lines
        lines = (self.effects @ (self.effects[part] @ self.core).T).T
        index = np.arange(len(self.base))[part]
        lines[np.arange(len(index)), index] += self._own[part]
        return lines

    @cached_property
    def matrix(self) -> Floats:
        is_whole = self.base.ndim == 2 and not self.core.size and self.unit == 1
        return self.base if is_whole else self.lines(slice(None))

    def times(self, columns: Floats) -> Floats:
        base = self.base[:, None] * columns if self.base.ndim == 1 else self.base @ columns
        return self.unit * base + self.effects @ (self.core @ (self.effects.T @ columns))

    def _woodbury(self) -> tuple[Matrix, Floats]:
        """F and G such that the inverse is 1 / base - F G F', for a diagonal base."""
        weighted = scale_rows(self.effects, 1 / self._own)
        inner = np.eye(len(self.core)) + self.core @ dense(self.effects.T @ weighted)
        return weighted, np.linalg.solve(inner, self.core)

    def solve(self, columns: Floats) -> Floats:
        if self.base.ndim == 2:
            return self._solve_in_full(columns)
        weighted, middle = self._woodbury()
        return columns / self._own[:, None] - weighted @ (middle @ (weighted.T @ columns))

    def _solve_in_full(self, columns: Floats) -> Floats:
        try:
            return Cholesky(self.lines(slice(None))).solve(columns)
        except np.linalg.LinAlgError:  # as with a negative variance component
            factors = scipy.linalg.lu_factor(self.lines(slice(None)).T, overwrite_a=True, check_finite=False)
            return scipy.linalg.lu_solve(factors, columns, check_finite=False)

    def inverse_diagonal(self) -> Floats:
        if self.base.ndim == 2:
            return diagonal_of_inverse(self.lines(slice(None)))
        weighted, middle = self._woodbury()
        return 1 / self._own - row_products(weighted, weighted @ middle)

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
        least, greatest, index = np.inf, -np.inf, np.arange(len(groups))
        for part in chunks(len(groups), 512):
            variances = self.diagonal[part, None] + self.diagonal - 2 * self.lines(part)
            variances[np.abs(variances) < ROUNDING * self.diagonal] = 0
            counted = (groups[part, None] == groups) & (index[part, None] < index)
            least = min(least, variances.min(where=counted, initial=np.inf))
            greatest = max(greatest, variances.max(where=counted, initial=-np.inf))
        return (float(least), float(greatest)) if least <= greatest else (np.nan, np.nan)
