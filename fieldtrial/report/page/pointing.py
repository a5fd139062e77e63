"""What the page tells of a plot when the reader points at it on a map."""

from typing import Any

from fieldtrial.answers.presentation import Measure
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.layout.trial import Trial
from fieldtrial.report.formats import written
from fieldtrial.report.plots.maps import Mosaic
from fieldtrial.report.shown.ranking import on_scale, unit_form
from fieldtrial.report.shown.table import with_date
from fieldtrial.words import Labels, one_line

_AS_MEASURED = ".6g"


def plots_on_maps(trial: Trial) -> dict[str, Any] | None:
    """The cell of each plot and its words, which all the maps of a trial share."""
    if "row" not in trial.plots:
        return None
    mosaic, plots = Mosaic(trial), trial.plots
    rows, cols = map(int, mosaic.shape)
    return {
        "rows": rows,
        "cols": cols,
        "cell": (mosaic.y * cols + mosaic.x).tolist(),
        "label": list(map(one_line, plots.index)),
        "treatment": list(map(one_line, Labels(trial.names).of(plots["treatment"]))),
        "rep": list(map(one_line, plots.get("rep", []))),
        "row": plots["row"].tolist(),
        "col": plots["col"].tolist(),
    }


def values_on_maps(answer: TraitAnswer, measure: Measure) -> dict[str, Any] | None:
    """Each plot's figures as text, after their headings, and the places of the outliers among the plots."""
    fit = answer.fit
    if "row" not in fit.trial.plots:
        return None
    table, form, scale = fit.diagnostics.plots, unit_form(fit), on_scale(fit)
    observed = [with_date(value, _AS_MEASURED, answer.finding.calendar) for value in fit.trial.values[fit.trait]]
    return {
        "figures": [
            [one_line(measure.heading(fit.trait)), observed],
            [f"Trend{scale}", [written(value, form) for value in table["trend"].tolist()]],
            [f"Residual{scale}", [written(value, form) for value in table["residual"].tolist()]],
        ],
        "outliers": table["outlier"].to_numpy().nonzero()[0].tolist(),
    }
