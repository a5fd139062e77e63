"""Rows of cells as a file holds them, and the table that lies among them."""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.table.cells import Column, Table
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files import formulas
from fieldtrial.files.header import Header, header_row, is_a_plot, one_line, texts, whole_header
from fieldtrial.files.merged import filled_down
from fieldtrial.files.notices import FileCode
from fieldtrial.files.unnamed import after_row_names, described_above
from fieldtrial.files.workbook_guards import CellAddress, CellRange
from fieldtrial.words import on_lines


@dataclass(frozen=True)
class Sheet:
    """The lines of a worksheet or text file that are not blank, with their numbers.

    A sheet with a `fault` cannot be read, and holds only enough lines to show what it is. `uncalculated`
    and `doubtful` are the formulas that were never calculated, and that may not have been. One table of
    several on a sheet may have columns to its `left` that are not its own.
    """

    name: str
    rows: list[list[Any]]
    lines: list[int]
    delimiter: str | None = None
    is_hidden: bool = False
    fault: TrialError | None = None
    merged: list[CellRange] = field(default_factory=list)
    uncalculated: list[CellAddress] = field(default_factory=list)
    doubtful: list[CellAddress] = field(default_factory=list)
    left: int = 0

    def header(self, options: ReadOptions) -> tuple[int, set[str]]:
        """Which row is the header, and the roles it names."""
        return header_row(self.rows, options)

    @property
    def extent(self) -> str:
        return on_lines(range(self.lines[0], self.lines[-1] + 1))

    def between(self, start: int, end: int) -> "Sheet":
        """Some of its rows."""
        return _within(replace(self, rows=self.rows[start:end], lines=self.lines[start:end]), math.inf)

    def columns(self, first: int, end: int) -> "Sheet":
        """Some of its columns, without the rows that are empty there."""
        cut = {line: row[first:end] for line, row in zip(self.lines, self.rows, strict=True)}
        kept = {line: row + [""] * (end - first - len(row)) for line, row in cut.items() if row.count("") < len(row)}
        return _within(
            replace(self, rows=list(kept.values()), lines=list(kept), left=self.left + first), self.left + end
        )

    def table(self, options: ReadOptions, log: Log) -> Table:
        """The header and all below it."""
        if self.fault:
            raise self.fault
        if not self.rows:
            raise TrialError("the file is empty" if self.delimiter else "there are no cells", code=Fault.FILE)
        header = self._whole_header(options, log)
        names, rows, lines = header.names, self.rows[header.end :], np.array(self.lines[header.end :], dtype=int)
        if is_a_plot(self.rows, header.first):
            raise TrialError(
                f"line {self.lines[header.first]} looks like a plot, so the table has no header; put a line above "
                "it that names each column, such as variety, block and yield",
                code=Fault.FILE,
                lines=[self.lines[header.first]],
            )
        if (shifted := after_row_names(names, rows)) is not None:
            names = shifted
            log.notes.append("the header has no name for the first column, as R writes it")
        if self.delimiter and rows:
            names = _fit_headers(names, rows, lines, self.delimiter, log)
        limits.check_table(len(rows), len(names))
        if self.merged:
            rows = filled_down(names, rows, lines.tolist(), self._merged_within, log)
        columns = [
            Column.of(name, [row[place] if place < len(row) else "" for row in rows])
            for place, name in enumerate(names)
        ]
        # Empty columns keep the numbers that messages give to the others.
        table = Table([Column.of("", [""] * len(rows))] * self.left + columns, lines, self.delimiter)
        if self.uncalculated or self.doubtful:
            return formulas.without_uncalculated(table, self.uncalculated, self.doubtful, options, log)
        return table

    def _whole_header(self, options: ReadOptions, log: Log) -> Header:
        top = self.header(options)[0]
        if described := described_above(self.rows, top):
            log.put_aside(self.lines[:top], "above the header")
            log.notes.append("the traits are named from the lines above their columns")
            return Header(described, top, top + 1)
        # Between spaces an empty cell leaves no trace, so the words of two lines cannot be paired.
        header = (
            one_line(self.rows, top) if self.delimiter == " " else whole_header(self.rows, top, self._spans(), options)
        )
        lines = self.lines[header.first : header.end]
        if places := [place for place in self.uncalculated if place[0] in lines]:
            raise formulas.refusal("the header", places)
        log.put_aside(self.lines[: header.first], "above the header")
        if len(lines) > 1:
            log.notes.append(f"the header is joined from {on_lines(lines)}")
        return header

    @property
    def _merged_within(self) -> list[CellRange]:
        return [((top, left - self.left), (end, right - self.left)) for (top, left), (end, right) in self.merged]

    def _spans(self) -> dict[int, dict[int, int]]:
        spans: dict[int, dict[int, int]] = defaultdict(dict)
        for (top, left), (_, right) in self._merged_within:
            if right > left:
                spans[bisect_left(self.lines, top)][left - 1] = right - 1
        return spans


def _within(part: Sheet, right: float) -> Sheet:
    """With only those merged cells and formulas that lie in it."""

    def is_within(place: CellAddress) -> bool:
        return part.lines[0] <= place[0] <= part.lines[-1] and part.left < place[1] <= right

    return replace(
        part,
        merged=[area for area in part.merged if is_within(area[0])],
        uncalculated=list(filter(is_within, part.uncalculated)),
        doubtful=list(filter(is_within, part.doubtful)),
    )


def _fit_headers(headers: list[str], rows: list[list[str]], lines: np.ndarray, delimiter: str, log: Log) -> list[str]:
    """Refuse lines whose cells cannot be matched with the headers, since every later column would shift."""
    if len(headers) == 1:
        return headers
    numbered = all(len(row) == len(headers) + 1 for row in rows) and _has_row_names(rows)
    if numbered and delimiter != ",":
        return ["", *headers]
    if numbered:
        raise TrialError(
            f"there are more cells than the header's {len(headers)} on every line; if the first cell only numbers the "
            "line, as R writes it, type a comma at the start of the header; a decimal comma, or a comma in a name, "
            "must be in quotes",
            code=Fault.CELL,
            lines=lines,
        )
    if long := _too_long(rows, len(headers)):
        causes = {",": "a decimal comma, or a comma in a name,", " ": "a name with a space"}
        raise TrialError(
            f"there are more cells than the header's {len(headers)} on {on_lines(lines[long])}; "
            f"{causes.get(delimiter, 'a cell that holds the separator')} must be in quotes",
            code=Fault.CELL,
            lines=lines[long],
        )
    width = max((place for place, header in enumerate(headers, 1) if header), default=0)
    if short := [place for place, row in enumerate(rows) if 1 < len(row) < width and row[0][:1] != "#"]:
        fault = f"there are fewer cells than the header's {width} on {on_lines(lines[short])}"
        if delimiter == " ":
            raise TrialError(
                f"{fault}; between spaces, write NA for a missing value and quote any names",
                code=Fault.CELL,
                lines=lines[short],
            )
        log.warn(FileCode.SHORT_LINES, f"{fault}; the last columns there are read as empty", lines=lines[short])
    return headers


def _too_long(rows: list[list[str]], width: int) -> list[int]:
    """Lines that spill past the header, or into a last column that most other lines leave empty."""
    long = [place for place, row in enumerate(rows) if len(row) > width]
    last_cells = [row[-1].strip() for row in rows if len(row) == width] if long else []
    usually_empty = last_cells.count("") > len(last_cells) / 2
    return [place for place in long if texts(rows[place][width - usually_empty :])]


def _has_row_names(rows: list[list[str]]) -> bool:
    """R's write.table numbers the lines in a first column that has no cell in the header."""
    names = [row[0] for row in rows]
    return all(map(str.isdecimal, names)) and len(set(names)) == len(names) and any(row[-1] for row in rows)
