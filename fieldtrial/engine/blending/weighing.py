"""Weighing the draws by their likelihood, and picking the few that are to be solved in full.

The first round of draws is the prior itself. Where too few of them carry weight, further rounds are
drawn near those that do, and importance weights undo that choice (Cornuet, Marin, Mira and Robert, 2012).
Every step treats the coordinates alike, so exchanging rows and columns changes nothing.

A screen gives the REML deviance of many draws at once, up to a constant that they share. For fields it uses whichever
of the two forms of `solving.gridded` is the smaller.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.special import logsumexp, softmax

from fieldtrial.engine.blending.prior import Draws, Prior, mirrored_points
from fieldtrial.engine.linalg import Floats, Ints, chunks, dense, log_pivots
from fieldtrial.engine.solving.gridded import Gridded
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.structures.cosine import CosineField

Screen = Callable[[Draws], Floats]

_CHEAP, _BEARABLE = 2.5e6, 1e8  # multiplications for one draw
_FEW_DF = 120  # they leave many fields plausible, so that the most probable one cannot stand for them
_ABSENT = 1e-12  # in the place of a variance of zero, which has no inverse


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
        spectra, variances = draws.spectra[:, self._frequency], np.maximum(draws.ratios[:, self._term], _ABSENT)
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


class BlockScreen:
    """For draws with no field: log |V0| + log |G| + log |W' P0 W + G^-1| + df log y'Py, as in `solving.equations`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._random = np.arange(problem.p, problem.columns.shape[1] - 1)
        self._term = np.repeat(np.arange(len(problem.spans)), [span.stop - span.start for span in problem.spans])

    def __call__(self, draws: Draws) -> Floats:
        plots, variances = self._problem.plots, np.maximum(draws.ratios[:, self._term], _ABSENT)
        deviances = np.log(variances).sum(axis=1)
        of_treatments = draws.ratios[:, -1:] if self._problem.has_random else np.zeros((len(deviances), 1))
        deviances += np.log1p(of_treatments * plots.counts[plots.random]).sum(axis=1)
        kept = 1 / (1 + of_treatments * plots.replications)  # the share of a random treatment's mean left in P0
        between = np.reshape(plots.between, (-1, *plots.within.shape))
        for part in chunks(len(deviances), plots.within.size, narrowest=1):
            grams = plots.within + np.tensordot(kept[part], between, 1)
            grams[:, self._random, self._random] += 1 / variances[part]
            pivots = log_pivots(grams)
            deviances[part] += pivots[:, :-1].sum(axis=1) + self._problem.df * pivots[:, -1]
        return deviances


def _grams(columns: Floats, weights: Floats) -> Iterator[tuple[slice, Floats]]:
    """columns' diag(w) columns for each line w of the weights, a few at a time."""
    across, roots = np.ascontiguousarray(columns.T), np.sqrt(weights, order="C")
    for part in chunks(len(weights), columns.size, narrowest=1):
        weighted = across * roots[part, None, :]
        yield part, weighted @ weighted.transpose(0, 2, 1)


_FIRST_ROUND, _LATER_ROUNDS, _MOST_ROUNDS = 256, 128, 7
_ENOUGH = 16  # effective draws
_GUIDES = 20  # effective draws, from which the next round learns where to look
_NEGLIGIBLE = 1e-4  # of the weight
_FASTEST_NARROWING = 0.5  # of a coordinate's spread, in one round


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    points: Floats  # (draws, coordinates)
    weights: Floats  # they add up to 1

    def representatives(self, count: int) -> "WeightedDraws":
        """At most `count` draws that stand for all, the heaviest first (Fearnhead and Clifford, 2003).

        Heavy draws keep their weights. The rest are sampled at even steps of weight, and share what is left.
        """
        order = np.argsort(-self.weights, kind="stable")
        weights = self.weights[order]
        rest = np.cumsum(weights[::-1])[::-1]
        light = weights[:count] * np.arange(count, 0, -1) < rest[:count]
        heavy = int(light.argmax()) if light.any() else count
        if heavy == count or rest[heavy] < _NEGLIGIBLE:
            return self._taking(order[:heavy], weights[:heavy])
        share = rest[heavy] / (count - heavy)
        sampled = heavy + np.searchsorted(np.cumsum(weights[heavy:]), share * (np.arange(count - heavy) + 0.5))
        return self._taking(order[np.r_[:heavy, sampled]], np.r_[weights[:heavy], np.full(count - heavy, share)])

    def _taking(self, draws: Ints, weights: Floats) -> "WeightedDraws":
        return WeightedDraws(self.points[draws], weights / weights.sum())


def effective_number(weights: Floats) -> float:
    return float(1 / np.sum(weights**2))


def weigh(prior: Prior, screen: Screen) -> tuple[WeightedDraws, float]:
    """The draws, and the logarithm of the mean likelihood under the prior, on the screen's own scale."""
    size = len(prior.mirror)
    rounds = [(_FIRST_ROUND, np.zeros(size), np.ones(size))]  # the count, centre and spread of each
    points, deviances = np.zeros((0, size)), np.zeros(0)
    while True:
        count, centre, spread = rounds[-1]
        new = centre + spread * mirrored_points(count, prior.mirror, len(rounds) - 1)
        points, deviances = np.vstack([points, new]), np.append(deviances, screen(prior.at(new)))
        drawn = logsumexp([np.log(count) + _log_density(points, *rest) for count, *rest in rounds], axis=0)
        log_weights = _log_density(points, *rounds[0][1:]) - drawn - deviances / 2
        if effective_number(softmax(log_weights)) >= _ENOUGH or len(rounds) == _MOST_ROUNDS:
            return WeightedDraws(points, softmax(log_weights)), float(logsumexp(log_weights))
        rounds.append((_LATER_ROUNDS, *_next_round(points, _flattened(log_weights), centre, spread)))


def _log_density(points: Floats, centre: Floats, spread: Floats) -> Floats:
    return -np.sum(((points - centre) / spread) ** 2, axis=1) / 2 - np.log(spread).sum()


def _flattened(log_weights: Floats) -> Floats:
    """The weights, raised to the greatest power below 1 that leaves enough draws to learn from."""
    low, high = -12.0, 0.0
    for _ in range(16):
        middle = (low + high) / 2
        enough = effective_number(softmax(np.exp(middle) * log_weights)) >= _GUIDES
        low, high = (middle, high) if enough else (low, middle)
    return softmax(np.exp(low) * log_weights)


def _next_round(points: Floats, weights: Floats, centre: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Most coordinates matter little. What chance alone would do to their mean and spread is held back."""
    mean = weights @ points
    moved = (mean - centre) / spread
    kept = moved**2 / (moved**2 + 1 / _GUIDES)
    # Spread about the old centre keeps a coordinate that is still travelling wide enough to go on.
    widened = np.log(weights @ ((points - centre) / spread) ** 2) / 2
    widened *= widened**2 / (widened**2 + 1 / _GUIDES)
    return centre + kept * (mean - centre), spread * np.maximum(np.exp(widened), _FASTEST_NARROWING)
