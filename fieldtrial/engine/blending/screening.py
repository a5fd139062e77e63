"""The REML deviance of many draws at once, up to a constant that they share.

It comes from whichever of the two forms of `solving.gridded` is the smaller.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.linalg

from fieldtrial.engine.arrays import Floats, dense
from fieldtrial.engine.blending.prior import Draws
from fieldtrial.engine.cholesky import log_pivots
from fieldtrial.engine.solving.gridded import Gridded
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.structures.cosine import CosineField

Screen = Callable[[Draws], Floats]

_CHEAP, _BEARABLE = 2.5e6, 1e8  # multiplications for one draw
_FEW_DF = 120  # they leave many fields plausible, so that the most probable one cannot stand for them
_AT_ONCE = 2**17  # entries of the weighted columns, so that they stay in the cache


def screen_for(problem: Problem, field: CosineField) -> Screen | None:
    """None where the trial is too large for that."""
    grid = problem.absorber
    assert isinstance(grid, Gridded)
    side = grid.unknowns + (0 if grid.by_contrasts else problem.columns.shape[1])
    if field.sections.cells * side**2 > (_BEARABLE if problem.df < _FEW_DF else _CHEAP):
        return None
    return (_ContrastScreen if grid.by_contrasts else _TreatmentScreen)(problem, field, grid)


class _TreatmentScreen:
    """log |R| + log |G| + log |D' R^-1 D + G^-1| + df log y'Py, for D = [T, empty cells, X, Z]."""

    def __init__(self, problem: Problem, field: CosineField, grid: Gridded) -> None:
        self._df, self._frequency = problem.df, field.frequency
        self._columns = np.hstack([field.basis.forward(dense(grid.incidence)), field.rotated(problem.columns)])
        term = np.full(self._columns.shape[1], -1)
        term[np.flatnonzero(problem.model.random)] = len(problem.spans)
        for k, span in enumerate(problem.spans):
            term[grid.unknowns :][span] = k
        self._random = np.flatnonzero(term >= 0)
        self._term = term[self._random]

    def __call__(self, draws: Draws) -> Floats:
        spectra, variances = draws.spectra[:, self._frequency], np.maximum(draws.ratios[:, self._term], 1e-12)
        deviances = np.log(spectra).sum(axis=1) + np.log(variances).sum(axis=1)
        for part, grams in _grams(self._columns, 1 / spectra):
            grams[:, self._random, self._random] += 1 / variances[part]
            pivots = log_pivots(grams)
            deviances[part] += pivots[:, :-1].sum(axis=1) + self._df * pivots[:, -1]
        return deviances


class _ContrastScreen:
    """log |K'VK| + df log y'K (K'VK)^-1 K'y, for error contrasts K."""

    def __init__(self, problem: Problem, field: CosineField, grid: Gridded) -> None:
        self._df, self._frequency = problem.df, field.frequency
        contrasts, columns = dense(grid.contrasts), grid.contrasts.T @ field.sections.embed(grid.columns)
        free = scipy.linalg.qr(columns[:, : problem.p])[0][:, problem.p :]
        columns = free.T @ columns
        self._contrasts, self._response = field.basis.forward(contrasts @ free), columns[:, -1:]
        self._terms = np.reshape([columns[:, span] @ columns[:, span].T for span in problem.spans], (-1, self._df**2))

    def __call__(self, draws: Draws) -> Floats:
        deviances = np.empty(len(draws.spectra))
        for part, grams in _grams(self._contrasts, draws.spectra[:, self._frequency]):
            grams += (draws.ratios[part] @ self._terms).reshape(grams.shape)
            squares = np.sum(self._response * np.linalg.solve(grams, self._response[None]), axis=(1, 2))
            deviances[part] = log_pivots(grams).sum(axis=1) + self._df * np.log(squares)
        return deviances


def _grams(columns: Floats, weights: Floats) -> Iterator[tuple[slice, Floats]]:
    """columns' diag(w) columns for each line w of the weights, a few at a time."""
    step, across = max(1, _AT_ONCE // columns.size), np.ascontiguousarray(columns.T)
    roots = np.sqrt(weights, order="C")
    for start in range(0, len(weights), step):
        part = slice(start, start + step)
        weighted = across * roots[part, None, :]
        yield part, weighted @ weighted.transpose(0, 2, 1)
