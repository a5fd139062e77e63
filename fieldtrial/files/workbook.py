"""The sheets of an xlsx, xls or ods workbook."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers import expat

from python_calamine import CalamineError, CalamineSheet, PasswordError, SheetTypeEnum, SheetVisibleEnum

from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.formulas import UNCALCULATED
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.workbook_guards import CONTENT, CellAddress, Ods, Surveyed, Xls, Xlsx
from fieldtrial.options.advice import choose
from fieldtrial.words import quoted

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError, ParseError, struct.error),
    *(OSError, EOFError, LookupError, ValueError, OverflowError, RuntimeError),
)


def is_workbook(data: bytes) -> bool:
    """By its first bytes, since exports often carry the wrong extension."""
    return data.startswith((_ZIP, _OLE))


def read_sheets(data: bytes, wanted: str | int | None = None) -> list[Sheet]:
    """The sheet wanted, by name or by number from 1; or else all that are not empty, the hidden ones last."""
    with _refusing_damage("this is no workbook, or a damaged one"):
        workbook = _opened(data)
    if wanted is not None:
        return [_sheet(workbook, _place(workbook.book.sheet_names, wanted))]
    about = {
        place: about
        for place, about in enumerate(workbook.book.sheets_metadata)
        if about.typ == SheetTypeEnum.WorkSheet
    }
    hidden = [place for place in about if about[place].visible != SheetVisibleEnum.Visible]
    sheets = [_sheet_or_fault(workbook, place) for place in about if place not in hidden]
    for place in hidden:
        sheets.append(replace(_sheet_or_fault(workbook, place), is_hidden=True))
    return [sheet for sheet in sheets if sheet.rows or sheet.fault]


def _opened(data: bytes) -> Surveyed:
    if data.startswith(_OLE):
        return Xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.bin" in archive.namelist():
        raise TrialError("xlsb workbooks are not read; save it as xlsx", code=Fault.FILE)
    return Ods(data, archive) if CONTENT in archive.namelist() else Xlsx(data, archive)


@contextmanager
def _refusing_damage(fault: str) -> Iterator[None]:
    try:
        yield
    except TrialError:
        raise
    except PasswordError:
        raise TrialError("the workbook has a password; save a copy without one", code=Fault.FILE) from None
    except BaseException as error:
        # A panic in the Rust reader is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise TrialError(f"{fault}; save it again as xlsx or CSV", code=Fault.FILE) from error


def _place(names: list[str], wanted: str | int) -> int:
    numbers = [str(number) for number in range(1, len(names) + 1)]
    if str(wanted) in numbers and (isinstance(wanted, int) or wanted not in names):
        return numbers.index(str(wanted))
    return names.index(choose(str(wanted), names, "sheet", "sheet"))


def _sheet_or_fault(workbook: Surveyed, place: int) -> Sheet:
    """Damage in one sheet does not stop the others."""
    try:
        return _sheet(workbook, place)
    except TrialError as error:
        return Sheet(workbook.book.sheet_names[place], [], [], fault=error)


def _sheet(workbook: Surveyed, place: int) -> Sheet:
    name = workbook.book.sheet_names[place]
    with _refusing_damage(f"the sheet {quoted(name)} is damaged"):
        survey, book = workbook.survey(place)
        cells = book.get_sheet_by_name(name) if book else None
        filled = _filled_rows(cells) if cells and cells.end else {}
        ranges = (cells and cells.merged_cell_ranges) or []
    uncalculated, doubtful = ([], []) if survey.fault else survey.formulas()
    _mark(filled, uncalculated)
    lines = sorted(filled)
    merged = survey.merged or [
        ((top + 1, left + 1), (bottom + 1, right + 1)) for (top, left), (bottom, right) in ranges
    ]
    return Sheet(
        name,
        [filled[line] for line in lines],
        lines,
        fault=survey.fault,
        merged=merged,
        uncalculated=uncalculated,
        doubtful=doubtful,
    )


def _filled_rows(cells: CalamineSheet) -> dict[int, list[Any]]:
    """The rows by their lines. They are taken one by one, since one far cell makes a great many empty ones."""
    margin = [""] * (cells.start or (0, 0))[1]
    return {line: margin + row for line, row in enumerate(cells.iter_rows(), 1) if _is_filled(row)}


def _is_filled(row: list[Any]) -> bool:
    return row.count("") < len(row) and any(str(cell).strip() for cell in row)


def _mark(rows: dict[int, list[Any]], uncalculated: list[CellAddress]) -> None:
    for line, column in uncalculated:
        row = rows.setdefault(line, [])
        row.extend([""] * (column - len(row)))
        row[column - 1] = UNCALCULATED
