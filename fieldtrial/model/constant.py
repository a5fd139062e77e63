"""Treatments that are the same on every plot, such as an untreated check at 0% control.

Left in, they make the error too small for all the others. But a coarse score is often the same on a few plots by
chance, and such a treatment is no more certain than the rest. So the ties must be more than chance would give.
"""

from collections.abc import Collection

import numpy as np
from scipy import special

from fieldtrial.engine.linalg import Floats, Ints, Mask
from fieldtrial.words import listed, quoted

LEAST_PLOTS = 3  # of a treatment; two say too little of its spread
_NATURAL_ENDS = (0, 100)
_UNLIKELY, _UNLIKELY_AT_AN_END, _ALL_BUT_IMPOSSIBLE = 0.01, 0.02, 0.001
_ROUNDS = 30
_LEAST_DF = 3  # that the other treatments must leave within them


def constant_treatments(y: Floats, treatment: Ints) -> Mask:
    """By the treatment's code. Codes that no plot has are allowed."""
    counts = np.bincount(treatment)
    value = np.zeros(len(counts))
    value[treatment] = y
    varies = np.bincount(treatment, y != value[treatment]) > 0
    is_tied = ~varies & (counts >= LEAST_PLOTS)
    if not is_tied.any() or varies.sum() < 2 or np.sum(counts[varies] - 1) < _LEAST_DF:
        return np.zeros(len(counts), dtype=bool)
    plots = counts[counts >= LEAST_PLOTS]
    by_rounding = _chance_of_a_tie(y, treatment, counts)
    found = is_tied & (by_rounding[counts >= LEAST_PLOTS].sum() < _ALL_BUT_IMPOSSIBLE)
    for end in (y.min(), y.max()):
        there = is_tied & (value == end) & ((end in _NATURAL_ENDS) | (by_rounding < _UNLIKELY_AT_AN_END))
        expected = np.sum(_chance_of_a_value(np.bincount(treatment, y == end)[varies], counts[varies]) ** plots)
        if there.any() and special.pdtrc(there.sum() - 1, expected) < _UNLIKELY:
            found |= there
    return found


def left_out_in_words(trait: str, names: Collection[str]) -> str:
    are = "are" if len(names) > 1 else "is"
    return f"{quoted(trait)} is the same on every plot of {listed(names)}, which {are} left out of the error"


def _chance_of_a_value(hits: Floats, plots: Ints) -> float:
    """That one plot has it, from the treatments that vary. Those are only the ones that missed it somewhere."""
    chance = hits.sum() / plots.sum()
    for _ in range(_ROUNDS):
        unseen = plots * chance**plots / (1 - chance**plots)
        chance = (hits.sum() + unseen.sum()) / (plots.sum() + unseen.sum())
    return float(chance)


def _chance_of_a_tie(y: Floats, treatment: Ints, counts: Ints) -> Floats:
    """That all plots of a treatment round to one value, for normal errors and the usual step between values."""
    means = np.bincount(treatment, y) / np.maximum(counts, 1)
    variance = np.sum((y - means[treatment]) ** 2) / np.sum(counts[counts > 0] - 1)
    step = np.median(np.diff(np.unique(y)))
    return min(step / np.sqrt(2 * np.pi * variance), 1.0) ** (counts - 1) / np.sqrt(np.maximum(counts, 1))
