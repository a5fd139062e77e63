"""Tables as CSV and as workbooks, in which text never becomes a formula."""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from fieldtrial import limits
from fieldtrial.report.formats import width_of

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


def as_workbook(sheets: Mapping[str, pd.DataFrame], *, filters: bool = True, opened: str = "") -> bytes:
    """It opens at the sheet `opened` if it has one, and else at its first."""
    book = xlsxwriter.Workbook(buffer := BytesIO(), {"in_memory": True})
    book.set_properties({"created": _UNDATED})
    heading = book.add_format({"bold": True, "bottom": 1})
    for name, table in _within_limit(sheets):
        sheet = book.add_worksheet(name)
        if name == opened:
            sheet.activate()
        for place, (header, column) in enumerate(table.items()):
            _write(sheet, 0, place, header, heading)
            longest = max(width_of(str(header)), _write_column(sheet, place, column))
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


def _write_column(sheet: Any, place: int, column: pd.Series) -> int:
    """The width of its longest text."""
    cells = column.tolist()
    if column.dtype.kind == "f":
        for line in np.flatnonzero(np.isfinite(column.to_numpy())).tolist():
            sheet.write_number(line + 1, place, cells[line])
        return 0
    for line, cell in enumerate(cells, 1):
        _write(sheet, line, place, cell)
    return max((width_of(cell) for cell in cells if isinstance(cell, str)), default=0)


def _write(sheet: Any, line: int, place: int, cell: Any, style: Any = None) -> None:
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
