"""Columns that do something else in the table than their usual header says."""

import numpy as np

from fieldtrial.columns import looks
from fieldtrial.columns.blocking import fills_cross
from fieldtrial.columns.cells import count, determines
from fieldtrial.columns.headers import meaning
from fieldtrial.columns.known import Known
from fieldtrial.columns.questions import as_role, question
from fieldtrial.columns.roles_table import GROUPING
from fieldtrial.columns.unheaded import once_a_replicate
from fieldtrial.errors import Choice
from fieldtrial.words import quoted

# No true replicate has this many times the plots of the next largest.
_LOPSIDED = 3


def refuse_numbers_as_treatments(known: Known) -> None:
    """A header such as "line" may number the lines of the table, while another column holds the varieties."""
    column = known.table[known.factors[0]]
    if "treatment" in known.options.roles or column.levels < len(known.table) or not looks.is_consecutive(column):
        return
    names = [other for other in known.free(None) if looks.is_text(other) and once_a_replicate(known, other)]
    if names:
        fault = f"{quoted(column.header)} has another number on every line, and each replicate has every "
        raise question(fault + quoted(names[0].header), [as_role("treatment", names[0]), as_role("treatment", column)])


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
