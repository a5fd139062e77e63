"""What a run prints unless it is asked for everything: the warnings, the verdicts and the best few, on one screen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.answers.trial import Analysis, Remark, is_routine
from fieldtrial.cli.printing import paragraph, say, table
from fieldtrial.columns.table.reading import Reading
from fieldtrial.comparison.compare import verdict_of
from fieldtrial.findings.finding import Finding
from fieldtrial.findings.sentences import p_in_words
from fieldtrial.repeated.course import paragraphs_of
from fieldtrial.report.shown import ranking, season_ranking
from fieldtrial.report.shown.table import ReportTable
from fieldtrial.results.factors import Factors, named_best
from fieldtrial.series.combined import factors_over_sites, finding_over_sites
from fieldtrial.words import counted, one_line

MOST_LINES = 80
_HEAD_LINES, _FIRST_LINES = 12, 30  # for how the file was read, and for the first trait
_KEPT_FOR_TRAITS = 8  # lines that warnings may not take
_BEST_FEW = 5
_VERBOSE = "--verbose prints all the warnings, traits and tables."


@dataclass(frozen=True)
class Section:
    """One trait or trial, as it is told `in_full` and `in_short`."""

    in_full: list[str]
    in_short: str

    @classmethod
    def of(
        cls, title: str, texts: list[str], leader: str, p: float | None, alpha: float, best: Sequence[str] = ()
    ) -> "Section":
        """A factor's level may lead by its own test, and the p of all the treatments then says nothing of it."""
        evidence = f" ({p_in_words(p)})" if p is not None and p >= 0 and (p < alpha or not leader) else ""
        claim = f"first is {leader}" if leader else "no clear leader"
        return cls(["", *_lines([f"== {title} ==", *texts]), *best], f"{title}: {claim}{evidence}.")


def _lines(texts: list[str]) -> list[str]:
    """As the screen shows them."""
    return [line for text in texts for line in paragraph(one_line(text)).splitlines() or [""]]


def _fitted(parts: list[list[str]], room: int, noun: str) -> list[str]:
    """As many whole parts as there is room for, and a count of the rest."""
    if sum(map(len, parts)) <= room:
        return [line for part in parts for line in part]
    found: list[str] = []
    for told, part in enumerate(parts):
        if len(found) + len(part) >= room:
            return [*found, f"... and {counted(len(parts) - told, f'more {noun}')}."]
        found += part
    return found


def tell_briefly(
    head: list[str],
    warnings: list[str],
    sections: list[Section],
    tail: list[str],
    *,
    noun: str = "trait",
    kept: int = 0,
) -> None:
    """The warnings come first, where they cannot be missed. `kept` lines are left for standard error."""
    top, end = _fitted([_lines([text]) for text in head], _HEAD_LINES, "note"), _lines(["", _VERBOSE, *tail])
    first = _fitted([[line] for each in sections[:1] for line in each.in_full], _FIRST_LINES, "line")
    rest = [_lines([each.in_short]) for each in sections[1:]]
    room = MOST_LINES - kept - len(top) - len(first) - len(end) - 2  # and two empty lines
    for_warnings = room - min(_KEPT_FOR_TRAITS, sum(map(len, rest)))
    told = _fitted([_lines([f"Warning: {text}"]) for text in warnings], for_warnings, "warning")
    room -= len(told)
    while rest and len((following := sections[-len(rest)]).in_full) + sum(map(len, rest[1:])) <= room:
        first, room, rest = [*first, *following.in_full], room - len(following.in_full), rest[1:]
    others = _fitted(rest, room, noun)
    say("\n".join([*top, *([""] if told and top else []), *told, *first, *([""] if others else []), *others, *end]))


def of_reading(reading: Reading) -> list[str]:
    return str(replace(reading, warnings=())).splitlines()


def _section(title: str, texts: list[str], ranked: ReportTable, finding: Finding, factors: Factors | None) -> Section:
    columns = [replace(each, cells=each.cells[:_BEST_FEW]) for each in ranked.shown[0] if not each.is_minor]
    best = table([column for column in columns if any(column.cells)]).splitlines()
    if (total := len(ranked.shown[0][0].cells)) > _BEST_FEW:
        best.append(f"... the first {_BEST_FEW} of {total:,}.")
    leader = "; ".join(finding.labels.of(named_best(finding, factors)))
    return Section.of(title, texts, leader, finding.p, finding.judging.alpha, best)


def of_trial(analysis: Analysis) -> list[Section]:
    sections: list[Section] = []
    for trait, answer in analysis.in_full.items():
        verdict, course = verdict_of(answer.comparison), analysis.course_before(trait)
        texts = [*(paragraphs_of(course) if course else verdict.answer), *([] if sections else [verdict.methods])]
        with ranking.shown_as(analysis.measures[trait]):
            (ranked,) = ranking.ranked(answer)
        title = ranking.heading_of(trait, analysis.measures[trait], answer.finding)
        sections.append(_section(title, texts, ranked, answer.finding, answer.factors))
    return sections


def warnings_of_trial(analysis: Analysis) -> list[str]:
    """Each once, after the traits that it is about."""
    about: dict[str, list[str]] = {text: [] for text in analysis.doubts}
    for trait, fault in analysis.not_analysed.items():
        about.setdefault(f"Not analysed: {fault}", []).append(trait)
    for trait, answer in analysis.in_full.items():
        for notice in (notice for notice in answer.notices if not is_routine(notice)):
            about.setdefault(notice.text, []).append(trait)
        if outliers := ranking.outlying(answer.fit):
            about.setdefault(f"Possible outliers, kept in the analysis (see --exclude): {outliers}", []).append(trait)
    return [str(Remark(text, tuple(traits))) for text, traits in about.items()]


def of_series(series: SeriesAnswer) -> list[Section]:
    sections = []
    for trait, combined in series.without_dates.traits.items():
        finding, measure = finding_over_sites(combined), series.measures[trait]
        with ranking.shown_as(measure):
            (ranked,) = season_ranking.ranked(combined)
        title = f"{ranking.heading_of(trait, measure, finding)} across the sites of {series.name}"
        sections.append(_section(title, [combined.verdict], ranked, finding, factors_over_sites(combined)))
    return sections


def warnings_of_series(series: SeriesAnswer, *, sites_told: bool) -> list[str]:
    about = series.without_dates.warnings(sites_told=sites_told)
    return [str(Remark(text, tuple(traits))) for text, traits in about.items()]
