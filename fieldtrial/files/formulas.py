"""Formulas that were never calculated, which would otherwise pass for zeros or for lost plots."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from fieldtrial.columns.table.cells import Column, Table
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.table.reading import Log
from fieldtrial.columns.tidy.tidy import tidy
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.notices import FileCode
from fieldtrial.files.workbook_guards import CellAddress
from fieldtrial.words import listed, match, quoted

# Stands in the cell until the table is known. No one can type it.
UNCALCULATED = "\ufffe"
_ADVICE = "open the workbook in a spreadsheet program, recalculate it and save it"


def cells_named(places: list[CellAddress]) -> str:
    """`cell F3`, or `cells F3, F7 and G2:G19`."""
    runs: list[list[CellAddress]] = []
    for line, column in sorted(places, key=lambda place: place[::-1]):
        if runs and runs[-1][-1] == (line - 1, column):
            runs[-1][1:] = [(line, column)]
        else:
            runs.append([(line, column)])
    names = listed(":".join(f"{letters(column)}{line}" for line, column in run) for run in runs).replace("'", "")
    return f"cell {names}" if len(places) == 1 else f"cells {names}"


def letters(column: int) -> str:
    before, letter = divmod(column - 1, 26)
    return (letters(before) if before else "") + chr(ord("A") + letter)


def refusal(subject: str, places: list[CellAddress]) -> TrialError:
    return TrialError(
        f"{subject} has a formula that was never calculated in {cells_named(places)}; {_ADVICE}",
        code=Fault.CELL,
        lines=[line for line, _ in places],
    )


def warn_of_zeros(subject: str, places: list[CellAddress], log: Log) -> None:
    log.warn(
        FileCode.FORMULAS,
        f"{subject} has a formula that gives 0 or nothing in {cells_named(places)}, and may never have been "
        f"calculated; if that result is wrong, {_ADVICE}",
        lines=[line for line, _ in places],
    )


def without_uncalculated(
    table: Table, uncalculated: list[CellAddress], doubtful: list[CellAddress], options: ReadOptions, log: Log
) -> Table:
    """The table less the columns in which a plot's formula was never calculated. One that is needed is refused."""
    plots = _lines_of_plots(table)
    for column, places in _by_column(table, doubtful, plots).items():
        warn_of_zeros(_subject(table, column), places, log)
    faults = {c: refusal(_subject(table, c), places) for c, places in _by_column(table, uncalculated, plots).items()}
    if outside := [place for place in uncalculated if place[0] not in plots]:
        log.notes.append(f"formulas that were never calculated, on lines that are no plots: {cells_named(outside)}")
    # An emptied column keeps its place, so that other messages give the right number to those after it.
    blank = Column.of("", [""] * len(table))
    kept = [blank if place in faults else _cleared(column) for place, column in enumerate(table.columns, 1)]
    for column, fault in faults.items():
        header = table.headers[column - 1]
        if _is_needed(header, options) or not any(map(_could_be_trait, kept)):
            raise fault
        log.warn(FileCode.FORMULAS, str(fault), lines=fault.lines)
        log.unusable[header] = str(fault)
        log.faulty.append(header)
    return replace(table, columns=kept)


def _lines_of_plots(table: Table) -> set[int]:
    """Not a line of means, nor formulas that were copied down past the last plot."""
    typed = np.any([~column.each(lambda cell: cell in ("", UNCALCULATED, 0)) for column in table.columns], axis=0)
    if not typed.any() or not any(table.headers):
        return set(table.lines.tolist())
    linked = np.mean([column.where(UNCALCULATED) for column in table.columns if column.header], axis=0) > 0.5
    return {*tidy(table.take(typed), Log("")).lines.tolist(), *table.lines[linked & ~typed].tolist()}


def _by_column(table: Table, places: list[CellAddress], lines: set[int]) -> dict[int, list[CellAddress]]:
    found = defaultdict(list)
    for line, column in places:
        if line in lines and column <= len(table.columns) and table.headers[column - 1]:
            found[column].append((line, column))
    return found


def _subject(table: Table, column: int) -> str:
    return quoted(table.headers[column - 1])


def _cleared(column: Column) -> Column:
    if UNCALCULATED not in column.distinct:
        return column
    return Column.of(column.header, column.each(lambda cell: "" if cell == UNCALCULATED else cell, object).tolist())


def _is_needed(header: str, options: ReadOptions) -> bool:
    return meaning(header) not in (None, "other") or any(match(name, [header]) for name in options.named)


def _could_be_trait(column: Column) -> bool:
    return bool(column.header) and meaning(column.header) in (None, "y") and any(map(is_number, column.distinct))
