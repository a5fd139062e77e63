"""The top of each trait on a season's page: key figures, and the treatments in rank order."""

from dataclasses import replace

import pandas as pd

from fieldtrial.findings.ranking import is_split
from fieldtrial.means.tables import MeanTables
from fieldtrial.report.formats import written
from fieldtrial.report.shown import factorial
from fieldtrial.report.shown.columns import TextColumn, filled, numbers, words
from fieldtrial.report.shown.ranking import (
    check_column,
    letter_column,
    mean_columns,
    on_scale,
    own_unit_form,
    scale_caption,
    unit_form,
)
from fieldtrial.series.combined import Combined, back_transformed, factors_of, fixed_of, judging_of, standing_of
from fieldtrial.words import listed


def in_own_unit(means: MeanTables) -> pd.DataFrame:
    return means.means if means.back_transformed is None else means.back_transformed


def key_figures(combined: Combined) -> dict[str, str]:
    judging, test, predicted = judging_of(combined), fixed_of(combined).test, combined.predicted
    means, form, lsd = in_own_unit(combined)["mean"], own_unit_form(combined), combined.lsd(judging.alpha)
    found = {
        "Sites": str(len(combined.sites)),
        "Mean of all": written(back_transformed(combined.means[["mean"]].mean(), combined).item(), form),
        "Mean of checks": written(means[list(combined.checks)].mean(), form),
        f"Average LSD ({judging.level}){on_scale(combined)}": written(lsd or None, unit_form(combined)),
        "p for treatments": written(test["p"] if test else None, "p"),
        "Heritability over sites": written(predicted.heritability if predicted else None, ".2f"),
    }
    return {name: text for name, text in found.items() if text}


def ranked(combined: Combined) -> tuple[list[TextColumn], str]:
    """The table of means over sites, and the caption that says how to read it."""
    table, predicted = combined.ranking, _predictions(combined)
    letters, how = letter_column(standing_of(combined), table)
    mean, *errors = mean_columns(combined, table)
    columns = filled(
        numbers("Group", table["group"] if is_split(table) else [], ".0f"),
        numbers("Rank", table["rank"], ".0f"),
        words("Treatment", table.index, "name"),
        check_column(table),
        mean,
        numbers("% of checks", table["percent_of_checks"], ".0f"),
        numbers("% of mean", [] if table["percent_of_checks"].count() else table["percent_of_mean"], ".0f"),
        *errors,
        letters,
        numbers("Predicted", [] if predicted is None else predicted[table.index], own_unit_form(combined)),
        numbers("Sites", table["sites"], ".0f"),
        words("Note", table["note"]),
    )
    return columns, " ".join(_how_to_read(combined, how, predicted is not None))


def _predictions(combined: Combined) -> pd.Series | None:
    """Where they add to the table. With no variance among entries, all would be the same."""
    predicted = combined.predicted
    if predicted is None or predicted is combined or not predicted.heritability or factors_of(combined):
        return None
    return in_own_unit(predicted)["mean"]


def _how_to_read(combined: Combined, of_letters: str, has_predictions: bool) -> list[str]:
    table, judging = combined.ranking, judging_of(combined)
    found = [f"Rank 1 is the {judging.best} mean{' of its group' if is_split(table) else ''}."]
    if (table["sites"] < len(combined.sites)).any():
        found.append(
            "A treatment that missed some sites is adjusted for how good its own sites were; the fewer it had, "
            "the less certain is its mean."
        )
    if table["percent_of_checks"].count():
        found.append(f"100% is the {'mean' if len(combined.checks) == 1 else 'average'} of {listed(combined.checks)}.")
    found += [
        "SE is the standard error, and LSD the least significant difference.",
        of_letters,
        scale_caption(combined),
    ]
    if standing_of(combined).by_chance:
        found.append("The overall test is not significant, so any differences shown may well be chance.")
    if has_predictions:
        drawn = "each mean but a check's" if combined.checks else "each mean"
        found.append(
            f"Predicted is what to expect in another trial: {drawn} is drawn towards the average by as much as "
            "it is uncertain (a BLUP)."
        )
    return list(filter(None, found))


def factor_parts(combined: Combined) -> list[factorial.Part]:
    """The tests, margins, responses and two-way tables of a factorial."""
    if (factors := factors_of(combined)) is None:
        return []
    tests = factorial.terms(replace(factors, fit=fixed_of(combined)))
    return [*tests, *factorial.margins(factors), *factorial.responses(factors), *factorial.two_ways(factors)]
