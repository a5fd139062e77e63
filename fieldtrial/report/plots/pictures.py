"""The report's figures, as SVG for the page and in the format asked for."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import distinct_fits, surface_fit, usual_pair
from fieldtrial.comparison.compare import Comparison
from fieldtrial.findings.finding import Finding
from fieldtrial.layout.trial import Trial
from fieldtrial.repeated.course import Course
from fieldtrial.report.drawing.chart import PAGE, Bar, Box, Canvas, Chart
from fieldtrial.report.drawing.picture import Picture
from fieldtrial.report.formats import method_name
from fieldtrial.report.plots import charts, maps
from fieldtrial.report.plots.charts import interaction_chart
from fieldtrial.report.plots.courses import course_chart
from fieldtrial.report.plots.field import FLAT, field_sheets
from fieldtrial.report.plots.maps import Mosaic
from fieldtrial.report.plots.means import can_be_drawn, means_chart, response_chart
from fieldtrial.report.plots.rho_surface import rho_chart
from fieldtrial.report.shown import responses
from fieldtrial.report.shown.courses import pictured
from fieldtrial.results.factors import Factors
from fieldtrial.results.responses import Response

_MAPS_ACROSS = ((FLAT, 2), (np.inf, 4))  # how many small maps, for maps flatter than each aspect
_LARGE = (420, 315)  # points, of a chart that has its caption beside it
_INTERACTION, _RESPONSE, _COURSE = (460, 230), (420, 200), (540, 280)
_MEANS_HEIGHT, _MOST_IN_HALF = 210, 8  # points, and means
_FOR_A_TITLE = 26


def layout_picture(
    trial: Trial, formats: set[str], inches: float = PAGE / 72, *, checks: tuple[str, ...] | None = None
) -> Picture:
    return Picture.of(Canvas.of(maps.layout_map(trial, checks), 72 * inches, 36 * inches), formats)


def trait_pictures(answer: TraitAnswer, formats: set[str], unit: str = "") -> dict[str, Picture]:
    """Every figure that the trial and the fitted methods allow, by name."""
    of_means = means_sheets(answer.finding, answer.factors, answer.responses, answer.fit.trait, unit)
    sheets = chain(of_means, _sheets(answer.comparison, unit))
    if answer.effects is not None:
        sheets = chain([("half_normal", Canvas.of(charts.half_normal_chart(answer.effects), *_LARGE))], sheets)
    return {name: Picture.of(sheet, formats) for name, sheet in sheets}


def course_pictures(course: Course, formats: set[str], unit: str = "") -> dict[str, Picture]:
    charts = {name: course_chart(course, factor, unit) for name, factor in pictured(course).items()}
    return {name: Picture.of(Canvas.of(chart, *_COURSE), formats) for name, chart in charts.items()}


def means_sheets(
    finding: Finding, factors: Factors | None, rates: list[Response], trait: str, unit: str
) -> Iterator[tuple[str, Canvas]]:
    """Those that a trial and a series share. A factorial's combinations are drawn where its factors do not tell all."""
    margins = factors.margins if factors else {}
    if can_be_drawn(finding) and (not margins or (factors and factors.needs_combinations)):
        only_rate = rates[0].factor if rates and not factors else ""
        yield "means", _fitted(means_chart(finding, trait, unit, only_rate))
    for number, (name, margin) in enumerate(margins.items(), 1):
        if factors and can_be_drawn(margin):
            yield f"means_{number}", _fitted(means_chart(margin, trait, unit, factors.cross.in_words(name)))
    for name, response in responses.pictured(rates).items():
        yield name, Canvas.of(response_chart(response, trait, unit), *_RESPONSE)
    for number, two_way in enumerate(factors.two_ways if factors else (), 1):
        yield f"interaction_{number}", Canvas.of(interaction_chart(two_way, trait, unit), *_INTERACTION)


def _fitted(chart: Chart) -> Canvas:
    return Canvas.of(chart, PAGE / 2 if len(chart.x.marks()) <= _MOST_IN_HALF else PAGE, _MEANS_HEIGHT)


def _sheets(comparison: Comparison, unit: str) -> Iterator[tuple[str, Canvas]]:
    fit = comparison.recommended
    if all(usual_pair(comparison)):
        yield "comparison", Canvas.of(charts.comparison_chart(comparison), *_LARGE)
    if "row" in fit.trial.plots:
        mosaic = Mosaic(fit.trial)
        yield from field_sheets(fit, unit)
        yield "residuals", _residual_maps(comparison, mosaic)
        lines = [along for along, size in (("row", mosaic.cols), ("col", mosaic.rows)) if size > 1]
        for along in lines:
            yield f"variogram_{along}", Canvas.of(charts.variogram_chart(fit, along), height=200)
        if len(lines) == 2:
            yield "variogram_both", Canvas.of(charts.variogram_chart(fit, "both"))
    yield "qq", Canvas.of(charts.qq_chart(fit))
    if autoregression := surface_fit(comparison):
        yield "rho_surface", Canvas.of(rho_chart(autoregression), *_LARGE)


def _residual_maps(comparison: Comparison, mosaic: Mosaic) -> Canvas:
    """A small map for each method, all on one scale, which stands at the end of the first line."""
    fields = {name: maps.of_plots(fit, "residual") for name, fit in distinct_fits(comparison).items()}
    shades = maps.centred(np.concatenate(list(fields.values())))
    across = next(count for flatter_than, count in _MAPS_ACROSS if mosaic.aspect < flatter_than)
    step, gap = (PAGE - Bar(shades).width) / across, 30 if len(mosaic.panels) > 1 else 14
    width, height = step - gap, (step - gap) * mosaic.aspect
    placed = []
    for index, (name, residual) in enumerate(fields.items()):
        line, place = divmod(index, across)
        bar = Bar(shades) if index + 1 == min(across, len(fields)) else None
        chart = mosaic.small_chart(method_name(name), [*mosaic.painted(residual, shades), mosaic.replicates], bar)
        placed.append(
            (chart, Box(gap / 2 + place * step, _FOR_A_TITLE + line * (height + _FOR_A_TITLE), width, height))
        )
    return Canvas(PAGE, placed[-1][1].bottom + 8, placed)
