"""The table as journals print it: treatments by traits with their letters, and the mean, LSD, CV and p beneath.

A factorial has the means of each factor. Its combinations follow only where those means do not tell all.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from operator import attrgetter

import numpy as np
import pandas as pd

from fieldtrial.answers.presentation import Measure
from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.answers.trial import Analysis
from fieldtrial.findings.finding import Finding, NoLsd
from fieldtrial.findings.sentences import decimals_for
from fieldtrial.report.formats import written
from fieldtrial.report.shown.factorial import contrast_in_words
from fieldtrial.report.shown.ranking import MOST_LETTERED_ON_PAGE, heading_of, letter_column
from fieldtrial.report.shown.table import sentences, with_date
from fieldtrial.results.factors import Factors, TwoWay
from fieldtrial.results.responses import responses_of
from fieldtrial.series.combined import factors_over_sites, finding_over_sites
from fieldtrial.words import listed

_WITHOUT_ERROR = 2  # decimals


@dataclass(frozen=True)
class Cell:
    """A sheet holds the `value` in full, if there is one, and shows it as the `text` does."""

    text: str = ""
    value: float | None = None
    form: str = ""
    letters: str = ""
    in_brackets: bool = False


class LineKind(StrEnum):
    HEADING = "heading"
    MEAN = "mean"
    FIGURE = "figure"


@dataclass(frozen=True)
class PaperLine:
    kind: LineKind
    label: str
    cells: list[Cell] = field(default_factory=list)  # one for each trait, and none under a heading


@dataclass(frozen=True)
class PaperTable:
    title: str
    headings: list[str]  # of the traits
    lines: list[PaperLine]
    note: str

    @property
    def is_lettered(self) -> list[bool]:
        """For each trait."""
        means = [line.cells for line in self.lines if line.kind is LineKind.MEAN]
        return [any(cells[place].letters for cells in means) for place in range(len(self.headings))]

    def as_text(self) -> pd.DataFrame:
        texts = [[f"{cell.text} {cell.letters}".strip() for cell in line.cells] for line in self.lines]
        index = pd.Index([line.label for line in self.lines], name="Treatment")
        return pd.DataFrame([own or [""] * len(self.headings) for own in texts], index, self.headings)


@dataclass(frozen=True, eq=False)
class _Trait:
    name: str
    finding: Finding
    factors: Factors | None
    measure: Measure
    cv: float = np.nan
    has_rates: bool = False

    @cached_property
    def _decimals(self) -> int:
        """To the second figure of the SED, as in the verdict."""
        if self.measure.decimals is not None:
            return self.measure.decimals
        tables = self.finding.tables
        errors = (tables.means if tables.back_transformed is None else tables.back_transformed)["se"].dropna()
        has_sed = tables.back_transformed is None and tables.average_sed > 0
        found = decimals_for(tables.average_sed if has_sed else errors.median())
        return _WITHOUT_ERROR if found is None else found

    def mean(self, value: float, letters: str = "") -> Cell:
        form = f".{self._decimals}f"
        text = with_date(value, form, self.finding.calendar)
        return Cell(text, value if text and text == written(value, form) else None, form, letters)

    def means(self, finding: Finding) -> dict[str, Cell]:
        table = finding.table
        has_letters = len(table) <= MOST_LETTERED_ON_PAGE and not (finding.by_chance or finding.untested)
        letters = letter_column(finding, table)[0].cells if has_letters else [""] * len(table)
        return dict(zip(table.index, map(self.mean, finding.own_means[table.index].tolist(), letters), strict=True))

    def lsd(self, value: float, sed: float, no_lsd: NoLsd | None) -> Cell:
        """It keeps the second figure of its SED, however few decimals the means have."""
        if no_lsd:
            return Cell("" if no_lsd is NoLsd.UNDEFINED else no_lsd.value)
        decimals = max(decimals_for(sed) or 0, 0 if self.finding.scale else self._decimals)
        return self.as_analysed(value, f".{decimals}f")

    def two_way(self, name: str) -> TwoWay | None:
        return next((each for each in self.factors.two_ways if each.name == name), None) if self.factors else None

    def lsds(self, two_way: TwoWay, label: str, finding: Finding | None = None) -> dict[str, Cell]:
        """Two factors in strata have an LSD for each kind of comparison. A `finding` may have controls too."""
        finding = finding or two_way.finding
        if not self.finding.has_strata:
            return {label: self.lsd(finding.lsd, finding.sed, finding.no_lsd)}
        return {
            f"{label} for means {contrast_in_words(each)}": self.lsd(each.lsd, each.sed, two_way.no_lsd)
            for each in two_way.contrasts
        }

    def as_analysed(self, value: float, form: str) -> Cell:
        cell = _number(value, form)
        return replace(cell, text=f"({cell.text})", in_brackets=True) if cell.text and self.finding.scale else cell


def _number(value: float, form: str) -> Cell:
    text = written(value, form)
    return Cell(text, value if text else None, form)


def of_trial(analysis: Analysis) -> PaperTable:
    traits = [
        _Trait(name, each.finding, each.factors, analysis.measures[name], each.fit.cv, bool(each.responses))
        for name, each in analysis.in_full.items()
    ]
    return _table(analysis.title, traits, "Adjusted means.")


def of_series(season: SeriesAnswer) -> PaperTable:
    traits = [
        _Trait(
            name,
            finding_over_sites(each),
            factors_over_sites(each),
            season.measures[name],
            has_rates=bool(responses_of(each)),
        )
        for name, each in season.without_dates.traits.items()
    ]
    return _table(season.title, traits, "Adjusted means over sites.")


def _table(title: str, traits: list[_Trait], opening: str) -> PaperTable:
    levels = {trait.finding.judging.level for trait in traits}
    lsd = f"LSD ({min(levels)})" if len(levels) == 1 else "LSD"
    mean = PaperLine(LineKind.FIGURE, "Mean", [trait.mean(trait.finding.mean) for trait in traits])
    cv = PaperLine(LineKind.FIGURE, "CV (%)", [trait.as_analysed(trait.cv, ".1f") for trait in traits])
    if factors := [trait.factors for trait in traits if trait.factors and trait.factors.margins]:
        lines = [*_of_factors(traits, factors, lsd), PaperLine(LineKind.HEADING, "All treatments"), mean, cv]
    else:
        findings = [trait.finding for trait in traits]
        p = PaperLine(LineKind.FIGURE, "p", [_number(finding.p, "p") for finding in findings])
        lines = [
            *_means(traits, findings, is_ranked=not traits[0].has_rates),
            mean,
            _lsds(traits, findings, lsd),
            cv,
            p,
        ]
    lines = [line for line in lines if line.kind is not LineKind.FIGURE or any(cell.text for cell in line.cells)]
    headings = [heading_of(trait.name, trait.measure, trait.finding) for trait in traits]
    return PaperTable(title, headings, lines, sentences(opening, *_notes(traits, lines)))


def _means(traits: list[_Trait], findings: Sequence[Finding | None], *, is_ranked: bool = True) -> list[PaperLine]:
    """In the order of the first trait. A trait may lack some treatments, or have no finding."""
    known: list[Finding] = list(filter(None, findings))
    orders = [finding.table.index if is_ranked else finding.own_means.index for finding in known]
    labels = {code: _label(each, code) for each, order in zip(known, orders, strict=True) for code in order}
    columns = [trait.means(finding) if finding else {} for trait, finding in zip(traits, findings, strict=True)]
    return [
        PaperLine(LineKind.MEAN, label, [own.get(code, Cell()) for own in columns]) for code, label in labels.items()
    ]


def _label(finding: Finding, code: str) -> str:
    return f"{finding.labels(code)} (check)" if code in finding.checks else finding.labels(code)


def _lsds(traits: list[_Trait], findings: Sequence[Finding | None], label: str) -> PaperLine:
    cells = [
        trait.lsd(finding.lsd, finding.sed, finding.no_lsd) if finding else Cell()
        for trait, finding in zip(traits, findings, strict=True)
    ]
    return PaperLine(LineKind.FIGURE, label, cells)


def _of_factors(traits: list[_Trait], factors: list[Factors], lsd: str) -> Iterator[PaperLine]:
    def p(label: str, term: str) -> PaperLine:
        return PaperLine(
            LineKind.FIGURE, label, [_number(each.factors.p(term), "p") if each.factors else Cell() for each in traits]
        )

    cross = factors[0].cross
    for name in factors[0].margins:
        findings = [trait.factors.margins.get(name) if trait.factors else None for trait in traits]
        yield PaperLine(LineKind.HEADING, cross.in_words(name))
        yield from _means(traits, findings, is_ranked=False)
        yield from (_lsds(traits, findings, lsd), p("p", name))
    if any(each.needs_combinations and not each.told_by_pairs for each in factors):
        yield PaperLine(LineKind.HEADING, "Combinations")
        yield from _means(traits, [trait.finding for trait in traits], is_ranked=False)
        yield from _of_combinations(traits, lsd)
    for name in dict.fromkeys(pair.name for each in factors for pair in each.told_by_pairs):
        pairs = [trait.two_way(name) for trait in traits]
        yield PaperLine(LineKind.HEADING, cross.in_words(name))
        yield from _means(traits, [pair.finding if pair else None for pair in pairs], is_ranked=False)
        yield from _by_label([trait.lsds(pair, lsd) if pair else {} for trait, pair in zip(traits, pairs, strict=True)])
    for term in dict.fromkeys(term for each in factors for term in each.of_controls):
        yield p(f"p of the control{'s' if len(cross.controls) > 1 else ''} against the rest", term)
    if terms := [":".join(term) for term in cross.terms if ":".join(term) not in factors[0].margins]:
        yield PaperLine(LineKind.HEADING, "Interactions")
        yield from (p(f"p of {cross.in_words(term)}", term) for term in terms)


def _of_combinations(traits: list[_Trait], lsd: str) -> list[PaperLine]:
    def lsds(trait: _Trait) -> dict[str, Cell]:
        finding, factors = trait.finding, trait.factors
        if factors and len(factors.cross.names) == 2 and factors.two_ways:
            return trait.lsds(factors.two_ways[0], lsd, finding)
        return {lsd: trait.lsd(finding.lsd, finding.sed, finding.no_lsd)}

    return _by_label(list(map(lsds, traits)))


def _by_label(of_traits: list[dict[str, Cell]]) -> list[PaperLine]:
    labels = dict.fromkeys(label for cells in of_traits for label in cells)
    return [PaperLine(LineKind.FIGURE, label, [cells.get(label, Cell()) for cells in of_traits]) for label in labels]


_REMARKS: dict[str, Callable[[Finding], object]] = {
    "The means of {} are predictions, drawn towards the average.": attrgetter("tables.random_treatments"),
    "The means of {} are back-transformed.": lambda finding: finding.scale and not finding.scale.of_total,
    "The means of {} are percentages of the total.": lambda finding: finding.scale and finding.scale.of_total,
    "The numbers and the LSD of {} are in days.": attrgetter("calendar"),
    "For {}, the design is disconnected, and only means of one group can be compared.": attrgetter("is_split"),
    "For {}, the treatments lie in single strips and have no test.": attrgetter("untested"),
    "For {}, each pair has its own LSD, so none is given here.": lambda finding: finding.no_lsd is NoLsd.BY_PAIR,
}


def remarks(findings: Mapping[str, Finding]) -> list[str]:
    """What the reader of any table of several traits must know of some of them."""
    about = {words: [name for name, each in findings.items() if holds(each)] for words, holds in _REMARKS.items()}
    return [words.format(listed(names)) for words, names in about.items() if names]


def _notes(traits: list[_Trait], lines: list[PaperLine]) -> Iterator[str]:
    if any(cell.letters for line in lines for cell in line.cells):
        tests = " or ".join(dict.fromkeys(trait.finding.judging.tests for trait in traits))
        within = "a column and a factor" if any(line.kind is LineKind.HEADING for line in lines) else "a column"
        yield f"Within {within}, means that share a letter do not differ ({tests})."
        if lowest := [trait.name for trait in traits if trait.finding.judging.lower_is_better]:
            yield f"For {listed(lowest)}, the letters start at the lowest mean."
    if any(cell.text == NoLsd.BY_FACTOR.value for line in lines for cell in line.cells):
        yield "The combinations have no one LSD, since it depends on the factors in which two means differ."
    if any("\N{EN DASH}" in cell.letters for line in lines for cell in line.cells):
        yield "A dash stands for all the letters between."
    yield from remarks({trait.name: trait.finding for trait in traits})
    for place, trait in enumerate(traits):
        if trait.finding.scale and any(line.cells[place].in_brackets for line in lines if line.cells):
            yield f"Figures in brackets for {listed([trait.name])} hold only on {trait.finding.scale}."
    has_cv = any(np.isfinite(trait.cv) for trait in traits)
    has_ns = any(cell.text == NoLsd.NOT_SIGNIFICANT.value for line in lines for cell in line.cells)
    terms = {
        "LSD: least significant difference": True,
        "CV: coefficient of variation": has_cv,
        "ns: not significant": has_ns,
    }
    yield "; ".join(term for term, is_used in terms.items() if is_used) + "."
