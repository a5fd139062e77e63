"""The top of the report: key figures, and the treatments in rank order."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
from markupsafe import Markup

from fieldtrial import limits
from fieldtrial.answers.presentation import Measure
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.findings.finding import BACK, Finding, NoLsd
from fieldtrial.means.days import MEAN_DATE, Calendar
from fieldtrial.means.f_tests import BASIS_WORDS, BOX_WORDS, Basis, df_in_words
from fieldtrial.means.scales import SCALE_WORDS
from fieldtrial.means.tables import MeanTables, means_of
from fieldtrial.report.formats import form_for, written
from fieldtrial.report.shown.table import (
    ReportTable,
    TextColumn,
    filled,
    measured,
    minor,
    numbers,
    sentences,
    treatments,
    with_date,
    words,
)
from fieldtrial.results.display import of_letters
from fieldtrial.results.factors import Factors
from fieldtrial.results.fit import Fit

MOST_LETTERED_ON_PAGE = 100  # treatments
_MOST_PAIRED = 60
_MOST_OUTLIERS_NAMED = 8
_LONGEST_SPELT_OUT = 12  # letters
ABBREVIATIONS = "SE is the standard error, SED that of a difference, and LSD the least significant difference."
_DECIMALS: ContextVar[int | None] = ContextVar("decimals", default=None)


@contextmanager
def shown_as(measure: Measure) -> Iterator[None]:
    """Within it, the tables of one trait give their means the decimals that the user has asked for."""
    token = _DECIMALS.set(measure.decimals)
    try:
        yield
    finally:
        _DECIMALS.reset(token)


def heading_of(trait: str, measure: Measure, finding: Finding) -> str:
    """The means of counts out of a total are percentages, whatever was counted."""
    is_percentage = measure.unit and finding.scale and finding.scale.of_total
    return f"{trait} (%)" if is_percentage else measure.heading(trait)


def unit_form(tables: MeanTables) -> str:
    """The format for whatever is on the scale of the analysis. Tied predictions have no SED, but each has an SE."""
    return form_for(np.fmax(tables.average_sed, tables.means["se"].min() / 10), tables.means["mean"].tolist())


def own_unit_form(tables: MeanTables) -> str:
    """The format for means and their limits."""
    if (decimals := _DECIMALS.get()) is not None:
        return f".{decimals}f"
    back = tables.back_transformed
    return unit_form(tables) if back is None else form_for(back["se"].median(), back["mean"].tolist())


def on_scale(tables: MeanTables) -> str:
    """Words to follow the name of a figure that is not in the trait's own unit."""
    scale = means_of(tables).scale
    return f", {SCALE_WORDS[scale.name]} scale" if scale else ""


def of_differences(tables: MeanTables) -> str:
    """Words to follow the name of an SED or an LSD."""
    return on_scale(tables) or (", days" if means_of(tables).calendar else "")


def mean_text(finding: Finding, value: float) -> str:
    return with_date(value, own_unit_form(finding.tables), finding.calendar)


def lsd_text(finding: Finding) -> str:
    """The number, or what stands in its place."""
    if finding.no_lsd:
        return "" if finding.no_lsd is NoLsd.UNDEFINED else finding.no_lsd.value
    return written(finding.lsd, unit_form(finding.tables))


def precision(finding: Finding, of: str = "") -> dict[str, str]:
    """The key figures that a trial and a series share."""
    tables = finding.tables
    of = "" if finding.has_strata else of + of_differences(tables)
    return {
        f"LSD ({finding.judging.level}){of}": lsd_text(finding),
        f"Average SED{of}": written(finding.sed, unit_form(tables)),
        "p for treatments": written(finding.p, "p"),
    }


def key_figures(answer: TraitAnswer) -> dict[str, str]:
    fit, finding = answer.fit, answer.finding
    of = " of combinations" if answer.factors else ""
    found = {
        "Trial mean": mean_text(finding, finding.mean),
        **precision(finding, " of predictions" if answer.unshrunk else of),
        f"CV{on_scale(fit)}": written(fit.cv / 100, ".1%"),
        "Heritability": written(finding.heritability, ".2f"),
        "Plots used": f"{fit.n:,} of {len(fit.trial.plots):,}",
    }
    return {name: text for name, text in found.items() if text}


def which_test(answer: TraitAnswer) -> str:
    """Which test gave the p for treatments, and why where it is not the model's own."""
    tested = answer.finding.tested
    if tested is None or (test := tested.test) is None or not np.isfinite(test["p"]):
        return ""
    figures = f"F = {test['f']:z.2f} on {df_in_words(test['df1'])} and {df_in_words(test['df2'])} degrees of freedom"
    source, why = "the Wald test of the analysis used", ""
    if tested.test_basis == Basis.BOX:
        source = BOX_WORDS
    fixed = "" if tested is answer.fit else ", with the treatments fixed"
    if tested.test_basis in BASIS_WORDS:
        source, why = BASIS_WORDS[tested.test_basis], "The model's own test cannot be trusted in this layout."
    together = "It tests all the combinations together; each factor has its own test below." if answer.factors else ""
    return sentences(f"The p for treatments is from {source}{fixed} ({figures}).", why, together)


def outlying(fit: Fit) -> str:
    """The flagged plots with their treatments, whose means are the ones in doubt."""
    labels = means_of(fit).labels
    found = [f"{plot} ({labels(code)})" for plot, code in fit.diagnostics.outliers["treatment"].items()]
    rest = len(found) - _MOST_OUTLIERS_NAMED
    named = ", ".join(found[:_MOST_OUTLIERS_NAMED])
    return f"{named} and {rest} more" if rest > 0 else named


def ranked(answer: TraitAnswer) -> list[ReportTable]:
    columns, caption = _ranked(answer.finding)
    return [ranked_table(columns, f"{caption} {ABBREVIATIONS}", answer.factors)]


def ranked_table(columns: list[TextColumn], caption: str, factors: Factors | None) -> ReportTable:
    """The page needs its title only where the tables of the factors come before it."""
    title = "All the treatments, ranked" if factors else "Treatments, ranked"
    return ReportTable(title, columns, caption, sortable=True, titled=factors is not None)


def unshrunk(answer: TraitAnswer) -> list[ReportTable]:
    if answer.unshrunk is None:
        return []
    columns, caption = _ranked(answer.unshrunk)
    use = "These are not drawn towards the average. Use them to combine trials, and the predictions to select."
    return [ReportTable("Means with the entries fixed", columns, f"{use} {caption}", sortable=True)]


def neighbours(answer: TraitAnswer) -> list[ReportTable]:
    if (table := answer.fit.neighbour_effects) is None:
        return []
    table, form = table.sort_values("effect", kind="stable"), unit_form(answer.fit)
    columns = [
        treatments(table.index, answer.finding.labels),
        *(numbers(name, table[name.lower()], form) for name in ("Effect", "SE", "Lower", "Upper")),
    ]
    caption = (
        "What a treatment adds to each plot beside it, against the average treatment, with a 95% interval. One below "
        "zero lowers its neighbours. The effects are predictions, drawn towards zero."
    )
    title = f"Effects on neighbours{on_scale(answer.fit)}"
    return [ReportTable(title, columns, caption, frame=table.reset_index(), sortable=True)]


def pairs(answer: TraitAnswer) -> list[ReportTable]:
    """In place of the LSD, where each pair has its own."""
    finding = answer.finding
    if not finding.differs_by_pair or finding.untested or len(finding.ranks) > _MOST_PAIRED:
        return []
    table, tables, level = finding.pairs, finding.tables, finding.judging.level
    columns = filled(
        treatments(table["a"], finding.labels),
        treatments(table["b"], finding.labels, "Against"),
        *(numbers(name, table[name.lower()], unit_form(tables)) for name in ("Difference", "SED")),
        numbers("df", table["df"], ".1f"),
        numbers(f"LSD ({level})", table["lsd"], unit_form(tables)),
        numbers("p", table["p"], "p"),
    )
    caption = sentences(
        f"Each p is {finding.judging.adjusted}." if not finding.by_chance else "",
        f"The means were not found to differ at {level}, so no pair is tested." if finding.by_chance else "",
    )
    table = table.assign(**finding.labels.column(table["a"], "name_a"), **finding.labels.column(table["b"], "name_b"))
    return [
        ReportTable(f"Each pair with its own error{on_scale(tables)}", columns, caption, frame=table, sortable=True)
    ]


def _ranked(finding: Finding) -> tuple[list[TextColumn], str]:
    table, tables = finding.table, finding.tables
    grouping, how = letter_column(finding, table)
    columns = filled(
        *place_columns(finding),
        *mean_columns(tables, table),
        grouping,
        numbers("% of checks", table["percent_of_checks"], ".0f"),
        *minor(
            numbers("Plots", table["n"], ".0f"),
            numbers(
                f"Unadjusted{on_scale(tables)}",
                table["unadjusted"],
                unit_form(tables) if finding.scale else own_unit_form(tables),
            ),
        ),
        words("Note", table["note"]),
    )
    return columns, sentences(order_in_words(finding), how, scale_caption(tables))


def order_in_words(finding: Finding) -> str:
    rank = finding.ranks["rank"]
    if finding.is_split:
        return "The design is disconnected: treatments can be compared, and are ranked, only within a group."
    if not rank.count():
        return ""
    return f"Rank 1 is the {finding.best} mean." if rank.max() > 1 else "All the means are tied."


def place_columns(finding: Finding) -> list[TextColumn]:
    table = finding.table
    return [
        numbers("Group", table["group"] if finding.is_split else [], ".0f"),
        numbers("Rank", table["rank"], ".0f"),
        treatments(table.index, finding.labels),
        *minor(check_column(table)),  # a check's line is shaded too
    ]


def check_column(table: pd.DataFrame) -> TextColumn:
    return words("Check", ["check" if is_check else "" for is_check in table["check"].tolist()], "tag")


def mean_columns(tables: MeanTables, table: pd.DataFrame) -> list[TextColumn]:
    """Each mean with its error and interval. On a scale, the back-transformed ones come first."""
    heading, form = "Predicted mean" if tables.random_treatments else "Mean", unit_form(tables)
    analysed = [numbers(f"{heading}{on_scale(tables)}", table["mean"], form), numbers("SE", table["se"], form)]
    prefix, own = "" if tables.back_transformed is None else BACK, own_unit_form(tables)
    ends = table[[f"{prefix}lower", f"{prefix}upper"]]
    interval = [
        numbers("Lower", ends.iloc[:, 0], own),
        numbers("Upper", ends.iloc[:, 1], own),
        TextColumn(
            "95% interval",
            [] if tables.groups.max() > 1 else _bars(ends.to_numpy(), table[f"{prefix}mean"].to_numpy()),
            "bars",
        ),
    ]
    calendar = means_of(tables).calendar
    if (scale := means_of(tables).scale) is None:
        return [measured(heading, table["mean"], own, calendar), *minor(analysed[1], *interval)]
    return [
        measured(f"{heading}, {scale.back_words}", table[f"{BACK}mean"], own, calendar),
        *minor(*interval, analysed[0], replace(analysed[1], heading="Its SE")),
    ]


def scale_caption(tables: MeanTables) -> str:
    if (scale := means_of(tables).scale) is None:
        return _of_days(means_of(tables).calendar)
    unit = "percentages of the total" if scale.of_total else "the trait's own unit"
    return (
        f"The analysis is on {scale}. All means and limits are back-transformed to {unit}; "
        "tests, the SE and the LSD hold only on that scale."
    )


def _of_days(calendar: Calendar | None) -> str:
    if calendar is None or calendar.zero is None:
        return ""
    return "The number beside a date is its day of the year, as are the limits. The SE, SED and LSD are in days."


def headline_columns(table: pd.DataFrame) -> list[TextColumn]:
    """The key figures of `Analysis.summary`."""
    levels = [f"{100 * alpha:g}%" if alpha > 0 else "" for alpha in table["alpha"].astype(float)]
    mixed = len(set(levels) - {""}) != 1
    lsd = _by_trait("LSD" if mixed else f"LSD ({max(levels)})", table, "lsd")
    return [
        numbers("Plots", table["plots"], ".0f"),
        words("Scale", table["scale"].map(SCALE_WORDS)),
        _by_trait("Mean", table, "mean"),
        words("As a date", table.get(MEAN_DATE, []), "label"),
        replace(
            lsd,
            cells=[why if isinstance(why, str) else cell for why, cell in zip(table["no_lsd"], lsd.cells, strict=True)],
        ),
        words("Its level", levels if mixed else []),
        numbers("CV %", table["cv"], ".1f"),
        numbers("p", table["p"], "p"),
        numbers("Heritability of predictions", table["heritability"], ".2f"),
        numbers("Spatial gain %", table["spatial_gain"], ".0f"),
        numbers("Outliers", table["outliers"], ".0f"),
    ]


def _by_trait(heading: str, table: pd.DataFrame, figure: str) -> TextColumn:
    """Four figures of the usual value, and so the same decimals on all lines of a trait and a scale."""
    values = table[figure].astype(float)
    usual = values.abs().groupby([table["trait"], table["scale"].fillna("")]).transform("median")
    cells = [written(value, form_for(size / 10, [value])) for value, size in zip(values, usual, strict=True)]
    return TextColumn(heading, cells, "number")


def letter_column(finding: Finding, table: pd.DataFrame) -> tuple[TextColumn, str]:
    """For the finding's table in any order, with the sentence that explains it."""
    judging, how = finding.judging, of_letters(finding)
    if finding.by_chance:
        how += " Any differences shown may well be chance, and no LSD is given (ns)."
    if finding.no_lsd is NoLsd.BY_PAIR:
        how += " The means differ in precision, so each pair is judged by its own error, and no one LSD is given."
    if len(table) <= MOST_LETTERED_ON_PAGE or finding.by_chance or finding.untested:
        letters = table["letters"].tolist()
        if max(map(len, letters)) > _LONGEST_SPELT_OUT:
            letters, how = list(map(in_runs, letters)), f"{how} A dash stands for all the letters between."
        return words("Letters", letters, "letters"), how
    instead = "use the standard errors" if finding.no_lsd is NoLsd.BY_PAIR else "use the LSD"
    where = "they are in the CSV files and the workbook" if len(table) <= limits.LETTERED else instead
    how = f"So many means need more letters than can be read: {where}."
    if (p := finding.p_against_leader) is None:
        return words("", []), how
    against = f"Here each is tested against the {finding.best} ({judging.tests})."
    return numbers("p against rank 1", p[table.index], "p"), f"{how} {against}"


def in_runs(letters: str) -> str:
    """Unbroken runs by their ends. Past z the letters go on a1, b1, and so on."""
    names = re.findall(r"[a-z]\d*", letters)
    places = [ord(name[0]) + 26 * int(name[1:] or 0) - index for index, name in enumerate(names)]
    runs = [[name for _, name in run] for _, run in groupby(zip(places, names, strict=True), lambda pair: pair[0])]
    return " ".join(f"{run[0]}\N{EN DASH}{run[-1]}" if len(run) > 2 else " ".join(run) for run in runs)


def _bars(ends: np.ndarray, means: np.ndarray) -> list[str]:
    """Each interval on a common scale, with a dot at its mean, which back-transformed is off the middle."""
    known = ends[np.isfinite(ends)]
    if not known.size or not np.ptp(known):
        return []
    with np.errstate(invalid="ignore", divide="ignore"):
        dots = np.nan_to_num(100 * (means - ends[:, 0]) / (ends[:, 1] - ends[:, 0]), nan=50)
    starts, stops = (100 * (ends - known.min()) / np.ptp(known)).T.tolist()
    return [
        Markup(f'<i style="margin-left:{start:.1f}%;width:{stop - start:.1f}%;--dot:{dot:.0f}%"></i>')
        if stop - start < np.inf
        else ""
        for start, stop, dot in zip(starts, stops, dots.tolist(), strict=True)
    ]
