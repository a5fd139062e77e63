"""Check a finished reading for columns that are part of the design, and yet have no role in it."""

import math

import numpy as np

from fieldtrial.columns.detect.evidence import SUSPECT, Known, chance_of_parting, cross
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, Table, count, determines, groups, sizes
from fieldtrial.columns.table.factors import Labels
from fieldtrial.columns.table.headers import hint, is_period, is_remark, meaning
from fieldtrial.columns.table.keywords import texts
from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.options.advice import Advice
from fieldtrial.options.roles import GROUPING
from fieldtrial.words import quoted

_MOSTLY = 0.8  # of the plots
_NO_DESIGN = ("check", "filler", "discarded", "sample", "pedigree")


def doubt_leftovers(table: Table, unused: list[Column], traits: list[str], plots: Labels, known: Known) -> None:
    """Warn of each column that crosses the treatments or groups the plots. Each line is a plot."""
    advice = (value for notice in known.log.notices.values() for value in notice.advice.values())
    advised = {text for value in advice for text in texts(value)}
    treatment = groups(plots["treatment"])
    blocks = [groups(plots[role]) for role in GROUPING if role in plots]
    cell, told = groups(treatment, *blocks[:1]), list[Column]()
    for column in (*unused, *(table[header] for header in traits if header in table.headers)):
        header, is_trait = column.header, column.header in traits
        if header in advised or not _could_be_design(column, treatment, known):
            continue
        if any(determines(other.groups, column.groups) for other in told):
            continue
        crosses = _crosses(column, cell, is_trait=is_trait) or (is_trait and _completes_cross(column, treatment, known))
        if crosses and not (is_trait and known.options.traits):
            use = "is read as a trait" if is_trait else "is not used"
            known.log.warn(
                ReadingCode.SECOND_FACTOR,
                f"{quoted(header)} tells the plots of a treatment apart, but {use}; if it is a factor, use ",
                Advice(treatment=[*known.factors, header]),
                f", and if it holds blocks, {Advice(blocking=header)}",
            )
            told.append(column)
        elif not is_trait and _groups_plots(column, plots, known):
            is_nested = looks.counter_prefix(column) is not None and not is_period(header)
            are_blocks = known.is_open("block") and (is_nested or not blocks)
            known.log.warn(
                ReadingCode.DESIGN_COLUMN,
                f"{quoted(header)} puts the plots into {column.levels} groups, but is not used; if they are "
                "blocks, or were handled differently, use ",
                Advice({"block" if are_blocks else "blocking": header}),
            )
            told.append(column)


def _could_be_design(column: Column, treatment: np.ndarray, known: Known) -> bool:
    """Not a remark or an observation, nor what mostly goes with the treatment, as its colour or its family does."""
    header = column.header
    if not 1 < column.levels <= len(treatment) / 2 or column.missing.mean() > 1 - _MOSTLY or header in known.unsteady:
        return False
    if hint(header) == "measured" or is_remark(header) or meaning(header) in _NO_DESIGN:
        return False
    repeated = sizes(treatment) > 1
    as_the_rest = sizes(treatment, column.groups) == sizes(treatment)
    return bool(repeated.any()) and as_the_rest[repeated].mean() < _MOSTLY


def _crosses(column: Column, cell: np.ndarray, *, is_trait: bool) -> bool:
    """`cell` codes each treatment in each replicate. Numbers must part those plots more often than scores would."""
    if np.mean(sizes(cell) > 1) < 1 / 2:
        return False
    if not is_trait:
        return looks.is_factor(column) or count(cell, column.groups) == len(cell)
    return chance_of_parting(cell, column.groups) < SUSPECT / math.sqrt(column.levels)


def _completes_cross(column: Column, treatment: np.ndarray, known: Known) -> bool:
    """Whether each combination of a factorial has each level once. Its blocks may then only seem complete."""
    cells = count(treatment) * column.levels
    if len(known.factors) < 2 or not count(treatment, column.groups) == cells == len(treatment):
        return False
    found = cross(treatment, None, column.groups)
    return found is not None and found.chance < SUSPECT * known.odds(column)


def _groups_plots(column: Column, plots: Labels, known: Known) -> bool:
    """Whether it says more than the design does. With named traits, the other numbers are no labels."""
    is_label = looks.is_text(column) or meaning(column.header) or column.header in known.ignored
    if not (is_label or known.among_roles(column)) or sizes(column.groups).max() > _MOSTLY * len(column.groups):
        return False
    units = [name for name in plots if name not in ("treatment", "check", "panel")]
    if any(determines(groups(plots[name]), column.groups) for name in units):
        return False
    # Labels that start again in each replicate or block only number the plots, unless they are periods.
    restarts = (count(plots[role], column.groups) == len(column.groups) for role in GROUPING if role in plots)
    return is_period(column.header) or not any(restarts)
