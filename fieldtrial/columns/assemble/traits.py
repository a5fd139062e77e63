"""Find the traits among the columns that have no role, and read their values."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from fieldtrial.columns.assemble.events import holds_dates, in_days, is_date_of_work
from fieldtrial.columns.assemble.warnings import warn_of_codes
from fieldtrial.columns.detect.evidence import Known
from fieldtrial.columns.detect.named import map_coordinates
from fieldtrial.columns.table.cells import Column, Table
from fieldtrial.columns.table.dates import side_by_side
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.numbers import Notation, Numerals
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.columns.tidy.reshape import LongForm
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import choose, named
from fieldtrial.words import listed, match, quoted

# Sums of squares of anything larger would overflow.
LARGEST = 1e100
_WITH_UNIT = re.compile(r"[<>~]? ?-?\d[\d.,]*( [^\W\d][\w/%²-]*|%)|[<>~] ?\d[\d.,]*")


class Observed(NamedTuple):
    """A trait's numbers, and the place in the table and the number in the file of the line that holds each."""

    places: np.ndarray
    numbers: np.ndarray
    lines: np.ndarray

    def take(self, which: np.ndarray) -> "Observed":
        return Observed(*(each[which] for each in self))

    @property
    def known(self) -> "Observed":
        return self.take(~np.isnan(self.numbers))


def trait_headers(table: Table, known: Known, long: LongForm | None) -> list[str]:
    """The columns that the user named as traits, or else those that are neither design nor metadata."""
    if long:
        return [long.value]
    if (given := known.options.traits) is not None:
        return list(dict.fromkeys(header for name in given for header in _headers_of(name, table.headers, known)))
    taken = {*known.taken, *(map_coordinates(table, table.headers) or ())}
    free = [h for h in table.headers if h not in taken and meaning(h) in (None, "x", "y", "value")]
    return [header for header in free if not is_date_of_work(table[header])]


def _headers_of(trait: str, headers: list[str], known: Known) -> list[str]:
    """Its own column, or one for each of its dates."""
    dated = {} if match(trait, headers) else side_by_side(headers)
    found = match(trait, list(dated))
    return list(dated[found[0]].columns.values()) if found else [_chosen(trait, headers, known)]


def _chosen(trait: str, names: list[str], known: Known) -> str:
    """A trait that is named with one of its dates is read with all of them."""
    undated = [name for name in names if "date" in known.roles and trait.startswith(f"{name} ")]
    return max(undated, key=len) if undated and not match(trait, names) else choose(trait, names, "column", "trait")


def trait_cells(
    table: Table, headers: list[str], long: LongForm | None, known: Known
) -> list[tuple[Column, np.ndarray]]:
    """Each trait's cells, and the places of their lines."""
    every = np.arange(len(table))
    if not long:
        return [(table[header], every) for header in headers]
    traits = long.traits(table)
    if known.options.traits is None:
        return list(traits.values())
    # A covariate may stand in a column of its own, and is then repeated on each line of its plot.
    cells = {column.header: (column, every) for column in table.columns} | traits
    names = [*traits, *(header for header in table.headers if header not in traits)]
    return [cells[name] for name in dict.fromkeys(_chosen(each, names, known) for each in known.options.traits)]


def read_traits(
    table: Table, cells: list[tuple[Column, np.ndarray]], known: Known
) -> tuple[dict[str, Observed], Notation, dict[str, date]]:
    """The values of each sound trait, and day zero of those that are dates.

    A faulty trait is reported, and stops the reading only if it must.
    """
    options, log = known.options, known.log
    columns = [Numerals.of(column, options.missing) for column, _ in cells]
    dates = {column.header for column, _ in cells if holds_dates(column)}
    notation = Notation.of([each for each in columns if each.column.header not in dates], options.decimal)
    values, faults, day_zero = {}, {}, {}
    for numerals, (column, places) in zip(columns, cells, strict=True):
        header, own = column.header, Table([column], table.lines[places], table.delimiter)
        if numerals.missing.all():
            log.unusable[header] = f"{quoted(header)} has no values yet: every plot is empty or missing"
            continue
        try:
            if header in dates:
                numbers, day_zero[header] = in_days(own, options.missing, log, several_years="date" in known.roles)
            else:
                numbers = _values(own, numerals, notation, log)
                warn_of_codes(numbers, own, log)
            values[header] = Observed(places, numbers, own.lines_of(column))
        except TrialError as fault:
            log.unusable[header] = str(fault)
            if options.traits is not None or header in dates or _is_meant_as_numbers(numerals):
                faults[header] = fault
    if faults and not values:
        raise next(iter(faults.values()))
    for header, error in faults.items():
        log.faulty.append(header)
        log.warn(ReadingCode.FAULTY_TRAIT, str(error), option=error.option, lines=error.lines)
    return values, notation, day_zero


def _values(table: Table, numerals: Numerals, notation: Notation, log: Log) -> np.ndarray:
    column = numerals.column
    values = notation.values(table, numerals, log)
    if (unread := np.isnan(values) & ~numerals.missing).any():
        cells = list(dict.fromkeys(column.text[unread]))
        if numerals.numeric[unread].all():
            option, advice = "decimal", f"use one decimal mark throughout, and name it with {named('decimal')}"
        else:
            option, advice = "missing", f"type a plain number, or name a code for lost plots with {named('missing')}"
        raise TrialError(
            f"{quoted(column.header)} has text on {table.where(column, unread)} ({listed(cells[:3])}); {advice}",
            code=Fault.CELL,
            option=option,
            lines=table.lines_of(column)[unread],
        )
    if (infinite := np.abs(values) > LARGEST).any():
        raise TrialError(
            f"{quoted(column.header)} is infinite or far too large on {table.where(column, infinite)}; "
            "correct the value or leave the cell empty",
            code=Fault.CELL,
            lines=table.lines_of(column)[infinite],
        )
    return values


def _is_meant_as_numbers(numerals: Numerals) -> bool:
    with_unit = numerals.column.each(lambda cell: _WITH_UNIT.fullmatch(str(cell)) is not None)
    return bool(np.mean((numerals.numeric | with_unit)[~numerals.missing]) >= 0.3)
