"""What a batch writes beside its trials' folders: the index page, the list of trials, and all the means."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fieldtrial.report.page.index_page import Listed, index_page
from fieldtrial.report.tables.result_tables import MEANS_COLUMNS
from fieldtrial.report.tables.spreadsheets import as_csv, inert
from fieldtrial.workflow.entry import Entry
from fieldtrial.workflow.folder import Folder, edited_warnings
from fieldtrial.workflow.rendering import MEANS

INDEX, TRIALS = "index.html", "trials.csv"
INDEX_FILES = (INDEX, TRIALS, MEANS)


@dataclass(frozen=True)
class BatchReport:
    """What came of each trial of a batch, which is written in `folder`."""

    entries: list[Entry]
    folder: Path
    page: Path
    warnings: list[str]  # about the index's own files


def write_index(entries: list[Entry], out: Path) -> BatchReport:
    done = [entry for entry in entries if entry.failure is None]
    folder = Folder(out)
    places = folder.places(INDEX_FILES)
    page = index_page(
        out.resolve().name,
        [Listed(entry.file, entry.trial, entry.report, entry.summary) for entry in done],
        [(entry.place, str(entry.failure)) for entry in entries if entry.failure is not None],
        [(entry.place, text) for entry in done for text in entry.remarks],
        means_file=places[MEANS],
        list_file=places[TRIALS],
    )
    trials = as_csv(outcomes(entries).drop(columns="reused"))
    folder.write({INDEX: page, TRIALS: trials, MEANS: _all_means(done, out)})
    return BatchReport(entries, out, out / places[INDEX], edited_warnings(folder.instead()))


def outcomes(entries: list[Entry]) -> pd.DataFrame:
    """A line for each trial."""
    return pd.DataFrame(
        {
            "file": entry.file,
            "trial": entry.trial,
            "status": entry.status.value,
            "report": entry.report,
            "message": " ".join(entry.remarks) if entry.failure is None else str(entry.failure),
            "reused": entry.reused,
        }
        for entry in entries
    )


def _all_means(entries: list[Entry], out: Path) -> Iterator[bytes]:
    """Each trial's own lines, digit for digit, and only one trial's in memory at a time."""
    yield as_csv(pd.DataFrame(columns=["file", *MEANS_COLUMNS]))
    for entry in entries:
        with (out / entry.path_of(MEANS)).open(encoding="utf-8", newline="") as file:
            _, *lines = csv.reader(file)
        csv.writer(text := io.StringIO()).writerows([inert(entry.file), *line] for line in lines)
        yield text.getvalue().encode(errors="backslashreplace")
