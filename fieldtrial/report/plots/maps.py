"""Field maps: the layout, a trait, and a fit's trend and residuals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fieldtrial.comparison.analysis import RECOMMENDED
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.table import METHODS
from fieldtrial.report.plots import canvas
from fieldtrial.report.plots.canvas import AS_TYPED, CATEGORIES, DIVERGING, INK, SEQUENTIAL
from fieldtrial.report.plots.mosaic import Mosaic
from fieldtrial.results.fit import Fit
from fieldtrial.words import natural_order, one_line, shortened

_MOST_RULED = 150  # cells along a side
_SMALLEST_TYPE = 4.5  # points
_LETTER_WIDTH = 0.68  # of the type size


@canvas.plot_parameters
def plot_layout(trial: Trial, *, ax: Axes | None = None) -> Figure:
    """Replicates in colour, blocks outlined, checks dotted, and the treatments' names where they fit.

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
    >>> figure = ft.plot_layout(trial)
    >>> figure.axes[0].get_title()
    'Layout'
    >>> figure.savefig("layout.svg")
    """
    mosaic, plots = Mosaic(trial), trial.plots
    ax = _axes(ax, mosaic)
    reps = natural_order(plots["rep"].tolist()) if "rep" in plots else []
    codes = pd.Index(reps).get_indexer(plots["rep"]) if reps else np.zeros(len(plots))
    tints = 0.6 + 0.4 * to_rgba_array(CATEGORIES)
    mosaic.paint(ax, codes % len(tints), ListedColormap(tints), Normalize(-0.5, len(tints) - 0.5))
    if max(mosaic.shape) <= _MOST_RULED:
        mosaic.outline(ax, plots.index, 0.3, "white")
    if "block" in plots:
        mosaic.outline(ax, plots["block"], 0.4)
    _finish(ax, mosaic, "Layout")
    named = _name_plots(ax, mosaic)
    key: list = [Patch(color=tint, label=f"Rep {shortened(rep, 9)}") for rep, tint in zip(reps, tints, strict=False)]
    key = key if len(reps) <= len(tints) and len(mosaic.panels) != len(reps) else []
    if "check" in plots and (check := plots["check"].to_numpy()).any():
        spots = mosaic.x[check], mosaic.y[check] + 0.35 * named
        key += ax.plot(*spots, "o", color=INK, markersize=2, label="Check")
    if key:
        legend = ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=0.8)
        for text in legend.get_texts():
            text.set(size="small", **AS_TYPED)
    return canvas.figure_of(ax)


@canvas.plot_parameters
def plot_trait(trial: Trial, trait: str | None = None, *, ax: Axes | None = None) -> Figure:
    """A map of the values as they were measured.

    Parameters
    ----------
    trial : Trial
        A trial whose plots have rows and columns.
    trait : str, optional
        The trait, if the trial has several.
    {shared}

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_trait(trial, "yield")
    >>> figure.axes[0].get_title()
    'Observed yield'
    >>> figure.savefig("yield.svg")
    """
    trait = trial.trait(trait)
    return _map(trial, trial.values[trait].to_numpy(), f"Observed {trait}", ax, SEQUENTIAL, Normalize())


@canvas.plot_parameters
def plot_trend(fit: Fit, *, ax: Axes | None = None, limit: float | None = None) -> Figure:
    """A map of what the fit puts down to each plot's place: replicates, blocks and the spatial part.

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
    >>> figure = ft.plot_trend(ft.reml(trial, "yield"))
    >>> figure.axes[0].get_title()
    'Trend in yield (reml)'
    >>> figure.savefig("trend.svg")
    """
    trend = fit.diagnostics.plots["trend"].to_numpy()
    return _map(fit.trial, trend, f"Trend in {fit.trait} ({_named(fit)})", ax, DIVERGING, centred(trend, limit))


@canvas.plot_parameters
def plot_residuals(fit: Fit, *, ax: Axes | None = None, limit: float | None = None) -> Figure:
    """A map of the residuals. Patches of one colour are trend that the method has missed.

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
    >>> figure = ft.plot_residuals(ft.rcbd(trial, "yield"), limit=1.5)
    >>> figure.axes[0].get_title()
    'Residuals of yield (rcbd)'
    >>> figure.savefig("residuals.svg")
    """
    residual = fit.diagnostics.plots["residual"].to_numpy()
    title = f"Residuals of {fit.trait} ({_named(fit)})"
    return _map(fit.trial, residual, title, ax, DIVERGING, centred(residual, limit))


def centred(values: np.ndarray, limit: float | None = None) -> Normalize:
    """A scale with zero in its middle, which by default holds all the values."""
    if limit is None:
        limit = float(np.nanmax(np.abs(values))) or 1.0
    if not 0 < limit < np.inf:
        raise TrialError(f"limit must be a positive number; it is {limit!r}.", code=Fault.OPTION, option="limit")
    return Normalize(-limit, limit)


def _named(fit: Fit) -> str:
    return fit.method if fit.method in METHODS else RECOMMENDED


def _map(trial: Trial, values: np.ndarray, title: str, ax: Axes | None, colours: str, scale: Normalize) -> Figure:
    mosaic = Mosaic(trial)
    ax = _axes(ax, mosaic)
    image = mosaic.paint(ax, values, colours, scale)
    clipped = (np.abs(values) > (scale.vmax or np.inf)).any() and colours == DIVERGING
    canvas.colour_bar(ax, image, extend="both" if clipped else "neither")
    _finish(ax, mosaic, title)
    return canvas.figure_of(ax)


def _axes(ax: Axes | None, mosaic: Mosaic) -> Axes:
    width = min(7.0, 5.5 / mosaic.aspect)
    return canvas.axes(ax, (width + 1.6, width * mosaic.aspect + 1.1))


def _finish(ax: Axes, mosaic: Mosaic, title: str) -> None:
    mosaic.number(ax)
    canvas.label(ax, title, "Column", "Row")
    if len(mosaic.panels) > 1:
        ax.set_title(ax.get_title(), y=1.0, pad=17, **AS_TYPED)


def _name_plots(ax: Axes, mosaic: Mosaic) -> bool:
    """Write each plot's treatment in its cell, and say whether there was room."""
    names = [one_line(name) for name in mosaic.plots["treatment"]]
    ax.apply_aspect()
    height, width = np.array([ax.bbox.height, ax.bbox.width]) * 72 / ax.figure.dpi / mosaic.shape
    size = min(9, 0.85 * height, 0.92 * width / (_LETTER_WIDTH * max(map(len, names))))
    if size < _SMALLEST_TYPE:
        return False
    for name, x, y in zip(names, mosaic.x, mosaic.y, strict=True):
        ax.text(x, y, name, ha="center", va="center_baseline", size=size, color=INK, in_layout=False, **AS_TYPED)
    return True
