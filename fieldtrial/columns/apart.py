"""A factor whose levels were each laid out as a trial of their own, as drought and irrigation often are.

The replicates of such trials share only their labels. Read as one factorial, they would give a test of the
factor that the field cannot support.
"""

import numpy as np

from fieldtrial.columns import looks
from fieldtrial.columns.candidates import is_outermost
from fieldtrial.columns.cells import Column, count, determines, groups
from fieldtrial.columns.chance import unbroken
from fieldtrial.columns.known import Known
from fieldtrial.columns.numbering import MOSTLY, is_systematic
from fieldtrial.columns.questions import as_site, question
from fieldtrial.errors import Choice
from fieldtrial.words import quoted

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
