"""A table of cells, each either text as it was typed or a number as a workbook or DataFrame holds it."""

import datetime
import decimal
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.words import on_lines

Cell: TypeAlias = str | float

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "<na>", "null", ".", "*", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!"}
    | {"#nv", "#wert!", "#n/d", "#valeur!", "#valor!", "#¡valor!", "#¡div/0!"}
)
_ODD_SPACE = re.compile(r"[\t\r\n\v\f\x85\xa0\u2007\u2009\u2028\u2029\u202f]+")
_INVISIBLE = re.compile(r"[\x00\u200b\u200e\u200f\u2060\ufeff]")
_WHOLE_WITH_POINT = re.compile(r"(?<=\d)[.,]0{1,2}$")


def clean(value: Any) -> Cell:
    """Any value as a cell. Text loses its outer spaces, and differences that the eye cannot see."""
    if isinstance(value, str):
        if value.isascii() and value.isprintable():
            return value.strip()
        return unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", value))).strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, int | np.integer) and abs(int(value)) > 2**53:
        return str(value)  # a float would merge neighbouring codes
    if isinstance(value, numbers.Real | decimal.Decimal):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return clean(str(value))


def as_text(cell: Cell) -> str:
    """A cell as a label: a workbook's 7.0 is 7."""
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def _coded(cells: Sequence[Any]) -> tuple[list[Any], np.ndarray]:
    distinct = list(dict.fromkeys(cells))
    code = dict(zip(distinct, range(len(distinct)), strict=True))
    return distinct, np.fromiter(map(code.__getitem__, cells), dtype=np.intp, count=len(cells))


def _as_label(cell: Cell) -> str:
    text = "" if is_missing(cell) else as_text(cell)
    return _WHOLE_WITH_POINT.sub("", text) if text.endswith("0") else text


@dataclass(frozen=True, eq=False)
class Source:
    """Where each cell of a column stands, in a table that was put together from several."""

    tables: np.ndarray  # as messages call them
    lines: np.ndarray
    is_key: bool = False  # whether they describe the treatments, and not the plots
    dated: tuple[str, str] | None = None  # the trait and its date, where each date had a table

    def take(self, lines: np.ndarray) -> "Source":
        return replace(self, tables=self.tables[lines], lines=self.lines[lines])


@dataclass(frozen=True, eq=False)
class Column:
    """A column held as its distinct cells and a code for each line, so that each is examined only once."""

    header: str
    distinct: list[Cell]
    codes: np.ndarray
    source: Source | None = None

    @classmethod
    def of(cls, header: str, values: Sequence[Any]) -> "Column":
        if set(map(type, values)) not in ({str}, {int}):
            return cls(header, *_coded(list(map(clean, values))))
        raw, raw_codes = _coded(values)
        distinct, codes = _coded(list(map(clean, raw)))
        return cls(header, distinct, codes[raw_codes])

    def where(self, cell: Cell) -> np.ndarray:
        """Whether each line holds this very cell."""
        return self.codes == (self.distinct.index(cell) if cell in self.distinct else -1)

    def each(self, function: Callable[[Any], Any], dtype: type = bool) -> np.ndarray:
        """`function` of the cell on each line."""
        return np.array(list(map(function, self.distinct)), dtype=dtype)[self.codes]

    def take(self, lines: np.ndarray) -> "Column":
        codes, used = pd.factorize(self.codes[lines])
        source = self.source and self.source.take(lines)
        return replace(self, distinct=[self.distinct[code] for code in used], codes=codes, source=source)

    @property
    def is_looked_up(self) -> bool:
        return self.source is not None and self.source.is_key

    @cached_property
    def text(self) -> np.ndarray:
        """Each cell as it was typed."""
        return self.each(as_text, object)

    @cached_property
    def labels(self) -> np.ndarray:
        """Each cell as the label of a group, where 1.0 is 1 and a missing cell is empty."""
        return np.array(self._distinct_labels, dtype=object)[self.codes]

    @cached_property
    def groups(self) -> np.ndarray:
        """A code for each line's label, numbered from 0 in order of first appearance."""
        labels, codes = _coded(self._distinct_labels)
        return self.codes if len(labels) == len(codes) else codes[self.codes]

    @cached_property
    def _distinct_labels(self) -> list[str]:
        return list(map(_as_label, self.distinct))

    @cached_property
    def missing(self) -> np.ndarray:
        return self.each(is_missing)

    @cached_property
    def levels(self) -> int:
        """How many different labels there are."""
        return len(set(self._distinct_labels) - {""})


@dataclass(frozen=True, eq=False)
class Table:
    """Columns, the file's number for each line, and the character that parted the cells, if any did."""

    columns: list[Column]
    lines: np.ndarray
    delimiter: str | None = None

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        """Lines are numbered as in the frame's CSV file: the header is line 1."""
        limits.check_table(*frame.shape)
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        series = [(name, frame.index.get_level_values(name)) for name in named] + list(frame.items())
        return cls([Column.of(_header(name), cells.tolist()) for name, cells in series], np.arange(len(frame)) + 2)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, header: str) -> Column:
        return self.columns[self.headers.index(header)]

    @cached_property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def take(self, lines: np.ndarray) -> "Table":
        """The lines picked by a mask or by position."""
        if lines.dtype == bool and lines.all():
            return self
        return replace(self, columns=[column.take(lines) for column in self.columns], lines=self.lines[lines])

    def lines_of(self, column: Column) -> np.ndarray:
        """The file's number for the line of each of a column's cells."""
        return self.lines if column.source is None else column.source.lines

    def where(self, column: Column, cells: np.ndarray) -> str:
        """`lines 4 and 7`, with their sheet if the table was put together from several."""
        if column.source is None:
            return on_lines(self.lines[cells])
        tables, lines = column.source.tables[cells], column.source.lines[cells]
        return " and ".join(f"{on_lines(lines[tables == name])} of {name}" for name in dict.fromkeys(tables))


def _header(name: Any) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(as_text(clean(part)) for part in parts).strip()


def groups(*keys: np.ndarray) -> np.ndarray:
    """A code for each combination of the keys, numbered from 0 in order of first appearance."""
    if len(keys) == 1:
        return pd.factorize(keys[0])[0]
    codes = _small(keys[0])
    for key in keys[1:]:
        codes = pd.factorize(codes * len(key) + _small(key))[0]
    return codes


def _small(key: np.ndarray) -> np.ndarray:
    """The key as numbers from 0 to less than its length, which most keys are already."""
    is_coded = key.dtype == np.intp and len(key) > 0 and key.min() >= 0 and key.max() < len(key)
    return key if is_coded else pd.factorize(key)[0]


def count(*keys: np.ndarray) -> int:
    """How many combinations of the keys occur."""
    return int(np.count_nonzero(np.bincount(_small(keys[0]) if len(keys) == 1 else groups(*keys))))


def sizes(*keys: np.ndarray) -> np.ndarray:
    """For each line, how many lines share its keys."""
    codes = _small(keys[0]) if len(keys) == 1 else groups(*keys)
    return np.bincount(codes)[codes]


def determines(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether lines that agree on the first key always agree on the second."""
    return count(first, second) == count(first)


def alike(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two keys group the lines in the same way."""
    return count(first, second) == count(first) == count(second)


def firsts(*keys: np.ndarray) -> np.ndarray:
    """The first line of each combination of the keys, in the order of their codes."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups(*keys)), prepend=-1))


def occurrence(*keys: np.ndarray) -> np.ndarray:
    """For each line, how many earlier ones have its combination of the keys."""
    codes = groups(*keys)
    return pd.Series(codes).groupby(codes).cumcount().to_numpy()


def runs(key: np.ndarray) -> int:
    """Into how many unbroken stretches the key cuts the lines."""
    return 1 + int(np.sum(key[1:] != key[:-1]))
