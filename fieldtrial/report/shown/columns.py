"""Tables of text, for a page or a terminal."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fieldtrial.report.formats import written


@dataclass(frozen=True)
class TextColumn:
    """`kind` is the cells' CSS class. `keys` sort a column whose text would not. The `foot` stands under the cells."""

    heading: str
    cells: list[Any]
    kind: str = "text"
    keys: list[str] = field(default_factory=list)
    foot: list[str] = field(default_factory=list)


def words(heading: str, cells: Iterable[Any], kind: str = "text") -> TextColumn:
    listed = cells.tolist() if isinstance(cells, pd.Series | pd.Index) else cells
    return TextColumn(heading, [cell if isinstance(cell, str) else "" for cell in listed], kind)


def numbers(heading: str, values: Iterable[Any], form: str) -> TextColumn:
    found = values.tolist() if isinstance(values, pd.Series) else list(values)
    found = [None if value is None or value is pd.NA else float(value) for value in found]
    keys = [written(value, ".3e") for value in found] if form == "p" else []
    return TextColumn(heading, [written(value, form) for value in found], "number", keys)


def filled(*columns: TextColumn) -> list[TextColumn]:
    """A table of those columns that have something in them."""
    return [column for column in columns if any(column.cells)]
