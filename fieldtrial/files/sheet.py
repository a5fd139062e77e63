"""Rows of cells as a file holds them, and the table that lies among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high
from typing import Any

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.headers import meaning
from fieldtrial.columns.keywords import Options
from fieldtrial.columns.numbers import is_number
from fieldtrial.columns.reading import Log
from fieldtrial.columns.table import Column, Table, as_text, clean
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.notices import FileDoubt
from fieldtrial.words import match, on_lines

SEARCHED_LINES = 100

_TREATMENT = {"treatment", "entry", "name"}
_LAYOUT = {"rep", "block", "row", "col", "range", "pass", "plot", "x"}


@dataclass(frozen=True)
class Sheet:
    """The lines of a worksheet or text file that are not blank, with their numbers."""

    name: str
    rows: list[list[Any]]
    lines: list[int]
    delimiter: str | None = None

    def header(self, options: Options) -> tuple[int, set[str]]:
        """Which row is the header, and the roles it names: the first full line that names the most."""
        rows = [_texts(row) for row in self.rows[:SEARCHED_LINES]]
        usual = median_high(len(row) for row in rows) if rows else 0
        full = [place for place, row in enumerate(rows) if len(row) >= min(usual, max(2, usual / 2))]
        best, named, data_lines = next((p for p in full if len(rows[p]) >= usual), 0), set[str](), 0
        for place in full:
            words = [cell for cell in rows[place] if not is_number(cell)]
            roles = _roles(words, options)
            if roles and (len(roles), len(rows[place])) > (len(named), len(rows[best])):
                best, named = place, roles
            # Below a few lines of data, a word such as "line" is a cell and not a header.
            data_lines += len(rows[place]) >= max(3, usual) and len(words) < len(rows[place])
            if data_lines > 5:
                break
        return best, named

    def likeness(self, options: Options) -> int:
        """2 for treatments with a layout, 1 for treatments alone, as in a list of entries, else 0."""
        roles = self.header(options)[1]
        if not roles & _TREATMENT:
            return 0
        return 2 if roles & _LAYOUT else 1

    def table(self, options: Options, log: Log) -> Table:
        """The header and all below it."""
        if not self.rows:
            raise TrialError("the file is empty", code=Fault.FILE)
        top = self.header(options)[0]
        log.put_aside(self.lines[:top], "above the header")
        headers = [as_text(clean(cell)) for cell in self.rows[top]]
        rows, lines = self.rows[top + 1 :], np.array(self.lines[top + 1 :], dtype=int)
        if self.delimiter and rows:
            headers = _fit_headers(headers, rows, lines, self.delimiter, log)
        limits.check_table(len(rows), len(headers))
        columns = [
            Column.of(header, [row[place] if place < len(row) else "" for row in rows])
            for place, header in enumerate(headers)
        ]
        return Table(columns, lines, self.delimiter)


def _texts(row: Sequence[Any]) -> list[str]:
    return [text for cell in row if (text := as_text(clean(cell)))]


def _roles(words: list[str], options: Options) -> set[str]:
    words = [word for word in words if not word.endswith(":")]  # "Variety:" labels a title's next cell
    roles = {found for word in words if (found := meaning(word)) in _TREATMENT | _LAYOUT and found}
    roles |= {role for role, name in options.roles.items() if name and match(name, words)}
    return roles | {f"trait {name}" for name in options.traits or () if match(name, words)}


def _fit_headers(headers: list[str], rows: list[list[str]], lines: np.ndarray, delimiter: str, log: Log) -> list[str]:
    """Refuse lines whose cells cannot be matched with the headers, since every later column would shift."""
    if len(headers) == 1:
        return headers
    if delimiter != "," and all(len(row) == len(headers) + 1 for row in rows) and _has_row_names(rows):
        return ["", *headers]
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
        log.warn(FileDoubt.SHORT_LINES, f"{fault}; the last columns there are read as empty", lines=lines[short])
    return headers


def _too_long(rows: list[list[str]], width: int) -> list[int]:
    """Lines that spill past the header, or into a last column that most other lines leave empty."""
    long = [place for place, row in enumerate(rows) if len(row) > width]
    last_cells = [row[-1].strip() for row in rows if len(row) == width] if long else []
    usually_empty = last_cells.count("") > len(last_cells) / 2
    return [place for place in long if _texts(rows[place][width - usually_empty :])]


def _has_row_names(rows: list[list[str]]) -> bool:
    """R's write.table numbers the lines in a first column that has no cell in the header."""
    names = [row[0] for row in rows]
    return all(map(str.isdecimal, names)) and len(set(names)) == len(names) and any(row[-1] for row in rows)
