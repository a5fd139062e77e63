"""Name a design from its layout. A few plots left out of the table do not change the name."""

from itertools import combinations, pairwise
from math import isqrt
from typing import NamedTuple

import numpy as np
import pandas as pd

from fieldtrial.columns.table.blocking import are_complete, are_even
from fieldtrial.columns.table.cells import count, determines, groups, sizes
from fieldtrial.columns.table.factors import BLOCKED, is_fraction
from fieldtrial.layout.efficiency import Information, indicator
from fieldtrial.layout.nesting import factor_codes

# Chance arranges treatments this evenly, in standard deviations of chi-square, in under 1% of trials.
_EVEN_BY_DESIGN = -2.5


class DesignKind(NamedTuple):
    name: str
    blocks: tuple[str, ...]
    balance: str | None = None


def recognise(plots: pd.DataFrame, treatment: np.ndarray) -> DesignKind:
    """The kind of design, and the factors that block it."""
    blocks = next(((factor,) for factor in ("block", "rep") if factor in plots), ())
    if np.mean(np.bincount(treatment) == 1) > (0.5 if "rep" in plots else 0.2):
        return DesignKind(_sparsely_replicated(plots, treatment, blocks), blocks)
    if "block" in plots and not are_complete(treatment, factor_codes(plots, "block")):
        return _incomplete_blocks(plots, treatment, "block")
    if "rep" in plots and not are_complete(treatment, factor_codes(plots, "rep")):
        return _incomplete_blocks(plots, treatment, "rep")
    if "block" not in plots and "row" in plots and (kind := _rows_and_columns(plots, treatment)):
        return kind
    if not blocks:
        return DesignKind("completely randomised", ())
    even = are_even(treatment, factor_codes(plots, blocks[0]))
    return DesignKind("complete blocks" if even else "unequal blocks", blocks)


def with_further_blocks(kind: DesignKind, further: tuple[str, ...]) -> DesignKind:
    if not further:
        return kind
    name = BLOCKED + " and ".join(column.removeprefix(BLOCKED) for column in further)
    return DesignKind(f"{kind.name}, also {name}" if kind.blocks else name, (*kind.blocks, *further))


def with_strips(kind: DesignKind, in_strips: tuple[str, ...], factors: int) -> DesignKind:
    """Replicates that only cut across single strips replicate nothing."""
    if not in_strips:
        return kind
    if len(in_strips) == factors:
        return DesignKind("unreplicated strips", kind.blocks)
    return kind._replace(name=f"{kind.name}, with {' and '.join(in_strips)} in single strips")


def factorial_kind(factors: list[np.ndarray], strata: list[np.ndarray]) -> str | None:
    """The name for several factors, or for strata, given the levels of each factor and each plot's unit in each."""
    if not strata and is_fraction(factors):
        return "fractional factorial"
    if not strata:
        return "factorial" if len(factors) > 1 else None
    if all(determines(a, b) or determines(b, a) for a, b in combinations(strata, 2)):
        return "-".join("split" for _ in strata) + " plot"
    return "strip plot" if len(strata) == 2 else "strip-split plot"


def _sparsely_replicated(plots: pd.DataFrame, treatment: np.ndarray, blocks: tuple[str, ...]) -> str:
    replication = np.bincount(treatment)
    repeated = replication > 1
    if not repeated.any():
        return "unreplicated"
    lines = repeated[treatment]
    marked = "check" in plots and plots["check"].to_numpy()[lines].all()
    few_and_often = np.mean(repeated) <= 0.25 and np.mean(replication[repeated] >= 4) > 0.5
    block = factor_codes(plots, blocks[0]) if blocks else np.zeros(len(plots), dtype=int)
    in_every_block = count(block) > 2 and count(treatment[lines], block[lines]) >= 0.8 * count(block) * repeated.sum()
    return "augmented" if marked or few_and_often or in_every_block else "partially replicated"


def _incomplete_blocks(plots: pd.DataFrame, treatment: np.ndarray, factor: str) -> DesignKind:
    block = factor_codes(plots, factor)
    resolvable = factor == "block" and "rep" in plots and are_complete(treatment, factor_codes(plots, "rep"))
    if resolvable and (uses := _lattice_classes(treatment, factor_codes(plots, "rep"), [block])) is not None:
        return DesignKind("square lattice", (factor,), "balanced" if np.ptp(uses) == 0 else "partially balanced")
    regular = np.ptp(sizes(treatment)) == 0 and np.ptp(sizes(block)) == 0 and sizes(treatment, block).max() == 1
    # Fisher's inequality, b >= t, spares large trials the count of concurrences.
    possible = regular and count(treatment) <= count(block) < len(block)
    if possible and len(Information(treatment, [block]).concurrences) == 1:
        return DesignKind("balanced incomplete blocks", (factor,), "balanced")
    return DesignKind("alpha or other resolvable" if resolvable else "incomplete blocks", (factor,))


def _rows_and_columns(plots: pd.DataFrame, treatment: np.ndarray) -> DesignKind | None:
    """Any trial has rows and columns; they block it only where treatments were spread evenly over them."""
    lines = [factor_codes(plots, axis) for axis in ("row", "col")]
    rep = factor_codes(plots, "rep") if "rep" in plots else np.zeros(len(plots), dtype=int)
    extent = [np.bincount(rep, 1 / sizes(line)).round() for line in lines]
    if min(extent[0].min(), extent[1].min()) < 2 or len(plots) < 0.8 * extent[0] @ extent[1]:
        return None
    if count(rep) > 1 and (uses := _lattice_classes(treatment, rep, lines)) is not None:
        balance = "semi-balanced" if np.ptp(uses.sum(axis=1)) == 0 else "partially balanced"
        return DesignKind("lattice square", ("row", "col"), "balanced" if np.ptp(uses) == 0 else balance)
    if count(rep) == 1 and all(sizes(treatment, line).max() == 1 for line in lines):
        full = [side[0] == count(treatment) for side in extent]
        if any(full):
            return DesignKind("Latin square" if all(full) else "row-column", ("row", "col"))
    score = _evenness_between(treatment, rep, lines) if count(rep) > 1 else _evenness_within(treatment, lines)
    return DesignKind("row-column", ("row", "col")) if score < _EVEN_BY_DESIGN else None


def _lattice_classes(treatment: np.ndarray, rep: np.ndarray, factors: list[np.ndarray]) -> np.ndarray | None:
    """How often each parallel class of the lattice serves as each factor, or None if there is no lattice.

    Each replicate parts k^2 treatments into k sets of k. In a lattice, any two such partitions are
    either the same or orthogonal: no two treatments are together in both.
    """
    total = count(treatment)
    side = isqrt(total)
    if side < 3 or side**2 != total or sizes(treatment, rep).max() > 1:
        return None
    classes: list[np.ndarray] = []
    uses = np.zeros((side + 1, len(factors)), dtype=int)
    for members in pd.Series(rep).groupby(rep).indices.values():
        for place, factor in enumerate(factors):
            if count(factor[members]) != side or sizes(factor[members]).max() > side:
                return None
            partition = np.full(total, -1)
            partition[treatment[members]] = factor[members]
            found = _class_of(partition, classes)
            if found is None or found > side:
                return None
            classes += [partition] if found == len(classes) else []
            uses[found, place] += 1
    return uses if len(classes) > len(factors) else None


def _class_of(partition: np.ndarray, classes: list[np.ndarray]) -> int | None:
    for number, other in enumerate(classes):
        both = (partition >= 0) & (other >= 0)
        cells = count(partition[both], other[both])
        if cells == count(partition[both]) == count(other[both]):
            return number
        if cells < both.sum():
            return None
    return len(classes)


def _evenness_within(treatment: np.ndarray, lines: list[np.ndarray]) -> float:
    """Treatments against rows and against columns."""
    return _standardised([_chi_square(treatment, line) for line in lines])


def _evenness_between(treatment: np.ndarray, rep: np.ndarray, lines: list[np.ndarray]) -> float:
    """The rows and columns of each replicate against those of the next, over the treatments they share."""
    single = np.flatnonzero(sizes(treatment, rep) == 1)
    plot_of = np.full((count(rep), count(treatment)), -1)
    plot_of[rep[single], treatment[single]] = single
    tables = []
    for first, second in combinations(plot_of, 2) if len(plot_of) <= 8 else pairwise(plot_of):
        both = (first >= 0) & (second >= 0)
        if both.sum() > 1:
            tables += [_chi_square(a[first[both]], b[second[both]]) for a in lines for b in lines]
    return _standardised(tables)


def _chi_square(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Pearson's statistic for two classifications, and its mean over random arrangements."""
    first, second, size = groups(first), groups(second), len(first)
    table = (indicator(first).T @ indicator(second)).tocoo()
    margins = np.bincount(first)[table.row] * np.bincount(second)[table.col]
    return size * (np.sum(table.data**2 / margins) - 1), first.max() * second.max() * size / (size - 1)


def _standardised(tables: list[tuple[float, float]]) -> float:
    statistic, mean = np.reshape(tables, (-1, 2)).sum(axis=0)
    return float((statistic - mean) / np.sqrt(2 * mean)) if mean else 0.0
