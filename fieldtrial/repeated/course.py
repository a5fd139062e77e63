"""One trait over the dates on which the same plots were measured."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.comparison.compare import Comparison, compare_with, verdict_of, wanted
from fieldtrial.comparison.options import Comparing
from fieldtrial.engine.faults import attempted, if_possible
from fieldtrial.errors import Fault, TrialError, reworded
from fieldtrial.findings.finding import Finding
from fieldtrial.findings.sentences import p_in_words
from fieldtrial.layout.trial import Trial, dated_traits
from fieldtrial.model.options import Names
from fieldtrial.options.advice import choose, named
from fieldtrial.options.docstrings import with_shared_options
from fieldtrial.repeated.summaries import Curves, area_of, for_trait, mean_of, with_summaries
from fieldtrial.repeated.within_plots import TIME, TREATMENT, in_words, tests_of, with_time, within_plots
from fieldtrial.results import display
from fieldtrial.results.factorial import tested_of
from fieldtrial.results.fit import Fit
from fieldtrial.results.json import FORMAT_VERSION, plain
from fieldtrial.results.margin import finding_of_margin
from fieldtrial.words import Labels, listed, quoted


@dataclass(frozen=True, eq=False, repr=False)
class Course(display.Printed):
    """What `over_time` found. Each analysis is made when it is first asked for.

    Attributes
    ----------
    trial : Trial
        The trial, with each plot's mean and area among its traits.
    trait : str
        What was measured.

    Examples
    --------
    >>> course = ft.over_time(ft.example("rust_scores"), "rust", method="reml")
    >>> course
    <Course of 'rust' over 5 dates>
    >>> course.at[course.dates[-1]].test["p"] < 0.001
    True
    """

    trial: Trial
    trait: str
    _curves: Curves
    _found: dict[str, Comparison | TrialError] = field(
        default_factory=dict
    )  # by the name of a date's trait or a summary

    def _comparison(self, trait: str) -> Comparison:
        if trait not in self._found:
            asked = for_trait(self.trial, trait, self._curves.asked)
            self._found[trait] = attempted(partial(compare_with, self.trial, trait, asked))
        if isinstance(found := self._found[trait], TrialError):
            raise reworded(found, str(found))
        return found

    @property
    def _columns(self) -> dict[str, str]:
        return self._curves.given.columns

    @property
    def dates(self) -> list[str]:
        """This trait's dates, in time order."""
        return list(self._columns)

    @property
    def overall(self) -> Fit:
        """The analysis of each plot's mean over the dates."""
        return self._comparison(mean_of(self.trait)).recommended

    @property
    def area(self) -> Fit:
        """That of the area under each plot's curve, by the trapezoid rule. For a disease it is the AUDPC."""
        return self._comparison(area_of(self.trait)).recommended

    @property
    def at(self) -> Mapping[str, Fit]:
        """That of each date by itself. One that cannot be analysed, as when all plots are 0, raises the reason."""
        return _AtEachDate(self)

    @cached_property
    def means(self) -> pd.DataFrame:
        """By treatment, a column for each date, in the trait's own unit. A date with no analysis has plain means."""
        return means_by_date(self)

    @cached_property
    def _within(self) -> pd.DataFrame | TrialError:
        return if_possible(partial(within_plots, self._curves))

    @cached_property
    def terms(self) -> pd.DataFrame:
        """The tests of "treatment", "time" and "treatment:time", and of any factors: f, df1, df2, p.

        Those without time are the tests of `overall`. The df of the others are corrected by Greenhouse and
        Geisser's `epsilon`.
        """
        tested = tested_of(self.overall)
        between = [tests_of(tested)] if isinstance(tested, Fit) else []
        within = self._within
        if isinstance(within, TrialError):
            within = pd.DataFrame({"note": "cannot be tested"}, [TIME, with_time(TREATMENT)])
        columns = ["f", "df1", "df2", "p", "epsilon", "note"]
        return pd.concat([*between, within]).reindex(columns=columns).rename_axis("term")

    @cached_property
    def verdict(self) -> str:
        """Whether the differences change with time, and what the mean and the area show, in plain words."""
        return " ".join(self._paragraphs)

    @cached_property
    def _paragraphs(self) -> list[str]:
        first, *_, last = self.dates
        found = [f"The same plots were measured on {len(self.dates)} dates, from {quoted(first)} to {quoted(last)}."]
        for opening, trait in (("Mean over the dates:", mean_of), ("Area under the curve:", area_of)):
            summary = if_possible(partial(self._comparison, trait(self.trait)))
            said = verdict_of(summary).answer if isinstance(summary, Comparison) else [f"Not analysed. {summary}"]
            found.append(" ".join([opening, *said]))
        return [f"{found[0]} {self._on_time()}", *found[1:]]

    def _on_time(self) -> str:
        if isinstance(self._within, TrialError):
            return f"Whether the differences change with time cannot be tested. {self._within}"
        p, alpha = self._within["p"].drop(TIME), self._curves.asked.judging.alpha
        whole, parts = p.iloc[0], p.iloc[1:][p.iloc[1:] < alpha]
        names = (in_words(name.removesuffix(with_time("")), self.trial) for name in parts.index)
        changing = [f"{quoted(name)} ({p_in_words(each)})" for name, each in zip(names, parts, strict=True)]
        so = "so look at each date as well as at their mean."
        if changing:
            return f"These effects change with time: {', '.join(changing)}; {so}"
        if whole < alpha:
            return f"The differences between the treatments change with time ({p_in_words(whole)}), {so}"
        if np.isnan(whole):
            return "Whether the differences between all the treatments change with time cannot be tested."
        return f"There is no clear evidence that the differences change with time ({p_in_words(whole)})."

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON: the dates, the verdict, the terms, and the means on each date. Each fit has its own `to_dict`."""
        times = self._curves.given.times
        return plain({
            "format_version": FORMAT_VERSION,
            "trait": self.trait,
            "dates": self.dates,
            "times": times and [time - times[0] for time in times],
            "verdict": self.verdict,
            "terms": self.terms.to_dict("index"),
            "means": self.means.to_dict(),
            "overall": mean_of(self.trait),
            "area": area_of(self.trait),
            "at": self._columns,
            **Labels(self.trial.names).to_dict(),
        })  # fmt: skip

    def _sections(self) -> list[display.Section]:
        warnings: list[display.Section] = [("Warnings", self.overall.warnings)] if self.overall.warnings else []
        head = f"{self.trait} over time in {self.trial.name}", self._paragraphs
        means = self.means.rename(index=Labels(self.trial.names))
        return [head, *warnings, ("Terms", self.terms), ("Means on each date", means)]

    def __repr__(self) -> str:
        return f"<Course of {self.trait!r} over {len(self.dates)} dates>"


@dataclass(frozen=True)
class _AtEachDate(Mapping[str, Fit]):
    course: Course

    def __getitem__(self, date: object) -> Fit:
        return comparison_of(self.course, curves_of(self.course).given.columns[str(date)]).recommended

    def __contains__(self, date: object) -> bool:
        return str(date) in self.course.dates

    def __iter__(self) -> Iterator[str]:
        return iter(self.course.dates)

    def __len__(self) -> int:
        return len(self.course.dates)


def curves_of(course: Course) -> Curves:
    return course._curves  # noqa: SLF001 - this module's own class


def comparison_of(course: Course, trait: str) -> Comparison:
    return course._comparison(trait)  # noqa: SLF001


def of_factors(course: Course) -> list[str]:
    """Those that have means of their own."""
    factors = verdict_of(comparison_of(course, mean_of(course.trait))).factors
    return [name for name in factors.margins if name in factors.cross.names] if factors else []


def findings_by_date(course: Course, factor: str | None = None) -> dict[str, Finding | TrialError]:
    """Of all the treatments, or of the levels of a factor."""

    def finding(column: str) -> Finding:
        verdict = verdict_of(comparison_of(course, column))
        return verdict.finding if factor is None else finding_of_margin(verdict.leading.margin([factor]))

    return {date: if_possible(partial(finding, column)) for date, column in curves_of(course).given.columns.items()}


def means_by_date(course: Course, factor: str | None = None) -> pd.DataFrame:
    trial = course.trial
    plain_means = curves_of(course).measured.groupby(trial.plots["treatment"]).mean()
    index = pd.Index(trial.treatments, name=TREATMENT)
    if factor is not None:
        index = course.overall.margin([factor]).means.index
        plain_means = plain_means.drop(list(trial.controls)).groupby(trial.factors[index.name]).mean()
    findings = findings_by_date(course, factor)
    found = {date: each.own_means for date, each in findings.items() if isinstance(each, Finding)}
    return pd.DataFrame({date: found.get(date, plain_means[date]).reindex(index) for date in course.dates})


def paragraphs_of(course: Course) -> list[str]:
    """On time, on the mean and on the area."""
    return course._paragraphs  # noqa: SLF001


def comparisons_of(course: Course) -> dict[str, Comparison | TrialError]:
    """Of the mean, the area and each date."""
    traits = [*curves_of(course).weights, *curves_of(course).given.columns.values()]
    return {trait: attempted(partial(comparison_of, course, trait)) for trait in traits}


@with_shared_options
def over_time(
    trial: Trial,
    trait: str | None = None,
    *,
    method: str | None = None,
    methods: Names | None = None,
    blocks: Names | None = None,
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
    family: str | None = None,
    total: str | int | None = None,
    variances: str | None = None,
    lower_is_better: bool = False,
    adjust: str = "none",
    alpha: float = 0.05,
) -> Course:
    """Analyse a trait that was measured on the same plots on several dates. The options are those of `compare`.

    Each plot's mean over the dates, the area under its curve, and each date are analysed as `compare` would. A lost
    reading is predicted for the first two.

    Parameters
    ----------
    trait : str, optional
        What was measured, without a date. It may be left out where only one trait has dates.
    {shared}

    Examples
    --------
    >>> course = ft.over_time(ft.example("rust_scores"), "rust", method="reml")
    >>> course.terms.index.tolist()
    ['treatment', 'time', 'treatment:time']
    """
    asked = Comparing.of(locals())
    wanted(methods, method)
    curves = Curves(trial, _dated_trait(trial, trait), asked)
    course = Course(with_summaries(trial, [curves]), curves.name, curves)
    _ = course.overall
    return course


def _dated_trait(trial: Trial, trait: str | None) -> str:
    if not (names := list(dated_traits(trial))):
        raise TrialError(
            "No trait of this trial was measured on several dates. Name the column of dates with "
            f"{named('date')} when reading.",
            code=Fault.LAYOUT,
            option="date",
        )
    if trait is None and len(names) > 1:
        message = f"choose a trait with {named('trait')}, out of {listed(names)}"
        raise TrialError(message, code=Fault.QUESTION, option="trait")
    return names[0] if trait is None else choose(trait, names, "dated trait", "trait")
