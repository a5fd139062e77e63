"""Weighing the draws by their likelihood, and picking the few that are to be solved in full.

The first round of draws is the prior itself. Where too few of them carry weight, further rounds are
drawn near those that do, and importance weights undo that choice (Cornuet, Marin, Mira and Robert, 2012).
Every step treats the coordinates alike, so exchanging rows and columns changes nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from fieldtrial.engine.arrays import Floats, Ints
from fieldtrial.engine.blending.points import mirrored_points
from fieldtrial.engine.blending.prior import Prior
from fieldtrial.engine.blending.screening import Screen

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


def weigh(prior: Prior, screen: Screen) -> WeightedDraws:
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
            return WeightedDraws(points, softmax(log_weights))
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
