"""The table for a paper as a worksheet, whose cells show rounded numbers and hold them in full."""

from collections.abc import Sequence
from typing import Any

from fieldtrial.report.formats import width_of
from fieldtrial.report.shown.paper import Cell, LineKind, PaperTable
from fieldtrial.report.tables.spreadsheets import Styles, number_format, write_cell

NAME = "Table"
_WIDEST, _NARROWEST = 50, 10  # letters
_GAP = 2  # lines between the tables of several series


def write(sheet: Any, styles: Styles, tables: Sequence[PaperTable]) -> None:
    sheet.hide_gridlines(2)
    top = 0
    for table in tables:
        top = _write_table(sheet, styles, table, top) + _GAP
    labels = [line.label for table in tables for line in table.lines]
    sheet.set_column(0, 0, min(max(_NARROWEST, *map(width_of, labels)) + 2, _WIDEST))


def _write_table(sheet: Any, styles: Styles, table: PaperTable, top: int) -> int:
    """The first line that is left free."""
    lettered = table.is_lettered
    write_cell(sheet, top, 0, table.title, styles(bold=True))
    _write_line(
        sheet, styles, top + 1, "Treatment", list(map(Cell, table.headings)), lettered, top=1, bottom=1, bold=True
    )
    before = None
    for number, line in enumerate(table.lines, top + 2):
        is_ruled = line.kind is LineKind.HEADING or (before, line.kind) == (LineKind.MEAN, LineKind.FIGURE)
        style = {"top": int(is_ruled), "bottom": int(line is table.lines[-1]), "italic": line.kind is LineKind.HEADING}
        _write_line(sheet, styles, number, line.label, line.cells or [Cell()] * len(lettered), lettered, **style)
        before = line.kind
    place = 1
    for trait, (heading, has_letters) in enumerate(zip(table.headings, lettered, strict=True)):
        texts = [heading, *(line.cells[trait].text for line in table.lines if line.cells)]
        sheet.set_column(place, place, min(max(_NARROWEST, *map(width_of, texts)) + 2, _WIDEST))
        place += 1 + has_letters
    write_cell(sheet, end := top + 2 + len(table.lines), 0, table.note, styles(font_size=9))
    return end + 1


def _write_line(
    sheet: Any, styles: Styles, number: int, label: str, cells: list[Cell], lettered: list[bool], **style: Any
) -> None:
    written: list[tuple[Any, Any]] = [(label, styles(**style))]
    for cell, has_letters in zip(cells, lettered, strict=True):
        if cell.value is None:
            written.append((cell.text, styles(align="right", **style)))
        else:
            code = f"({number_format(cell.form)})" if cell.in_brackets else number_format(cell.form)
            written.append((float(cell.value), styles(num_format=code, **style)))
        if has_letters:
            written.append((cell.letters, styles(**style)))
    for place, (content, own) in enumerate(written):
        sheet.write_blank(number, place, None, own)  # so that a rule runs on where a cell is empty
        write_cell(sheet, number, place, content, own)
