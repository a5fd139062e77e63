"""Variograms, the normal Q-Q plot, and block against spatial means."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fieldtrial.comparison.analysis import normal_scores, usual_pair
from fieldtrial.comparison.compare import Comparison
from fieldtrial.comparison.ranking import shifts
from fieldtrial.errors import Fault, TrialError
from fieldtrial.report.plots import canvas
from fieldtrial.report.plots.canvas import AS_TYPED, BLUE, GREY, INK, MOST_MARKERS, SEQUENTIAL, VERMILION
from fieldtrial.results.fit import Fit
from fieldtrial.words import shortened

_MOST_NAMED = 5


@canvas.plot_parameters
def plot_variogram(fit: Fit, along: str = "both", *, ax: Axes | None = None) -> Figure:
    """The semivariance of the residuals. One that rises with distance shows trend.

    Parameters
    ----------
    fit : Fit
        The result of a method, or a fit of a comparison.
    along : {"both", "row", "col"}
        "both" gives the two-way variogram, as a map over rows and columns apart. "row" and "col" give
        curves, before and after the trend is taken out.
    {shared}

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_variogram(ft.reml(trial, "yield"), "row")
    >>> figure.axes[0].get_title()
    'Variogram along rows'
    >>> figure.savefig("variogram.svg")
    """
    after = fit.diagnostics.variogram(along)
    if not after.size:
        raise TrialError(
            f"No two plots share a {'row' if along == 'row' else 'column'}, so there is no variogram.",
            code=Fault.LAYOUT,
            option="along",
        )
    ax = canvas.axes(ax)
    canvas.few_ticks(ax, integer=along == "both")
    if along == "both":
        values = after.to_numpy().copy()
        values[0, 0] = np.nan  # a plot against itself would take up the whole scale
        image = ax.imshow(values, SEQUENTIAL, vmin=0, origin="lower", aspect="auto", interpolation="nearest")
        canvas.colour_bar(ax, image)
        canvas.label(ax, "Two-way variogram", "Columns apart", "Rows apart")
        return canvas.figure_of(ax)
    before = fit.diagnostics.variogram(along, with_trend=True)
    lags = after["lag"].to_numpy()
    ax.plot(lags, before.to_numpy(), "s--", color=GREY, markersize=3.5, label="With trend")
    ax.plot(lags, after.to_numpy(), "o-", color=BLUE, markersize=3.5, label="Residuals")
    ax.set_xticks(lags[:: 1 + len(lags) // 8])
    ax.set_ylim(0, 1.3 * np.nan_to_num([before, after]).max() or 1)
    ax.legend(loc="upper left", ncols=2, fontsize="small", frameon=False, columnspacing=1)
    canvas.label(ax, f"Variogram along {'rows' if along == 'row' else 'columns'}", "Plots apart", "Semivariance")
    return canvas.figure_of(ax)


@canvas.plot_parameters
def plot_qq(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """Standardised residuals against normal quantiles, with the worst flagged outliers named.

    Parameters
    ----------
    {shared}

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_qq(ft.reml(trial, "yield"))
    >>> figure.axes[0].get_title()
    'Normal Q-Q plot'
    >>> figure.savefig("qq.svg")
    """
    plots = normal_scores(fit)
    points = pd.DataFrame({"x": plots["quantile"], "y": plots["standardised"]})
    ax = canvas.axes(ax)
    flagged = plots[plots["outlier"]].sort_values("p_outlier").index
    _scatter(ax, points, flagged, 0)
    canvas.label(ax, "Normal Q-Q plot", "Normal quantile", "Standardised residual")
    return canvas.figure_of(ax)


@canvas.plot_parameters
def plot_comparison(
    comparison: Comparison, *, block: str | None = None, spatial: str | None = None, ax: Axes | None = None
) -> Figure:
    """Each treatment's mean by a block method against that by a spatial one, with the largest shifts named.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    block, spatial : str, optional
        Columns of `comparison.means`: by default "reml" and "recommended".
    {shared}

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_comparison(ft.compare(trial, "yield", methods=["reml", "ar1"]), spatial="ar1")
    >>> figure.axes[0].get_title()
    'Means of yield'
    >>> figure.savefig("comparison.svg")
    """
    usual_block, usual_spatial = usual_pair(comparison)
    x, y, means = block or usual_block, spatial or usual_spatial, comparison.means
    if x not in means or y not in means:
        raise TrialError(
            f"This plot needs a block and a spatial analysis, out of {', '.join(means)}.",
            code=Fault.OPTION,
            option="spatial" if x in means else "block",
        )
    points = pd.DataFrame({"x": means[x], "y": means[y]}).dropna()
    level, own = shifts(points["x"], points["y"])
    ax = canvas.axes(ax)
    _scatter(ax, points, own.abs().nlargest(min(_MOST_NAMED, len(points) // 4)).index, level)
    canvas.label(ax, f"Means of {comparison.recommended.trait}", f"Block analysis ({x})", f"Spatial analysis ({y})")
    return canvas.figure_of(ax)


def _scatter(ax: Axes, points: pd.DataFrame, marked: pd.Index, offset: float) -> None:
    """Points about the line y = x + offset. The first few of those `marked` are named."""
    x, y = points.to_numpy().T
    size = 4.5 if len(points) < 150 else 2.5
    ax.plot(x, y, "o", color=BLUE, markersize=size, alpha=0.75, mew=0, rasterized=len(points) > MOST_MARKERS)
    ax.plot(*points.loc[marked].to_numpy().T, "D", color=VERMILION, markersize=4.5, mew=0)
    if len(points):
        ax.axline((x.mean(), x.mean() + offset), slope=1, color=GREY, linewidth=0.8, zorder=1)
    ax.margins(0.08)
    canvas.few_ticks(ax)
    _name(ax, points.loc[marked[:_MOST_NAMED]], offset)


def _name(ax: Axes, points: pd.DataFrame, offset: float) -> None:
    """Each name goes on the side away from the line if there is room, and clear of the name below it."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    floor = {True: -np.inf, False: -np.inf}
    for name, (x, y) in points.sort_values("y").iterrows():
        across = (x - left) / (right - left)
        leftward = bool(across > 0.8 or (y > x + offset and across > 0.2))
        floor[leftward] = height = max(y, floor[leftward] + 0.05 * (top - bottom))
        ax.annotate(
            shortened(name, 18),
            (x, y),
            (x + (-0.04 if leftward else 0.04) * (right - left), height),
            ha="right" if leftward else "left",
            va="center",
            size="small",
            color=INK,
            arrowprops={"arrowstyle": "-", "lw": 0.4, "color": GREY, "shrinkA": 0, "patchA": None}
            | {"relpos": (leftward, 0.5)},
            **AS_TYPED,
        )
