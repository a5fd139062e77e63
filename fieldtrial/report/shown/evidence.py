"""The tables behind the answer: methods side by side, outliers, analysis of variance and parameters."""

import pandas as pd

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import anovas, distinct_fits
from fieldtrial.comparison.compare import Comparison
from fieldtrial.means.cross import FactorCross
from fieldtrial.methods.table import BLEND
from fieldtrial.model.weighted import variance_of
from fieldtrial.options.advice import VOICE, Voice, named
from fieldtrial.options.table import EACH_TREATMENT
from fieldtrial.report.formats import form_for, method_name, parameter_name
from fieldtrial.report.shown.ranking import on_scale, unit_form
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
from fieldtrial.results.factorial import cross_of
from fieldtrial.results.notices import FitCode

_ON_TERMINAL = 10  # treatments, with their means by each method
_NOTABLE_SHARE = 0.05  # of a field's variance
_NO_PART_OF_THE_FIELD = ("treatment", "rho_row", "rho_col")


def methods(answer: TraitAnswer) -> list[ReportTable]:
    """The analysis that the report uses comes first."""
    comparison = answer.comparison
    fits = distinct_fits(comparison)
    table = comparison.table.loc[[name if name in comparison.fits else "recommended" for name in fits]]
    used, *others = map(method_name, fits)
    form, is_fixed = unit_form(comparison.recommended), not comparison.recommended.random_treatments
    columns = filled(
        words("Method", [f"{used} (used)", *others], "label"),
        numbers("SED it claims", table["sed"], form),
        numbers("Realistic SED", table["judged_sed"] if is_fixed else [], form),
        numbers("Efficiency it claims", table["efficiency"], ".0%"),
        numbers("AIC", table["aic"], ".1f"),
        numbers("Moran's I in rows", table["moran_row"], ".2f"),
        numbers("Moran's I in columns", table["moran_col"], ".2f"),
        numbers("Rank agreement", table["rank_agreement"], ".2f"),
        numbers("Top tenth shared", table["top_agreement"], ".0%"),
    )
    moran = "Moran's I is the correlation left between adjacent residuals; fitting a trend pushes it below zero."
    caption = sentences(
        "Do not choose a method by the SED or efficiency that it claims: they do not say how wrong it is. The "
        "realistic SED is that of the recommended analysis, enlarged by how far the method's means lie from that "
        "analysis; the verdict's gains rest on it. "
        "Efficiency is against complete blocks. AIC is given only where likelihoods can be compared.",
        moran if "row" in answer.fit.trial.plots else "",
        "Agreement is with the analysis used in this report.",
    )
    frame, notes = comparison.table.reset_index(), method_notes(comparison)
    return [ReportTable("The methods side by side", columns, caption, frame=frame, notes=notes)]


def method_notes(comparison: Comparison) -> list[tuple[str, str]]:
    """Each note once, after all the methods that it is about. Those of the analysis used are told elsewhere."""
    about: dict[str, list[str]] = {}
    for name, fit in comparison.fits.items():
        for notice in fit.notices:
            # One method's wide intervals are no reason to put the trait on another scale.
            if notice.text not in comparison.recommended.warnings and notice.code is not FitCode.IMPOSSIBLE_LIMIT:
                about.setdefault(notice.text, []).append(method_name(name))
    for name, reason in comparison.left_out.items():
        about.setdefault(f"Left out: {reason}", []).append(method_name(name))
    return [(", ".join(names), note) for note, names in about.items()]


def side_by_side(answer: TraitAnswer) -> list[ReportTable]:
    level = "Spatial methods can differ in their overall level, which does not affect differences."
    caption = sentences(
        f"Compare treatments down a column{', and only within a group' if answer.finding.is_split else ''}.",
        level if "row" in answer.fit.trial.plots else "",
    )
    title = f"Means by each method{on_scale(answer.fit)}"
    return [ReportTable(title, _by_each_method(answer, None), caption, sortable=True)]


def first_side_by_side(answer: TraitAnswer) -> list[ReportTable]:
    if len(answer.comparison.fits) < 2:
        return []
    first = f": the first {_ON_TERMINAL}" if len(answer.fit.means) > _ON_TERMINAL else ""
    return [ReportTable(f"Means by each method{on_scale(answer.fit)}{first}", _by_each_method(answer, _ON_TERMINAL))]


def _by_each_method(answer: TraitAnswer, most: int | None) -> list[TextColumn]:
    ranks, form, fits = answer.finding.ranks.iloc[:most], unit_form(answer.fit), distinct_fits(answer.comparison)
    return filled(
        numbers("Group", ranks["group"] if answer.finding.is_split else [], ".0f"),
        treatments(ranks.index, answer.finding.labels),
        *(numbers(method_name(name), fit.means["mean"][ranks.index], form) for name, fit in fits.items()),
    )


def kind_of_field(comparison: Comparison) -> str:
    """The blend's parameters in words."""
    if (fit := comparison.fits.get(BLEND)) is None:
        return ""
    parts = {name: value for name, value in fit.parameters.items() if name not in _NO_PART_OF_THE_FIELD}
    if not (total := sum(parts.values())) > 0:
        return ""
    names = {name: "single plots" if name == "residual" else parameter_name(name) for name in parts}
    largest = sorted(parts, key=parts.__getitem__, reverse=True)
    shares = [f"{names[name]} {parts[name] / total:.0%}" for name in largest if parts[name] >= _NOTABLE_SHARE * total]
    lines = {"row": fit.parameters.get("rho_row"), "column": fit.parameters.get("rho_col")}
    rhos = [f"{rho:z.2f} in a {line}" for line, rho in lines.items() if rho is not None and abs(rho) <= 1]
    alike = f" Neighbouring plots have a correlation of {' and '.join(rhos)}." if rhos else ""
    return (
        "Leaving treatments and replicates aside, the blend puts the variation between plots down mainly to: "
        f"{', '.join(shares)}. These shares are rough.{alike}"
    )


def outliers(answer: TraitAnswer) -> list[ReportTable]:
    table, form = answer.fit.diagnostics.outliers, unit_form(answer.fit)
    calendar = None if answer.finding.scale else answer.finding.calendar
    columns = filled(
        words("Plot", table.index, "name"),
        treatments(table["treatment"], answer.finding.labels),
        words("Replicate", table.get("rep", [])),
        numbers("Row", table.get("row", []), ".0f"),
        numbers("Column", table.get("col", []), ".0f"),
        measured("Observed", table["observed"], form, calendar),
        measured("Fitted", table["fitted"], form, calendar),
        numbers("Standardised residual", table["standardised"], ".2f"),
        numbers("p (Bonferroni)", table["p_outlier"], "p"),
    )
    ways = {
        Voice.PYTHON: "analyse `trial.without` its label",
        Voice.COMMAND: f"run again with {named('exclude')} and its label",
        Voice.PAGE: "tick it under Possible outliers",
    }
    kept = (
        "These plots are kept in the analysis. Check them against the field notes; to leave one out, "
        f"{ways[VOICE.get()]}. Where a treatment has only two plots, the test cannot tell which of them is astray."
    )
    caption = kept if columns else "No plot is flagged (Bonferroni test at 5%)."
    return [ReportTable(f"Outliers{on_scale(answer.fit)}", columns, caption, anchor="outliers")]


def anova_tables(answer: TraitAnswer) -> list[ReportTable]:
    """All but the one that stands with a factorial's results."""
    tables = {title: table for title, table in anovas(answer.comparison).items() if table is not answer.by_strata}
    caption = "Each sum of squares is taken after the lines above it, so only fully adjusted lines are tested."
    return [
        ReportTable(f"Analysis of variance: {title}", anova(table, cross_of(answer.fit)), caption)
        for title, table in tables.items()
    ]


def anova(table: pd.DataFrame, cross: FactorCross) -> list[TextColumn]:
    form = form_for(table["ms"].get("error", float("nan")), table["ss"])
    return filled(
        words("Source", map(cross.in_words, table.index), "source"),
        numbers("df", table["df"], ".0f"),
        numbers("Sum of squares", table["ss"], form),
        numbers("Mean square", table["ms"], form),
        numbers("F", table["f"], ".2f"),
        numbers("p", table["p"], "p"),
    )


def parameters(answer: TraitAnswer) -> list[ReportTable]:
    frame = stacked({name: fit.parameter_table for name, fit in answer.comparison.fits.items()}, "method")
    table, labels = frame.dropna(subset="estimate"), answer.finding.labels
    if answer.fit.options["variances"] == EACH_TREATMENT:
        table = table.replace({"parameter": {variance_of(code): variance_of(labels(code)) for code in labels.names}})
    columns = filled(
        words("Method", table["method"].map(method_name).mask(table["method"].duplicated()), "label"),
        words("Parameter", table["parameter"].map(parameter_name), "name"),
        numbers("Estimate", table["estimate"], ".4g"),
        numbers("SE", table["se"], ".4g"),
        words("Note", table["note"]),
    )
    caption = "A part of the field or design stands for its variance, and rho for the dependence of neighbours."
    return [ReportTable("Variance components and other parameters", columns, caption, frame=frame)]


def options(comparison: Comparison) -> list[TextColumn]:
    """Every option of every fit, as it would be typed in Python."""
    fits = distinct_fits(comparison)
    calls = [", ".join(f"{name}={value!r}" for name, value in fit.options.items()) for fit in fits.values()]
    return [
        words("Method", map(method_name, fits), "label"),
        words("Its short name", fits, "label"),
        words("Options", calls, "code"),
    ]
