"""The lines under the ranking that set spatial against block adjustment."""

import pandas as pd

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.comparison.compare import adjustments_of
from fieldtrial.report.formats import written
from fieldtrial.report.shown.ranking import of_differences, unit_form
from fieldtrial.report.shown.table import ReportTable, TextColumn, filled, numbers, sentences, words


def adjustments(answer: TraitAnswer) -> list[ReportTable]:
    found = adjustments_of(answer.comparison)
    lines = found.table.drop_duplicates("analysis")
    if len(lines) < 2 or answer.finding.untested:
        return []
    names = [f"{line.analysis} (used)" if line.used else line.analysis for line in lines.itertuples()]
    columns = [words("Analysis", names, "name")]
    for term, own in found.table.groupby("term", sort=False):
        of = f" of {answer.factors.cross.in_words(term)}" if answer.factors and answer.finding.has_strata else ""
        columns += _figures(own.set_index("analysis").reindex(lines["analysis"]), answer, of)
    caption = sentences(
        "Each line is what that analysis claims for itself, so the smallest SED or p need not be the one to trust.",
        *found.remarks,
        "These figures are for the means with the entries fixed." if answer.leading_fit.random_treatments else "",
    )
    title = "Spatial against block adjustment"
    return [ReportTable(title, filled(*columns), caption, frame=found.table, lead=found.advice, anchor="adjustments")]


def _figures(table: pd.DataFrame, answer: TraitAnswer, of: str) -> list[TextColumn]:
    form, unit = unit_form(answer.fit), of_differences(answer.fit)
    lsds = [line.no_lsd if isinstance(line.no_lsd, str) else written(line.lsd, form) for line in table.itertuples()]
    return [
        numbers(f"SED{of}{unit}", table["sed"], form),
        words(f"LSD ({answer.finding.judging.level}){of}{unit}", lsds, "number"),
        numbers(f"p{of}", table["p"], "p"),
    ]
