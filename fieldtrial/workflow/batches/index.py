"""What a batch writes beside its trials' folders: the index, the list of trials, all the means, and its series.

The sites of one file are combined unasked. Across files that takes asking, since "treatment 1" may be another
thing in each.
"""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.report.formats import file_name
from fieldtrial.report.page.season import Listed, index_of, index_page
from fieldtrial.report.tables.files import MEANS, SERIES, SERIES_WORKBOOK, series_files
from fieldtrial.report.tables.spreadsheets import as_csv, inert
from fieldtrial.report.tables.tidy import means_columns
from fieldtrial.workflow.batches.job import BatchItem, Status
from fieldtrial.workflow.output.contents import Drawn
from fieldtrial.workflow.output.folder import Content, Folder, edited_warnings
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.trials.sites import (
    TRIALS,
    Combining,
    failure,
    of_folder,
    season,
    site_names,
    traits_of,
)


@dataclass(frozen=True, eq=False)
class BatchSeries:
    season: SeriesAnswer
    reports: dict[str, str]  # the path of each site's own page
    settings: Settings  # those of its first trial
    asked: bool

    @property
    def shortfall(self) -> str:
        """Why it is not done, if that is a failure. Unasked, sites may well have nothing in common."""
        if lost := self.season.lost:
            return f"there was not enough memory to combine {', '.join(lost)}; run again when more is free"
        return self.obstacle if self.asked else ""

    @property
    def obstacle(self) -> str:
        """Why no trait could be combined, if none could."""
        if self.season.traits:
            return ""
        return f"Not combined: {next(iter(self.season.not_combined.values()), 'No trial was analysed.')}"


def seasons_of(entries: list[BatchItem], out: Path, combine: bool | None) -> Iterator[BatchSeries]:
    by_file: dict[str, list[BatchItem]] = {}
    for entry in entries:
        by_file.setdefault(entry.file, []).append(entry)
    if combine:
        only_file = next(iter(by_file)) if len(by_file) == 1 else ""
        yield _combined(only_file or out.resolve().name, entries, out, asked=True)
    elif combine is None:
        for file, own in by_file.items():
            if file and sum(entry.failure is None for entry in own) > 1:
                yield _combined(file, own, out, asked=False)
            elif any(_has_only_values(entry) for entry in own):
                yield _combined(file, own, out, asked=True)


def _has_only_values(entry: BatchItem) -> bool:
    return entry.failure is None and not entry.is_analysed


def _combined(name: str, entries: list[BatchItem], out: Path, *, asked: bool) -> BatchSeries:
    named = dict(zip(site_names((entry.file, entry.trial) for entry in entries), entries, strict=True))
    sites = {
        site: of_folder(out / entry.folder) if entry.failure is None else failure(entry.failure)
        for site, entry in named.items()
    }
    settings = entries[0].settings
    options = Combining(settings.comparing.with_model(checks=None), guessing=True)  # each site has its own
    reports = {site: entry.report for site, entry in named.items() if entry.is_analysed}
    analysed = {line["trait"] for entry in entries for line in entry.findings.summary if line["method"]}
    analysed |= {trait for entry in entries for trait in entry.findings.for_series}
    asked = asked or any(map(_has_only_values, entries))  # the series is the only answer that those get
    traits = [trait for trait, spellings in traits_of(sites).items() if analysed.intersection(spellings)]
    presentation = replace(settings.presentation, title=_shared_title(entries))
    found = replace(season(name, sites, dict.fromkeys(traits, options)), presentation=presentation)
    return BatchSeries(found, reports, settings, asked)


def _shared_title(entries: list[BatchItem]) -> str:
    """A title that is given for only some files is not that of them all."""
    titles = {entry.settings.presentation.title for entry in entries}
    return titles.pop() if len(titles) == 1 else ""


INDEX = "index.html"
INDEX_FILES = (INDEX, TRIALS, MEANS)
_MOST_NAMED = 8  # trials before one remark


@dataclass(frozen=True)
class BatchReport:
    """What came of each trial of a batch, which is written in `folder`."""

    entries: list[BatchItem]
    folder: Path
    page: Path
    warnings: list[str]  # about the index's own files
    seasons: list[BatchSeries]


def write_index(entries: list[BatchItem], out: Path, seasons: list[BatchSeries]) -> BatchReport:
    done, folder = [entry for entry in entries if entry.failure is None], Folder(out)
    analysed = [entry for entry in done if entry.is_analysed]
    answered = [each for each in seasons if each.season.traits]
    files: dict[str, Content] = {TRIALS: as_csv(outcomes(entries).drop(columns="reused")), MEANS: _all_means(done, out)}
    files |= series_files([each.season for each in answered])
    places = folder.places([INDEX, *files])
    unmet = [(each.season.name, each.shortfall) for each in seasons if each.shortfall]
    index = index_of(
        [Listed(entry.file, entry.trial, entry.report, entry.findings.summary) for entry in analysed],
        values_only=len(done) - len(analysed),
        failures=[(entry.place, entry.shortfall) for entry in entries if entry.status is Status.FAILED] + unmet,
        incomplete=[(entry.place, entry.shortfall) for entry in entries if entry.status is Status.INCOMPLETE],
        warnings=said_once(done, routine=False),
        notes=said_once(done, routine=True) + passed_by(seasons),
        files={f"All means ({places[MEANS]})": places[MEANS], f"This list ({places[TRIALS]})": places[TRIALS]},
    )
    folder.write(_pages(answered, index, folder, places, _shared_title(entries)) | files)
    return BatchReport(entries, out, out / places[INDEX], edited_warnings(folder.instead()), seasons)


def passed_by(seasons: list[BatchSeries]) -> list[tuple[str, str]]:
    """Why each file's sites were not combined, where nobody asked that they should be."""
    return [(each.season.name, each.obstacle) for each in seasons if each.obstacle and not each.shortfall]


def _pages(
    seasons: list[BatchSeries], index: dict[str, Any], folder: Folder, places: dict[str, str], title: str
) -> dict[str, Content]:
    """An only season's page is the index too. Several get a page each."""
    files: dict[str, Content] = {}
    links: dict[SeriesAnswer, str] = {}
    pages, figures = set[str](), set[str]()
    for each in seasons:
        if each.settings.no_report:
            links[each.season] = places[SERIES_WORKBOOK]
            continue
        drawn = Drawn.of(each.season, each.settings.figures, figures)
        files |= drawn.figure_files()
        if len(seasons) == 1:
            return {INDEX: drawn.page(places, each.reports, index), **files}
        name = f"{SERIES}-{file_name(each.season.name.rpartition('.')[0] or each.season.name, pages)}.html"
        files[name], links[each.season] = drawn.page(places, each.reports), folder.places([name])[name]
    return {INDEX: index_page(title or folder.path.resolve().name, index, links), **files}


def said_once(entries: list[BatchItem], *, routine: bool) -> list[tuple[str, str]]:
    """Each routine remark, or each other one, after the trials and traits that it is about."""
    about: dict[str, list[tuple[BatchItem, tuple[str, ...]]]] = {}
    for entry in entries:
        for remark in entry.remarks:
            if remark.routine == routine:
                about.setdefault(remark.text, []).append((entry, remark.traits))
    reported = sum(entry.failure is None for entry in entries)
    one_file = len({entry.file for entry in entries}) == 1 < len(entries)
    return [(_subjects(subjects, reported, one_file), text) for text, subjects in about.items()]


def _subjects(subjects: list[tuple[BatchItem, tuple[str, ...]]], reported: int, one_file: bool) -> str:
    named = [(entry.trial if one_file else entry.place, traits) for entry, traits in subjects]
    if len(named) == reported > 1 and len({traits for _, traits in named}) == 1:
        named = [(f"all {reported} trials", named[0][1])]
    words = [f"{place} ({', '.join(traits)})" if traits else place for place, traits in named]
    if len(words) > _MOST_NAMED:
        words[_MOST_NAMED - 1 :] = [f"and {len(words) - _MOST_NAMED + 1} more, listed in {TRIALS}"]
    return "; ".join(words)


def outcomes(entries: list[BatchItem]) -> pd.DataFrame:
    """A line for each trial."""
    return pd.DataFrame(
        {
            "file": entry.file,
            "trial": entry.trial,
            "status": entry.status.value,
            "report": entry.report,
            "message": _message(entry),
            "reused": entry.reused,
            **_gain(entry),
        }
        for entry in entries
    )


def _gain(entry: BatchItem) -> dict[str, Any]:
    """Of the first trait, which is yield where there is one. The index has that of each."""
    first = next(iter(entry.findings.summary), {})
    gain = first.get("spatial_gain")
    return {"spatial_gain": float("nan") if gain is None else gain, "gain_of": "" if gain is None else first["trait"]}


def _message(entry: BatchItem) -> str:
    remarks = " ".join(map(str, entry.remarks))
    return ". ".join(filter(None, [entry.shortfall, remarks]))


def _all_means(entries: list[BatchItem], out: Path) -> Iterator[bytes]:
    """Each trial's own lines, digit for digit, and only one trial's in memory at a time."""
    headings: set[str] = set()
    for entry in entries:
        with _opened_means(entry, out) as file:
            headings.update(next(csv.reader(file)))
    columns = ["file", *means_columns(headings)]
    yield as_csv(pd.DataFrame(columns=columns))
    for entry in entries:
        with _opened_means(entry, out) as file:
            lines = ({"file": inert(entry.file), **line} for line in csv.DictReader(file))
            csv.DictWriter(text := io.StringIO(), columns).writerows(lines)
        yield text.getvalue().encode(errors="backslashreplace")


def _opened_means(entry: BatchItem, out: Path) -> TextIO:
    return (out / entry.path_of(MEANS)).open(encoding="utf-8", newline="")
