"""Survey the sheets of an ods workbook. The reader loads them all at once, so those past a limit are cut first."""

import io
import zipfile
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from fieldtrial.files.survey import CellAddress, Survey, unpacked_fault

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
