"""Variograms, the normal Q-Q plot, and block against spatial means."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from fieldtrial.comparison.compare import Comparison
from fieldtrial.errors import TrialError
from fieldtrial.report.plots import canvas
from fieldtrial.report.plots.canvas import AS_TYPED, BLUE, GREY, INK, MOST_MARKERS, SEQUENTIAL, VERMILION
from fieldtrial.results.fit import Fit
from fieldtrial.words import shortened

_BLOCK_METHODS = ("reml", "yates", "intrablock", "rcbd")
_SPATIAL_METHODS = ("ar1", "spline", "sar_reml", "papadakis", "sar")
_MOST_NAMED = 5


def plot_variogram(fit: Fit, along: str = "both", *, ax: Axes | None = None) -> Figure:
    """The residuals' semivariance along each "row" or "col", before and after the trend is taken out.

    With "both" it is the two-way variogram of the residuals, as a map over rows and columns apart.
    """
    after = fit.diagnostics.variogram(along)
    if not after.size:
        raise TrialError(f"No two plots share a {'row' if along == 'row' else 'column'}, so there is no variogram.")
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


def plot_qq(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """Standardised residuals against normal quantiles, with the worst flagged outliers named."""
    plots = fit.diagnostics.plots.dropna(subset="standardised").sort_values("standardised")
    expected = special.ndtri((np.arange(len(plots)) + 0.625) / (len(plots) + 0.25))
    points = pd.DataFrame({"x": expected, "y": plots["standardised"]})
    ax = canvas.axes(ax)
    flagged = plots[plots["outlier"]].sort_values("p_outlier").index
    _scatter(ax, points, flagged, 0)
    canvas.label(ax, "Normal Q-Q plot", "Normal quantile", "Standardised residual")
    return canvas.figure_of(ax)


def plot_comparison(
    comparison: Comparison, *, block: str | None = None, spatial: str | None = None, ax: Axes | None = None
) -> Figure:
    """Each treatment's mean by a block method against that by a spatial one, with the largest shifts named.

    `block` and `spatial` are columns of `comparison.means`: by default "reml" and "recommended".
    """
    usual_block, usual_spatial = usual_pair(comparison)
    x, y, means = block or usual_block, spatial or usual_spatial, comparison.means
    if x not in means or y not in means:
        raise TrialError(f"This plot needs a block and a spatial analysis, out of {', '.join(means)}.")
    points = pd.DataFrame({"x": means[x], "y": means[y]}).dropna()
    shift = points["y"] - points["x"]
    ax = canvas.axes(ax)
    movers = (shift - shift.mean()).abs().nlargest(min(_MOST_NAMED, len(points) // 4)).index
    # A spatial model can move the overall level, which says nothing about any one treatment.
    _scatter(ax, points, movers, shift.mean())
    canvas.label(ax, f"Means of {comparison.recommended.trait}", f"Block analysis ({x})", f"Spatial analysis ({y})")
    return canvas.figure_of(ax)


def usual_pair(comparison: Comparison) -> tuple[str | None, str | None]:
    """The best block analysis and the best spatial one, or None where there is none."""
    known = [name for name, column in comparison.means.items() if column.count()]
    spatial: tuple[str, ...] = _SPATIAL_METHODS
    if comparison.recommended.method not in _BLOCK_METHODS:
        spatial = ("recommended", *spatial)
    return (
        next((name for name in _BLOCK_METHODS if name in known), None),
        next((name for name in spatial if name in known), None),
    )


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
