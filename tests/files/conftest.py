import openpyxl
import pytest


@pytest.fixture
def workbook(tmp_path):
    """Saves sheets of rows as book.xlsx. Like any program that cannot calculate, it stores no value for a formula."""

    def save(sheets, *, hidden=(), merged=None, cells=None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
            for area in (merged or {}).get(name, ()):
                sheet.merge_cells(area)
            for place, cell in (cells or {}).get(name, {}).items():
                sheet[place] = cell
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save
