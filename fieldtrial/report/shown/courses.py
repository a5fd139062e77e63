"""A trait over its dates, as a reader sees it: the tests of time, and the means on each date."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fieldtrial.errors import TrialError
from fieldtrial.findings.finding import Finding
from fieldtrial.means.days import date_column
from fieldtrial.repeated.course import Course, comparison_of, curves_of, findings_by_date, means_by_date, of_factors
from fieldtrial.repeated.within_plots import TIME, in_words
from fieldtrial.report.formats import form_for, written
from fieldtrial.report.shown.factorial import test_columns
from fieldtrial.report.shown.ranking import lsd_text, on_scale, outlying, own_unit_form
from fieldtrial.report.shown.table import (
    ReportTable,
    TextColumn,
    filled,
    measured,
    numbers,
    sentences,
    stacked,
    treatments,
    words,
)
from fieldtrial.results.notices import FitCode
from fieldtrial.words import Labels

_MOST_LETTERED = 20  # means; more would need more letters than a cell can hold

ByDate = Mapping[str, Finding | TrialError]


def terms(course: Course) -> list[ReportTable]:
    table, scale = course.terms, curves_of(course).scale
    *tests, note = test_columns(table)
    names = words("Term", [in_words(name, course.trial) for name in table.index], "name")
    caption = sentences(
        f"The tests without {TIME} are those of each plot's mean over the dates. The others compare dates within "
        f"plots, {f'on {scale}' if scale else 'as they were measured'}. Their df are multiplied by Greenhouse and "
        "Geisser's epsilon, since dates that lie close are more alike than others.",
    )
    columns = filled(names, *tests, numbers("Epsilon", table["epsilon"], ".2f"), note)
    return [ReportTable("Tests over time", columns, caption, frame=table.reset_index())]


def by_date(course: Course) -> list[ReportTable]:
    """Of each factor, and then of all the treatments."""
    return [_by_date(course, factor, picture) for picture, factor in pictured(course).items()]


def pictured(course: Course) -> dict[str, str | None]:
    """The factor of each chart, by the chart's name."""
    return {f"course_{number}": name for number, name in enumerate(of_factors(course), 1)} | {"course": None}


def _by_date(course: Course, factor: str | None, picture: str) -> ReportTable:
    findings, means = findings_by_date(course, factor), means_by_date(course, factor)
    labels = Labels(course.trial.names)
    columns = [treatments(means.index, labels, factor or "Treatment")]
    for date, found in findings.items():
        columns += _of_date(date, means[date], found)
    judging = curves_of(course).asked.judging
    caption = sentences(
        "Each date is analysed by itself, with no allowance for their number.",
        f"On one date, means that share a letter do not differ ({judging.tests})."
        if len(means) <= _MOST_LETTERED
        else "",
        "An LSD compares means on its own date only, and ns says that they were not found to differ.",
    )
    frame = _frame(factor or "treatment", means, findings)
    return ReportTable(
        f"Means of {factor} on each date" if factor else "The treatments on each date",
        columns,
        caption,
        frame=frame.assign(**labels.column(frame["level"])),
        beneath=_figures(findings),
        notes=[] if factor else _notes(course),
        picture=picture,
    )


def _of_date(date: str, means: pd.Series, found: Finding | TrialError) -> list[TextColumn]:
    if isinstance(found, TrialError):
        return [numbers(date, means, form_for(np.nan, means))]
    is_lettered = len(means) <= _MOST_LETTERED and not found.by_chance
    letters = filled(words("", found.letters[means.index] if is_lettered else [], "letters"))
    return [measured(date, means, own_unit_form(found.tables), found.calendar), *letters]


def _figures(findings: ByDate) -> list[TextColumn]:
    known = {date: each for date, each in findings.items() if isinstance(each, Finding)}
    if not known:
        return []
    lsds = [lsd_text(each) + ("" if each.no_lsd else on_scale(each.tables)) for each in known.values()]
    return filled(
        words("Date", known, "name"),
        words("p", [written(each.p, "p") for each in known.values()], "number"),
        words(f"LSD ({next(iter(known.values())).judging.level})", lsds, "number"),
        words("Best", [", ".join(each.labels.of(each.leaders)) for each in known.values()]),
    )


def _frame(term: str, means: pd.DataFrame, findings: ByDate) -> pd.DataFrame:
    def of_date(date: str, found: Finding | TrialError) -> pd.DataFrame:
        table = pd.DataFrame({"mean": means[date]}).rename_axis("level")
        if isinstance(found, TrialError):
            return table.assign(note="not analysed")
        figures = {"p": found.p, "lsd": found.lsd, "no_lsd": found.no_lsd, "scale": found.scale and found.scale.name}
        return table.assign(letters=found.letters, **figures, **date_column(found.calendar, table["mean"]))

    return stacked({term: stacked({date: of_date(date, each) for date, each in findings.items()}, "date")}, "term")


def _notes(course: Course) -> list[tuple[str, str]]:
    """What the section of each date would have said, each thing once."""
    about: dict[str, list[str]] = {}
    for date, found in findings_by_date(course).items():
        if isinstance(found, TrialError):
            texts = [f"These are plain means. {found}"]
        else:
            fit = comparison_of(course, curves_of(course).given.columns[date]).recommended
            texts = [notice.text for notice in fit.notices if notice.code is not FitCode.BOUNDARY]
            texts += [f"Possible outliers, kept in the analysis: {outlying(fit)}."] if outlying(fit) else []
        for text in texts:
            about.setdefault(text, []).append(date)
    return [(", ".join(dates), text) for text, dates in about.items()]
