"""The simultaneous autoregression: (I - rho_row W_row - rho_col W_col) e is white noise.

W_row and W_col act on different axes, so they share a Kronecker basis that does not depend on rho.
With a and b their eigenvalues, R has the eigenvalues (1 - rho_row a - rho_col b)^-2.

The normal equations are a quadratic in rho: with B = I - rho_row W_row - rho_col W_col, T' B^2 T is a combination
of six cross-products of T, W_row T and W_col T. They are computed once, on the pattern of entries that any of
them fills.
"""

import itertools
from collections.abc import Hashable, Iterator
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy import sparse

from fieldtrial.engine.cache import once
from fieldtrial.engine.linalg import (
    Floats,
    Ints,
    Mask,
    Matrix,
    dense,
    is_positive_definite,
    scale_rows,
    sparse_indicator,
)
from fieldtrial.engine.optimise import Region
from fieldtrial.engine.structures.spectral import Derivative, Residuals, Sections, Spectrum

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


EDGE = 1e-3  # the least eigenvalue of I - rho W that an estimate may reach
_INSIDE = 0.4  # of its reach; two rhos so large are still admissible
_UNBOUNDED = 50.0
_GRID_POINTS = 13  # along each axis
_AT_ONCE = 2**18  # entries of cross-products
_PRODUCTS_FROM = 5_000  # cells times treatments
_MOST_FILLED = 2_000  # treatments


class Graph(Hashable, Protocol):
    """Which plots of one line are neighbours."""

    @property
    def is_whole(self) -> bool:
        """Whether all of them are."""

    def links(self, size: int) -> Floats:
        """(size, size) of 0 and 1."""


@lru_cache(maxsize=16)
def _eigen(graph: Graph, size: int) -> tuple[Floats, Floats]:
    return np.linalg.eigh(graph.links(size))


class Autoregression:
    """(rho_row, rho_col) = held + ties @ phi, where `ties` is (2, number of free parameters).

    With `anywhere`, the estimate may leave the region where I - rho W is positive definite.
    """

    def __init__(self, sections: Sections, graph: Graph, ties: Floats, held: Floats, *, anywhere: bool = False) -> None:
        self.sections, self._graph, self._ties, self._held, self._anywhere = (sections, graph, ties, held, anywhere)

    def rho(self, phi: Floats) -> Floats:
        return self._held + self._ties @ phi

    @cached_property
    def corners(self) -> Floats:
        """(m, 2) extreme eigenvalues (a, b): I - rho W is positive definite where corners @ rho < 1."""
        ends = (
            itertools.product(_eigen(self._graph, cols)[0][[0, -1]], _eigen(self._graph, rows)[0][[0, -1]])
            for rows, cols in self.sections.shapes
        )
        return np.unique(np.round([corner for shape in ends for corner in shape], 12), axis=0)

    def margins(self, phi: Floats) -> Floats:
        """The least eigenvalue of I - rho W, for one phi or an array of them."""
        return 1 - ((self._held + phi @ self._ties.T) @ self.corners.T).max(axis=-1)

    def residuals(self, phi: Floats) -> Residuals:
        return Residuals(self.sections, [self._spectrum(shape, self.rho(phi)) for shape in self.sections.shapes])

    def _spectrum(self, shape: tuple[int, int], rho: Floats) -> Spectrum:
        (b, rows), (a, cols) = _eigen(self._graph, shape[0]), _eigen(self._graph, shape[1])
        root = 1 - rho[0] * a - rho[1] * b[:, None]
        root[np.abs(root) < 1e-6] = 1e-6  # only least squares can meet a singular I - rho W
        slopes = [Derivative(2 * (tie[0] * a + tie[1] * b[:, None]) / root**3) for tie in self._ties.T]
        return Spectrum(rows, cols, root**-2, slopes)

    @cached_property
    def neighbours(self) -> list[Matrix]:
        """W_row and W_col over all cells."""
        matrices = []
        for axis in (2, 1):
            pairs = []
            for shape, span in zip(self.sections.shapes, self.sections.spans, strict=True):
                cells = np.arange(span.start, span.stop).reshape(-1, *shape)
                pairs.append([cells.take(end, axis).ravel() for end in np.nonzero(self._graph.links(shape[axis - 1]))])
            first, second = np.concatenate(pairs, axis=1)
            matrices.append(sparse.csr_array((np.ones(len(first)), (first, second)), shape=(self.sections.cells,) * 2))
        return matrices

    def cross_products(self, incidence: Matrix) -> CrossProducts | None:
        """None where they do not repay their making, or where whole-line neighbours would fill six large matrices."""
        if incidence.shape[0] * incidence.shape[1] < _PRODUCTS_FROM:
            return None
        if self._graph.is_whole and (incidence.shape[1] > _MOST_FILLED or self.sections.cells > 3 * _MOST_FILLED):
            return None
        arrays = (incidence.indices, incidence.indptr, self._ties, self._held)
        key = ("products", self.sections, self._graph, *(array.tobytes() for array in arrays))
        return once(key, lambda: CrossProducts(incidence, self.neighbours, self._ties, self._held))

    def _quadratic(self, columns: Floats, phis: Floats) -> tuple[Floats, Floats]:
        """Six weights for each phi, and the six matrices that they combine into columns' R^-1 columns."""
        parts, (first, second) = [columns, *(w @ columns for w in self.neighbours)], np.triu_indices(3)
        roots = np.column_stack([np.ones(len(phis)), -(self._held + phis @ self._ties.T)])
        products = np.array([parts[i].T @ parts[j] for i, j in zip(first, second, strict=True)])
        return roots[:, first] * roots[:, second] * np.where(first == second, 1, 2), products

    def grams(self, columns: Floats, xs: Floats) -> Iterator[tuple[Floats, Floats]]:
        weights, products = self._quadratic(columns, xs)
        log_dets, step = self._log_dets(xs), max(1, _AT_ONCE // columns.shape[1] ** 2)
        for part in (slice(start, start + step) for start in range(0, len(xs), step)):
            yield log_dets[part], np.tensordot(weights[part], products, 1)

    def _log_dets(self, phis: Floats) -> Floats:
        """log |R| for each admissible phi."""
        (by_row, by_col), total = (self._held + phis @ self._ties.T).T[:, :, None, None], np.zeros(len(phis))
        for (rows, cols), span in zip(self.sections.shapes, self.sections.spans, strict=True):
            roots = 1 - by_row * _eigen(self._graph, cols)[0] - by_col * _eigen(self._graph, rows)[0][:, None]
            total -= 2 * (span.stop - span.start) / (rows * cols) * np.log(roots).sum(axis=(1, 2))
        return total

    def first_order_converges(self, treatment: Ints, phis: Floats) -> Mask:
        """For each admissible phi, whether `first_order_radius` is less than 1."""
        weights, products = self._quadratic(dense(self._plain(treatment)), phis)
        two, products = 2 * np.eye(products.shape[1]), products.reshape(len(products), -1)
        return np.array([is_positive_definite(two - (each @ products).reshape(two.shape)) for each in weights])

    def _plain(self, treatment: Ints) -> Matrix:
        """T (T'T)^-1/2 over the cells."""
        counts, codes = np.bincount(treatment), treatment[np.argsort(self.sections.cell)]
        return scale_rows(sparse_indicator(codes, len(counts)), counts[codes] ** -0.5)

    def first_order_radius(self, treatment: Ints, points: Floats) -> Floats:
        """For each phi, the largest size of an eigenvalue of I - (T'T)^-1 T'B^2 T, in a trial with no empty cell.

        Draper and Faraggi's iteration from the plain means converges where this is less than 1.
        """
        products = CrossProducts(self._plain(treatment), self.neighbours, self._ties, self._held)
        return np.array([np.abs(1 - np.linalg.eigvalsh(products.matrix(phi))).max() for phi in points])

    def natural(self, x: Floats) -> tuple[Floats, Floats]:
        return x, np.ones(len(x))

    def region(self) -> Region:
        """Whole-line neighbours admit rho down to -1, but the region stops at -`reach`.

        Beyond it the totals of lines have almost no variance, and where treatments can fit those totals the
        likelihood rises without bound, whatever the field is like.
        """
        bound = np.full(self._ties.shape[1], _UNBOUNDED)
        lower = -self.reach if self._graph.is_whole else -bound
        if self._anywhere or not len(bound):
            return Region.box(lower, bound)
        corners = self.corners
        return Region(lower, bound, corners @ self._ties, 1 - EDGE - corners @ self._held)

    @cached_property
    def reach(self) -> Floats:
        """For each free parameter, the size at which the largest eigenvalue of its part of rho W is 1."""
        return 1 / np.abs(self.corners @ self._ties).max(axis=0)

    def axes(self, points: int) -> list[Floats]:
        """For each free parameter, evenly spaced values within its reach."""
        return [reach * np.arange(-(points // 2), points // 2 + 1) / (points // 2 + 0.5) for reach in self.reach]

    def grid(self) -> Floats:
        if self._anywhere:
            return np.zeros((1,) * len(self.reach) + (len(self.reach),))
        grid = np.stack(np.meshgrid(*self._axes_with_edges(_GRID_POINTS), indexing="ij"), axis=-1)
        return np.where(self.margins(grid)[..., None] > EDGE, grid, np.nan)

    def _axes_with_edges(self, points: int) -> list[Floats]:
        if not self._graph.is_whole:
            return self.axes(points)
        return [np.append(-reach, axis) for reach, axis in zip(self.reach, self.axes(points), strict=True)]

    def restarts(self, x: Floats, *, thorough: bool) -> list[Floats]:
        """With whole lines each rho may have one maximum inside the region and another on its lower edge."""
        if not self._graph.is_whole or self._anywhere:
            return []
        others = np.array(list(itertools.product(*((-reach, _INSIDE * reach) for reach in self.reach))), ndmin=2)
        return [np.zeros(len(x)), *others[self.margins(others) > EDGE]] if len(x) else []

    def starts(self, effort: int) -> list[Floats]:
        free = self._ties.shape[1]
        if self._anywhere:  # as Draper and Faraggi's (3.14) does, from no correlation
            return [np.zeros(free)]
        points = max(3, min(7 if free > 1 else 5, int(effort ** (1 / max(free, 1)))))
        grid = np.array(list(itertools.product(*self._axes_with_edges(points))), ndmin=2)
        return list(grid[self.margins(grid) > EDGE]) if free else [np.zeros(0)]
