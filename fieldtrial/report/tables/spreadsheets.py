"""Tables as CSV and as workbooks, in which text never becomes a formula."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import cache
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from fieldtrial import limits
from fieldtrial.report.formats import width_of
from fieldtrial.report.tables.decimals import form_of, forms_of

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_UNDATED = datetime(2000, 1, 1)  # so that the same tables give the same bytes


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def is_sheet_name(name: str) -> bool:
    return re.fullmatch(r"(?!')[^\[\]:*?/\\\x00-\x1f]{1,31}(?<!')", name) is not None


def as_csv(table: pd.DataFrame) -> bytes:
    """UTF-8, with numbers in full."""
    texts = {name: _inert_column(column) for name, column in table.items() if column.dtype.kind == "O"}
    safe = pd.DataFrame({**dict(table.items()), **texts}).rename(columns=inert)
    return safe.to_csv(index=False, lineterminator="\r\n").encode(errors="backslashreplace")


def _inert_column(column: pd.Series) -> pd.Series:
    return column.map(inert) if any(inert(cell) is not cell for cell in column.unique()) else column


class Styles:
    """The formats of one workbook's cells, each made once."""

    def __init__(self, book: Any) -> None:
        self._made = cache(lambda properties: book.add_format(dict(properties)))

    def __call__(self, **properties: Any) -> Any:
        return self._made(tuple(properties.items()))


def number_format(form: str) -> str:
    """A spreadsheet's code for one of the formats of `written`."""
    if form == "p":
        return '[<0.001]"<0.001";0.000'
    return format(0, form) if form.endswith("f") else "General"


def as_workbook(
    sheets: Mapping[str, pd.DataFrame],
    *,
    filters: bool = True,
    first: tuple[str, Callable[[Any, Styles], None]] | None = None,
) -> bytes:
    """`first` is the name of a sheet to open at, and what writes it."""
    book = xlsxwriter.Workbook(buffer := BytesIO(), {"in_memory": True})
    book.set_properties({"created": _UNDATED})
    styles = Styles(book)
    if first:
        first[1](book.add_worksheet(first[0]), styles)
    for name, table in _within_limit(sheets):
        sheet = book.add_worksheet(name)
        for place, header in enumerate(table.columns):
            write_cell(sheet, 0, place, header, styles(bold=True, bottom=1))
            longest = max(width_of(str(header)), _write_column(sheet, styles, table, place))
            sheet.set_column(place, place, min(max(longest + 3, 10), 50))
        sheet.freeze_panes(1, 0)
        if filters and len(table):
            sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    book.close()
    return buffer.getvalue()


def _within_limit(sheets: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame]]:
    """A table that is longer than a worksheet goes on in others: Plots, Plots 2, and so on."""
    for name, table in sheets.items():
        for number, start in enumerate(range(0, max(len(table), 1), limits.SHEET_LINES), 1):
            yield name if number == 1 else f"{name} {number}", table.iloc[start : start + limits.SHEET_LINES]


def _write_column(sheet: Any, styles: Styles, table: pd.DataFrame, place: int) -> int:
    """The width of its longest text."""
    column = table.iloc[:, place]
    cells = column.tolist()
    if column.dtype.kind == "f":
        forms = forms_of(table, place)
        shown = {form: styles(num_format=number_format(form)) for form in set(forms)}
        for line in np.flatnonzero(np.isfinite(column.to_numpy())).tolist():
            sheet.write_number(line + 1, place, cells[line], shown[forms[line]])
        return 0
    for line, cell in enumerate(cells, 1):
        is_fraction = isinstance(cell, float) and math.isfinite(cell) and not cell.is_integer()
        write_cell(sheet, line, place, cell, styles(num_format=number_format(form_of(cell))) if is_fraction else None)
    return max((width_of(cell) for cell in cells if isinstance(cell, str)), default=0)


def write_cell(sheet: Any, line: int, place: int, cell: Any, style: Any = None) -> None:
    if isinstance(cell, str):
        if cell.startswith("<r>") and cell.endswith("</r>"):
            # XlsxWriter would pass this on as markup of its own.
            sheet.write_rich_string(line, place, cell[:1], cell[1:2], cell[2:])
        elif cell:
            sheet.write_string(line, place, cell.encode(errors="backslashreplace").decode(), style)
    elif isinstance(cell, bool):
        sheet.write_boolean(line, place, cell, style)
    elif isinstance(cell, int | float) and math.isfinite(cell):
        sheet.write_number(line, place, cell, style)
