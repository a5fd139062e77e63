"""Survey a workbook's sheets for what must be known before their cells are loaded, or cannot be told afterwards.

The reader sets aside memory for a sheet's whole rectangle, so one far cell must be caught first. And it
gives a formula's stored value, with no sign of whether that was ever calculated.

An xlsx sheet is surveyed when it is asked for. The reader loads all sheets of an xls or ods workbook at once, so
those past a limit are cut first. The xls records are those of Microsoft's [MS-XLS]: each is a type and a length,
and a cell's starts with its place.
"""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Protocol, TypeAlias
from xml.etree import ElementTree
from xml.parsers import expat

import olefile  # type: ignore[import-untyped]
from python_calamine import CalamineWorkbook

from fieldtrial import limits
from fieldtrial.errors import Fault, TrialError

CellAddress: TypeAlias = tuple[int, int]  # line and column of the sheet, from 1
CellRange: TypeAlias = tuple[CellAddress, CellAddress]  # its first and last cell


@dataclass
class Survey:
    """The findings on one sheet. One that is past a limit has a `fault`, and only its head is loaded."""

    fault: TrialError | None = None
    head_end: int | None = None  # where in the file the first cell past the head starts
    merged: list[CellRange] = field(default_factory=list)
    valueless: list[CellAddress] = field(default_factory=list)  # formulas with no stored value
    zeros: list[CellAddress] = field(
        default_factory=list
    )  # formulas that hold what programs store in place of a result
    has_results: bool = False  # some formula holds anything else
    awaits_calculation: bool = False  # the program that wrote the file says that it did not calculate
    lines: int = 0
    columns: int = 0

    def reach(self, line: int, column: int, offset: int) -> None:
        """Take in a filled cell, which starts at `offset` in the file."""
        if self.fault or (line <= self.lines and column <= self.columns):
            return
        self.lines, self.columns = max(self.lines, line), max(self.columns, column)
        self.fault = limits.table_fault(self.lines, self.columns)
        if self.head_end is None and (self.fault or self.lines * self.columns > limits.HEAD_CELLS):
            self.head_end = offset

    def formula(self, place: CellAddress, stored: str | None) -> None:
        if stored is None:
            self.valueless.append(place)
        elif stored in ("0", "0.0"):
            self.zeros.append(place)
        else:
            self.has_results = True

    def formulas(self) -> tuple[list[CellAddress], list[CellAddress]]:
        """The formulas that were never calculated, and those that may not have been. A true result can be 0 too."""
        if self.awaits_calculation and not self.has_results:
            return self.valueless + self.zeros, []
        return self.valueless, self.zeros if self.awaits_calculation or not self.has_results else []


class Surveyed(Protocol):
    """A workbook of any format."""

    book: CalamineWorkbook

    def survey(self, place: int) -> tuple[Survey, CalamineWorkbook | None]:
        """The findings on the sheet at a place from 0, and a workbook from which it is safe to load."""


def unpacked_fault(size: int) -> TrialError | None:
    if size <= limits.UNPACKED_BYTES:
        return None
    return TrialError(
        f"the workbook unpacks to {size / 1e6:,.0f} MB, past the limit of "
        f"{limits.UNPACKED_BYTES / 1e6:,.0f} MB; save the trial's sheet on its own",
        code=Fault.TOO_LARGE,
    )


_END, _PASSWORD, _SHEET, _DIMENSIONS, _FORMULA, _NUMBERS = 0x0A, 0x2F, 0x85, 0x200, 0x06, 0xBD
_CELLS = {_FORMULA, _NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
_IGNORED = 0x82  # a record of a sheet's display settings
_PAIR = struct.Struct("<HH")
_EMPTY_TEXT = b"\x03\0\0\0\0\0\xff\xff"


class Xls:
    def __init__(self, data: bytes) -> None:
        file = io.BytesIO(data)
        container = olefile.OleFileIO(file, write_mode=True)
        self._surveys: list[Survey] = []
        # With neither stream this is no xls, or an xlsx under a password, and the reader will say which.
        if name := next(filter(container.exists, ("Workbook", "Book")), None):
            whole = container.openstream(name).read()
            stream = bytearray(whole)
            self._surveys = [_survey(stream, start) for start in _sheet_starts(stream)]
            if stream != whole:
                container.write_stream(name, bytes(stream))
        file.seek(0)
        self.book = CalamineWorkbook.from_filelike(file)

    def survey(self, place: int) -> tuple[Survey, CalamineWorkbook]:
        return self._surveys[place], self.book


def _records(stream: bytearray, start: int) -> Iterator[tuple[int, int, bytearray]]:
    """The offset, type and body of each record up to the end of a sheet."""
    while start + _PAIR.size <= len(stream):
        kind, length = _PAIR.unpack_from(stream, start)
        if kind == _END:
            return
        yield start, kind, stream[start + _PAIR.size : start + _PAIR.size + length]
        start += _PAIR.size + length


def _sheet_starts(stream: bytearray) -> list[int]:
    starts = []
    for _, kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            return []
        if kind == _SHEET:
            starts.append(int.from_bytes(body[:4], "little"))
    return starts


def _survey(stream: bytearray, start: int) -> Survey:
    """Also rewrites the records that would make the reader set aside too much memory."""
    survey = Survey()
    for offset, kind, body in _records(stream, start):
        if kind == _DIMENSIONS and _declared_cells(body) > limits.HEAD_CELLS:
            struct.pack_into("<H", stream, offset, _IGNORED)
        if kind not in _CELLS:
            continue
        line, column = _PAIR.unpack_from(body)
        last = int.from_bytes(body[-2:], "little") if kind == _NUMBERS else column
        survey.reach(line + 1, last + 1, offset)
        if survey.fault and survey.head_end:
            struct.pack_into("<H", stream, survey.head_end, _END)
            break
        if kind == _FORMULA:
            # Programs that cannot calculate store 0 or empty text, and nothing tells these from true results.
            survey.formula((line + 1, column + 1), "0" if body[6:14] in (bytes(8), _EMPTY_TEXT) else "")
    return survey


def _declared_cells(body: bytearray) -> int:
    layout = "<IIHH" if len(body) >= struct.calcsize("<IIHH") else "<HHHH"  # before Excel 97, lines took two bytes
    _, lines, _, columns = struct.unpack_from(layout, body)
    return lines * columns


_REFERENCE = re.compile(r"([A-Za-z]+)(\d+)")
_CHUNK = 1 << 16
# The parts that are loaded whichever sheet is read.
_COMMON = re.compile(r"(^|/)(workbook\.xml|sharedstrings\.xml|styles\.xml|\.rels|workbook\.xml\.rels)$")


class Xlsx:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in archive.infolist()}
        self._common = [part for name, part in self._parts.items() if _COMMON.search(name)]
        self._unpacked = sum(part.file_size for part in self._common)
        if fault := unpacked_fault(self._unpacked):
            raise fault
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        main = min((name for name in self._parts if posixpath.basename(name) == "workbook.xml"), key=len)
        contents = self._xml(main)
        targets = self._targets(posixpath.dirname(main))
        self._sheets = [targets[_relation(sheet)] for sheet in contents.iterfind("{*}sheets/{*}sheet")]
        # Excel drops this request when it saves; programs that cannot calculate set it.
        self._awaits = any(found.get("fullCalcOnLoad") in ("1", "true") for found in contents.iterfind("{*}calcPr"))

    def survey(self, place: int) -> tuple[Survey, CalamineWorkbook | None]:
        part = self._parts[self._sheets[place]]
        survey = Survey(awaits_calculation=self._awaits)
        too_large = unpacked_fault(self._unpacked + part.file_size)
        cells = _Cells(survey)
        with self._archive.open(part) as xml:
            while not survey.fault and (chunk := xml.read(_CHUNK)):
                cells.parser.Parse(chunk)
                if too_large and xml.tell() > limits.HEAD_BYTES:
                    break
        survey.fault = survey.fault or too_large
        if not survey.fault:
            self._unpacked += part.file_size
            return survey, self.book
        end = survey.head_end or cells.start
        return survey, self._with_head(part, end, cells.prefix) if end else None

    def _xml(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(self._parts[name]))

    def _targets(self, folder: str) -> dict[str, str]:
        relations = self._xml(posixpath.join(folder, "_rels/workbook.xml.rels"))
        paths = {found.get("Id", ""): found.get("Target", "").lower() for found in relations}
        for key, path in paths.items():
            inside = posixpath.normpath(posixpath.join(folder, path)).lstrip("/")
            paths[key] = inside if inside in self._parts else path
        return paths

    def _with_head(self, sheet: zipfile.ZipInfo, end: int, prefix: str) -> CalamineWorkbook:
        """A workbook in which the sheet stops before the cell at `end`."""
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w") as copy, self._archive.open(sheet) as xml:
            for part in self._common:
                copy.writestr(part.filename, self._archive.read(part))
            closing = "".join(f"</{prefix}{tag}>" for tag in ("row", "sheetData", "worksheet"))
            copy.writestr(sheet.filename, xml.read(end) + closing.encode())
        data.seek(0)
        return CalamineWorkbook.from_filelike(data)


def _relation(sheet: ElementTree.Element) -> str:
    return next((value for key, value in sheet.items() if key.endswith("}id")), "")


class _Cells:
    """Follows a sheet's XML. Text and closing tags are heeded only inside formulas' cells, which is much quicker."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.parser = survey, expat.ParserCreate()
        self.parser.StartElementHandler = self._open
        self.line = self.column = self.start = 0
        self.prefix = self.kind = ""
        self.stored: list[str] = []

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            self.column, self.start = self.column + 1, self.parser.CurrentByteIndex
            self.prefix, self.kind = name[:-1], attributes.get("t", "n")
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self.line, self.column = int(reference[2]), _column_number(reference[1])
        elif tag in ("v", "is"):
            self.survey.reach(self.line, self.column, self.start)
            if self.parser.EndElementHandler:
                self.stored.append("")
                self.parser.CharacterDataHandler = self.stored.append
        elif name == self.prefix + "f" and not self.survey.fault:
            self.survey.reach(self.line, self.column, self.start)
            self.stored, self.parser.EndElementHandler = [], self._close
        elif tag == "row":
            self.line, self.column = int(attributes.get("r", self.line + 1)), 0

    def _close(self, name: str) -> None:
        if name == self.prefix + "c":
            self.parser.EndElementHandler = self.parser.CharacterDataHandler = None
            value = "".join(self.stored).strip()
            is_empty_text = self.kind == "str" and bool(self.stored)  # as IF(..., "") gives
            self.survey.formula((self.line, self.column), value if value or is_empty_text else None)


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - 64
    return number


CONTENT = "content.xml"
_LOADED = ("mimetype", "META-INF/manifest.xml", CONTENT)


class Ods:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        parts = [part for part in archive.infolist() if part.filename in _LOADED]
        if fault := unpacked_fault(sum(part.file_size for part in parts)):
            raise fault
        tables = _Tables()
        with archive.open(CONTENT) as xml:
            tables.parser.ParseFile(xml)
        self._surveys = tables.surveys
        self.book = CalamineWorkbook.from_filelike(_cut(archive, tables.cuts) if tables.cuts else io.BytesIO(data))

    def survey(self, place: int) -> tuple[Survey, CalamineWorkbook]:
        return self._surveys[place], self.book


def _cut(archive: zipfile.ZipFile, cuts: list[tuple[int, int, bytes]]) -> io.BytesIO:
    parts = {name: bytearray(archive.read(name)) for name in _LOADED}
    for start, end, closing in reversed(cuts):
        parts[CONTENT][start:end] = closing
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name, part in parts.items():
            copy.writestr(name, part)
    data.seek(0)
    return data


class _Tables:
    """Follows the XML of all sheets. `cuts` holds the bytes to drop, and the closing tags to put in their place."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._open, self._close
        self.surveys: list[Survey] = []
        self.cuts: list[tuple[int, int, bytes]] = []
        self.inside: list[str] = []  # the open tags, from the sheet's own
        self.closing = ""
        self.line = self.column = 0
        self.valueless: tuple[CellAddress, int] | None = None

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        if not self.inside:
            if name != "table:table":
                return
            self.surveys.append(Survey())
            self.line = 0
        elif name == "table:table-row":
            self.line, self.column = self.line + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            self._cell(attributes)
        elif name == "text:p":
            self.valueless = None  # the formula's result is empty text
        self.inside.append(name)

    def _cell(self, attributes: dict[str, str]) -> None:
        survey, place, start = self.surveys[-1], (self.line, self.column), self.parser.CurrentByteIndex
        has_value = "office:value-type" in attributes or "office:value" in attributes
        if has_value or "table:formula" in attributes:
            survey.reach(*place, start)
            if survey.head_end == start:
                self.closing = "".join(f"</{tag}>" for tag in reversed(self.inside[1:]))
        if "table:formula" in attributes and has_value:
            survey.formula(place, attributes.get("office:value", ""))
        elif "table:formula" in attributes:
            self.valueless = place, len(self.inside)
        down, along = (int(attributes.get(f"table:number-{axis}-spanned", 1)) for axis in ("rows", "columns"))
        if down * along > 1:
            survey.merged.append((place, (self.line + down - 1, self.column + along - 1)))

    def _close(self, name: str) -> None:
        if not self.inside:
            return
        self.inside.pop()
        survey = self.surveys[-1]
        if self.valueless and self.valueless[1] == len(self.inside):
            survey.formula(self.valueless[0], None)
            self.valueless = None
        if not self.inside and survey.fault and survey.head_end:
            self.cuts.append((survey.head_end, self.parser.CurrentByteIndex, self.closing.encode()))
