"""The tables behind the answer: methods side by side, outliers, analysis of variance and parameters."""

import pandas as pd

from fieldtrial.comparison.analysis import RECOMMENDED, all_fits, anovas
from fieldtrial.comparison.compare import Comparison
from fieldtrial.comparison.ranking import is_split
from fieldtrial.methods.table import METHODS
from fieldtrial.report.formats import form_for
from fieldtrial.report.page.answer import unit_form
from fieldtrial.report.tables import result_tables
from fieldtrial.report.tables.text_columns import Column, filled, numbers, words
from fieldtrial.results.fit import Fit


def methods(comparison: Comparison) -> list[Column]:
    titles = {name: method.words for name, method in METHODS.items()} | {RECOMMENDED: "Used in this report"}
    table = comparison.table.drop(index=list(comparison.left_out))
    return filled(
        words("Method", table.index, "label"),
        words("", table.index.map(titles), "label"),
        numbers("SED it claims", table["sed"], unit_form(comparison.recommended)),
        numbers("Efficiency it claims", table["efficiency"], ".0%"),
        numbers("AIC", table["aic"], ".1f"),
        numbers("Moran's I in rows", table["moran_row"], ".2f"),
        numbers("Moran's I in columns", table["moran_col"], ".2f"),
        numbers("Rank agreement", table["rank_agreement"], ".2f"),
        numbers("Top tenth shared", table["top_agreement"], ".0%"),
    )


def method_notes(comparison: Comparison) -> dict[str, str]:
    """Each note once, under the names of all the methods that it is about."""
    about: dict[str, list[str]] = {}
    for name, note in comparison.table["note"].items():
        if note:
            about.setdefault(note, []).append(name)
    return {", ".join(names): note for note, names in about.items()}


def side_by_side(comparison: Comparison, ranking: pd.DataFrame, most: int | None = None) -> list[Column]:
    order = ranking.index[:most]
    means, form = comparison.means.loc[order], unit_form(comparison.recommended)
    return filled(
        numbers("Group", ranking["group"][order] if is_split(ranking) else [], ".0f"),
        words("Treatment", order, "name"),
        *(numbers(name, means[name], form) for name in all_fits(comparison)),
    )


def outliers(fit: Fit) -> list[Column]:
    table, form = fit.diagnostics.outliers, unit_form(fit)
    return filled(
        words("Plot", table.index, "name"),
        words("Treatment", table["treatment"], "name"),
        words("Replicate", table.get("rep", [])),
        numbers("Row", table.get("row", []), ".0f"),
        numbers("Column", table.get("col", []), ".0f"),
        numbers("Observed", table["observed"], form),
        numbers("Fitted", table["fitted"], form),
        numbers("Standardised residual", table["standardised"], ".2f"),
        numbers("p (Bonferroni)", table["p_outlier"], "p"),
    )


def anova_tables(comparison: Comparison) -> dict[str, list[Column]]:
    return {title: _anova(table) for title, table in anovas(comparison).items()}


def _anova(table: pd.DataFrame) -> list[Column]:
    form = form_for(table["ms"].get("error", float("nan")), table["ss"])
    return filled(
        words("Source", table.index, "source"),
        numbers("df", table["df"], ".0f"),
        numbers("Sum of squares", table["ss"], form),
        numbers("Mean square", table["ms"], form),
        numbers("F", table["f"], ".2f"),
        numbers("p", table["p"], "p"),
    )


def parameters(comparison: Comparison) -> list[list[Column]]:
    """Two tables to stand side by side, parted between methods."""
    table = result_tables.parameters(comparison).dropna(subset="estimate")
    early = table["method"].isin(table["method"].head(-(-len(table) // 2)))
    return [_parameters(half) for half in (table[early], table[~early]) if len(half)]


def _parameters(table: pd.DataFrame) -> list[Column]:
    return filled(
        words("Method", table["method"].mask(table["method"].duplicated()), "label"),
        words("Parameter", table["parameter"], "name"),
        numbers("Estimate", table["estimate"], ".4g"),
        numbers("SE", table["se"], ".4g"),
        words("Note", table["note"]),
    )


def options(comparison: Comparison) -> list[Column]:
    """Every option of every fit, as it would be typed in Python."""
    fits = all_fits(comparison)
    calls = [", ".join(f"{name}={value!r}" for name, value in fit.options.items()) for fit in fits.values()]
    return [words("Method", fits, "label"), words("Options", calls, "code")]
