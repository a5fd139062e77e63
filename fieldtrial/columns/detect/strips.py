"""Find the factors that have no replication of their own, since each level fills one piece of the field.

A difference between such levels is also a difference between their pieces of ground, and no test can part the two.
"""

import numpy as np

from fieldtrial.columns.detect.evidence import Known, levels_within, unbroken, ways_together
from fieldtrial.columns.detect.plot_numbers import is_systematic
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Table, alike, count, determines, groups
from fieldtrial.columns.table.factors import STRATUM, Labels, factors_in_names, factors_of, outside_cross, with_factors
from fieldtrial.columns.table.headers import is_axis
from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.options.advice import Advice
from fieldtrial.words import quoted

# With fewer plots, a full randomisation puts the treatments in one piece each too often for that to say anything.
_FEWEST_PLOTS = 6


def with_strips_in_names(known: Known, plots: Labels) -> Labels:
    """Names such as dry_A are parted into factors if one of those lies in strips, so that the others keep a test."""
    if factors_of(plots) or not (typed := factors_in_names(known.factors[0], plots["treatment"])):
        return plots
    parted = with_factors(plots, typed)
    return parted if 0 < len(unreplicated_factors(known, parted)) < len(typed) else plots


def unreplicated_factors(known: Known, plots: Labels) -> tuple[str, ...]:
    """Those of a factorial, or "treatment". What the user says of the strata is believed."""
    if known.options.strata is not None or "row" not in plots or len(plots["row"]) < _FEWEST_PLOTS:
        return ()
    factors = factors_of(plots)
    if _lies_in_strips(plots["treatment"], plots, np.ones(len(plots["row"]), dtype=bool)):
        return tuple(factors) or ("treatment",)
    if not factors:
        return ()
    crossed = ~outside_cross(list(factors.values()))
    return tuple(name for name, labels in factors.items() if _lies_in_strips(labels, plots, crossed))


def doubt_named_strips(table: Table, known: Known, plots: Labels) -> None:
    """A column such as Strip or Bed that has one level for each treatment."""
    if known.options.strata is not None or "row" in plots:
        return
    for column in (each for each in table.columns if is_axis(each.header) and each.header not in known.factors):
        if column.levels <= len(table) / 2 and alike(column.groups, groups(plots["treatment"])):
            _warn(known, f"each treatment has only one {quoted(column.header)}", "treatment", Advice(strata=False))


def doubt_numbered_strips(table: Table, known: Known, plots: Labels) -> None:
    """Plots are often numbered down a list and not across the field, so their numbers can only raise a doubt."""
    if known.options.strata is not None or "row" in plots or "plot" not in known.roles or len(table) < _FEWEST_PLOTS:
        return
    column, treatment = table[known.roles["plot"]], groups(plots["treatment"])
    if column.missing.any() or not looks.is_whole(column):
        return
    number, factors = looks.ranks(column), factors_of(plots) or factors_in_names(known.factors[0], plots["treatment"])
    if column.levels == len(table) and np.median(np.bincount(treatment)) > 1 and unbroken(treatment, number):
        _warn(
            known, "the plot numbers take all plots of one treatment before the next", "treatment", Advice(strata=False)
        )
        return
    strata = [name.removeprefix(STRATUM) for name in plots if name.startswith(STRATUM)]
    if "rep" not in plots or is_systematic(treatment, rep := groups(plots["rep"]), number):
        return
    for name in (name for name in strata if name in factors):
        if is_systematic(groups(factors[name]), rep, number):
            seen = f"the plot numbers have the main plots of {quoted(name)} in the same order in every replicate"
            _warn(known, seen, "level", Advice(strata=strata))


def _warn(known: Known, seen: str, unit: str, randomised: Advice) -> None:
    known.log.warn(
        ReadingCode.STRIPS,
        f"{seen}; if each {unit} lay in one strip of the field, it has no replication and its test "
        "does not hold, so add each plot's row and column; if the order in the field was drawn at random, use ",
        randomised,
    )


def _lies_in_strips(labels: np.ndarray, plots: Labels, kept: np.ndarray) -> bool:
    level, panel = groups(labels[kept]), groups(plots["panel"][kept])
    row, col = plots["row"][kept], plots["col"][kept]
    if count(level) < 2 or np.median(np.bincount(level)) < 2:
        return False
    if determines(level, panel):
        return ways_together(level, panel, row, col) > 0
    # Replicates that are each one line of plots, numbered alike, lie side by side.
    are_lines = any(levels_within(panel, groups(axis)).max() == 1 for axis in (row, col))
    return are_lines and ways_together(level, np.zeros_like(level), row, col) > 0
