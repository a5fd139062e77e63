"""Survey the sheets of an xls workbook. The reader loads them all at once, so those past a limit are cut first.

The records are those of Microsoft's [MS-XLS]: each is a type and a length, and a cell's starts with its place.
"""

import io
import struct
from collections.abc import Iterator

import olefile  # type: ignore[import-untyped]
from python_calamine import CalamineWorkbook

from fieldtrial import limits
from fieldtrial.files.survey import Survey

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
