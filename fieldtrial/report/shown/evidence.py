"""The tables behind the answer: methods side by side, outliers, analysis of variance and parameters."""

from collections.abc import Collection

import pandas as pd

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import anovas, distinct_fits
from fieldtrial.comparison.compare import Comparison
from fieldtrial.findings.ranking import is_split
from fieldtrial.methods.table import BLEND
from fieldtrial.report.formats import form_for, method_name, parameter_name
from fieldtrial.report.shown.columns import TextColumn, filled, numbers, words
from fieldtrial.report.shown.ranking import unit_form
from fieldtrial.report.tables import result_tables
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode
from fieldtrial.words import crossed

_NOTABLE_SHARE = 0.05  # of a field's variance
_NO_PART_OF_THE_FIELD = ("treatment", "rho_row", "rho_col")


def methods(comparison: Comparison) -> list[TextColumn]:
    """The analysis that the report uses comes first."""
    fits = distinct_fits(comparison)
    table = comparison.table.loc[[name if name in comparison.fits else "recommended" for name in fits]]
    used, *others = map(method_name, fits)
    form, is_fixed = unit_form(comparison.recommended), not comparison.recommended.random_treatments
    return filled(
        words("Method", [f"{used} (used)", *others], "label"),
        numbers("SED it claims", table["sed"], form),
        numbers("SED as judged", table["judged_sed"] if is_fixed else [], form),
        numbers("Efficiency it claims", table["efficiency"], ".0%"),
        numbers("AIC", table["aic"], ".1f"),
        numbers("Moran's I in rows", table["moran_row"], ".2f"),
        numbers("Moran's I in columns", table["moran_col"], ".2f"),
        numbers("Rank agreement", table["rank_agreement"], ".2f"),
        numbers("Top tenth shared", table["top_agreement"], ".0%"),
    )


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


def side_by_side(answer: TraitAnswer, most: int | None = None) -> list[TextColumn]:
    ranking = answer.leading.table.iloc[:most]
    form = unit_form(answer.fit)
    return filled(
        numbers("Group", ranking["group"] if is_split(answer.leading.table) else [], ".0f"),
        words("Treatment", ranking.index, "name"),
        *(
            numbers(method_name(name), column, form)
            for name, column in _means(answer.comparison).loc[ranking.index].items()
        ),
    )


def _means(comparison: Comparison) -> pd.DataFrame:
    return pd.DataFrame({name: fit.means["mean"] for name, fit in distinct_fits(comparison).items()})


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


def outliers(fit: Fit) -> list[TextColumn]:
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


def anova_tables(answer: TraitAnswer) -> dict[str, list[TextColumn]]:
    """All but the one that stands with a factorial's results."""
    tables = {title: table for title, table in anovas(answer.comparison).items() if table is not answer.by_strata}
    return {title: anova(table, list(answer.fit.trial.factors)) for title, table in tables.items()}


def anova(table: pd.DataFrame, factors: Collection[str]) -> list[TextColumn]:
    form = form_for(table["ms"].get("error", float("nan")), table["ss"])
    return filled(
        words("Source", [crossed(name, factors) for name in table.index], "source"),
        numbers("df", table["df"], ".0f"),
        numbers("Sum of squares", table["ss"], form),
        numbers("Mean square", table["ms"], form),
        numbers("F", table["f"], ".2f"),
        numbers("p", table["p"], "p"),
    )


def parameters(comparison: Comparison) -> list[TextColumn]:
    table = result_tables.parameters(comparison).dropna(subset="estimate")
    return filled(
        words("Method", table["method"].map(method_name).mask(table["method"].duplicated()), "label"),
        words("Parameter", table["parameter"].map(parameter_name), "name"),
        numbers("Estimate", table["estimate"], ".4g"),
        numbers("SE", table["se"], ".4g"),
        words("Note", table["note"]),
    )


def options(comparison: Comparison) -> list[TextColumn]:
    """Every option of every fit, as it would be typed in Python."""
    fits = distinct_fits(comparison)
    calls = [", ".join(f"{name}={value!r}" for name, value in fit.options.items()) for fit in fits.values()]
    return [
        words("Method", map(method_name, fits), "label"),
        words("Its short name", fits, "label"),
        words("Options", calls, "code"),
    ]
