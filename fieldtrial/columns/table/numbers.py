"""Numbers as people type them: decimal points or commas, thousands marks, codes for a missing value."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from fieldtrial.columns.table.cells import Cell, Column, Table, as_text
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.options.advice import Advice
from fieldtrial.words import quoted


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?:[ ']\d{{3}})+)"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
# A short cut for the commonest cells of all.
_PLAIN = re.compile(r"(?P<grouped>[1-9]\d{0,2}\.\d{3})|\d+\.\d+")
_INFINITE = re.compile(r"[+-]?(?:inf|infinity|∞)", re.IGNORECASE)
_LOOKALIKES = str.maketrans("\u2212\u2013\uff0d\uff0e\uff0c\u2019", "---.,'")
_STAMPED = re.compile(r"([^|]*?), ?\d{4}-\d\d-\d\d[ T]\d\d:\d\d[^|]*")
_NEITHER = (math.nan, math.nan)
_MARKS = {".": "point", ",": "comma"}


def both_ways(cell: Cell) -> tuple[float, float]:
    """A cell's value with a decimal point and with a decimal comma; NaN where it is no number that way."""
    if not isinstance(cell, str):
        return cell, cell
    if plain := _PLAIN.fullmatch(cell):
        return float(cell), float(cell.replace(".", "")) if plain["grouped"] else math.nan
    text = cell if cell.isascii() else cell.translate(_LOOKALIKES)
    point, comma = _WITH_POINT.fullmatch(text), _WITH_COMMA.fullmatch(text)
    if not point and not comma:
        return (math.inf, math.inf) if _INFINITE.fullmatch(text) else _NEITHER
    text = text.replace(" ", "").replace("'", "")
    return (
        float(text.replace(",", "")) if point else math.nan,
        float(text.replace(".", "").replace(",", ".")) if comma else math.nan,
    )


def is_number(cell: Cell) -> bool:
    return not all(map(math.isnan, both_ways(cell)))


@dataclass(frozen=True)
class Numerals:
    """A column read both ways. `missing` marks the cells that are empty or hold a code for it."""

    column: Column
    point: np.ndarray
    comma: np.ndarray
    missing: np.ndarray

    @classmethod
    def of(cls, column: Column, codes: tuple[str, ...] = ()) -> "Numerals":
        if any(isinstance(cell, str) and ":" in cell for cell in column.distinct):
            column = _without_timestamps(column)
        cells = column.distinct
        if all(isinstance(cell, str) for cell in cells) and _all_percent(column):
            cells = [str(cell).removesuffix("%").strip() for cell in cells]
        point, comma = np.array([both_ways(cell) for cell in cells]).reshape(-1, 2)[column.codes].T
        missing = column.missing
        if codes:
            words = {code.casefold() for code in codes}
            missing = missing | column.each(lambda cell: str(cell).casefold() in words)
            missing |= np.isin(np.where(np.isnan(point), comma, point), [either_way(code) for code in codes])
        return cls(column, np.where(missing, np.nan, point), np.where(missing, np.nan, comma), missing)

    @property
    def numeric(self) -> np.ndarray:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def ambiguous(self) -> np.ndarray:
        """Cells such as 1,234 and 1.234."""
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)

    @property
    def mark(self) -> str | None:
        """The decimal mark that most cells need, if any cell needs one."""
        points, commas = (np.sum(self.numeric & np.isnan(other)) for other in (self.comma, self.point))
        if points + commas == 0:
            return None
        return "." if points >= commas else ","


def _without_timestamps(column: Column) -> Column:
    """Breedbase can write each value with the time at which it was taken."""
    stamped = [_STAMPED.fullmatch(as_text(cell)) for cell in column.distinct]
    cells = [found[1].strip() if found else cell for found, cell in zip(stamped, column.distinct, strict=True)]
    return replace(Column.of(column.header, [cells[code] for code in column.codes]), source=column.source)


def _all_percent(column: Column) -> bool:
    filled = column.text[~column.missing]
    return len(filled) > 0 and all(text.endswith("%") for text in filled)


def either_way(cell: Cell) -> float:
    """A cell's value with a decimal point, or failing that with a comma."""
    point, comma = both_ways(cell)
    return comma if math.isnan(point) else point


@dataclass(frozen=True)
class Notation:
    """What is known of a table's decimal mark: `stated` by the user, or `shown` by its plain cases."""

    stated: str | None
    shown: str | None

    @classmethod
    def of(cls, columns: list[Numerals], stated: str | None) -> "Notation":
        marks = {numerals.mark for numerals in columns} - {None}
        return cls(stated, marks.pop() if len(marks) == 1 else None)

    def values(self, table: Table, numerals: Numerals, log: Log) -> np.ndarray:
        """The column's numbers, NaN where a cell is missing or cannot be read with confidence."""
        mark = self.stated or numerals.mark or self._settle(table, numerals, log)
        values = (numerals.point if mark == "." else numerals.comma).copy()
        if mark == ",":
            log.notes.append("numbers are read with a decimal comma")
        plain = ~np.isnan(values) & ~numerals.ambiguous
        if not self.stated and numerals.mark and np.abs(values[plain]).max() < 100:
            # Among 1.25 and 1.31, the cell 1,234 is a slip of the finger and not a thousand.
            values[numerals.ambiguous & (np.abs(values) >= 1000)] = np.nan
        return values

    def _settle(self, table: Table, numerals: Numerals, log: Log) -> str:
        """The mark of a column in which no cell tells."""
        ambiguous = np.flatnonzero(numerals.ambiguous)
        if not ambiguous.size:
            return "."
        cell = numerals.column.text[ambiguous[0]]
        line = table.lines_of(numerals.column)[ambiguous[:1]]
        where = f"{quoted(cell)} on line {line[0]} of {quoted(numerals.column.header)}"
        typed = "," if abs(numerals.point[ambiguous[0]]) > abs(numerals.comma[ambiguous[0]]) else "."
        hundreds = bool(np.any(np.abs(numerals.point[~numerals.ambiguous]) >= 100))
        mark = self.shown or _customary(typed, table.delimiter, hundreds)
        mixed = len(set(np.abs(numerals.point[ambiguous]) > np.abs(numerals.comma[ambiguous]))) > 1
        if mark is None or mixed or (mark == typed and hundreds):
            seen = f"{where} could have a decimal mark or a thousands mark"
            raise TrialError(
                f"{seen}; say which is the decimal mark with {Advice(decimal='.')} or {Advice(decimal=',')}",
                code=Fault.QUESTION,
                option="decimal",
                lines=line,
                answers=[Choice(f"The decimal mark is a {name}", {"decimal": sign}) for sign, name in _MARKS.items()],
                seen=seen,
            )
        if mark != typed:
            log.warn(
                ReadingCode.THOUSANDS,
                f"{where} is read as thousands; if it has decimals, use ",
                Advice(decimal=typed),
                lines=line,
            )
        return mark


def _customary(typed: str, delimiter: str | None, hundreds: bool) -> str | None:
    """Semicolons go with decimal commas and commas with points; 1,003 beside 917 is a thousand."""
    if delimiter == ";":
        return "," if typed == "," else None
    return "." if typed == "." or delimiter == "," or hundreds else None
