"""Every trait of one trial, compared, and all that a report says of them that needs computing."""

import re
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.answers.presentation import Measure, Presentation
from fieldtrial.answers.trait import Headline, TraitAnswer
from fieldtrial.columns.table.headers import is_harvested_amount, is_yield
from fieldtrial.comparison.compare import Comparison
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.describe import Design, describe
from fieldtrial.layout.trial import Trial, measured_as
from fieldtrial.means.days import date_column
from fieldtrial.methods.table import AVERAGE, METHODS, by_preference, compared
from fieldtrial.repeated.course import Course, curves_of
from fieldtrial.repeated.summaries import mean_of
from fieldtrial.results.fit import Fit
from fieldtrial.results.json import plain
from fieldtrial.results.notices import FitCode

RECOMMENDED = "recommended"  # stands among the methods' names for the analysis that a report uses
PREDICTED = "predicted"  # and for the predictions, where they lead it
_LEAST_SURFACE = 3  # points; fewer cannot be drawn


@dataclass(frozen=True)
class Remark:
    """What is to be said of some `traits` of a trial, or of the whole. One that is `routine` needs no action."""

    text: str
    traits: tuple[str, ...] = ()
    routine: bool = False

    def __str__(self) -> str:
        return f"{', '.join(self.traits)}: {self.text}" if self.traits else self.text


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a report tells: an answer for each trait, and for any other why there is none."""

    trial: Trial
    answers: dict[str, TraitAnswer]
    not_analysed: dict[str, TrialError]
    unused: tuple[str, ...] = ()  # why each option that names no trait of this trial had no effect
    courses: dict[str, Course] = field(default_factory=dict)  # of the traits with several dates
    presentation: Presentation = field(default_factory=Presentation)

    @property
    def title(self) -> str:
        return self.presentation.title or self.trial.name

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """Of each trait, and of each that has dates as a whole."""
        wholes = {name: name for name in self.courses}
        own = [measured_as(answer.fit.trial) for answer in self.answers.values()]
        return self.presentation.measures(wholes | {trait: whole for each in own for trait, whole in each.items()})

    @cached_property
    def design(self) -> Design:
        return describe(self.trial)

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        return {trait: answer.comparison for trait, answer in self.answers.items()}

    @property
    def in_full(self) -> dict[str, TraitAnswer]:
        """The answers that get a section. Single dates stand in one table of their course."""
        dates = {column for course in self.courses.values() for column in curves_of(course).given.columns.values()}
        return {trait: answer for trait, answer in self.answers.items() if trait not in dates}

    def course_before(self, trait: str) -> Course | None:
        """A course is told just before the mean of its dates, so that it keeps its place among the traits."""
        return next((course for name, course in self.courses.items() if mean_of(name) == trait), None)

    @property
    def doubts(self) -> list[str]:
        """The reading's warnings, less those that are told as the reason why a trait was not analysed."""
        told = set(map(str, self.not_analysed.values()))
        return [*(text for text in self.trial.reading.warnings if text not in told), *self.unused]

    @property
    def lost(self) -> list[str]:
        """The traits and methods that there was not enough memory for, which another run may have."""
        found = [trait for trait, fault in self.not_analysed.items() if fault.code is Fault.MEMORY]
        for trait, comparison in self.comparisons.items():
            found += [f"{name} of {trait}" for name, fault in comparison.faults.items() if fault.code is Fault.MEMORY]
        return found

    def remarks(self) -> list[Remark]:
        """Each thing that a reader of the means should know, once, with all the traits that it is true of."""
        about: dict[tuple[str, bool], list[str]] = {(text, False): [] for text in self.doubts}
        for trait, answer in self.answers.items():
            for notice in answer.notices:
                about.setdefault((notice.text, is_routine(notice)), []).append(trait)
        for trait, fault in self.not_analysed.items():
            about.setdefault((f"Not analysed: {fault}", False), []).append(trait)
        return [Remark(text, tuple(traits), routine) for (text, routine), traits in about.items()]

    def advised(self) -> list[tuple[str, dict[str, Any]]]:
        """Each trait with the options that one of its notices advises. Advice for a date holds for all its dates."""
        wholes = measured_as(self.trial)
        return [
            (wholes[trait], dict(notice.advice))
            for trait, answer in self.in_full.items()
            for notice in (*answer.guesses, *answer.fit.notices)
            if notice.advice
        ]

    def summary(self) -> list[dict[str, Any]]:
        """The headlines as plain JSON, and a line with no figures for each trait that was not analysed."""
        blank = dict.fromkeys(each.name for each in fields(Headline) if each.default is MISSING)
        refused = [{"trait": name, "verdict": f"Not analysed: {why}"} for name, why in self.not_analysed.items()]
        return plain(
            [*(answer.headline.to_dict() for answer in self.answers.values()), *(blank | line for line in refused)]
        )


def is_routine(notice: Notice) -> bool:
    """A variance is often estimated as zero, and the means and their errors are none the worse."""
    return notice.code is FitCode.BOUNDARY


def distinct_fits(comparison: Comparison) -> dict[str, Fit]:
    """Each fit once, under its own method's name, with the one that the report uses first."""
    used = next((name for name, fit in comparison.fits.items() if fit is comparison.recommended), AVERAGE)
    return {used: comparison.recommended, **comparison.fits}


def anovas(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """The analyses of variance behind the fits, by title."""
    titled = {method.anova_title: comparison.fits.get(method.name) for method in compared()}
    return {title: fit.anova for title, fit in titled.items() if title and fit and fit.anova is not None}


def surface_fit(comparison: Comparison) -> Fit | None:
    """The first fit that has a likelihood surface over rho. Each costs time, so the others' are not asked for."""
    fits = comparison.fits.values()
    return next((fit for fit in fits if fit.surface is not None and fit.surface.count() >= _LEAST_SURFACE), None)


def usual_pair(comparison: Comparison) -> tuple[str | None, str | None]:
    """The best block analysis and the best spatial one, or None where there is none."""
    known = [name for name, column in comparison.means.items() if column.count()]
    methods = [method for method in by_preference() if method.name in known]
    block = [method.name for method in methods if not method.spatial]
    spatial = [method.name for method in methods if method.spatial]
    used = METHODS.get(comparison.recommended.method)  # None where it draws on several methods
    if RECOMMENDED in known and (used is None or used.spatial):
        spatial.insert(0, RECOMMENDED)
    return next(iter(block), None), next(iter(spatial), None)


def normal_scores(fit: Fit) -> pd.DataFrame:
    """The plots in order of their standardised residuals, each with the normal `quantile` of its place (Blom's)."""
    plots = fit.diagnostics.plots.dropna(subset="standardised").sort_values("standardised")
    return plots.assign(quantile=special.ndtri((np.arange(len(plots)) + 0.625) / (len(plots) + 0.25)))


def flagged(analysis: Analysis) -> list[dict[str, Any]]:
    """Each outlier of each trait as plain JSON, with its value as it was measured."""
    found = []
    for trait, answer in analysis.answers.items():
        plots, finding = answer.fit.diagnostics.outliers, answer.finding
        values = answer.fit.trial.values.loc[plots.index, trait]
        table = pd.DataFrame({"plot": plots.index, "treatment": plots["treatment"], "trait": trait, "value": values})
        table = table.assign(is_high=plots["residual"] > 0, **finding.labels.column(plots["treatment"]))
        found += table.assign(**date_column(finding.calendar, values, "value_date")).to_dict("records")
    return plain(found)


_BY_PRODUCT = re.compile(r"straw|stover|haulm|stroh")


def yield_first(traits: Iterable[str]) -> list[str]:
    """The yields, that of the crop before that of its straw or a share, and then the rest in the order given."""
    return sorted(traits, key=lambda name: _place(name.casefold()))


def _place(name: str) -> int:
    if not is_yield(name):
        return 2
    return 1 if _BY_PRODUCT.search(name) or not is_harvested_amount(name) else 0
