"""Find what a table's labels and numbers say of its plots, where no header says it.

People leave much to the eye: which column numbers the plots, a label typed once for many lines, or replicates
that show only in the plot numbers.
"""

import math
from dataclasses import replace

import numpy as np

from fieldtrial.columns.detect.evidence import BY_DESIGN, SUSPECT, Known, of_equal_groups
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.cells import Column, Table, alike, count, determines, firsts, groups
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.reading import ReadingCode, as_role, question
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import Advice
from fieldtrial.options.roles import GROUPING
from fieldtrial.words import on_lines, quoted

# Shares of the lines or groups that must follow a pattern; the rest may be lost or mistyped.
MOSTLY = 0.8
# Fewer numbers than this could follow a pattern by chance.
FEWEST_CODES = 5


def find_plot_labels(known: Known) -> None:
    """A column that gives one label to the several lines of each plot, or that divides each treatment."""
    if known.position is not None or not known.is_open("plot"):
        return
    for column in known.free(None, "other"):
        if len(column.distinct) > len(known.table) / 2 or column.missing.any() or looks.is_factor(column):
            continue
        if column.levels <= count(known.treatment) or not determines(column.groups, known.treatment):
            continue
        size = np.bincount(column.groups)
        if (
            size.min() < 2
            or np.mean(size == np.median(size)) < MOSTLY
            or not (looks.is_text(column) or counts_on(column))
        ):
            continue
        if not known.roles.keys() & set(GROUPING):
            fault = f"{quoted(column.header)} divides each treatment into equal groups of lines"
            if "treatment" not in known.options.roles:
                raise question(fault, [as_role("treatment", column), as_role("plot", column)])
            known.log.warn(ReadingCode.SUBSAMPLES, f"{fault}; if they are plots, use ", Advice(plot=column.header))
        elif determines(column.groups, known.codes(*GROUPING)):
            known.roles["plot"] = column.header
            known.log.notes.append(f"{quoted(column.header)} labels the plots")
            return


def counts_on(column: Column) -> bool:
    """Whether the numbers start at 1 and mostly rise by one, as 1, 2, 3 and 101, 102, 201, 202 do."""
    if not looks.is_whole(column):
        return False
    numbers = looks.distinct_numbers(column)
    steps = np.diff(numbers)[np.diff(numbers // 100) == 0]
    return bool(steps.size > 0 and np.mean(steps == 1) >= MOSTLY and numbers[0] % 100 == 1)


def numbers_plots(known: Known, column: Column) -> bool:
    """Whether the column counts through the trial, or through each replicate, block or main plot."""
    if len(known.table) < FEWEST_CODES or not counts_on(column):
        return False
    numbers = looks.numbers(column)
    if column.levels == len(known.table):
        by_hundreds = numbers.min() > 100 and alike(
            numbers // 100, known.codes("rep" if "rep" in known.roles else "block")
        )
        return by_hundreds or _leads(known, column)
    if determines(known.treatment, column.groups):
        return False
    if _counts_and_restarts(numbers):
        return are_equal(column.groups)
    within = known.codes(*GROUPING)
    if count(within) == 1 or column.levels != np.bincount(within).max() or count(within, column.groups) < len(within):
        return False
    return _leads(known, column) and of_equal_groups(within, np.arange(len(within))) < SUSPECT


def _counts_and_restarts(numbers: np.ndarray) -> bool:
    """Whether the lines run 1, 2, 3, 1, 2, 3, for too long to be chance."""
    rises = np.diff(numbers) == 1
    in_turn = np.all(rises | (numbers[1:] == 1)) and 2 * (rises.sum() + 1) >= len(numbers)
    return bool(in_turn and len(rises) * math.log(numbers.max()) > -2 * math.log(BY_DESIGN))


def _leads(known: Known, column: Column) -> bool:
    """Ranks and counts can also run 1, 2, 3, but they do not stand before the design or all other traits."""
    rest = [
        other
        for other in known.table.columns
        if other.header not in known.taken and meaning(other.header) in (None, "y")
    ]
    numeric = [other for other in rest if not looks.is_text(other)]
    return known.among_roles(column) or (len(numeric) > 1 and numeric[0] is column)


def take_numbers(known: Known, column: Column) -> None:
    if known.is_open("plot") and count(known.codes(*GROUPING), column.groups) == len(known.table):
        known.roles["plot"] = column.header
        known.log.notes.append(f"{quoted(column.header)} numbers the plots")
    else:
        spend(known, column, "numbers the plots")


def are_equal(unit: np.ndarray) -> bool:
    """Whether the groups are of about one size, as blocks are."""
    size = np.bincount(unit)
    usual = np.median(size)
    return bool(usual >= 2 and np.mean(np.abs(size - usual) <= max(1, usual / 4)) >= MOSTLY)


def spend(known: Known, column: Column, reason: str) -> None:
    if meaning(column.header) is None and not looks.is_text(column):
        known.log.notes.append(f"{quoted(column.header)} {reason}, so it is no trait")
    known.ignored.append(column.header)


def is_systematic(treatment: np.ndarray, rep: np.ndarray, number: np.ndarray) -> bool:
    """Whether every replicate has the treatments in the order of the fullest one."""
    order = np.lexsort((number, rep))
    treatment, rep = treatment[order], rep[order]
    fullest = treatment[rep == np.bincount(rep).argmax()]
    place = np.full(treatment.max() + 1, -1)
    place[fullest[firsts(fullest)]] = firsts(fullest)
    listed = place[treatment] >= 0
    return bool(np.all((np.diff(place[treatment][listed]) >= 0) | (np.diff(rep[listed]) != 0)))


_HUNDRED = 100


def refuse_labels_typed_once(known: Known) -> None:
    """A factor or site that stands only on the first of its lines would leave those lines looking like repeats."""
    table, cell = known.table, groups(known.treatment, known.codes(*GROUPING))
    for column in known.free(None, "treatment"):
        starts = np.flatnonzero(~column.missing)
        if not 1 < len(starts) <= len(table) / 2 or starts[0] > 0:
            continue
        if np.ptp(np.diff(starts, append=len(table))) > 0 or not (looks.is_text(column) or looks.is_factor(column)):
            continue
        filled = column.groups[starts][np.cumsum(~column.missing) - 1]
        if count(cell, filled) >= 2 * count(cell):
            raise TrialError(
                f"{quoted(column.header)} is filled in only on {on_lines(table.lines[starts])}, but seems to hold for "
                "the lines below them too; fill it in on every line",
                code=Fault.CELL,
                lines=table.lines[starts],
            )


def with_replicates_of_numbers(table: Table, known: Known) -> Table:
    """The table with a column of replicates, if it has none and its plots run 101, 102 and then 201, 202."""
    if "plot" not in known.roles or known.placed or not all(map(known.is_open, GROUPING)):
        return table
    plot, treatment = known.table[known.roles["plot"]], known.treatment
    if table[plot.header].missing.any() or not looks.is_whole(table[plot.header]) or not counts_on(plot):
        return table
    rep = looks.numbers(plot) // _HUNDRED
    once = count(treatment, rep) == plot.levels
    if rep.min() < 1 or count(rep) < 2 or not once or not are_complete(treatment, rep):
        return table
    header = known.roles["rep"] = f"hundreds of {plot.header}"
    known.log.warn(
        ReadingCode.DESIGN_COLUMN,
        f"each hundred in {quoted(plot.header)} holds every treatment once, so it is read as a replicate; "
        "if the trial had no blocks, use ",
        Advice(rep=False),
    )

    def extended(part: Table) -> Table:
        hundreds = (looks.numbers(part[plot.header]) // _HUNDRED).tolist()
        return replace(part, columns=[*part.columns, Column.of(header, hundreds)])

    known.table = extended(known.table)
    return extended(table)
