"""The normal equations of an autoregression as a quadratic in rho.

With B = I - rho_row W_row - rho_col W_col, T' B^2 T is a combination of six cross-products of T, W_row T
and W_col T. They are computed once, on the pattern of entries that any of them fills.
"""

import numpy as np
from scipy import sparse

from fieldtrial.engine.arrays import Floats, Matrix

_FIRST, _SECOND = np.triu_indices(3)


class CrossProducts:
    """rho = held + ties @ phi. `neighbours` are W_row and W_col, and `incidence` is T, all over the cells."""

    def __init__(self, incidence: Matrix, neighbours: list[Matrix], ties: Floats, held: Floats) -> None:
        self._size, self._ties, self._held = incidence.shape[1], ties, held
        parts = [sparse.csr_array(incidence), *(w @ incidence for w in neighbours)]
        transposed = [part.T.tocsr() for part in parts]
        products = [
            transposed[i] @ parts[j] for i, j in zip(_FIRST, _SECOND, strict=True)
        ]  # symmetric, as the W commute
        places = [
            np.repeat(np.arange(self._size) * self._size, np.diff(each.indptr)) + each.indices for each in products
        ]
        filled = np.zeros(self._size**2, dtype=bool)
        for each in places:
            filled[each] = True
        self._places = np.flatnonzero(filled)
        self._values = np.zeros((6, len(self._places)))
        for line, each, product in zip(self._values, places, products, strict=True):
            line[np.searchsorted(self._places, each)] = product.data
        self._values[_FIRST != _SECOND] *= 2

    def _weights(self, phi: Floats) -> Floats:
        return np.append(1, -(self._held + self._ties @ phi))

    def matrix(self, phi: Floats) -> Floats:
        weights, matrix = self._weights(phi), np.zeros(self._size**2)
        matrix[self._places] = (weights[_FIRST] * weights[_SECOND]) @ self._values
        return matrix.reshape(self._size, self._size)

    def slope_traces(self, phi: Floats, middle: Floats) -> Floats:
        """-tr(middle d matrix / d phi_j)."""
        weights, slopes = self._weights(phi), np.vstack([np.zeros(len(phi)), self._ties])
        sums = self._values @ middle.ravel()[self._places]
        return (sums * weights[_SECOND]) @ slopes[_FIRST] + (sums * weights[_FIRST]) @ slopes[_SECOND]
