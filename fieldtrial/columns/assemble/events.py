"""Columns of dates: those that were measured, such as heading, and those of the work, such as harvest."""

from dataclasses import replace
from datetime import date

import numpy as np

from fieldtrial.columns.table import looks
from fieldtrial.columns.table.calendar import Days
from fieldtrial.columns.table.cells import Column, Table, runs
from fieldtrial.columns.table.headers import dates_work, hint, is_stage, names_work
from fieldtrial.columns.table.numbers import Numerals
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import listed, quoted

_SEASON = 250  # days, within which one stage falls
_CLOSE = 60  # days; no yield or count near 45,000 varies as little
_FEWEST_DAYS = 4  # work on a trial takes fewer


def holds_dates(column: Column) -> bool:
    """Whether most cells are dates. A spreadsheet's day numbers must lie close together, or have a header for it."""
    if column.missing.all() or not (looks.is_text(column) or looks.is_whole(column)):
        return False
    first = Column(column.header, column.distinct[:20], np.arange(len(column.distinct[:20])))
    if np.isnan(Days.of(first).ordinals).all():
        return False
    ordinals = Days.of(column).ordinals[~column.missing]
    if np.mean(np.isnan(ordinals)) > 1 / 2:
        return False
    if looks.is_text(column):
        return True
    spread = np.subtract(*np.nanquantile(ordinals, [0.9, 0.1]))
    if is_stage(column.header) or names_work(column.header) or hint(column.header) == "date":
        return bool(spread <= _SEASON or np.unique(ordinals // 100).size < np.unique(ordinals).size / _FEWEST_DAYS)
    return bool(hint(column.header) is None and spread <= _CLOSE)


def is_date_of_work(column: Column) -> bool:
    """Whether the column says when plots were sown, scored or harvested, which goes from plot to plot in turn."""
    if column.source and column.source.dated:
        return False  # its header ends with the name of its sheet
    if dates_work(column.header):
        return True
    if is_stage(column.header) or not holds_dates(column):
        return False
    scored = column.groups[~column.missing]
    is_timed = column.levels > np.unique(Days.of(column).ordinals).size
    return names_work(column.header) or is_timed or column.levels < _FEWEST_DAYS or runs(scored) <= len(scored) / 2


def in_days(table: Table, codes: tuple[str, ...], log: Log, *, several_years: bool) -> tuple[np.ndarray, date]:
    """The table's one column as days of the year, and the day before day 1. `codes` are those for a lost plot."""
    (column,) = table.columns
    found, missing = Days.of(column), Numerals.of(column, codes).missing
    days = replace(found, ordinals=np.where(missing, np.nan, found.ordinals))
    if turned := days.turned_round(column):
        changed = np.abs(turned.ordinals - days.ordinals) > 0
        days, where = turned, table.where(column, changed)
        log.warn(
            ReadingCode.DAY_OR_MONTH,
            f"day and month seem to have changed places on {where}, so {_as_read(column, days, changed)}; check "
            "those dates, and if they were right, give them as days of the year",
            lines=table.lines_of(column)[changed],
        )
    far = (np.abs(days.ordinals - np.nanmedian(days.ordinals)) > _SEASON) & (days.have_years and not several_years)
    for faulty, fault in ((np.isnan(days.ordinals) & ~missing, "no date"), (far, "a date of another season")):
        if faulty.any():
            raise TrialError(
                f"{quoted(column.header)} has {fault} on {table.where(column, faulty)} "
                f"({listed(list(dict.fromkeys(column.text[faulty]))[:3])}); correct it, or leave the cell empty",
                code=Fault.CELL,
                option="missing",
                lines=table.lines_of(column)[faulty],
            )
    numbers, zero = days.of_the_year()
    log.notes.append(f"{quoted(column.header)} holds dates, which are analysed as days of the year")
    if days.is_guessed:
        advice = "if day and month are the other way round, write the dates as 2025-06-01"
        log.warn(ReadingCode.DAY_OR_MONTH, f"{_as_read(column, days, ~missing)}; {advice}")
    return numbers, zero


def _as_read(column: Column, days: Days, cells: np.ndarray) -> str:
    """Of the first of these cells."""
    meant = date.fromordinal(int(days.ordinals[cells][0]))
    return f"{quoted(column.text[cells][0])} in {quoted(column.header)} is read as {meant.day} {meant:%B}"
