"""Catch the columns that do something else in the table than their usual header says.

One is a factor whose levels were each laid out as a trial of their own, as drought and irrigation often are. The
replicates of such trials share only their labels. Read as one factorial, they would give a test of the factor that
the field cannot support.
"""

import numpy as np

from fieldtrial.columns.detect.crossed import is_outermost
from fieldtrial.columns.detect.evidence import Known, unbroken
from fieldtrial.columns.detect.plot_numbers import MOSTLY, are_equal, is_systematic
from fieldtrial.columns.detect.treatments import once_a_replicate
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.blocking import fills_cross
from fieldtrial.columns.table.cells import Column, count, determines, groups
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.reading import as_role, as_site, question
from fieldtrial.errors import Choice
from fieldtrial.options.roles import GROUPING
from fieldtrial.words import quoted

# No true replicate has this many times the plots of the next largest.
_LOPSIDED = 3


def refuse_numbers_as_treatments(known: Known) -> None:
    """A header such as "line" may number the lines of the table, while another column holds the varieties."""
    column = known.table[known.factors[0]]
    if "treatment" in known.options.roles or column.levels < len(known.table) or not looks.is_consecutive(column):
        return
    names = [other for other in known.free(None) if looks.is_text(other) and once_a_replicate(known, other)]
    before = "each replicate has every"
    if not known.roles.keys() & set(GROUPING):
        names = [other for other in known.free(None) if looks.is_text(other) and _is_randomised(other)]
        before = "there are as many plots of each"
    if names:
        fault = f"{quoted(column.header)} has another number on every line, and {before} {quoted(names[0].header)}"
        raise question(fault, [as_role("treatment", names[0]), as_role("treatment", column)])


def _is_randomised(column: Column) -> bool:
    """The families of unreplicated entries may be as even, but they follow one another."""
    return are_equal(column.groups) and not unbroken(column.groups)


def take_plots_as_factor(known: Known) -> None:
    """Plots that each hold every treatment, under the same labels in each block, may be a factor's levels."""
    if "plot" not in known.roles or known.options.roles.keys() & {"plot", "treatment"} or known.rep is None:
        return
    column, within = known.table[known.roles["plot"]], known.codes(*GROUPING)
    if column.missing.any() or not fills_cross(known.treatment, within, column.groups):
        return
    header = column.header
    if not looks.is_text(column) or meaning(known.factors[0]) != "subplot":
        fault = f"each {quoted(header)} holds every treatment, and has the same label in every replicate"
        factor = Choice("It is a factor on main plots", {"treatment": [header, *known.factors], "strata": header})
        raise question(fault, [factor, Choice("It only counts the repeats of a treatment", {"plot": False})])
    known.factors.append(known.roles.pop("plot"))
    known.main_plots.append(header)


def refuse_counter_as_replicates(known: Known) -> None:
    """A column headed as the replicates may only count the plants of a plot, or the repeats within a block."""
    if "rep" not in known.roles or known.options.roles.keys() & {*GROUPING, "treatment"}:
        return
    column = known.table[known.roles["rep"]]
    header, as_headed = quoted(column.header), as_role("rep", column)
    if "block" in known.roles and fills_cross(known.treatment, column.groups, known.codes("block")):
        block = known.roles["block"]
        counts = Choice(f"{header} only counts the plots or samples within a block", {"rep": block}, block)
        raise question(f"each {quoted(block)} holds every treatment in each {header}", [counts, as_headed])
    if "block" in known.roles and _counts_across_blocks(known):
        counts = Choice(f"{header} only counts the plots of each treatment", {"rep": False}, column.header)
        fault = f"most plots have the first {header}, and the others lie in the same blocks"
        raise question(fault, [counts, as_headed])
    if "plot" in known.roles and not known.placed and _repeats_plots(known):
        counts = Choice(f"{header} only counts the samples of a plot", {"rep": False}, column.header)
        fault = f"each {quoted(known.roles['plot'])} comes again in every {header}, with the same treatment"
        raise question(fault, [counts, as_headed])


def _counts_across_blocks(known: Known) -> bool:
    """As in an augmented design, where only the checks reach 2 and 3. Such replicates would cut the blocks apart."""
    rep, block = known.codes("rep"), known.codes("block")
    first, second = np.sort(np.bincount(rep, minlength=2))[::-1][:2]
    return bool(first > _LOPSIDED * second > 0) and not determines(block, rep)


def _repeats_plots(known: Known) -> bool:
    """Labels that only number the treatments are no evidence, so the treatments must have several plots."""
    plot, rep = known.codes("plot"), known.codes("rep")
    several = count(plot) >= 2 * count(known.treatment)
    return several and determines(plot, known.treatment) and count(plot, rep) == count(plot) * count(rep)


# The blocks of a confounded factorial also hold every level evenly, but its factors have fewer levels than this.
_FEWEST_ENTRIES = 10


def refuse_trials_as_factor(known: Known) -> None:
    """Ask about a factor that was found, if the places, plot numbers or blocks show a trial at each level."""
    options, rep = known.options, known.rep
    if "treatment" in options.roles or options.strata is not None or options.site == ():
        return
    if rep is None or count(rep) < 2 or len(known.factors) < 2:
        return
    for header in known.factors:
        column = known.table[header]
        rest = groups(*(known.table[other].groups for other in known.factors if other != header))
        if count(column.groups) > count(rest) or count(rep, column.groups) <= count(rep):
            continue
        if sign := _sign(known, column, rest, rep):
            factor = Choice("It is a factor that was randomised within one trial", {"treatment": list(known.factors)})
            raise question(f"each level of {quoted(header)} has {sign}", [as_site(known.sites, column), factor])


def _sign(known: Known, column: Column, rest: np.ndarray, rep: np.ndarray) -> str | None:
    """What each level has to itself. `rest` are the combinations of the other factors."""
    if known.placed:
        is_apart = is_outermost(known, column) and not known.lie_together(rep, np.zeros_like(rep))
        return "its own ground, on which the replicates start again" if is_apart else None
    if "plot" in known.roles and _has_own_numbers(known, column, rest, rep):
        return "its own run of plot numbers, in which the replicates start again"
    return "its own blocks, under the same labels" if _has_own_blocks(known, column.groups, rest) else None


def _has_own_numbers(known: Known, column: Column, rest: np.ndarray, rep: np.ndarray) -> bool:
    """Whether the plot numbers run through all replicates of one level, and then start again or run on."""
    plot, level = known.table[known.roles["plot"]], column.groups
    if plot.missing.any() or not looks.is_whole(plot) or not determines(plot.groups, rep):
        return False
    if count(plot.groups, level) < count(plot.groups, known.treatment):
        return False  # they number main plots
    if determines(plot.groups, level):
        return is_outermost(known, column) and not is_systematic(known.treatment, rep, looks.ranks(plot))
    return not determines(plot.groups, rest)


def _has_own_blocks(known: Known, level: np.ndarray, rest: np.ndarray) -> bool:
    """Whether each incomplete block comes again at every level, in full and with other treatments."""
    if not {"rep", "block"} <= known.roles.keys() or not unbroken(level):
        return False
    if len(known.factors) > 2 or count(rest) < _FEWEST_ENTRIES:
        return False
    block = known.codes("rep", "block")
    size = np.bincount(groups(block, level))
    in_full = len(size) == count(block) * count(level) and np.mean(size == np.median(size)) >= MOSTLY
    return bool(in_full) and count(block, rest) * MOSTLY > len(block) / count(level)
