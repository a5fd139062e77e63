"""T' R^-1 T over the observed plots: the inverse of the covariance of fixed treatment effects, never formed."""

from functools import cached_property

import numpy as np

from fieldtrial.engine.arrays import Floats, Matrix, slivers
from fieldtrial.engine.cholesky import Cholesky
from fieldtrial.engine.structures.spectral import Residuals
from fieldtrial.engine.threads import over_parts


class TreatmentPrecision:
    """`incidence` has a column over the cells for each of `t` treatments, and then one for each empty cell."""

    def __init__(self, incidence: Matrix, t: int, residuals: Residuals) -> None:
        self._incidence, self._t, self._residuals = incidence, t, residuals

    @cached_property
    def _empty(self) -> tuple[Floats, Cholesky]:
        """T' R^-1 E, and E' R^-1 E."""
        products = self._residuals.sandwich(self._incidence, -1, self._incidence[:, self._t :])
        return products[: self._t], Cholesky(products[self._t :].copy())

    def times(self, columns: Floats) -> Floats:
        treatments, (shared, empty) = self._incidence[:, : self._t], self._empty
        product = shared @ -empty.solve(shared.T @ columns)
        for part in slivers(columns.shape[1], treatments.shape[0]):
            product[:, part] += treatments.T @ self._residuals.power(-1, treatments @ columns[:, part])
        return product

    def diagonal(self) -> Floats:
        def own(part: slice) -> Floats:
            return (1 / self._residuals.variance) @ self._residuals.rotated(self._incidence, part) ** 2

        shared, empty = self._empty
        whole = np.concatenate(over_parts(own, slivers(self._t, self._incidence.shape[0])))
        return whole - np.einsum("ij,ji->i", shared, empty.solve(shared.T))
