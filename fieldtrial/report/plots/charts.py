"""The charts that are not maps: variograms, the normal Q-Q plot, block against spatial means, and interactions.

An interaction chart has the means of two factors, with a line for each level of one. Lines that are not parallel
show interaction.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldtrial.answers.trial import RECOMMENDED, normal_scores, usual_pair
from fieldtrial.comparison.compare import Comparison
from fieldtrial.errors import Fault, TrialError
from fieldtrial.findings.finding import Finding
from fieldtrial.findings.ranking import shifts
from fieldtrial.means.cross import as_numbers
from fieldtrial.means.days import Calendar
from fieldtrial.report.drawing.chart import (
    BLUE,
    FOR_LINES,
    GREY,
    MARKERS,
    SEQUENTIAL,
    VERMILION,
    Axis,
    Bar,
    Cells,
    Chart,
    Line,
    Mark,
    Shades,
    Words,
)
from fieldtrial.report.formats import method_name, width_of
from fieldtrial.report.plots import canvas
from fieldtrial.results.effects import single_effects
from fieldtrial.results.factors import TwoWay
from fieldtrial.results.fit import Fit
from fieldtrial.words import Labels, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NAMED = 5
_MOST_LARGE_POINTS = 150
_LONGEST_NAME = 24
_STANDS_OUT = 2.5  # standard deviations


@canvas.plot_parameters
def plot_variogram(fit: Fit, along: str = "both", *, ax: "Axes | None" = None) -> "Figure":
    """The semivariance of the residuals. One that rises with distance shows trend.

    Parameters
    ----------
    fit : Fit
        The result of a method, or a fit of a comparison.
    along : {"both", "row", "col"}
        "both" gives the two-way variogram, as a map over rows and columns apart. "row" and "col" give
        curves, before and after the trend is taken out.
    {shared}

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_variogram(ft.reml(trial, "yield"), "row")
    >>> figure.axes[0].get_title()
    'Variogram along rows'
    >>> figure.savefig("variogram.svg")
    """
    return canvas.drawn(variogram_chart(fit, along), ax)


@canvas.plot_parameters
def plot_qq(fit: Fit, *, ax: "Axes | None" = None) -> "Figure":
    """Standardised residuals against normal quantiles, with the worst flagged outliers named.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_qq(ft.reml(trial, "yield"))
    >>> figure.axes[0].get_title()
    'Normal Q-Q plot'
    >>> figure.savefig("qq.svg")
    """
    return canvas.drawn(qq_chart(fit), ax)


@canvas.plot_parameters
def plot_comparison(
    comparison: Comparison, *, block: str | None = None, spatial: str | None = None, ax: "Axes | None" = None
) -> "Figure":
    """Each treatment's mean by a block method against that by a spatial one, with the largest shifts named.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    block, spatial : str, optional
        Columns of `comparison.means`: by default "reml" and "recommended".
    {shared}

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_comparison(ft.compare(trial, "yield", methods=["reml", "ar1"]), spatial="ar1")
    >>> figure.axes[0].get_title()
    'Means of yield'
    >>> figure.savefig("comparison.svg")
    """
    return canvas.drawn(comparison_chart(comparison, block, spatial), ax)


@canvas.plot_parameters
def plot_half_normal(fit: Fit, *, ax: "Axes | None" = None) -> "Figure":
    """The effects of an unreplicated factorial against half-normal quantiles. Real ones stand above the line.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"n": [0, 1] * 4, "p": [0, 0, 1, 1] * 2, "k": [0] * 4 + [1] * 4})
    >>> trial = ft.Trial.from_frame(frame.assign(y=[3, 7, 4, 9, 3, 8, 5, 9]), treatment=["n", "p", "k"])
    >>> ft.plot_half_normal(ft.reml(trial)).axes[0].get_title()
    'Half-normal plot'
    """
    if (effects := single_effects(fit)) is None:
        message = "A half-normal plot is for a factorial with one plot of each combination."
        raise TrialError(message, code=Fault.LAYOUT, option="treatment")
    return canvas.drawn(half_normal_chart(effects), ax)


def half_normal_chart(effects: pd.DataFrame) -> Chart:
    """The line is that of effects that are only error, by their median, which the real ones hardly move."""
    x, y, in_error = (effects[name].to_numpy() for name in ("quantile", "size", "in_error"))
    slope = np.median(y) / np.median(x)
    across, up = Axis("Half-normal quantile", 0, 1.1 * x.max()), Axis("Size of the effect", 0, 1.1 * y.max())
    end = min(across.end, up.end / slope) if slope else across.end
    marks: list[Mark] = [
        Line([0, end], [0, slope * end], GREY, 0.8),
        Line(x[~in_error], y[~in_error], BLUE, 0, "o", label="Tested"),
        Line(x[in_error], y[in_error], VERMILION, 0, "D", 3.5, label="Taken as error"),
    ]
    named = [line for line in zip(effects.index, x, y, strict=True) if line[2] > _STANDS_OUT * slope]
    return Chart("Half-normal plot", across, up, [*marks, *_names(named[:_MOST_NAMED], across, up, -np.inf)])


def variogram_chart(fit: Fit, along: str) -> Chart:
    after = fit.diagnostics.variogram(along)
    if not after.size:
        raise TrialError(
            f"No two plots share a {'row' if along == 'row' else 'column'}, so there is no variogram.",
            code=Fault.LAYOUT,
            option="along",
        )
    if along == "both":
        return _two_way(after.to_numpy().copy())
    before, lags = fit.diagnostics.variogram(along, with_trend=True).to_numpy(), after["lag"].to_numpy()
    return Chart(
        f"Variogram along {'rows' if along == 'row' else 'columns'}",
        Axis("Plots apart", lags[0] - 0.4, lags[-1] + 0.4, whole=True),
        Axis("Semivariance", 0, 1.35 * np.nan_to_num([before, after]).max() or 1),
        [
            Line(lags, before, GREY, marker="s", size=3.5, dashed=True, label="With trend"),
            Line(lags, after.to_numpy(), BLUE, marker="o", size=4, label="Residuals"),
        ],
    )


def _two_way(values: np.ndarray) -> Chart:
    values[0, 0] = np.nan  # a plot against itself would take up the whole scale
    shades, (rows, cols) = Shades.over(SEQUENTIAL, values, low=0), values.shape
    x, y = Axis("Columns apart", -0.5, cols - 0.5, whole=True), Axis("Rows apart", -0.5, rows - 0.5, whole=True)
    return Chart("Two-way variogram", x, y, [Cells(values, shades)], Bar(shades))


def qq_chart(fit: Fit) -> Chart:
    plots = normal_scores(fit)
    points = pd.DataFrame({"Normal quantile": plots["quantile"], "Standardised residual": plots["standardised"]})
    return _scatter("Normal Q-Q plot", points, plots["p_outlier"][plots["outlier"]].sort_values().index, 0, Labels())


def comparison_chart(comparison: Comparison, block: str | None = None, spatial: str | None = None) -> Chart:
    usual_block, usual_spatial = usual_pair(comparison)
    x, y, means = block or usual_block or "", spatial or usual_spatial or "", comparison.means
    if x not in means or y not in means:
        raise TrialError(
            f"This plot needs a block and a spatial analysis, out of {', '.join(means)}.",
            code=Fault.OPTION,
            option="spatial" if x in means else "block",
        )
    fit = comparison.recommended
    labels = [method_name(fit.method if name == RECOMMENDED else name) for name in (x, y)]
    points = means[[x, y]].dropna().set_axis(labels, axis=1)
    level, own = shifts(points.iloc[:, 0], points.iloc[:, 1])
    marked = own.abs().nlargest(min(_MOST_NAMED, len(points) // 4)).index
    return _scatter(f"Means of {shortened(fit.trait, 50)}", points, marked, level, Labels(fit.trial.names))


def _scatter(title: str, points: pd.DataFrame, marked: pd.Index, offset: float, labels: Labels) -> Chart:
    """Points about the line y = x + offset. The first few of those `marked` are named."""
    (x, y), places = points.to_numpy().T, points.index.get_indexer(marked)
    across, up = Axis.around(points.columns[0], x), Axis.around(points.columns[1], y)
    marks: list[Mark] = [
        Line(x, y, BLUE, 0, "o", 4.5 if len(x) < _MOST_LARGE_POINTS else 2.5, opacity=0.75),
        Line(x[places], y[places], VERMILION, 0, "D"),
    ]
    ends = np.array([max(across.start, up.start - offset), min(across.end, up.end - offset)])
    if len(x) and ends[0] < ends[1]:
        marks.append(Line(ends, ends + offset, GREY, 0.8))
    named = [(labels(points.index[place], _LONGEST_NAME), x[place], y[place]) for place in places[:_MOST_NAMED]]
    return Chart(title, across, up, [*marks, *_names(named, across, up, offset)])


def _names(named: list[tuple[str, float, float]], across: Axis, up: Axis, offset: float) -> list[Mark]:
    """Each name goes on the side away from the line if there is room, and clear of the name below it."""
    wide, high = across.end - across.start, up.end - up.start
    floor = {True: -np.inf, False: -np.inf}
    marks: list[Mark] = []
    for name, x, y in sorted(named, key=lambda point: point[2]):
        share = (x - across.start) / wide
        leftward = bool(share > 0.8 or (y > x + offset and share > 0.2))
        floor[leftward] = height = max(y, floor[leftward] + 0.05 * high)
        reach = (-0.04 if leftward else 0.04) * wide
        marks.append(Line([x, x + 0.85 * reach], [y, height], GREY, 0.4))
        marks.append(Words([x + reach], [height], [shortened(name, _LONGEST_NAME)], "right" if leftward else "left"))
    return marks


_MOST_LINES = len(FOR_LINES)  # that can be told apart in a key
_MOST_TICKS, _LETTERS_ACROSS, _LONGEST_LEVEL = 25, 50, 16


def interaction_chart(two_way: TwoWay, trait: str, unit: str = "") -> Chart:
    """With error bars, the lines are moved a little to the side, so that no bar hides another."""
    finding = two_way.finding
    table, lower, upper = (
        _oriented(two_way.grid(values)) for values in (finding.own_means, *dict(finding.own_limits.items()).values())
    )
    (places, across), count = _across(table.index), table.shape[1]
    step = min(np.ptp(places) / 50, np.diff(np.sort(places)).min() / (2 * count)) if two_way.has_error_bars else 0
    marks: list[Mark] = []
    for number, level in enumerate(table):
        own = places + step * (number - (count - 1) / 2)
        line = _line(own, table[level].to_numpy(), level, number, count)
        limits = np.column_stack([lower[level], upper[level]])
        marks += [error_bars(own, limits, line.colour, step / 2), line] if step else [line]
    up = axis_of_means(finding, trait, unit, np.array([table, lower, upper]) if step else table.to_numpy())
    lined = shortened(table.columns.name, 20)
    return Chart(f"{across.label} \N{MULTIPLICATION SIGN} {lined}", across, up, marks, key="beside", key_title=lined)


def error_bars(places: np.ndarray, limits: np.ndarray, colour: str, cap: float) -> Line:
    """From each lower limit to its upper one, with caps that reach `cap` to each side."""
    sideways = cap * np.array([0, 0, np.nan, -1, 1, np.nan, -1, 1, np.nan])
    heights = np.where(np.isfinite(limits), limits, np.nan)[:, [0, 1, 0, 0, 0, 0, 1, 1, 1]]
    return Line((places[:, None] + sideways).ravel(), heights.ravel(), colour, 0.8, name="intervals")


def axis_of_means(finding: Finding, trait: str, unit: str, values: np.ndarray) -> Axis:
    scale = finding.scale
    notes = [] if scale and scale.of_total else [shortened(unit, _LONGEST_LEVEL)]
    words = ", ".join(filter(None, [*notes, scale.back_words if scale else ""]))
    label = f"{shortened(trait, 26)} ({words})" if words else shortened(trait, 26)
    return with_dates(Axis.around(label, values, 0.1), finding.calendar)


def with_dates(axis: Axis, calendar: Calendar | None) -> Axis:
    """The axis of a trait in days is marked with dates."""
    if calendar is None or calendar.zero is None:
        return axis
    return replace(axis, ticks={day: calendar.shown(day) for day in replace(axis, whole=True).marks(5)})


def _oriented(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers go along the bottom, if the other factor has few enough levels for a line each."""
    is_better = as_numbers(list(table.columns)) is not None and as_numbers(list(table.index)) is None
    return table.T if is_better and len(table) <= _MOST_LINES else table


def _across(levels: pd.Index) -> tuple[np.ndarray, Axis]:
    numbers = as_numbers(list(levels))
    places = np.arange(len(levels), dtype=float) if numbers is None else numbers
    return places, labelled_axis(levels.name, list(levels), places)


def labelled_axis(label: str, levels: list[str], places: np.ndarray) -> Axis:
    """With each level at its place, unless they are numbers that lie too close for that."""
    names, axis = [shortened(level, _LONGEST_LEVEL) for level in levels], Axis.around(shortened(label, 30), places, 0.1)
    gap = np.diff(places).min() / np.ptp(places)
    is_close = gap * _LETTERS_ACROSS < max(map(width_of, names))
    if is_close and as_numbers(levels) is not None:
        return axis
    ticks: dict[float, str] = {}
    for place, name in zip(places.tolist(), names, strict=True):
        if place - max(ticks, default=-np.inf) >= np.ptp(places) / _MOST_TICKS:
            ticks[place] = name
    is_crowded = is_close or len(ticks) * max(map(width_of, names)) > _LETTERS_ACROSS
    return Axis(axis.label, axis.start, axis.end, ticks, tilted=is_crowded)


def _line(places: np.ndarray, means: np.ndarray, level: str, number: int, count: int) -> Line:
    return (
        Line(places, means, GREY, 0.7, "o", 2.5)
        if count > _MOST_LINES
        else keyed_line(places, means, shortened(level, _LONGEST_LEVEL), number)
    )


def keyed_line(places: np.ndarray, means: np.ndarray, label: str, number: int) -> Line:
    marker = MARKERS[number % len(MARKERS)]
    return Line(places, means, FOR_LINES[number], marker=marker, size=5.5, label=label)
