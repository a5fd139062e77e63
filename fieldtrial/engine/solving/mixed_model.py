"""The one model that every likelihood method states.

    y = T tau + X beta + sum_k Z_k u_k + e,   u_k ~ N(0, sigma^2 gamma_k I),   e ~ N(0, sigma^2 R(phi))

T gives each plot's treatment. Treatments are fixed, or random about a common mean with variance
sigma^2 gamma_t. The parameter vector theta holds the gamma_k, then gamma_t if any, then phi.
With `Weights`, R is diagonal and sigma^2 is stated, so that it is only a unit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from fieldtrial.engine.linalg import Floats, Ints, Mask, Matrix
from fieldtrial.engine.optimise import Region
from fieldtrial.engine.structures.spectral import Residuals, Sections

Criterion = Literal["reml", "ml", "least-squares"]


class Products(Protocol):
    """A quicker way to T' R^-1 T than through the spectrum."""

    def matrix(self, phi: Floats) -> Floats: ...

    def slope_traces(self, phi: Floats, middle: Floats) -> Floats:
        """tr(middle T' R^-1 dR_j R^-1 T)."""


class Field(Protocol):
    """A residual covariance R(phi)."""

    sections: Sections

    def residuals(self, phi: Floats) -> Residuals: ...

    def cross_products(self, incidence: Matrix) -> Products | None:
        """None where the structure has no such way."""


class Structure(Field, Protocol):
    """A field whose phi is estimated. The optimiser moves on a working scale x that suits it."""

    def natural(self, x: Floats) -> tuple[Floats, Floats]:
        """phi, and d phi / d x for each entry."""

    def region(self) -> Region:
        """The admissible x."""

    def grid(self) -> Floats:
        """(..., parameters) values of x that cover the region, NaN outside it."""

    def grams(self, columns: Floats, xs: Floats) -> Iterator[tuple[Floats, Floats]]:
        """log |R| and columns' R^-1 columns for the lines of `xs` in order, several at a time."""

    def starts(self, effort: int) -> list[Floats]:
        """Values of x to try first, where the grid would cost too much: about `effort` of them at most."""

    def restarts(self, x: Floats, *, thorough: bool) -> list[Floats]:
        """Values from which a descent may find a better optimum than x."""


@dataclass(frozen=True, eq=False)
class Weights:
    """Independent residuals. A plot's variance is known + dispersion * phi[group], in the units of the response."""

    dispersion: float  # sigma^2
    known: Floats  # (n,)
    group: Ints  # (n,) codes 0 .. m - 1, each of them present
    first: Floats  # (m,) a guess at each group's variance
    least: Floats  # (m,) and its lower bound

    @cached_property
    def members(self) -> Mask:
        """(m, n) the plots of each group."""
        return self.group == np.arange(len(self.first))[:, None]

    def relative(self, phi: Floats) -> Floats:
        """The diagonal of R."""
        return self.known / self.dispersion + phi[self.group]


@dataclass(frozen=True)
class MixedModel:
    y: Floats  # (n,) observed plots only
    treatment: Ints  # (n,) codes 0 .. t - 1, each of them present
    random: Mask  # (t,) which treatments are random
    fixed: Matrix  # (n, p) X, without an intercept; it may have dependent columns
    reference: Floats  # (p,) the line of X at which adjusted means are taken, or (means, p) a line for each
    terms: tuple[Matrix, ...] = ()  # the Z_k
    structure: Field | None = None  # None for independent residuals
    weights: Weights | None = None  # for those of unequal variance, by REML only
    carried: Floats | None = None  # (means, columns of all Z_k) what the u_k add to each mean; by default nothing
    of_means: Ints | None = None  # (means,) the treatment that each mean is of, where there are more than treatments
