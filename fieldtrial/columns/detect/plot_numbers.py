"""Find what a table's labels and numbers say of its plots, where no header says it.

People leave much to the eye: which column numbers the plots, a label typed once for many lines, or replicates
that show only in the plot numbers.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fieldtrial.columns.detect.evidence import BY_DESIGN, SUSPECT, Known, of_equal_groups
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.cells import Cell, Column, Table, alike, as_text, count, determines, firsts, groups
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.numbers import either_way
from fieldtrial.columns.table.reading import Log, ReadingCode, as_role, question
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


_TOKEN = re.compile(r"[^\W\d_]+|\d+")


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


def with_replicates_of_labels(table: Table, known: Known) -> Table:
    """The table with a column of replicates, if it has none and they show in its plots' labels, as in 201 or R2-01."""
    if not all(map(known.is_open, GROUPING)):
        return table
    plots = [known.roles["plot"]] if "plot" in known.roles else [c.header for c in known.free(None, "other")]
    for header in plots:
        has_label = ~known.table[header].missing
        labels, treatment = known.table[header].take(has_label), known.treatment[has_label]
        if has_label.mean() < MOSTLY or labels.levels < 2 * count(treatment) * MOSTLY:
            continue
        for part in _parts_of_labels(labels, is_plot="plot" in known.roles):
            rep = labels.each(part.of, object)
            once = count(treatment, rep) == labels.levels
            if once and count(rep) > 1 and are_complete(treatment, rep) and (part.is_marked or not known.placed):
                known.roles["rep"] = part.header
                known.table = part.added_to(known.table, header)
                part.tell(header, known.log)
                return part.added_to(table, header)
    return table


@dataclass(frozen=True)
class _Part:
    """A part of each plot's label. It `is_marked` if it follows a letter or a word for a replicate."""

    header: str
    words: str
    of: Callable[[Cell], str]
    is_marked: bool = False

    def added_to(self, table: Table, labels: str) -> Table:
        return replace(
            table, columns=[*table.columns, Column.of(self.header, table[labels].each(self.of, object).tolist())]
        )

    def tell(self, labels: str, log: Log) -> None:
        text = f"each {self.words} in {quoted(labels)} holds every treatment once, so it is read as a replicate"
        if self.is_marked:
            log.notes.append(text)
        else:
            log.warn(ReadingCode.DESIGN_COLUMN, f"{text}; if the trial had no blocks, use ", Advice(rep=False))


def _parts_of_labels(column: Column, *, is_plot: bool) -> list[_Part]:
    """The likeliest first. A column that is not known to label the plots must mark its replicates."""
    if not looks.is_text(column):
        return _hundreds(column.header, column, as_text) if is_plot else []
    parted = [_TOKEN.findall(as_text(cell)) for cell in column.distinct]
    found = []
    for place in range(min(map(len, parted))):
        before = {tokens[place - 1].casefold() if place else "" for tokens in parted}
        word = before.pop() if len(before) == 1 else ""
        is_marked = word in ("r", "b") or meaning(word) in GROUPING
        example = f"{parted[0][place - 1] if is_marked else ''}{parted[0][place]}"
        token = partial(_token, place)
        found.append(_Part(f"replicate in {column.header}", f"part such as {quoted(example)}", token, is_marked))
        if all(tokens[place].isdecimal() for tokens in parted):
            found += _hundreds(column.header, Column.of("", [tokens[place] for tokens in parted]), token)
    return sorted((part for part in found if is_plot or part.is_marked), key=lambda part: not part.is_marked)


def _token(place: int, cell: Cell) -> str:
    """A filler's label may lack it."""
    return "".join(_TOKEN.findall(as_text(cell))[place : place + 1])


def _hundreds(header: str, numbers: Column, number: Callable[[Cell], Cell]) -> list[_Part]:
    """`number` finds the number in a label."""

    def whole(size: int, cell: Cell) -> str:
        value = either_way(number(cell))
        return str(int(value // size)) if np.isfinite(value) else ""

    least = looks.distinct_numbers(numbers)[0] if counts_on(numbers) else 0
    units = (("thousand", 1000), ("hundred", 100))
    return [_Part(f"{word}s of {header}", word, partial(whole, size)) for word, size in units if least > size]
