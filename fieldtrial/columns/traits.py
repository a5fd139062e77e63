"""Find the traits among the columns that have no role, and read their values."""

import re

import numpy as np

from fieldtrial.columns.doubts import warn_of_codes
from fieldtrial.columns.headers import meaning
from fieldtrial.columns.keywords import Options
from fieldtrial.columns.numbers import Notation, Numerals
from fieldtrial.columns.reading import Doubt, Log
from fieldtrial.columns.roles import map_coordinates
from fieldtrial.columns.roles_table import BLOCKING
from fieldtrial.columns.table import Table
from fieldtrial.errors import Answer, Fault, TrialError
from fieldtrial.words import choose, listed, on_lines, quoted

# Sums of squares of anything larger would overflow.
_LARGEST = 1e100
_REPLICATE = re.compile(r"(r|rep|replicate|block|blk)[ ._-]?(\d+|[iv]+)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"[<>~]? ?-?\d[\d.,]*( [^\W\d][\w/%²-]*|%)|[<>~] ?\d[\d.,]*")


def trait_candidates(table: Table, roles: dict[str, str], options: Options) -> list[str]:
    """The traits that the user named, or else each column that has no role and is not known as metadata."""
    if options.traits is not None:
        return list(dict.fromkeys(choose(name, table.headers, "column", "--trait") for name in options.traits))
    sites = [choose(name, table.headers, "column", "--site") for name in options.site or ()]
    taken = {*roles.values(), *sites, *(map_coordinates(table, table.headers) or ())}
    replicates = [header for header in table.headers if _REPLICATE.fullmatch(header)]
    if len(replicates) > 1 and not set(BLOCKING) & set(roles):
        raise TrialError(
            f"{listed(replicates)} look like one trait with a column for each replicate; give each plot a "
            "line of its own, with its replicate in a column, or if they are traits name them with --trait",
            code=Fault.QUESTION,
            option="traits",
            answers=[Answer("They are traits", {"traits": replicates})],
        )
    return [
        column.header
        for column in table.columns
        if column.header not in taken and (column.is_trait or meaning(column.header) in (None, "x", "y", "value"))
    ]


def read_traits(
    table: Table, columns: list[Numerals], notation: Notation, options: Options, log: Log
) -> dict[str, np.ndarray]:
    """The values of each sound trait. A faulty one is reported, and stops the reading only if it must."""
    values, faults = {}, {}
    for numerals in columns:
        header = numerals.column.header
        if numerals.missing.all():
            log.unusable[header] = f"{quoted(header)} has no values yet: every plot is empty or missing"
            continue
        try:
            values[header] = _values(table, numerals, notation, log)
        except TrialError as fault:
            log.unusable[header] = str(fault)
            if options.traits is not None or _is_meant_as_numbers(numerals):
                faults[header] = fault
        else:
            warn_of_codes(values[header], table.lines, header, log)
    if faults and not values:
        raise next(iter(faults.values()))
    for header, error in faults.items():
        log.faulty.append(header)
        log.warn(Doubt.FAULTY_TRAIT, str(error), option=error.option, lines=error.lines)
    return values


def _values(table: Table, numerals: Numerals, notation: Notation, log: Log) -> np.ndarray:
    column = numerals.column
    values = notation.values(table, numerals, log)
    if (unread := np.isnan(values) & ~numerals.missing).any():
        cells = list(dict.fromkeys(column.text[unread]))
        if numerals.numeric[unread].all():
            option, advice = "decimal", "use one decimal mark throughout, and name it with --decimal"
        else:
            option, advice = "missing", "type a plain number, or name a code for lost plots with --missing"
        raise TrialError(
            f"{quoted(column.header)} has text on {on_lines(table.lines[unread])} ({listed(cells[:3])}); {advice}",
            code=Fault.CELL,
            option=option,
            lines=table.lines[unread],
        )
    if (infinite := np.abs(values) > _LARGEST).any():
        raise TrialError(
            f"{quoted(column.header)} is infinite or far too large on {on_lines(table.lines[infinite])}; "
            "correct the value or leave the cell empty",
            code=Fault.CELL,
            lines=table.lines[infinite],
        )
    return values


def _is_meant_as_numbers(numerals: Numerals) -> bool:
    with_unit = numerals.column.each(lambda cell: _WITH_UNIT.fullmatch(str(cell)) is not None)
    return bool(np.mean((numerals.numeric | with_unit)[~numerals.missing]) >= 0.3)
