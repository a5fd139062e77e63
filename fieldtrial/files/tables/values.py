"""Whether two columns of numbers are the same measurements, the same plots measured again, or different plots."""

from collections import Counter
from enum import Enum, auto

import numpy as np
from scipy import special

from fieldtrial.columns.table.cells import count, groups, sizes

_BEYOND_CHANCE = 1e-4
_BEYOND_DOUBT = 1e-6
_NEARLY_THE_SAME = 0.9  # correlation
_MOST_DECIMALS = 6
_SWEEPS = 5
_FEWEST_VALUES = 4
_FEWEST_IF_EDITED = 10
_MOSTLY = 0.8


class Agreement(Enum):
    SAME = auto()  # but they are so few, or so alike, that this shows little
    COPIED = auto()
    EDITED = auto()  # too many are the same for chance, but not all
    CONVERTED = auto()  # as to another unit, or to dry weight
    RELATED = auto()  # a plot that is high in one is high in the other
    DIFFERENT = auto()


def _step(values: np.ndarray) -> float:
    """To what they were rounded."""
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(values, values.round(decimals), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 10.0**-_MOST_DECIMALS


def differing(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Where both have a value, and one is not the other rounded."""
    fine, coarse = sorted(_step(values[np.isfinite(values)]) for values in (ours, theirs))
    return np.abs(ours - theirs) > (coarse if fine < coarse else 0) / 2 + 1e-9 * np.abs(ours)


def agreement(ours: np.ndarray, theirs: np.ndarray, treatment: np.ndarray, blocks: list[np.ndarray]) -> Agreement:
    """Of two values for each plot."""
    both = np.isfinite(ours) & np.isfinite(theirs)
    if not both.any():
        return Agreement.DIFFERENT
    ours, theirs, treatment = ours[both], theirs[both], treatment[both]
    same, ties = int(np.sum(~differing(ours, theirs))), max(_ties(ours, treatment), _ties(theirs, treatment))
    is_copied = 2 * same >= len(ours) and special.bdtrc(same - 1, len(ours), ties) < _BEYOND_CHANCE
    if same == len(ours):
        return Agreement.COPIED if is_copied else Agreement.SAME
    if is_copied:
        return Agreement.EDITED
    r, p = _correlation(ours, theirs, [groups(part) for part in (treatment, *(block[both] for block in blocks))])
    if r > _NEARLY_THE_SAME and p < _BEYOND_DOUBT:
        return Agreement.CONVERTED
    return Agreement.RELATED if p < _BEYOND_CHANCE else Agreement.DIFFERENT


def _ties(values: np.ndarray, treatment: np.ndarray) -> float:
    """The chance that two different plots of a treatment have the same value."""
    equal = groups(values)
    overall = float(np.mean(sizes(equal)) / len(values))
    pairs = np.sum(sizes(treatment) - 1)
    return max(overall, float(np.sum(sizes(treatment, equal) - 1) / pairs)) if pairs else overall


def _correlation(ours: np.ndarray, theirs: np.ndarray, parts: list[np.ndarray]) -> tuple[float, float]:
    """Of what the treatments and blocks leave, with its one-sided p."""
    df = len(ours) - sum(count(part) - 1 for part in parts) - 2
    left = []
    for values in (ours, theirs):
        rest = values / (np.abs(values).max() or 1)
        for part in parts * _SWEEPS:
            rest = rest - (np.bincount(part, rest) / np.bincount(part))[part]
        left.append(rest)
    spreads = np.linalg.norm(left, axis=1)
    if df < 1 or spreads.min() < 1e-9 or (r := float(left[0] @ left[1] / spreads.prod())) <= 0:
        return 0, 1
    return r, float(special.betainc(df / 2, 1 / 2, max(1 - r**2, 0))) / 2


def agreement_as_lists(ours: np.ndarray, theirs: np.ndarray, treatment: np.ndarray) -> Agreement:
    """Where plots cannot be matched, by each treatment's values. `treatment` covers ours and then theirs.

    Giving each value to another treatment shows how many would agree by chance.
    """
    values = np.concatenate([ours, theirs])
    known, is_ours = np.isfinite(values), np.arange(len(values)) < len(ours)
    step = max(_step(values[known & side]) for side in (is_ours, ~is_ours))
    rounded = np.floor(values / step + (1 / 2 + 1e-6))

    def pairs(side: np.ndarray, shift: int = 0) -> Counter[tuple[int, float]]:
        codes = (treatment[known & side] + shift) % (treatment.max() + 1)
        return Counter(zip(codes.tolist(), rounded[known & side].tolist(), strict=True))

    have, wanted = pairs(is_ours), pairs(~is_ours)
    found, total = (have & wanted).total(), wanted.total()
    by_chance = (have & pairs(~is_ours, 1)).total() if treatment.any() else total - len(wanted)
    if total < _FEWEST_VALUES or len(have) == count(treatment[is_ours]) or 2 * by_chance >= found:
        return Agreement.DIFFERENT
    if found == total:
        return Agreement.COPIED
    is_varied = total >= _FEWEST_IF_EDITED and len(wanted) >= _MOSTLY * total
    return Agreement.EDITED if is_varied and found >= _MOSTLY * total else Agreement.DIFFERENT


def are_means(means: np.ndarray, theirs: np.ndarray, *, may_be_adjusted: bool) -> bool:
    both = np.isfinite(means) & np.isfinite(theirs)
    means, theirs = means[both], theirs[both]
    if len(means) < 2 or np.ptp(means) == 0:
        return False
    is_near = may_be_adjusted and np.sqrt(np.mean((means - theirs) ** 2)) < means.std() / 2
    return bool(is_near or np.mean(np.abs(means - theirs) <= _step(theirs) * (1 / 2 + 1e-6)) >= _MOSTLY)
