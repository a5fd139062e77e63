"""Absorbing treatments when residuals are correlated over a grid.

Two forms give the same P0, and the one with the smaller dense system is used:

- by treatments, P0 = R^-1 - R^-1 T C^-1 T' R^-1 with C = T' R^-1 T + I / gamma_t. Each empty cell
  is one more fixed treatment, which integrates it out of the likelihood exactly.
- by error contrasts, P0 = K (K' R K)^-1 K', where K holds differences between plots of one
  treatment. It has n - t columns, few where most entries are unreplicated.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from fieldtrial.engine.linalg import (
    Cholesky,
    Floats,
    Ints,
    Mask,
    Matrix,
    chunks,
    dense,
    scale_rows,
    slivers,
    sparse_indicator,
)
from fieldtrial.engine.solving.absorb import LEAST_RATIO, MANY_TREATMENTS, TreatmentPrecision
from fieldtrial.engine.solving.mixed_model import Field
from fieldtrial.engine.threads import all_cores, over_parts


class Gridded:
    """Plots with a negative treatment code have no treatment effect."""

    def __init__(self, columns: Matrix, treatment: Ints, random: Mask, structure: Field) -> None:
        self.columns, self.structure, self.random = dense(columns), structure, random
        self.sections = sections = structure.sections
        self.t, empty = len(random), sections.cells - len(treatment)
        level = np.full(sections.cells, self.t)
        level[sections.cell] = treatment
        level[level == self.t] += np.arange(empty)
        self.incidence = sparse_indicator(level, self.t + empty).tocsc()
        self.by_contrasts = (
            not random.any() and treatment.min() >= 0 and len(treatment) - self.t < 0.7 * (self.t + empty)
        )
        self.unknowns = len(treatment) - self.t if self.by_contrasts else self.t + empty
        self.across = self.incidence.T
        self.products = None if self.by_contrasts else structure.cross_products(self.incidence)
        if self.by_contrasts:
            self.contrasts = _error_contrasts(treatment, sections.cell, sections.cells)
            self.averages = scale_rows(self.incidence[:, : self.t].T, 1 / np.bincount(treatment)).T

    def at(self, own: Floats) -> "_AbsorbedOnGrid":
        return _ByContrasts(self, own) if self.by_contrasts else _ByTreatments(self, own)


def _error_contrasts(treatment: Ints, cell: Ints, cells: int) -> Matrix:
    """Each plot less the next of its treatment. Then |K'K| = |T'T|, and neither enters the likelihood."""
    order = np.argsort(treatment, kind="stable")
    same = np.flatnonzero(np.diff(treatment[order]) == 0)
    lines = np.column_stack([cell[order[same]], cell[order[same + 1]]]).ravel()
    entries = (np.tile([1.0, -1.0], len(same)), lines, 2 * np.arange(len(same) + 1))
    return sparse.csc_array(entries, shape=(cells, len(same)))


class _AbsorbedOnGrid(ABC):
    def __init__(self, grid: Gridded, own: Floats) -> None:
        self._grid, self._cell = grid, grid.sections.cell
        self._has_random = bool(grid.random.any())
        self._ratio = max(own[0], LEAST_RATIO) if self._has_random else 1.0
        self.tied = self._has_random and bool(own[0] <= 0)
        self._phi = own[int(self._has_random) :]
        self._residuals = grid.structure.residuals(self._phi)
        self.log_det = self._log_det()
        self._effects, self._projected = self.split(grid.columns)
        gram = grid.columns.T @ self._projected
        self.gram = (gram + gram.T) / 2

    @abstractmethod
    def _coefficients(self) -> Floats: ...

    @abstractmethod
    def _log_det(self) -> float: ...

    @abstractmethod
    def _split(self, cells: Floats) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def traces(self) -> Floats: ...

    @abstractmethod
    def _of_effects(self) -> Floats: ...

    @abstractmethod
    def diagonal(self) -> Floats: ...

    @cached_property
    def _factor(self) -> Cholesky:
        return Cholesky(self._coefficients())

    @cached_property
    def _covariance(self) -> Floats:
        return self._of_effects()

    def covariance(self) -> Floats:
        return self._covariance

    def forget(self) -> None:
        for name in ("_factor", "_covariance"):
            vars(self).pop(name, None)

    def split(self, columns: Floats) -> tuple[Floats, Floats]:
        effects, projected = np.empty((self._grid.t, columns.shape[1])), np.empty(columns.shape)
        for part in slivers(columns.shape[1], len(columns)):
            own, left = self._split(self._grid.sections.embed(columns[:, part]))
            effects[:, part], projected[:, part] = own[: self._grid.t], left[self._cell]
        return effects, projected

    def precision(self) -> TreatmentPrecision | None:
        if self._has_random or self._grid.t < MANY_TREATMENTS:
            return None
        return TreatmentPrecision(self._grid.incidence, self._grid.t, self._residuals)

    def effects(self) -> Floats:
        return self._effects

    def slopes(self, columns: Floats) -> list[Floats]:
        cells = self._grid.sections.embed(columns)
        slopes = self._residuals.slopes(cells)
        if self._has_random:
            entries = self._grid.incidence[:, np.flatnonzero(self._grid.random)]
            slopes.insert(0, entries @ (entries.T @ cells))
        return [slope[self._cell] for slope in slopes]

    @cached_property
    def _sloped(self) -> list[Floats]:
        return self.slopes(self._projected)

    @cached_property
    def gram_slopes(self) -> list[Floats]:
        return [self._projected.T @ slope for slope in self._sloped]

    def curvature(self, combination: Floats) -> Floats:
        if not self._sloped:
            return np.zeros((0, 0))
        working = np.column_stack([slope @ combination for slope in self._sloped])
        return working.T @ self.split(working)[1]


class _ByTreatments(_AbsorbedOnGrid):
    @property
    def _entries(self) -> Ints:
        return np.flatnonzero(self._grid.random)

    def _coefficients(self) -> Floats:
        incidence, products = self._grid.incidence, self._grid.products
        coefficients = products.matrix(self._phi) if products else self._residuals.sandwich(incidence, -1, incidence)
        coefficients[self._entries, self._entries] += 1 / self._ratio
        return coefficients

    def _log_det(self) -> float:
        log_variances = np.log(self._residuals.variance).sum() + len(self._entries) * np.log(self._ratio)
        return self._factor.log_det + float(log_variances)

    def _split(self, cells: Floats) -> tuple[Floats, Floats]:
        incidence = self._grid.incidence
        effects = self._factor.solve(self._grid.across @ self._residuals.power(-1, cells))
        return effects, self._residuals.power(-1, cells - incidence @ effects)

    def traces(self) -> Floats:
        inverse, products = self._factor.inverse, self._grid.products
        if products:
            fitted = products.slope_traces(self._phi, inverse)
        else:
            fitted = self._residuals.slope_traces(self._grid.incidence, -1, inverse)
        traces = self._residuals.log_det_slopes() - fitted
        if not self._has_random:
            return traces
        return np.append(np.sum(1 - inverse.diagonal()[self._entries] / self._ratio) / self._ratio, traces)

    def _of_effects(self) -> Floats:
        return self._factor.inverse[: self._grid.t, : self._grid.t]

    def diagonal(self) -> Floats:
        fitted = self._residuals.leverages(self._grid.incidence, -1, self._factor.inverse)
        return (self._residuals.power_diagonal(-1) - fitted)[self._cell]


class _ByContrasts(_AbsorbedOnGrid):
    def _coefficients(self) -> Floats:
        return self._residuals.sandwich(self._grid.contrasts, 1, self._grid.contrasts)

    def _log_det(self) -> float:
        return self._factor.log_det

    def _split(self, cells: Floats) -> tuple[Floats, Floats]:
        contrasts = self._grid.contrasts
        projected = contrasts @ self._factor.solve(contrasts.T @ cells)
        return self._grid.averages.T @ (cells - self._residuals.power(1, projected)), projected

    def traces(self) -> Floats:
        return self._residuals.slope_traces(self._grid.contrasts, 0, self._factor.inverse)

    def _of_effects(self) -> Floats:
        """That of the plain averages, less what the error contrasts tell about their errors."""
        averages = self._grid.averages
        covariance = self._residuals.sandwich(averages, 1, averages)
        shared = self._residuals.sandwich(averages, 1, self._grid.contrasts)
        inverse = self._factor.inverse
        with all_cores(len(inverse)):
            weighted = shared @ inverse

        def lessen(part: slice) -> None:
            covariance[part, : part.stop] -= weighted[part] @ shared[: part.stop].T
            covariance[: part.start, part] = covariance[part, : part.start].T

        over_parts(lessen, chunks(len(covariance), 512))
        return covariance

    def diagonal(self) -> Floats:
        return self._residuals.leverages(self._grid.contrasts, 0, self._factor.inverse)[self._cell]
