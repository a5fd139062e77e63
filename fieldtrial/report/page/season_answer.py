"""The top of each trait on a season's page: key figures, and the treatments in rank order."""

import pandas as pd
from markupsafe import Markup

from fieldtrial.comparison.ranking import is_split, may_be_chance
from fieldtrial.report.formats import form_for, written
from fieldtrial.report.page.answer import grouping, interval_bars
from fieldtrial.report.tables.text_columns import Column, filled, numbers, words
from fieldtrial.results.factorial import cross_of
from fieldtrial.results.tables import MeanTables, means_of
from fieldtrial.series.combined import Combined, fixed_of, judging_of
from fieldtrial.words import listed


def in_own_unit(means: MeanTables) -> pd.DataFrame:
    return means.means if means.back_transformed is None else means.back_transformed


def own_form(means: MeanTables) -> str:
    """The format for the trait's own unit. Growers read these tables, so the error is given two figures."""
    table = in_own_unit(means)
    error = table["se"].median() if means.back_transformed is not None else means.sed_range[0]
    return form_for(10 * (error or table["se"].median()), table["mean"])


def scale_form(means: MeanTables) -> str:
    """The format on the scale of the analysis."""
    return own_form(means) if means.back_transformed is None else form_for(10 * means.average_sed, means.means["mean"])


def treatment_names(names: pd.Index, combined: Combined) -> Column:
    tagged = Markup('{} <small class="tag">check</small>')
    return Column("Treatment", [tagged.format(name) if name in combined.checks else name for name in names], "name")


def key_figures(combined: Combined) -> dict[str, str]:
    judging, test, predicted = judging_of(combined), fixed_of(combined).test, combined.predicted
    means, form, scale = in_own_unit(combined)["mean"], own_form(combined), means_of(combined).scale
    on_scale = f", {scale.name} scale" if scale else ""
    found = {
        "Sites": str(len(combined.sites)),
        "Mean of all": written(means.mean(), form),
        "Mean of checks": written(means[list(combined.checks)].mean(), form),
        f"Average LSD ({judging.level}{on_scale})": written(combined.lsd(judging.alpha), scale_form(combined)),
        "p for treatments": written(test["p"] if test else None, "p"),
        "Heritability over sites": written(predicted.heritability if predicted else None, ".2f"),
    }
    return {name: text for name, text in found.items() if text}


def ranked(combined: Combined) -> tuple[list[Column], str]:
    """The table of means over sites, and the caption that says how to read it."""
    table, form, scale = combined.ranking, own_form(combined), means_of(combined).scale
    own, of_checks = in_own_unit(combined).loc[table.index], table["percent_of_checks"].count() > 0
    letters, how = grouping(combined, table, judging_of(combined), "the CSV file")
    predicted = _predictions(combined)
    columns = filled(
        numbers("Group", table["group"] if is_split(table) else [], ".0f"),
        numbers("Rank", table["rank"], ".0f"),
        treatment_names(table.index, combined),
        numbers("Predicted mean" if combined.random_treatments else "Mean", own["mean"], form),
        numbers("% of checks", table["percent_of_checks"], ".0f"),
        numbers("% of mean", [] if of_checks else table["percent_of_mean"], ".0f"),
        numbers(f"On {scale.name} scale" if scale else "", table["mean"] if scale else [], scale_form(combined)),
        numbers("SE on scale" if scale else "SE", table["se"], scale_form(combined)),
        Column("95% interval", interval_bars(table.assign(lower=own["lower"], upper=own["upper"])), "bars"),
        letters,
        numbers("Predicted", [] if predicted is None else predicted[table.index], form),
        numbers("Sites", table["sites"], ".0f"),
        words("Note", table["note"]),
    )
    return columns, " ".join(_how_to_read(combined, how, predicted is not None))


def _predictions(combined: Combined) -> pd.Series | None:
    """Where they add to the table. With no variance among entries, all would be the same."""
    predicted = combined.predicted
    if predicted is None or predicted is combined or not predicted.heritability or len(cross_of(combined).names) > 1:
        return None
    return in_own_unit(predicted)["mean"]


def _how_to_read(combined: Combined, of_letters: str, has_predictions: bool) -> list[str]:
    table, judging, scale = combined.ranking, judging_of(combined), means_of(combined).scale
    found = [f"Rank 1 is the {judging.best} mean{' of its group' if is_split(table) else ''}."]
    if (table["sites"] < len(combined.sites)).any():
        found.append(
            "A treatment that missed some sites is adjusted for how good its own sites were; the fewer it had, "
            "the less certain is its mean."
        )
    if table["percent_of_checks"].count():
        found.append(f"100% is the {'mean' if len(combined.checks) == 1 else 'average'} of {listed(combined.checks)}.")
    if scale:
        found.append(f"The analysis is on {scale}, and the means are transformed back.")
    found += ["SE is the standard error, and LSD the least significant difference.", of_letters]
    if may_be_chance(fixed_of(combined), judging):
        found.append("The overall test is not significant, so any differences shown may well be chance.")
    if has_predictions:
        found.append(
            "Predicted is what to expect in another trial: each mean is drawn towards the average by as much as "
            "it is uncertain (a BLUP)."
        )
    return found


def factorial(combined: Combined) -> dict[str, list[Column]]:
    """The tests and the margins of a factorial, by heading."""
    factors, terms, judging = cross_of(combined).names, fixed_of(combined).terms, judging_of(combined)
    if len(factors) < 2 or terms is None:
        return {}
    found = {}
    for name in factors:
        margin = combined.margin([name])
        own, lsd = in_own_unit(margin), written(margin.lsd(judging.alpha), scale_form(margin))
        on_scale = "" if margin.back_transformed is None else " on the scale of the analysis"
        found[f"Means of {name}; LSD ({judging.level}) {lsd}{on_scale}"] = filled(
            words(name, own.index, "name"),
            *(numbers(end.capitalize(), own[end], own_form(margin)) for end in ("mean", "lower", "upper")),
            words("Letters", judging.letters(margin), "letters"),
            words("Note", margin.means["note"]),
        )
    found["Tests of the factors"] = filled(
        words("Term", terms.index, "name"),
        numbers("F", terms["f"], ".2f"),
        numbers("df", terms["df1"], ".0f"),
        numbers("Error df", terms["df2"], ".1f"),
        numbers("p", terms["p"], "p"),
        words("Note", terms["note"]),
    )
    return found
