"""`fieldtrial design`."""

from codecs import BOM_UTF8
from pathlib import Path
from typing import Any

import pandas as pd

from fieldtrial.cli.terminal import say
from fieldtrial.cli.trials import among
from fieldtrial.designs.lattices import design
from fieldtrial.errors import TrialError
from fieldtrial.files.field_book import field_book, field_maps
from fieldtrial.layout.describe import describe
from fieldtrial.layout.trial import Trial
from fieldtrial.report.plots.figures import layout_picture
from fieldtrial.report.tables.spreadsheets import as_csv, as_workbook, inert, is_sheet_name
from fieldtrial.words import quoted
from fieldtrial.workflow.folder import Folder


def run(flags: dict[str, Any]) -> int:
    names = _names(Path(flags["names"])) if "names" in flags else None
    trial = design(flags["kind"], treatments=names, **among(flags, ("side", "reps", "across", "seed")))
    trait, form = flags.get("trait", "yield"), flags.get("format", "csv")
    book = _book(trial, trait)
    if form == "csv" and any(inert(name) != name for name in (*trial.treatments, trait)):
        say("The field book is a workbook, because in a CSV file some names would be taken for formulas.")
        form = "xlsx"
    maps = {name: _numbered(grid) for name, grid in field_maps(trial, trait=trait).items()}
    files = {
        f"field_book.{form}": _for_excel(as_csv(book)) if form == "csv" else as_workbook({"plots": book}),
        "field_map.xlsx": as_workbook(maps, filters=False),
        "layout.pdf": layout_picture(trial, {"pdf"}, width=_width(trial)).images["pdf"],
    }
    Folder(flags["out"]).add(files)
    say(f"{trial.reading}\n{describe(trial)}\nWrote {', '.join(files)} in {flags['out']}")
    say(f"Fill in {quoted(trait)} in the field book or in the map, and give that file to fieldtrial analyse.")
    return 0


def _names(path: Path) -> list[str]:
    try:
        return [line.strip() for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
    except OSError as error:
        raise TrialError(f"{path}: cannot open the file ({error.strerror})") from None
    except UnicodeDecodeError:
        raise TrialError(f"{path}: save the names as plain text in UTF-8, one a line") from None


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
            "and spaces, and not a word such as row or plot"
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
    longest = max(map(len, trial.treatments))
    return float(min(max(9, 2 + 0.075 * (longest + 1) * max(cols, rows / 1.2) * 1.3), 150))
