"""Every table of a report, and where it goes. The page and the terminal show them in this order."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Flag, auto
from functools import partial
from typing import Generic, TypeVar

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.repeated.course import Course
from fieldtrial.report.shown import (
    adjustments,
    courses,
    evidence,
    factorial,
    ranking,
    responses,
    season_evidence,
    season_ranking,
)
from fieldtrial.report.shown.table import ReportTable
from fieldtrial.report.tables import tidy
from fieldtrial.results.factors import Factors
from fieldtrial.results.responses import responses_of
from fieldtrial.series.combined import Combined, factors_over_sites

Subject = TypeVar("Subject", TraitAnswer, Combined, Course)


class Goes(Flag):
    RESULTS = auto()  # on the page, under the verdict
    EVIDENCE = auto()  # on the page, above the figures
    DETAILS = auto()  # on the page, below the figures
    TERMINAL = auto()
    SHEET = auto()
    CSV = auto()
    JSON = auto()


RESULTS, EVIDENCE, DETAILS, TERMINAL, SHEET, CSV, JSON = Goes


@dataclass(frozen=True)
class Listing(Generic[Subject]):
    """The name is that of its sheet, file and key. Listings of one name go into them one below the other."""

    name: str
    make: Callable[[Subject], list[ReportTable]]  # none, where it does not apply
    goes: Goes


def _factors(subject: TraitAnswer | Combined) -> Factors | None:
    return subject.factors if isinstance(subject, TraitAnswer) else factors_over_sites(subject)


def _of_factors(make: Callable[[Factors], list[ReportTable]], subject: TraitAnswer | Combined) -> list[ReportTable]:
    return make(factors) if (factors := _factors(subject)) else []


def _responses(subject: TraitAnswer | Combined) -> list[ReportTable]:
    rates = subject.responses if isinstance(subject, TraitAnswer) else responses_of(subject)
    return responses.tables(rates, _factors(subject))


_OF_FACTORS: list[Listing] = [
    Listing("Terms", partial(_of_factors, factorial.terms), RESULTS | TERMINAL | SHEET | CSV),
    Listing("Margins", partial(_of_factors, factorial.margins), RESULTS | TERMINAL | SHEET | CSV),
    Listing("LSDs", partial(_of_factors, tidy.lsds), SHEET | JSON),
    Listing("Responses", _responses, RESULTS | TERMINAL | SHEET),
    Listing("Margins", partial(_of_factors, factorial.two_ways), RESULTS | TERMINAL | SHEET | CSV),
]

OF_A_TRAIT: list[Listing[TraitAnswer]] = [
    _OF_FACTORS[0],
    Listing("Effects", factorial.effects, RESULTS | TERMINAL | SHEET | JSON),
    *_OF_FACTORS[1:],
    Listing("Classical", factorial.classical, RESULTS | TERMINAL),
    Listing("Ranked", ranking.ranked, RESULTS | TERMINAL),
    Listing("Adjustments", adjustments.adjustments, RESULTS | TERMINAL | SHEET),
    Listing("Neighbours", ranking.neighbours, RESULTS | TERMINAL | SHEET),
    Listing("Methods", evidence.methods, EVIDENCE | SHEET),
    Listing("Unshrunk", ranking.unshrunk, EVIDENCE),
    Listing("Side by side", evidence.side_by_side, EVIDENCE),
    Listing("Side by side", tidy.side_by_side, SHEET),
    Listing("Side by side", evidence.first_side_by_side, TERMINAL),
    Listing("Pairs", ranking.pairs, DETAILS | SHEET),
    Listing("Outliers", evidence.outliers, DETAILS),
    Listing("Anova", evidence.anova_tables, DETAILS),
    Listing("Anova", tidy.anova_lines, SHEET),
    Listing("Parameters", evidence.parameters, DETAILS | SHEET),
    Listing("Plots", tidy.plots, SHEET),
]

OF_A_COURSE: list[Listing[Course]] = [
    Listing("By date", courses.by_date, RESULTS | TERMINAL | SHEET | CSV | JSON),
    Listing("Over time", courses.terms, RESULTS | TERMINAL | SHEET | CSV),
]

OF_A_SERIES: list[Listing[Combined]] = [
    *_OF_FACTORS,
    Listing("Ranking", season_ranking.ranked, RESULTS | TERMINAL),
    Listing("Ranking", tidy.over_sites, SHEET | CSV),
    Listing("Summary", tidy.summary, SHEET),
    Listing("Heat map", season_evidence.heat_map, EVIDENCE),
    Listing("By site", tidy.by_site, SHEET),
    Listing("Far cells", season_evidence.far_cells, EVIDENCE),
    Listing("Cells", tidy.cells, SHEET | CSV),
    Listing("Sites", season_evidence.sites, EVIDENCE | TERMINAL | SHEET | CSV),
    Listing("Variances", season_evidence.variances, DETAILS | SHEET | CSV),
]


def tables_for(goes: Goes, listings: Iterable[Listing[Subject]], subject: Subject) -> list[ReportTable]:
    return [table for listing in listings if listing.goes & goes for table in listing.make(subject)]


def on_page(listings: Iterable[Listing[Subject]], subject: Subject) -> dict[str, list[ReportTable]]:
    """By the name of their part of the page."""
    parts = {"results": RESULTS, "evidence": EVIDENCE, "details": DETAILS}
    return {name: tables_for(goes, listings, subject) for name, goes in parts.items()}
