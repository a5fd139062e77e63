"""Charts of means with their 95% intervals: of treatments, of a factor's levels, and along a rate with its curve."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldtrial.comparison.compare import Comparison, verdict_of
from fieldtrial.errors import Fault, TrialError
from fieldtrial.findings.finding import Finding
from fieldtrial.report.drawing.chart import BLUE, INK, VERMILION, Axis, Chart, Line, Mark, Words
from fieldtrial.report.formats import width_of
from fieldtrial.report.plots import canvas
from fieldtrial.report.plots.charts import axis_of_means, error_bars, labelled_axis
from fieldtrial.report.shown.responses import equation
from fieldtrial.results.factorial import cross_of, tested_of
from fieldtrial.results.fit import Fit
from fieldtrial.results.margin import finding_of_margin
from fieldtrial.results.responses import Response
from fieldtrial.results.result import finding_of
from fieldtrial.series.combined import Combined, finding_over_sites
from fieldtrial.words import quoted, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_DRAWN = 50  # means
_MOST_TILTED, _LEVEL_LETTERS = 16, 36  # names, and the letters of all names that fit side by side
_MOST_LETTERED, _LONGEST_LETTERS = 16, 4
_LONGEST_NAME = 20
_CURVE_POINTS = 60


@canvas.plot_parameters
def plot_means(
    result: Fit | Comparison | Combined, factor: str | None = None, *, unit: str = "", ax: "Axes | None" = None
) -> "Figure":
    """The means from the best, with 95% intervals. Of more than 50 treatments it has the best, and the checks.

    Parameters
    ----------
    result : Fit, Comparison or Combined
        The result of a method, of `compare` or of `combine`.
    factor : str, optional
        Draw the levels of this factor, in place of all the treatments.
    unit : str, optional
        The trait's unit, for the axis.
    {shared}

    Examples
    --------
    >>> ft.plot_means(ft.reml(ft.example("split_plot"), "yield"), "variety", unit="t/ha").axes[0].get_ylabel()
    'yield (t/ha)'
    """
    fit = verdict_of(result).leading if isinstance(result, Comparison) else result
    if factor is not None:
        margin = fit.margin(factor)
        return canvas.drawn(means_chart(finding_of_margin(margin), fit.trait, unit, margin.factors[0]), ax)
    if isinstance(result, Comparison):
        finding = verdict_of(result).finding
    else:
        finding = finding_over_sites(result) if isinstance(result, Combined) else finding_of(result)
    if not can_be_drawn(finding):
        message = "The design is disconnected, so its means cannot be compared in one chart."
        raise TrialError(message, code=Fault.LAYOUT)
    return canvas.drawn(means_chart(finding, fit.trait, unit), ax)


@canvas.plot_parameters
def plot_response(
    result: Fit | Comparison | Combined, factor: str, *, unit: str = "", ax: "Axes | None" = None
) -> "Figure":
    """The means at each rate with 95% intervals, and the parabola or the line if its test is significant.

    Parameters
    ----------
    result : Fit, Comparison or Combined
        The result of a method, of `compare` or of `combine`.
    factor : str
        A factor with three or more levels that are numbers.
    unit : str, optional
        The trait's unit, for the axis.
    {shared}

    Examples
    --------
    >>> ft.plot_response(ft.reml(ft.example("split_plot"), "yield"), "nitrogen").axes[0].get_xlabel()
    'nitrogen'
    """
    fit = result.recommended if isinstance(result, Comparison) else result
    response = Response(tested_of(fit) or fit, cross_of(fit).chosen([factor], "factor")[0])
    if not response.is_estimable:
        message = f"Some level of {quoted(response.factor)} has no mean, so there is no curve to draw."
        raise TrialError(message, code=Fault.LAYOUT, option="factor")
    return canvas.drawn(response_chart(response, fit.trait, unit), ax)


def can_be_drawn(finding: Finding) -> bool:
    return not finding.is_split and bool(finding.own_means.count())


def means_chart(finding: Finding, trait: str, unit: str, factor: str = "") -> Chart:
    """A factor's levels keep their order, and treatments stand from the best."""
    table = finding.table.loc[finding.own_means.index] if factor else finding.table
    table = table[finding.own_means[table.index].notna()]
    shown = _best(table)
    places, is_check = np.arange(len(shown), dtype=float), shown["check"].to_numpy()
    means, limits = finding.own_means[shown.index].to_numpy(), finding.own_limits.loc[shown.index].to_numpy()
    marks: list[Mark] = [
        error_bars(places, limits, BLUE, min(0.15, len(shown) / 60)),
        Line(places[~is_check], means[~is_check], BLUE, 0, "o", 5, name="means"),
    ]
    if is_check.any():
        marks.append(Line(places[is_check], means[is_check], INK, 0, "s", 5, label="Check"))
    letters = shown["letters"].tolist()
    if len(shown) <= _MOST_LETTERED and not finding.by_chance and max(map(len, letters)) <= _LONGEST_LETTERS:
        marks.append(Words(places.tolist(), np.fmax(limits[:, 1], means).tolist(), letters, lift=7))
    title = f"{'Predicted means' if finding.tables.random_treatments else 'Means'} with 95% intervals"
    if len(shown) < len(table):
        title += f": the best{' and the checks' if is_check.any() else ''}, {len(shown)} of {len(table):,}"
    across = _named_axis(shortened(factor, 30), [finding.labels(code, _LONGEST_NAME) for code in shown.index])
    up = axis_of_means(finding, trait, unit, np.column_stack([means, limits]))
    return Chart(title, across, up, marks, key="left" if finding.judging.lower_is_better else "right")


def _best(table: pd.DataFrame) -> pd.DataFrame:
    """The checks come before the rest, since the others are judged against them."""
    kept = table["check"].sort_values(ascending=False, kind="stable").index[:_MOST_DRAWN]
    return table[table.index.isin(kept)]


def _named_axis(label: str, names: list[str]) -> Axis:
    axis = Axis(label, -0.7, len(names) - 0.3, {float(place): name for place, name in enumerate(names)})
    if len(names) * max(map(width_of, names)) <= _LEVEL_LETTERS:
        return axis
    return replace(axis, tilted=True, upright=len(names) > _MOST_TILTED)


def response_chart(response: Response, trait: str, unit: str) -> Chart:
    finding, rates = response.finding, response.rates
    means, limits = finding.own_means.to_numpy(), finding.own_limits.to_numpy()
    marks: list[Mark] = [error_bars(rates, limits, BLUE, np.ptp(rates) / 80), Line(rates, means, BLUE, 0, "o", 5)]
    drawn, title = [means, *limits.T], f"Response to {shortened(response.factor, 30)}"
    if response.shape:
        along = np.linspace(rates.min(), rates.max(), _CURVE_POINTS)
        drawn.append(response.at(along))
        marks.insert(0, Line(along, drawn[-1], INK, 1.2, name="curve"))
        title = equation(response, response.shape) + (f" ({finding.scale.name} scale)" if finding.scale else "")
    if point := response.turning_point:
        marks.append(Line([point[0]], [point[1]], VERMILION, 0, "D", 5.5, label="Turning point"))
    order = np.argsort(rates)
    across = labelled_axis(response.factor, list(finding.own_means.index[order]), rates[order])
    return Chart(title, across, axis_of_means(finding, trait, unit, np.concatenate(drawn)), marks, key="beside")
