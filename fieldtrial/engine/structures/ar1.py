"""The separable AR1 x AR1 field, with or without a nugget.

    R = (1 - share) A(rho_col) x A(rho_row) + share I,   A(rho)[i, j] = rho^|i - j|

Writing the nugget as a share of the total lets either variance land on zero.
"""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fieldtrial.engine.linalg import Floats, Matrix
from fieldtrial.engine.optimise import Region
from fieldtrial.engine.structures.spectral import Derivative, Residuals, Sections, Spectrum

GREATEST_RHO = 0.999
# The share moves as x = log((share + c) / (1 - share + c)): a logit that reaches both of its ends.
_C = 0.01
_STARTS = [  # (rho_row, rho_col, share), the most often useful first
    (0.6, 0.6, 0.3), (0.9, 0.9, 0.3), (0.2, 0.2, 0.1), (0.9, 0.3, 0.4), (0.3, 0.9, 0.4), (0.9, 0.9, 0.7),
    (0.8, -0.3, 0.6), (-0.3, 0.8, 0.6), (-0.5, -0.5, 0.6),
]  # fmt: skip
_GRID_RHOS, _GRID_SHARES = (-0.97, -0.7, -0.3, 0.1, 0.45, 0.72, 0.9, 0.99), (0.0, 0.04, 0.2, 0.45, 0.7, 0.9)
_SHORT, _LONG = (0.1, 0.1, 0.05), (0.95, 0.95, 0.3)
_RIVALS = [(-0.8, -0.8, 0.1), (0.2, 0.95, 0.7), (0.95, 0.2, 0.7), (0.7, -0.8, 0.7), (-0.8, 0.7, 0.7)]


@lru_cache(maxsize=32)
def _correlation(rho: float, size: int) -> tuple[Floats, Floats, Floats]:
    """Eigenvalues and eigenvectors of A(rho), and dA / d rho in that basis."""
    steps = np.arange(size)
    lag, powers = np.abs(steps - steps[:, None]), rho**steps
    values, vectors = np.linalg.eigh(powers[lag])
    return values, vectors, vectors.T @ (lag * powers[lag - 1]) @ vectors


class SeparableField:
    """phi holds those of (rho_row, rho_col, share) that are `free`; a single line of plots has one rho."""

    def __init__(self, sections: Sections, *, nugget: bool) -> None:
        self.sections, self.free = sections, np.array([*sections.spread, nugget])

    def complete(self, phi: Floats) -> Floats:
        """(rho_row, rho_col, share), with zero for those that are not free."""
        values = np.zeros(3)
        values[self.free] = phi
        return values

    def residuals(self, phi: Floats) -> Residuals:
        return Residuals(self.sections, [self._spectrum(shape, self.complete(phi)) for shape in self.sections.shapes])

    def _spectrum(self, shape: tuple[int, int], values: Floats) -> Spectrum:
        rho_row, rho_col, share = values
        down, rows, slope_down = _correlation(rho_col, shape[0])
        along, cols, slope_along = _correlation(rho_row, shape[1])
        field, part = np.outer(down, along), np.full(shape, 1 - share)
        slopes = [
            Derivative(part * down[:, None], cols=slope_along),
            Derivative(part * along, rows=slope_down),
            Derivative(1 - field),
        ]
        return Spectrum(rows, cols, part * field + share, [slopes[j] for j in np.flatnonzero(self.free)])

    def cross_products(self, incidence: Matrix) -> None:
        return None

    def natural(self, x: Floats) -> tuple[Floats, Floats]:
        phi = np.tanh(x)
        slopes = 1 - phi**2
        if self.free[2]:
            logistic = 1 / (1 + np.exp(-x[-1]))
            phi[-1] = np.round((1 + 2 * _C) * logistic - _C, 14) + 0.0  # so that the ends are exactly 0 and 1
            slopes[-1] = (1 + 2 * _C) * logistic * (1 - logistic)
        return phi, slopes

    def _working(self, rho_row: float, rho_col: float, share: float) -> Floats:
        return np.array([np.arctanh(rho_row), np.arctanh(rho_col), np.log((share + _C) / (1 - share + _C))])[self.free]

    def region(self) -> Region:
        return Region.box(self._working(-GREATEST_RHO, -GREATEST_RHO, 0), self._working(GREATEST_RHO, GREATEST_RHO, 1))

    def grid(self) -> Floats:
        shares = np.array(_GRID_SHARES)
        axes = [np.arctanh(_GRID_RHOS), np.arctanh(_GRID_RHOS), np.log((shares + _C) / (1 - shares + _C))]
        return np.stack(np.meshgrid(*itertools.compress(axes, self.free), indexing="ij"), axis=-1)

    def grams(self, columns: Floats, xs: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Lines that differ only in the nugget share a basis."""
        values = [self.complete(self.natural(x)[0]) for x in xs]
        for (rho_row, rho_col), alike in itertools.groupby(values, key=lambda each: (each[0], each[1])):
            spectra = [self._spectrum(shape, np.array([rho_row, rho_col, 0])) for shape in self.sections.shapes]
            field, shares = Residuals(self.sections, spectra), np.array([each[2:] for each in alike])
            rotated, variances = field.forward(columns), (1 - shares) * field.variance + shares
            yield np.log(variances).sum(axis=1), rotated.T / variances[:, None, :] @ rotated

    def restarts(self, x: Floats, *, thorough: bool) -> list[Floats]:
        """A short-range field with no nugget and a long-range one with a large nugget are often both optima.

        On a small trial so are fields that are long one way only, or that alternate.
        """
        if not self.free[2]:
            return []
        *rhos, share = self.natural(x)[0]
        if thorough:
            return list(np.unique([self._working(*start) for start in (_SHORT, _LONG, *_RIVALS)], axis=0))
        if share < 0.02 and max(rhos) < 0.9:
            return [self._working(*_LONG)]
        doubtful = self.region().on_edge(x).any() or share > 0.5 or max(rhos) > 0.9
        return [self._working(*_SHORT), self._working(*_LONG)] if doubtful else []

    def starts(self, effort: int) -> list[Floats]:
        count = max(1, effort // 6) if self.free[2] else 1
        return [self._working(*start) for start in _STARTS[:count]]
