"""The first stage of a fit: treatments and residuals, absorbed.

With V0 the covariance of residuals and random treatments over sigma^2, P0 is V0^-1 with the fixed
treatments projected out. What is left of the model, W = [X, Z, y], sees this stage only through
the small matrix W' P0 W. The stage's own parameters are gamma_t, if any, and then phi.

The precision of fixed treatment effects, T' R^-1 T over the observed plots, is applied but never formed.
"""

from functools import cached_property
from typing import Protocol

import numpy as np

from fieldtrial.engine.covariance import Precision
from fieldtrial.engine.linalg import Cholesky, Floats, Matrix, slivers
from fieldtrial.engine.structures.spectral import Residuals
from fieldtrial.engine.threads import over_parts

# A zero treatment variance is evaluated here, where its score is still accurate and its effect is not seen.
LEAST_RATIO = 1e-9
MANY_TREATMENTS = 1000  # their covariance is then too large to copy or to keep without need


class Absorbed(Protocol):
    log_det: float  # log |V0| + log |T' V0^-1 T| over the fixed treatments
    gram: Floats  # W' P0 W
    tied: bool  # whether the variance of random treatments is zero

    def traces(self) -> Floats:
        """tr(P0 dV_j) for each own parameter."""

    @property
    def gram_slopes(self) -> list[Floats]:
        """W' P0 dV_j P0 W."""

    def curvature(self, combination: Floats) -> Floats:
        """r' P0 dV_i P0 dV_j P0 r for r = W @ combination."""

    def effects(self) -> Matrix:
        """(t, q + 1) the treatment effects that each column of W would give as a response."""

    def covariance(self) -> Floats:
        """The error covariance of such effects: (t, t), or (t,) where it is diagonal."""

    def forget(self) -> None:
        """Free any large matrices, which are made again if they are needed."""

    def precision(self) -> Precision | None:
        """Its inverse as products, where that spares a large factorisation."""

    def split(self, columns: Floats) -> tuple[Floats, Floats]:
        """The treatment effects of any (n, m) columns, and P0 @ columns."""

    def slopes(self, columns: Floats) -> list[Floats]:
        """dV_j @ columns."""

    def diagonal(self) -> Floats:
        """The diagonal of P0."""


class Absorber(Protocol):
    unknowns: int  # the side of the dense matrix that `at` factors

    def at(self, own: Floats) -> Absorbed: ...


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
