"""The listed tables and the JSON, gathered into the files of a trial or of some series."""

import json
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import PREDICTED, RECOMMENDED, Analysis, flagged
from fieldtrial.means.days import MEAN_DATE
from fieldtrial.repeated.course import Course
from fieldtrial.report.formats import versions
from fieldtrial.report.shown import paper
from fieldtrial.report.shown.table import stacked
from fieldtrial.report.tables import paper_sheet, tidy
from fieldtrial.report.tables.listing import (
    CSV,
    JSON,
    OF_A_COURSE,
    OF_A_SERIES,
    OF_A_TRAIT,
    SHEET,
    Goes,
    Listing,
    Subject,
)
from fieldtrial.report.tables.spreadsheets import as_csv, as_workbook
from fieldtrial.results.json import FORMAT_VERSION, plain
from fieldtrial.series.combined import finding_over_sites

MEANS, WORKBOOK, RESULTS = "means.csv", "results.xlsx", "results.json"
SERIES = "across-sites"
RANKING, SERIES_WORKBOOK, SERIES_RESULTS = (f"{SERIES}.{suffix}" for suffix in ("csv", "xlsx", "json"))

# These sheets keep their order, after the table for a paper, and any other comes after them.
_EVERY_TRIAL = ("Means", "Summary", "Side by side", "Methods", "Parameters", "Anova", "Plots", "About")
_SERIES_FIRST = (
    "Ranking",
    "Summary",
    "By site",
    "Cells",
    "Sites",
    "Variances",
    "Terms",
    "Margins",
    "Warnings",
    "About",
)
_PREDICTIONS = "Predictions"
_EXPLAINED = {
    "Margins": "The sheet Margins has the means of each factor and pair of factors, averaged over the other factors.",
    "Methods": "In the sheet Methods, judged_sed is the realistic SED: that of the recommended analysis, enlarged by "
    "how far the method's means lie from that analysis.",
}
_BESIDE = (
    *(("treatment", "name"), ("level", "name"), ("a", "name_a"), ("b", "name_b"), ("leader", "leader_name")),
    *(("mean", MEAN_DATE), ("back_mean", MEAN_DATE), ("observed", "observed_date"), ("trial_mean", "trial_mean_date")),
)


def _frames(goes: Goes, listings: Iterable[Listing[Subject]], subject: Subject) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {}
    for listing in listings:
        if listing.goes & goes:
            parts.setdefault(listing.name, []).extend(each.frame for each in listing.make(subject) if len(each.frame))
    return {name: _named(pd.concat(frames, ignore_index=True), subject) for name, frames in parts.items() if frames}


def _named(frame: pd.DataFrame, subject: Subject) -> pd.DataFrame:
    """Any table of treatments has their names, if they have any."""
    if "treatment" not in frame or isinstance(subject, Course):
        return frame
    finding = subject.finding if isinstance(subject, TraitAnswer) else finding_over_sites(subject)
    return frame.assign(**finding.labels.column(frame["treatment"]))


def _for_people(sheets: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """In a sheet, a column that explains another stands beside it. In a CSV file it moves none from its place."""

    def arranged(frame: pd.DataFrame) -> pd.DataFrame:
        if not frame.columns.is_unique:
            return frame
        order = list(frame.columns)
        for explained, name in _BESIDE:
            if explained in order and name in order:
                order.remove(name)
                order.insert(order.index(explained) + 1, name)
        return frame[order]

    return {name: arranged(frame) for name, frame in sheets.items()}


def _gathered(by_subject: Mapping[str, dict[str, pd.DataFrame]], key: str) -> dict[str, pd.DataFrame]:
    """Each table, with the lines of all the subjects that have it."""
    names = dict.fromkeys(name for frames in by_subject.values() for name in frames)
    return {name: stacked({who: own[name] for who, own in by_subject.items() if name in own}, key) for name in names}


def _of_traits(listings: list[Listing[Subject]], traits: Mapping[str, Subject]) -> dict[str, pd.DataFrame]:
    return _gathered({trait: _frames(SHEET | CSV, listings, each) for trait, each in traits.items()}, "trait")


def _going(goes: Goes, listings: list[Listing[Subject]], frames: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {each.name: frames[each.name] for each in listings if each.goes & goes and each.name in frames}


def _csv_name(name: str) -> str:
    return f"{name.lower().replace(' ', '-')}.csv"


def _with_tables(found: dict[str, Any], listings: list[Listing[Subject]], subject: Subject) -> dict[str, Any]:
    tables = {name: plain(frame.to_dict("records")) for name, frame in _frames(JSON, listings, subject).items()}
    return found | {"tables": tables} if tables else found


def _as_json(found: dict[str, Any]) -> bytes:
    return (
        json.dumps({"format_version": FORMAT_VERSION, "versions": versions(), **found}, allow_nan=False).encode()
        + b"\n"
    )


def _about(*lines: str) -> pd.DataFrame:
    return pd.DataFrame({"about": [*lines, ", ".join(f"{name} {number}" for name, number in versions().items())]})


def _terms_used(frames: Mapping[str, pd.DataFrame]) -> list[str]:
    return [words for sheet, words in _EXPLAINED.items() if sheet in frames]


def _workbook(tables: list[paper.PaperTable], sheets: Mapping[str, pd.DataFrame]) -> bytes:
    return as_workbook(_for_people(sheets), first=(paper_sheet.NAME, partial(paper_sheet.write, tables=tables)))


def trial_files(analysis: Analysis) -> dict[str, bytes]:
    trial, means, frames = analysis.trial, tidy.means_table(analysis), _of_traits(OF_A_TRAIT, analysis.answers)
    over_time = _of_traits(OF_A_COURSE, analysis.courses)
    found = {
        "Means": tidy.in_rank_order(analysis, means, RECOMMENDED),
        "Summary": pd.DataFrame(analysis.summary()),
        "About": _about(
            f"Trial: {trial.name}", *f"{trial.reading}\n{analysis.design}".splitlines(), *_terms_used(frames)
        ),
        _PREDICTIONS: tidy.in_rank_order(analysis, means, PREDICTED),
        "By trait": tidy.by_trait(analysis),
        **_going(SHEET, OF_A_COURSE, over_time),
        **_going(SHEET, OF_A_TRAIT, frames),
    }
    sheets = dict.fromkeys(_EVERY_TRIAL, pd.DataFrame({"trait": []}))
    sheets |= {name: frame for name, frame in found.items() if len(frame)}
    files = {
        MEANS: as_csv(means),
        WORKBOOK: _workbook([paper.of_trial(analysis)], sheets),
        RESULTS: _results(analysis),
    }
    further = (_going(CSV, OF_A_TRAIT, frames) | _going(CSV, OF_A_COURSE, over_time)).items()
    return files | {_csv_name(name): as_csv(stacked({trial.name: frame}, "trial")) for name, frame in further}


def _results(analysis: Analysis) -> bytes:
    trial = analysis.trial
    return _as_json({
        **plain({"trial": trial.name, "reading": trial.reading.to_dict(), "design": analysis.design.to_dict()}),
        "traits": {trait: _with_tables(each.plain, OF_A_TRAIT, each) for trait, each in analysis.answers.items()},
        "over_time": {name: _with_tables(each.to_dict(), OF_A_COURSE, each) for name, each in analysis.courses.items()},
        **analysis.presentation.to_dict({trait: analysis.measures[trait] for trait in analysis.answers}),
        "outliers": flagged(analysis),
        "not_analysed": {trait: str(fault) for trait, fault in analysis.not_analysed.items()},
    })  # fmt: skip


def series_files(seasons: list[SeriesAnswer]) -> dict[str, bytes]:
    """One set for all. Each line names its series and its trait."""
    if not seasons:
        return {}
    frames = _gathered({season.name: _of_traits(OF_A_SERIES, season.traits) for season in seasons}, "series")
    if "Margins" in frames:
        terms = frames["Margins"]["term"]  # which programs know here as `factor`, and in this place
        frames["Margins"] = frames["Margins"].rename(columns={"term": "factor"}).assign(term=terms)
    warnings = [
        {"series": season.name, "traits": ", ".join(traits), "warning": text}
        for season in seasons
        for text, traits in season.warnings().items()
    ]
    found = _going(SHEET, OF_A_SERIES, frames) | {
        "Warnings": pd.DataFrame(warnings),
        "About": _about(*_terms_used(frames)),
    }
    sheets = {name: found[name] for name in (*_SERIES_FIRST, *found) if len(found.get(name, ()))}
    further = _going(CSV, OF_A_SERIES, frames)
    files = {
        SERIES_WORKBOOK: _workbook(list(map(paper.of_series, seasons)), sheets),
        RANKING: as_csv(further.pop("Ranking")),
    }
    files |= {f"{SERIES}-{_csv_name(name)}": as_csv(frame) for name, frame in further.items()}
    return files | {SERIES_RESULTS: series_results(seasons)}


def series_results(seasons: list[SeriesAnswer]) -> bytes:
    series = {
        season.name: {
            "traits": {trait: _with_tables(each.to_dict(), OF_A_SERIES, each) for trait, each in season.traits.items()},
            **season.presentation.to_dict(season.measures),
            "not_combined": {trait: str(fault) for trait, fault in season.not_combined.items()},
        }
        for season in seasons
    }
    return _as_json({"series": series})
