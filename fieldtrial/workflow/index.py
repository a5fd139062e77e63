"""What a batch writes beside its trials' folders: the index page, the list of trials, and all the means."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from markupsafe import Markup

from fieldtrial.report.page.answer import headline_columns
from fieldtrial.report.page.html import Column, filled, rendered, words
from fieldtrial.report.tables.spreadsheets import as_csv, inert
from fieldtrial.report.tables.tidy import MEANS_COLUMNS
from fieldtrial.words import counted
from fieldtrial.workflow.folder import Content
from fieldtrial.workflow.sources import Entry

INDEX_FILES = ("index.html", "trials.csv", "means.csv")


def index_files(entries: list[Entry], out: Path) -> dict[str, Content]:
    return {
        "index.html": _page(entries, out.resolve().name),
        "trials.csv": as_csv(outcomes(entries).drop(columns="reused")),
        "means.csv": _all_means(entries, out),
    }


def outcomes(entries: list[Entry]) -> pd.DataFrame:
    """A line for each trial."""
    return pd.DataFrame(
        {
            "file": entry.file,
            "trial": entry.trial,
            "status": "done" if entry.failure is None else "failed",
            "report": f"{entry.folder}/report.html" if entry.failure is None else "",
            "message": entry.failure or " ".join(remarks(entry)),
            "reused": entry.reused,
        }
        for entry in entries
    )


def remarks(entry: Entry) -> list[str]:
    """What a reader of the combined table should know about a trial that was done."""
    traits: dict[str, list[str]] = {}
    for line in entry.summary:
        traits.setdefault(line["warnings"] if line["method"] else line["verdict"], []).append(line["trait"])
    found = [f"{', '.join(names)}: {text}" for text, names in traits.items() if text]
    return [*(doubt for doubt in entry.doubts if not any(doubt in text for text in found)), *found]


def _page(entries: list[Entry], title: str) -> bytes:
    done = [entry for entry in entries if entry.failure is None]
    failures = [(entry.place, entry.failure) for entry in entries if entry.failure is not None]
    return rendered(
        "index.html",
        title=title,
        facts=[f"{counted(len(done), 'trial')} analysed", *[f"{len(failures)} failed"] * bool(failures)],
        failures=failures,
        trials=_table(done) if done else [],
        remarks=[(entry.place, text) for entry in done for text in remarks(entry)],
    )


def _table(entries: list[Entry]) -> list[Column]:
    link = Markup('<a href="{}/report.html#trait-{}">{}</a>')
    lines = [
        line | {"file": entry.file, "link": link.format(quote(entry.folder), number, entry.trial)}
        for entry in entries
        for number, line in enumerate(entry.summary, 1)
        if line["method"]
    ]
    table = pd.DataFrame(lines)
    return filled(
        words("File", table["file"], "name"),
        words("Trial", [line["link"] for line in lines], "name"),
        words("Trait", table["trait"], "name"),
        *headline_columns(table),
    )


def _all_means(entries: list[Entry], out: Path) -> Iterator[bytes]:
    """Each trial's own lines, digit for digit, and only one trial's in memory at a time."""
    yield as_csv(pd.DataFrame(columns=["file", *MEANS_COLUMNS]))
    for entry in entries:
        if entry.failure is None:
            with (out / entry.folder / "means.csv").open(encoding="utf-8", newline="") as file:
                _, *lines = csv.reader(file)
            csv.writer(text := io.StringIO()).writerows([inert(entry.file), *line] for line in lines)
            yield text.getvalue().encode(errors="backslashreplace")
