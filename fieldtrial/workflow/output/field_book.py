"""The files that a new layout is sown and measured from: its field book, maps and picture."""

from codecs import BOM_UTF8

import pandas as pd

from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.field_book import field_book, field_maps
from fieldtrial.layout.trial import Trial
from fieldtrial.report.drawing.picture import font_warnings
from fieldtrial.report.formats import width_of
from fieldtrial.report.plots.pictures import layout_picture
from fieldtrial.report.tables.spreadsheets import as_csv, as_workbook, inert, is_sheet_name
from fieldtrial.words import quoted


def needs_workbook(trial: Trial, trait: str) -> bool:
    """Whether a spreadsheet would take some of the names in a CSV file for formulas."""
    return any(inert(name) != name for name in (*trial.treatments, trait))


def sowing_files(trial: Trial, trait: str, form: str) -> dict[str, bytes]:
    """The content of each file by name. `form` is that of the field book: "csv" or "xlsx"."""
    book = _book(trial, trait)
    maps = {name: _numbered(grid) for name, grid in field_maps(trial, trait=trait).items()}
    return {
        f"field_book.{form}": _for_excel(as_csv(book)) if form == "csv" else as_workbook({"plots": book}),
        "field_map.xlsx": as_workbook(maps, filters=False),
        "layout.pdf": layout_picture(trial, {"pdf"}, _width(trial)).images["pdf"],
    }


def sowing_warnings(trial: Trial) -> list[str]:
    return font_warnings(trial.treatments, "pdf")


def _book(trial: Trial, trait: str) -> pd.DataFrame:
    """The field book, once it is sure that its trait will be read back as one."""
    book = field_book(trial, trait=trait)
    try:
        trial_run = book.iloc[:, :-1].assign(**{trait: book.index % 7 + 0.5})
        found = Trial.from_frame(trial_run).traits if book.columns.is_unique else []
    except TrialError:
        found = []
    if found != [trait] or not is_sheet_name(trait):
        raise TrialError(
            f"--trait {quoted(trait)} cannot name a trait and its worksheet; use up to 31 letters, digits "
            "and spaces, and not a word such as row or plot",
            code=Fault.OPTION,
            option="trait",
        )
    return book


def _for_excel(text: bytes) -> bytes:
    """Without a byte order mark, Excel takes accented names for a local code page."""
    return text if text.isascii() else BOM_UTF8 + text


def _numbered(grid: pd.DataFrame) -> pd.DataFrame:
    return grid.rename_axis("row/col").reset_index()


def _width(trial: Trial) -> float:
    """Inches enough for every name to be read, as far as a PDF page allows."""
    rows, cols = trial.plots["row"].max(), trial.plots["col"].max()
    longest = max(map(width_of, trial.treatments))
    return float(min(max(9, 2 + 0.075 * (longest + 1) * max(cols, rows / 1.2) * 1.3), 150))
