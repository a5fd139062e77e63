"""The top of each trait on a season's page: key figures, and the treatments in rank order."""

import pandas as pd

from fieldtrial.report.formats import written
from fieldtrial.report.shown.ranking import (
    ABBREVIATIONS,
    letter_column,
    mean_columns,
    mean_text,
    order_in_words,
    own_unit_form,
    place_columns,
    precision,
    ranked_table,
    scale_caption,
)
from fieldtrial.report.shown.table import ReportTable, filled, measured, minor, numbers, sentences, words
from fieldtrial.series.combined import Combined, factors_over_sites, finding_over_sites
from fieldtrial.words import listed


def key_figures(combined: Combined) -> dict[str, str]:
    finding, predicted = finding_over_sites(combined), combined.predicted
    found = {
        "Sites": str(len(combined.sites)),
        "Mean of all": mean_text(finding, finding.mean),
        "Mean of checks": mean_text(finding, finding.own_means[list(combined.checks)].mean()),
        **precision(finding, " of combinations" if factors_over_sites(combined) else ""),
        "Heritability over sites": written(predicted.heritability if predicted else None, ".2f"),
    }
    return {name: text for name, text in found.items() if text}


def ranked(combined: Combined) -> list[ReportTable]:
    finding, table, predicted = finding_over_sites(combined), combined.ranking, _predictions(combined)
    (letters, how), form = letter_column(finding, table), own_unit_form(combined)
    mean, *errors = mean_columns(combined, table)
    columns = filled(
        *place_columns(finding),
        mean,
        *minor(
            numbers("% of checks", table["percent_of_checks"], ".0f"),
            numbers("% of mean", [] if table["percent_of_checks"].count() else table["percent_of_mean"], ".0f"),
        ),
        *errors,
        letters,
        measured("Predicted", [] if predicted is None else predicted[table.index], form, finding.calendar),
        numbers("Sites", table["sites"], ".0f"),
        words("Note", table["note"]),
    )
    caption = sentences(order_in_words(finding), *_how_to_read(combined, how, predicted is not None))
    return [ranked_table(columns, caption, factors_over_sites(combined))]


def _predictions(combined: Combined) -> pd.Series | None:
    """Where they add to the table. With no variance among entries, all would be the same."""
    predicted = combined.predicted
    if predicted is None or predicted is combined or not predicted.heritability or factors_over_sites(combined):
        return None
    return finding_over_sites(predicted).own_means


def _how_to_read(combined: Combined, of_letters: str, has_predictions: bool) -> list[str]:
    table, found = combined.ranking, []
    if (table["sites"] < len(combined.sites)).any():
        found.append(
            "A treatment that missed some sites is adjusted for how good its own sites were; the fewer it had, "
            "the less certain is its mean."
        )
    if table["percent_of_checks"].count():
        checks = finding_over_sites(combined).labels.of(combined.checks)
        found.append(f"100% is the {'mean' if len(checks) == 1 else 'average'} of {listed(checks)}.")
    found += [ABBREVIATIONS, of_letters, scale_caption(combined)]
    if has_predictions:
        drawn = "each mean but a check's" if combined.checks else "each mean"
        found.append(
            f"Predicted is what to expect in another trial: {drawn} is drawn towards the average by as much as "
            "it is uncertain (a BLUP)."
        )
    return found
