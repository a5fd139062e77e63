"""Clear a table of what holds no plots: gaps, units, repeated headers, totals, and lines that were pasted twice."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from fieldtrial.columns.table.cells import Cell, Column, Table, as_text, firsts, groups, is_missing
from fieldtrial.columns.table.headers import hint, meaning, with_meaning
from fieldtrial.columns.table.looks import is_text, is_whole
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.columns.tidy import summaries
from fieldtrial.columns.tidy.reshape import replicate_in
from fieldtrial.columns.tidy.sections import with_sections
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import on_lines, quoted

# Shorter runs of equal lines, or of scores with fewer values, could come by chance.
_FEWEST_LINES = 4
_FEWEST_WHOLE_NUMBERS = 6


def pasted_again(table: Table) -> np.ndarray:
    """The lines of each run that repeats an earlier run, cell for cell and in the same order."""
    found = np.zeros(len(table), dtype=bool)
    if len(table) < 2 * _FEWEST_LINES or any(len(column.distinct) == len(table) for column in table.columns):
        return found
    code = groups(*(column.codes for column in table.columns))
    back = np.arange(len(table)) - firsts(code)[code]
    copies = np.flatnonzero(back > 0)
    for run in np.split(copies, np.flatnonzero(np.diff(copies) > 1) + 1):
        if len(run) < _FEWEST_LINES:
            continue
        source = run[0] - back[run[0]] + np.arange(len(run))
        if np.array_equal(code[source], code[run]) and any(_tells(column.take(run)) for column in table.columns):
            found[run] = True
    return found


def _tells(column: Column) -> bool:
    """Whether a column's cells could not repeat by chance: varied measurements."""
    kind = meaning(column.header)
    if kind not in (None, "y", "value") or hint(column.header) == "factor" or is_text(column):
        return False
    return column.levels >= (_FEWEST_WHOLE_NUMBERS if is_whole(column) else _FEWEST_LINES)


REPEATED_HEADER = "a repeat of the header"

_PLACEHOLDER = re.compile(r"-?9+([.,]9*)?|([^\W\d]|[#?*0])\2+|dummy|x", re.IGNORECASE)
_FEWEST_PLACEHOLDERS = 3
_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+")


def tidy(table: Table, log: Log) -> Table:
    """A table with distinct headers, whose every line could be a plot."""
    table = replace(table, columns=_named_columns(table, log))
    if not table.columns:
        raise TrialError("the table has no named column; put a header line above the data", code=Fault.FILE)
    table = with_sections(table.take(_filled(table) > 0), log)
    for reason, find in (
        (REPEATED_HEADER, _repeated_headers),
        ("a treatment's mean or total", summaries.of_treatments),
        ("a remark, not a plot", _remarks),
        *(("a total or other summary", find) for find in summaries.FINDERS),
        ("units below the header", _units),
        ("a dummy line, not a plot", _dummy),
        ("a duplicate of earlier lines", pasted_again),
    ):
        if len(table) and (found := find(table)).any():
            log.put_aside(table.lines[found], reason)
            if find is _remarks:
                _warn_of_headings(table, found, log)
            if find is pasted_again:
                text = f"{on_lines(table.lines[found])} are identical to earlier lines, as if pasted twice"
                log.warn(ReadingCode.COPIES, f"{text}, and are left out", lines=table.lines[found])
            table = table.take(~found)
    if not len(table):
        raise TrialError(
            "the table has a header but no plots; each plot needs a line below the header", code=Fault.NO_DATA
        )
    return table


def _named_columns(table: Table, log: Log) -> list[Column]:
    kept: dict[int, Column] = {}
    first: dict[str, Column] = {}
    for place, column in enumerate(table.columns, 1):
        if _UNNAMED.fullmatch(column.header):
            _mention_unnamed(column, place, log)
        elif (twin := first.setdefault(column.header, column)) is column or any(twin.text != column.text):
            kept[place] = column
    repeats = Counter(column.header for column in kept.values())
    for place, column in kept.items():
        if repeats[column.header] > 1:
            log.warn(
                ReadingCode.HEADER, f"several columns are headed {quoted(column.header)}; each is given its number"
            )
            kept[place] = replace(column, header=f"{column.header} (column {place})")
    return list(kept.values())


def _mention_unnamed(column: Column, place: int, log: Log) -> None:
    if column.missing.all():
        return
    text = f"column {place} has no header and is not read"
    if place == 1 and column.levels == np.sum(~column.missing):
        log.notes.append(text)  # the index that R and pandas write
    else:
        log.warn(ReadingCode.HEADER, text)


def _filled(table: Table) -> np.ndarray:
    return np.sum([~column.where("") for column in table.columns], axis=0)


def _repeated_headers(table: Table) -> np.ndarray:
    matches = np.sum([column.where(column.header) for column in table.columns], axis=0)
    repeats = matches > max(1, len(table.columns) // 2)
    for line in np.flatnonzero(repeats & (matches < len(table.columns))):
        for column in table.columns:
            cell = as_text(column.distinct[column.codes[line]])
            if cell and cell.casefold() != column.header.casefold():
                raise TrialError(
                    f"another table starts on line {table.lines[line]}, with {quoted(cell)} where the first "
                    f"has {quoted(column.header)}; join them into one, or give each its own sheet or file",
                    code=Fault.CELL,
                    lines=[table.lines[line]],
                )
    return repeats


def _remarks(table: Table) -> np.ndarray:
    """Lines of a single cell, where a plot's line has at least three. A lost plot may have only its label."""
    filled, labels = _filled(table), (table[header] for header in with_meaning(table.headers, "plot"))
    is_lost = np.any([np.zeros(len(table), dtype=bool), *(each.each(_is_plot_label) for each in labels)], axis=0)
    return (filled == 1) & (np.median(filled) >= 3) & ~is_lost


def _is_plot_label(cell: Cell) -> bool:
    return re.fullmatch(r"\S*\d", text := as_text(cell)) is not None and replicate_in(text) is None


def _warn_of_headings(table: Table, remarks: np.ndarray, log: Log) -> None:
    inside = remarks & (np.cumsum(~remarks) > 0) & (np.cumsum(~remarks[::-1])[::-1] > 0)
    if inside.any():
        log.warn(
            ReadingCode.HEADING,
            f"a single cell stands among the plots on {on_lines(table.lines[inside])}; if it is the heading "
            "of a replicate or a site, give that a column of its own",
            lines=table.lines[inside],
        )


def _units(table: Table) -> np.ndarray:
    """A first line that has no number, and shares no cell with the lines below it."""
    found = np.zeros(len(table), dtype=bool)
    first = [(column, column.distinct[column.codes[0]]) for column in table.columns]
    typed = [(column, cell) for column, cell in first if not is_missing(cell)]
    if len(table) < 3 or any(is_number(cell) or np.sum(c.text == as_text(cell)) > 1 for c, cell in typed):
        return found
    found[0] = any(all(is_number(c.distinct[code]) for code in c.codes[1:3]) for c, _ in typed)
    return found


def _dummy(table: Table) -> np.ndarray:
    """A first line such as 9999, xxxx, 9999, which makes some programs guess the right type for each column."""
    found = np.zeros(len(table), dtype=bool)
    first = [(column, as_text(column.distinct[column.codes[0]])) for column in table.columns if not column.missing[0]]
    if len(first) >= _FEWEST_PLACEHOLDERS and all(_PLACEHOLDER.fullmatch(cell) for _, cell in first):
        alone = [np.sum(column.codes == column.codes[0]) == 1 for column, _ in first]
        found[0] = len(table) > 1 and np.mean(alone) > 1 / 2 and any(len(cell) > 2 for _, cell in first)
    return found
