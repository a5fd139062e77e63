"""Fields whose covariance is diagonal in the two-way cosine basis of each panel. phi is that diagonal."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fieldtrial.engine.linalg import Floats, Matrix, dense, runs
from fieldtrial.engine.structures.spectral import Residuals, Sections, Spectrum

_DENSE_UP_TO = 100_000  # cells times treatments; below it one dense product is quicker than turning T each time


@lru_cache(maxsize=8)
def cosine_basis(size: int) -> Floats:
    """(plot, frequency), orthonormal."""
    basis = np.cos(np.pi * np.outer(np.arange(size) + 0.5, np.arange(size)) / size)
    return basis / np.linalg.norm(basis, axis=0)


@lru_cache(maxsize=8)
def spectra_by_lag(size: int) -> Floats:
    """(lag, frequency): correlations by lag, times this, give their matrix's diagonal in the cosine basis."""
    power = np.abs(np.fft.rfft(cosine_basis(size), 2 * size, axis=0)) ** 2
    products = np.fft.irfft(power, axis=0)[:size]
    products[1:] *= 2  # each lag but zero lies on both sides of the diagonal
    return products


class CosineField:
    """phi holds the variance of each frequency, shape by shape: panels of one shape share theirs."""

    def __init__(self, sections: Sections) -> None:
        self.sections = sections
        self.spans = runs([rows * cols for rows, cols in sections.shapes])

    @cached_property
    def frequency(self) -> Floats:
        """(cells,) the place in phi of each line of a rotated column."""
        return np.concatenate([
            np.resize(np.arange(own.start, own.stop), cells.stop - cells.start)
            for own, cells in zip(self.spans, self.sections.spans, strict=True)
        ])  # fmt: skip

    @cached_property
    def basis(self) -> Residuals:
        """Its `forward` turns columns over the cells into the cosine basis, and its `backward` turns them back."""
        return self.residuals(np.ones(self.spans[-1].stop))

    def rotated(self, plots: Matrix) -> Floats:
        """Columns over the observed plots, in the cosine basis."""
        return self.basis.forward(self.sections.embed(dense(plots)))

    def residuals(self, phi: Floats) -> Residuals:
        spectra = [
            Spectrum(cosine_basis(rows), cosine_basis(cols), phi[span].reshape(rows, cols), [])
            for (rows, cols), span in zip(self.sections.shapes, self.spans, strict=True)
        ]
        return Residuals(self.sections, spectra)

    def adjacent_correlations(self, phis: Floats) -> tuple[Floats, Floats]:
        """For each phi, the correlation of adjacent plots of a row, and of a column; NaN where there are none."""
        products, pairs = np.zeros((2, len(self.frequency))), np.zeros(2)
        for (rows, cols), span in zip(self.sections.shapes, self.sections.spans, strict=True):
            panels = products[:, span].reshape(2, -1, rows, cols)
            if cols > 1:
                panels[0] = spectra_by_lag(cols)[1] / 2
            if rows > 1:
                panels[1] = spectra_by_lag(rows)[1][:, None] / 2
            pairs += panels.shape[1] * np.array([rows * (cols - 1), cols * (rows - 1)])
        spectra = phis[:, self.frequency]
        in_rows, in_cols = products @ spectra.T / np.where(pairs, pairs, np.nan)[:, None] / spectra.mean(axis=1)
        return in_rows, in_cols

    def cross_products(self, incidence: Matrix) -> "_RotatedOnce | None":
        if incidence.shape[0] * incidence.shape[1] > _DENSE_UP_TO:
            return None
        return _RotatedOnce(self.basis.forward(dense(incidence)), self.frequency)


@dataclass(frozen=True, eq=False)
class _RotatedOnce:
    incidence: Floats
    frequency: Floats

    def matrix(self, phi: Floats) -> Floats:
        scaled = self.incidence / np.sqrt(phi[self.frequency, None])
        return scaled.T @ scaled

    def slope_traces(self, phi: Floats, middle: Floats) -> Floats:
        """No entry of phi is estimated."""
        return np.zeros(0)
