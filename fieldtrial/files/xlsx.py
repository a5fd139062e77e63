"""Survey the sheets of an xlsx workbook, each when it is asked for."""

import io
import posixpath
import re
import zipfile
from functools import lru_cache
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from fieldtrial import limits
from fieldtrial.files.survey import Survey, unpacked_fault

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
