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
from fieldtrial.workflow.entry import Entry, Status
from fieldtrial.workflow.folder import Folder, edited_warnings
from fieldtrial.workflow.rendering import MEANS

INDEX, TRIALS = "index.html", "trials.csv"
INDEX_FILES = (INDEX, TRIALS, MEANS)
_MOST_NAMED = 8  # trials before one remark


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
        [Listed(entry.file, entry.trial, entry.report, entry.findings.summary) for entry in done],
        failures=[(entry.place, entry.shortfall) for entry in entries if entry.status is Status.FAILED],
        incomplete=[(entry.place, entry.shortfall) for entry in entries if entry.status is Status.INCOMPLETE],
        warnings=said_once(done, routine=False),
        notes=said_once(done, routine=True),
        means_file=places[MEANS],
        list_file=places[TRIALS],
    )
    trials = as_csv(outcomes(entries).drop(columns="reused"))
    folder.write({INDEX: page, TRIALS: trials, MEANS: _all_means(done, out)})
    return BatchReport(entries, out, out / places[INDEX], edited_warnings(folder.instead()))


def said_once(entries: list[Entry], *, routine: bool) -> list[tuple[str, str]]:
    """Each routine remark, or each other one, after the trials and traits that it is about."""
    about: dict[str, list[tuple[Entry, tuple[str, ...]]]] = {}
    for entry in entries:
        for remark in entry.remarks:
            if remark.routine == routine:
                about.setdefault(remark.text, []).append((entry, remark.traits))
    reported = sum(entry.failure is None for entry in entries)
    return [(_subjects(subjects, reported), text) for text, subjects in about.items()]


def _subjects(subjects: list[tuple[Entry, tuple[str, ...]]], reported: int) -> str:
    named = [(entry.place, traits) for entry, traits in subjects]
    if len(named) == reported > 1 and len({traits for _, traits in named}) == 1:
        named = [(f"all {reported} trials", named[0][1])]
    words = [f"{place} ({', '.join(traits)})" if traits else place for place, traits in named]
    if len(words) > _MOST_NAMED:
        words[_MOST_NAMED - 1 :] = [f"and {len(words) - _MOST_NAMED + 1} more, listed in {TRIALS}"]
    return "; ".join(words)


def outcomes(entries: list[Entry]) -> pd.DataFrame:
    """A line for each trial."""
    return pd.DataFrame(
        {
            "file": entry.file,
            "trial": entry.trial,
            "status": entry.status.value,
            "report": entry.report,
            "message": _message(entry),
            "reused": entry.reused,
        }
        for entry in entries
    )


def _message(entry: Entry) -> str:
    remarks = " ".join(map(str, entry.remarks))
    return ". ".join(filter(None, [entry.shortfall, remarks]))


def _all_means(entries: list[Entry], out: Path) -> Iterator[bytes]:
    """Each trial's own lines, digit for digit, and only one trial's in memory at a time."""
    yield as_csv(pd.DataFrame(columns=["file", *MEANS_COLUMNS]))
    for entry in entries:
        with (out / entry.path_of(MEANS)).open(encoding="utf-8", newline="") as file:
            _, *lines = csv.reader(file)
        csv.writer(text := io.StringIO()).writerows([inert(entry.file), *line] for line in lines)
        yield text.getvalue().encode(errors="backslashreplace")
