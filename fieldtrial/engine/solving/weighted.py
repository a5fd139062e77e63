"""Absorbing treatments when residuals are independent, but their variances differ from plot to plot.

    R = diag(known + phi[group]),   P0 = R^-1 - R^-1 T (T' R^-1 T + random / gamma_t)^-1 T' R^-1

The treatments' block of the equations is still diagonal, but the plots are visited at every step.
"""

from functools import cached_property

import numpy as np

from fieldtrial.engine.linalg import Floats, Ints, Mask, Matrix, dense, indicator
from fieldtrial.engine.solving.absorb import LEAST_RATIO
from fieldtrial.engine.solving.mixed_model import Weights


class Weighted:
    unknowns = 0

    def __init__(self, columns: Matrix, treatment: Ints, random: Mask, weights: Weights) -> None:
        self.columns, self.treatment, self.random, self.weights = dense(columns), treatment, random, weights
        self.incidence = indicator(treatment, len(random))

    def at(self, own: Floats) -> "_AbsorbedWithWeights":
        if self.random.any():
            return _AbsorbedWithWeights(self, own[0], own[1:])
        return _AbsorbedWithWeights(self, 1.0, own)


class _AbsorbedWithWeights:
    def __init__(self, plots: Weighted, ratio: float, phi: Floats) -> None:
        self.tied, ratio = bool(ratio <= 0), max(ratio, LEAST_RATIO)
        self._plots, self._ratio, self._weight = plots, ratio, 1 / plots.weights.relative(phi)
        self._totals = np.bincount(plots.treatment, self._weight)
        self._precision = self._totals + plots.random / ratio
        own = np.log(self._precision).sum() + plots.random.sum() * np.log(ratio)
        self.log_det = float(own - np.log(self._weight).sum())
        self._effects, self._projected = self.split(plots.columns)
        # As a sum of squares, which loses no digits where some weights are very large.
        whitened, shrunk = self._projected / np.sqrt(self._weight)[:, None], self._effects[plots.random]
        self.gram = whitened.T @ whitened + shrunk.T @ shrunk / ratio

    def traces(self) -> Floats:
        totals = self._totals[self._plots.random]
        of_treatments = [np.sum(totals / (1 + totals * self._ratio))] if len(totals) else []
        return np.append(of_treatments, np.bincount(self._plots.weights.group, self.diagonal()))

    @cached_property
    def gram_slopes(self) -> list[Floats]:
        plots = self._plots
        roots = [self._projected[members] for members in plots.weights.members]
        if plots.random.any():
            roots.insert(0, (plots.incidence.T @ self._projected)[plots.random])
        return [root.T @ root for root in roots]

    def curvature(self, combination: Floats) -> Floats:
        working = np.hstack(self.slopes((self._projected @ combination)[:, None]))
        return working.T @ self.split(working)[1]

    def effects(self) -> Matrix:
        return self._effects

    def covariance(self) -> Floats:
        return 1 / self._precision

    def forget(self) -> None:
        """Nothing here is large."""

    def precision(self) -> None:
        return None

    def split(self, columns: Floats) -> tuple[Floats, Floats]:
        weight = self._weight[:, None]
        effects = (self._plots.incidence.T @ (weight * columns)) / self._precision[:, None]
        return effects, weight * (columns - effects[self._plots.treatment])

    def slopes(self, columns: Floats) -> list[Floats]:
        plots = self._plots
        of_groups = [members[:, None] * columns for members in plots.weights.members]
        if not plots.random.any():
            return of_groups
        return [plots.incidence @ (plots.random[:, None] * (plots.incidence.T @ columns)), *of_groups]

    def diagonal(self) -> Floats:
        return self._weight - self._weight**2 / self._precision[self._plots.treatment]
