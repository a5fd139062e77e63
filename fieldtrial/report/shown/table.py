"""A table of a report as a value: its numbers in full for files, and its text for the page and the terminal."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.means.days import Calendar
from fieldtrial.report.formats import written
from fieldtrial.words import Labels


@dataclass(frozen=True)
class TextColumn:
    """`kind` is the cells' CSS class. `keys` sort a column whose text would not. The `foot` stands under the cells."""

    heading: str
    cells: list[Any]
    kind: str = "text"
    keys: list[str] = field(default_factory=list)
    foot: list[str] = field(default_factory=list)
    is_minor: bool = False  # whether a phone leaves it out

    @property
    def classes(self) -> str:
        return f"{self.kind} minor" if self.is_minor else self.kind


def minor(*columns: TextColumn) -> list[TextColumn]:
    """Those that give way on a phone, so that the means and their letters stay in view."""
    return [replace(column, is_minor=True) for column in columns]


def words(heading: str, cells: Iterable[Any], kind: str = "text") -> TextColumn:
    listed = cells.tolist() if isinstance(cells, pd.Series | pd.Index) else cells
    return TextColumn(heading, [cell if isinstance(cell, str) else "" for cell in listed], kind)


def treatments(codes: Iterable[str], labels: Labels, heading: str = "Treatment") -> TextColumn:
    return TextColumn(heading, labels.of(codes), "name")


def numbers(heading: str, values: Iterable[Any], form: str) -> TextColumn:
    found = values.tolist() if isinstance(values, pd.Series) else list(values)
    found = [None if value is None or value is pd.NA else float(value) for value in found]
    keys = [written(value, ".3e") for value in found] if form == "p" else []
    return TextColumn(heading, [written(value, form) for value in found], "number", keys)


def with_date(value: float, form: str, calendar: Calendar | None) -> str:
    """A value in the trait's own unit. One in days comes after its date, as "14 Jun (165.2)"."""
    number = written(value, form)
    return f"{date} ({number})" if calendar and (date := calendar.shown(value)) else number


def measured(heading: str, values: Iterable[float], form: str, calendar: Calendar | None) -> TextColumn:
    """A column of those."""
    column = numbers(heading, values := list(values), form)
    if calendar is None:
        return column
    return replace(column, cells=[with_date(value, form, calendar) for value in values], keys=column.cells)


def filled(*columns: TextColumn) -> list[TextColumn]:
    """A table of those columns that have something in them."""
    return [column for column in columns if any(column.cells)]


@dataclass(frozen=True, eq=False)
class ReportTable:
    """Files hold the `frame`, less its index. The page and the terminal show the `columns`, or else the frame."""

    title: str = ""
    columns: list[TextColumn] | None = None
    caption: str = ""  # to be read after it
    _: KW_ONLY
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    beneath: list[TextColumn] = field(default_factory=list)  # a second table that goes with it
    caution: str = ""  # to be read before it
    lead: str = ""  # what it comes to, in a sentence or two before it
    key: str = ""  # of its colours
    notes: list[tuple[str, str]] = field(default_factory=list)  # each after what it is about
    picture: str = ""  # the name of the one that goes with it
    legend: str = ""  # of that picture
    anchor: str = ""  # for links to it
    sortable: bool = False
    titled: bool = True  # whether the page needs its title

    @property
    def has_minor(self) -> bool:
        return any(column.is_minor for column in self.columns or ())

    @property
    def shown(self) -> list[list[TextColumn]]:
        columns = [_as_it_is(*each) for each in self.frame.items()] if self.columns is None else self.columns
        return [each for each in (columns, self.beneath) if each]


def _as_it_is(name: str, column: pd.Series) -> TextColumn:
    if column.dtype.kind in "iuf":
        return numbers(name, column, "p" if name == "p" else ".4g")
    return words(name, column.map(str, na_action="ignore"))


def sentences(*texts: str) -> str:
    return " ".join(filter(None, texts))


def stacked(tables: Mapping[str, pd.DataFrame], key: str) -> pd.DataFrame:
    """One below the other, after a column `key` for their names, and another for their index if that has a name."""
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables.values())
    table = table.reset_index(drop=table.index.name is None)
    table.insert(0, key, np.repeat(np.array(list(tables), object), list(map(len, tables.values()))))
    return table
