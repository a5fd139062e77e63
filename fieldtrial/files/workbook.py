"""The sheets of an xlsx, xls or ods workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from fieldtrial import limits
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.sheet import Sheet
from fieldtrial.words import choose

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REFERENCE = re.compile(r"([A-Za-z]+)(\d+)")
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError),
    *(OSError, EOFError, ValueError, OverflowError, RuntimeError),
)


def is_workbook(data: bytes) -> bool:
    """By its first bytes, since exports often carry the wrong extension."""
    return data.startswith((_ZIP, _OLE))


def read_sheets(data: bytes, wanted: list[str | int] | None = None) -> list[Sheet]:
    """The sheets wanted, by name or by number from 1; or else all that are visible and not empty."""
    with _refusing_damage():
        if data.startswith(_ZIP):
            _check_size(zipfile.ZipFile(io.BytesIO(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None:
            return [_sheet(book, _name(book.sheet_names, name)) for name in wanted]
        visible = [
            about.name
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
        ]
        sheets = [sheet for name in visible if (sheet := _sheet(book, name)).rows]
    if not sheets:
        raise TrialError("the workbook is empty", code=Fault.FILE)
    return sheets


@contextmanager
def _refusing_damage() -> Iterator[None]:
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
        raise TrialError(
            "this is no workbook, or a damaged one; save it again as xlsx or CSV", code=Fault.FILE
        ) from error


def _name(names: list[str], wanted: str | int) -> str:
    numbers = {str(number): name for number, name in enumerate(names, 1)}
    if str(wanted) in numbers and (isinstance(wanted, int) or wanted not in names):
        return numbers[str(wanted)]
    return choose(str(wanted), names, "sheet", "--sheet")


def _sheet(book: CalamineWorkbook, name: str) -> Sheet:
    cells = book.get_sheet_by_name(name)
    if cells.end is None:
        return Sheet(name, [], [])
    limits.check_table(cells.end[0] + 1, cells.end[1] + 1)
    rows = enumerate(cells.to_python(skip_empty_area=False), 1)
    filled = {line: row for line, row in rows if any(str(cell).strip() for cell in row)}
    return Sheet(name, list(filled.values()), list(filled))


def _check_size(archive: zipfile.ZipFile) -> None:
    """The reader sets aside memory for a sheet's whole rectangle, so one far cell must be caught first."""
    if (unpacked := sum(part.file_size for part in archive.infolist())) > limits.UNPACKED_BYTES:
        raise TrialError(
            f"the workbook unpacks to {unpacked / 1e6:,.0f} MB, past the limit of "
            f"{limits.UNPACKED_BYTES / 1e6:,.0f} MB; save the trial's sheet on its own",
            code=Fault.TOO_LARGE,
        )
    if "xl/workbook.bin" in archive.namelist():
        raise TrialError("xlsb workbooks are not read; save it as xlsx", code=Fault.FILE)
    for name in archive.namelist():
        if name == "content.xml" or (name.endswith(".xml") and "worksheets/" in name):
            parser = expat.ParserCreate()
            parser.StartElementHandler = _Extent().element
            with archive.open(name) as part:
                parser.ParseFile(part)


class _Extent:
    """Follows a sheet's XML, and refuses once the cells with values span too large a rectangle."""

    def __init__(self) -> None:
        self.row = self.col = self.rows = self.cols = 0

    def element(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            self.col += 1
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self.row, self.col = int(reference[2]), _column_number(reference[1])
        elif tag in ("v", "is"):
            self._reach()
        elif tag == "row":
            self.row, self.col = int(attributes.get("r", self.row + 1)), 0
        elif tag == "table":
            self.row = self.col = self.rows = self.cols = 0
        elif tag == "table-row":
            self.row, self.col = self.row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.col += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                self._reach()

    def _reach(self) -> None:
        if self.row > self.rows or self.col > self.cols:
            self.rows, self.cols = max(self.rows, self.row), max(self.cols, self.col)
            limits.check_table(self.rows, self.cols)


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - 64
    return number
