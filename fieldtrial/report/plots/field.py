"""The three maps that show a trait's field: what was observed, the trend, and what the trend leaves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldtrial.report.drawing.chart import INK, PAGE, WHITE, Canvas, Line, Mark, Words
from fieldtrial.report.plots import maps
from fieldtrial.report.plots.maps import Mosaic
from fieldtrial.results.fit import Fit
from fieldtrial.words import shortened

OBSERVED, TREND, RESIDUAL = "observed", "trend", "residual"
FLAT = 0.36  # a map flatter than this gets the whole width
_TALL, _TALLEST = 1.7, 2.4  # from the first of these aspects, three maps stand side by side
_HEIGHT = 260  # points
_MOST_NAMED, _LONGEST_NAME = 12, 10  # replicates, and letters
_LONGEST_UNIT = 16
_TITLE_LETTER = 5.6  # points across
_COMPACT = 0.5  # of the box around it, which each replicate must fill if they are to be named


def field_sheets(fit: Fit, unit: str = "") -> Iterator[tuple[str, Canvas]]:
    mosaic = Mosaic(fit.trial, _TALLEST)
    width = PAGE / _maps_across(mosaic)
    after = f" ({shortened(unit, _LONGEST_UNIT)})" if unit else ""
    observed = shortened(f"Observed {fit.trait}", int(width / _TITLE_LETTER) - len(after)) + after
    charts = {
        OBSERVED: replace(maps.trait_map(mosaic, fit.trial, fit.trait), title=observed),
        TREND: replace(maps.fit_map(mosaic, fit, TREND), title="Trend in the field"),
        RESIDUAL: replace(maps.fit_map(mosaic, fit, RESIDUAL), title="Residuals"),
    }
    further = [*_names_of_replicates(mosaic), *_outliers(mosaic, fit)]
    for name, chart in charts.items():
        yield name, Canvas.of(replace(chart, marks=[*chart.marks, *further]), width, _HEIGHT)


def _maps_across(mosaic: Mosaic) -> int:
    if mosaic.aspect < FLAT:
        return 1
    return 2 if mosaic.aspect < _TALL else 3


def _outliers(mosaic: Mosaic, fit: Fit) -> list[Mark]:
    """Dark within white, which shows on every colour."""
    is_flagged = fit.diagnostics.plots["outlier"].to_numpy()
    x, y = mosaic.x[is_flagged], mosaic.y[is_flagged]
    return [Line(x, y, WHITE, 0, "D", 7.5), Line(x, y, INK, 0, "D", 5, name="outliers")] if len(x) else []


def _names_of_replicates(mosaic: Mosaic) -> list[Mark]:
    """Each in its first corner, unless the replicates are the panels, whose names stand above them."""
    plots = mosaic.plots
    if "rep" not in plots or not 1 < plots["rep"].nunique() <= _MOST_NAMED or plots["rep"].equals(plots["panel"]):
        return []
    marks: list[Mark] = []
    for name, own in plots.groupby("rep").indices.items():
        x, y = mosaic.x[own], mosaic.y[own]
        if len(own) < _COMPACT * (np.ptp(x) + 1) * (np.ptp(y) + 1):
            return []
        words = shortened(f"Rep {name}" if str(name).isdigit() else name, _LONGEST_NAME)
        marks.append(Words([x[y == y.min()].min() - 0.4], [y.min() - 0.5], [words], "left", -6, haloed=True))
    return marks
