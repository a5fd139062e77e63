"""Absorbing treatments when residuals are independent.

The treatments' block of the equations is diagonal, and treatments with the same replication r
shrink alike. So the plots are visited once, and every later step works on q x q matrices.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from fieldtrial.engine.linalg import Floats, Ints, Mask, Matrix, dense, scale_rows, sparse_indicator
from fieldtrial.engine.solving.absorb import LEAST_RATIO


class Independent:
    """Plots with a negative treatment code have no treatment effect."""

    unknowns = 0

    def __init__(self, columns: Matrix, treatment: Ints, random: Mask) -> None:
        self.treatment, self.random = treatment, random
        self.incidence = sparse_indicator(treatment, len(random))
        self.counts = np.bincount(treatment[treatment >= 0], minlength=len(random)).astype(float)
        self.totals = self.incidence.T @ columns
        if sparse.issparse(self.totals):
            self.totals = self.totals.tocsr()
        scaled = scale_rows(self.totals, self.counts**-0.5)
        self.within = dense(columns.T @ columns) - dense(scaled.T @ scaled)
        self.replications = np.unique(self.counts[random])
        groups = (scaled[random & (self.counts == r)] for r in self.replications)
        self.between = [dense(group.T @ group) for group in groups]

    @cached_property
    def after_fixed(self) -> Floats:
        """Cross-products of the columns about the means of the fixed treatments alone."""
        return sum(self.between, self.within)

    def at(self, own: Floats) -> "_AbsorbedByPlot":
        return _AbsorbedByPlot(self, own[0] if len(own) else 1.0)


class _AbsorbedByPlot:
    def __init__(self, plots: Independent, ratio: float) -> None:
        self.tied, ratio = bool(ratio <= 0), max(ratio, LEAST_RATIO)
        self._plots, self._ratio = plots, ratio
        self._kept = 1 / (1 + plots.replications * ratio)  # the share of a treatment's mean left in P0
        self._precision = plots.counts + plots.random / ratio
        self.log_det = float(np.log(self._precision).sum() + plots.random.sum() * np.log(ratio))
        self.gram = plots.within + self._weighted(self._kept) if plots.between else plots.within

    def _weighted(self, weights: Floats) -> Floats:
        return np.asarray(sum(w * part for w, part in zip(weights, self._plots.between, strict=True)))

    def traces(self) -> Floats:
        counts = self._plots.counts[self._plots.random]
        return np.array([np.sum(counts / (1 + counts * self._ratio))] if len(counts) else [])

    @cached_property
    def gram_slopes(self) -> list[Floats]:
        return [self._weighted(self._plots.replications * self._kept**2)] if self._plots.between else []

    def curvature(self, combination: Floats) -> Floats:
        if not self._plots.between:
            return np.zeros((0, 0))
        squares = np.array([combination @ part @ combination for part in self._plots.between])
        return np.array([[squares @ (self._plots.replications**2 * self._kept**3)]])

    def effects(self) -> Matrix:
        return scale_rows(self._plots.totals, 1 / self._precision)

    def covariance(self) -> Floats:
        return 1 / self._precision

    def forget(self) -> None:
        """Nothing here is large."""

    def precision(self) -> None:
        return None

    def split(self, columns: Floats) -> tuple[Floats, Floats]:
        effects = (self._plots.incidence.T @ columns) / self._precision[:, None]
        return effects, columns - self._plots.incidence @ effects

    def slopes(self, columns: Floats) -> list[Floats]:
        incidence, random = self._plots.incidence, self._plots.random
        return [incidence @ (random[:, None] * (incidence.T @ columns))] if random.any() else []

    def diagonal(self) -> Floats:
        return 1 - self._plots.incidence @ (1 / self._precision)
