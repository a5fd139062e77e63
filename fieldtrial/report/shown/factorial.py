"""A factorial's tables as a reader sees them: terms, margins, responses and two-way tables."""

import pandas as pd

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.findings.finding import Finding, NoLsd
from fieldtrial.findings.sentences import p_in_words
from fieldtrial.layout.describe import Design
from fieldtrial.layout.trial import Trial, origin_of
from fieldtrial.means.days import MEAN_DATE
from fieldtrial.options.advice import named
from fieldtrial.report.formats import written
from fieldtrial.report.shown import evidence
from fieldtrial.report.shown.ranking import (
    letter_column,
    lsd_text,
    mean_columns,
    of_differences,
    on_scale,
    own_unit_form,
    scale_caption,
    unit_form,
)
from fieldtrial.report.shown.table import ReportTable, TextColumn, filled, measured, numbers, sentences, stacked, words
from fieldtrial.results.factorial import cross_of
from fieldtrial.results.factors import Contrast, Factors, TwoWay
from fieldtrial.words import crossed, listed, quoted

_LARGEST = 8  # effects


def strata_in_words(trial: Trial, design: Design) -> str:
    if len(design.factors) < 2:
        return ""
    if any(notice.code is ReadingCode.RANDOMISATION for notice in trial.reading.notices):
        return ""  # the reading's own warning says it
    if origin_of(trial).unreplicated:
        return ""  # the verdict says it
    if not trial.strata:
        return (
            "Full randomisation was assumed: every combination was free to fall on any plot of its block or "
            f"replicate. If a factor was applied to main plots or strips, name it with {named('strata')}."
        )
    units = " and of ".join(quoted(crossed(name, design.factors)) for name in trial.strata)
    return (
        f"Analysed as a {design.kind}. The main plots or strips of {units} have their own error, "
        "and each factor is tested against the error of the plots that it was applied to."
    )


def classical(answer: TraitAnswer) -> list[ReportTable]:
    if answer.by_strata is None:
        return []
    caption = (
        "The textbook analysis of a balanced trial. Each term is tested against the first error below it. "
        "It makes no adjustment for the field, so its tests can differ from those above."
    )
    table = evidence.anova(answer.by_strata, cross_of(answer.fit))
    return [ReportTable(f"Classical analysis of variance{on_scale(answer.fit)}", table, caption)]


def terms(factors: Factors) -> list[ReportTable]:
    if (table := factors.terms) is None:
        return []
    names = words("Term", [factors.cross.in_words(name) for name in table.index], "name")
    caption = "Each term is tested with all the others in the model, and with equal weight for every combination."
    if factors.cross.aliases:
        caption += " In a fraction of a factorial, some terms are the same comparisons as others, their aliases."
    if factors.tested is not factors.fit:
        caption += " These tests are from the same analysis with the treatments fixed."
    return [
        ReportTable("Tests of the factors", filled(names, *test_columns(table)), caption, frame=table.reset_index())
    ]


def test_columns(table: pd.DataFrame) -> list[TextColumn]:
    return [
        numbers("df", table["df1"], ".1f" if (table["df1"].round(2) % 1).any() else ".0f"),
        numbers("Error df", table["df2"], ".1f"),
        numbers("F", table["f"], ".2f"),
        numbers("p", table["p"], "p"),
        words("Note", table["note"]),
    ]


def effects(answer: TraitAnswer) -> list[ReportTable]:
    if (table := answer.effects) is None:
        return []
    first = table.iloc[:_LARGEST]
    columns = filled(
        words("Effect", first.index, "name"),
        numbers("Size", first["size"], unit_form(answer.fit)),
        words("Note", first["in_error"].map({True: "taken as error"})),
    )
    caption = (
        "Each point is one contrast of the plots, scaled so that all have the same error. Those that are only error "
        "lie near the line, and real effects stand above it. The table has the largest. If one that was taken as error "
        "stands out, the tests above are too timid."
    )
    title = f"Half-normal plot of the effects{on_scale(answer.fit)}"
    return [ReportTable(title, columns, caption, frame=table.reset_index(), picture="half_normal")]


def margins(factors: Factors) -> list[ReportTable]:
    return [_margin(factors, name) for name in factors.margins]


def _margin(factors: Factors, name: str) -> ReportTable:
    finding, controls = factors.margins[name], factors.cross.controls
    margin = finding.tables
    table = finding.table.loc[margin.means.index]
    letters, how = letter_column(finding, table)
    columns = filled(
        words(title := factors.cross.in_words(name), table.index, "name"),
        *mean_columns(margin, table),
        letters,
        numbers("Plots", table["n"], ".0f"),
        words("Note", table["note"]),
    )
    lsd, sed = lsd_text(finding), written(finding.sed, unit_form(margin))
    caption = sentences(
        f"LSD ({finding.judging.level}){of_differences(margin)}: {lsd}; SED: {sed}." if lsd and sed else "",
        how,
        f"These means leave out {listed(controls)}, which lies outside the factors." if controls else "",
        scale_caption(margin),
    )
    return ReportTable(
        f"Means of {title}", columns, caption, frame=_frame(name, finding), caution=caution(factors, name)
    )


def _frame(term: str, finding: Finding) -> pd.DataFrame:
    table = finding.table.loc[finding.tables.means.index].rename_axis("level")
    last = ["group", "rank", "with_best"]
    table = table.drop(columns=[*last, "check", "percent_of_checks"]).join(table[last])
    dates = {MEAN_DATE: table.pop(MEAN_DATE)} if MEAN_DATE in table else {}
    return stacked({term: table.assign(lsd=finding.lsd, **dates)}, "term")


def caution(factors: Factors, *names: str) -> str:
    """That these means hide an interaction, if they do."""
    if not (found := factors.interactions(*names)):
        return ""
    others = " and with ".join(f"{listed(others)} ({p_in_words(p)})" for others, p in found.items())
    subject = f"{listed(names)} {'interacts' if len(names) == 1 else 'together interact'}"
    return (
        f"Take care: {subject} with {others}. So the means of {listed(names)} are averages that do not hold everywhere."
    )


def two_ways(factors: Factors) -> list[ReportTable]:
    return [_two_way(factors, table, f"interaction_{number}") for number, table in enumerate(factors.two_ways, 1)]


def _two_way(factors: Factors, two_way: TwoWay, picture: str) -> ReportTable:
    margin, names, form = two_way.margin, list(two_way.margin.levels), unit_form(two_way.margin)
    calendar = None if two_way.finding.scale else two_way.finding.calendar
    of_means = form if two_way.finding.scale else own_unit_form(margin)
    cells = pd.Series(measured("", margin.means["mean"], of_means, calendar).cells)
    caption = [f"The test of their interaction gives {p_in_words(two_way.p)}."] if two_way.p >= 0 else []
    if margin.back_transformed is not None:
        scale = two_way.finding.scale
        back = numbers("", margin.back_transformed["mean"], own_unit_form(margin)).cells
        cells = pd.Series([f"{own} ({cell})" if cell else "" for own, cell in zip(back, cells, strict=True)])
        kind = "percentages of the total" if scale and scale.of_total else "back-transformed"
        caption.append(f"The means are {kind}. The errors hold for those in brackets, which are as analysed.")
    if "" in cells.tolist():
        caption.append("An empty cell cannot be estimated.")
    grid = two_way.grid(cells)
    means = [
        words(grid.index.name, grid.index, "name"),
        *(words(f"{grid.columns.name} {each}", grid[each], "number") for each in grid),
    ]
    level = factors.finding.judging.level
    lsds = filled(
        words("To compare two means", map(contrast_in_words, two_way.contrasts)),
        numbers(f"SED{of_differences(margin)}", [each.sed for each in two_way.contrasts], form),
        words(f"LSD ({level})", [two_way.no_lsd or written(each.lsd, form) for each in two_way.contrasts], "number"),
    )
    if two_way.no_lsd is NoLsd.BY_PAIR:
        caption.append("Each SED is only an average, since the means differ in precision.")
    else:
        caption.append("Each LSD is an average for its kind of comparison, with no allowance for making many.")
    legend = "The bars are 95% intervals. To compare two means, use the LSDs." if two_way.has_error_bars else ""
    title = f"Means of {crossed(two_way.name, names)}"
    frame, warning = _frame(two_way.name, two_way.finding), caution(factors, *names)
    return ReportTable(
        title, means, sentences(*caption), frame=frame, beneath=lsds, caution=warning, picture=picture, legend=legend
    )


def contrast_in_words(contrast: Contrast) -> str:
    return f"of {contrast.factor}, at the same {contrast.within}" if contrast.factor else "that differ in both factors"
