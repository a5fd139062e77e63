"""Field maps: the layout, a trait, and a fit's trend and residuals."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.checks import recognised_checks
from fieldtrial.layout.trial import STRATUM, Trial
from fieldtrial.report.drawing.chart import Area, Bar, CellNames, Cells, Chart, Line, Mark
from fieldtrial.report.drawing.colours import (
    BLUE,
    CATEGORIES,
    DIVERGING,
    INK,
    SEQUENTIAL,
    VERMILION,
    WHITE,
    Shades,
    tinted,
)
from fieldtrial.report.names import method_name
from fieldtrial.report.plots import canvas
from fieldtrial.report.plots.mosaic import Mosaic
from fieldtrial.results.fit import Fit, parts_of
from fieldtrial.words import natural_order, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_RULED = 150  # cells along a side
_TINTS = tinted(CATEGORIES, 0.4)
_OF_STRATA = (INK, VERMILION, BLUE)
_SHADE_OF_CHECKS = 0.35
_LONGEST_TRAIT = 36  # letters, in a title


@canvas.plot_parameters
def plot_layout(trial: Trial, *, ax: "Axes | None" = None) -> "Figure":
    """Replicates in colour, blocks and main plots outlined, checks shaded, and the treatments' names where they fit.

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
    return canvas.drawn(layout_map(trial), ax)


@canvas.plot_parameters
def plot_trait(trial: Trial, trait: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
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
    return canvas.drawn(trait_map(Mosaic(trial), trial, trial.trait(trait)), ax)


@canvas.plot_parameters
def plot_trend(fit: Fit, *, ax: "Axes | None" = None, limit: float | None = None) -> "Figure":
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
    'Trend in yield (Block REML)'
    >>> figure.savefig("trend.svg")
    """
    return canvas.drawn(fit_map(Mosaic(fit.trial), fit, "trend", limit), ax)


@canvas.plot_parameters
def plot_residuals(fit: Fit, *, ax: "Axes | None" = None, limit: float | None = None) -> "Figure":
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
    'Residuals of yield (Complete blocks)'
    >>> figure.savefig("residuals.svg")
    """
    return canvas.drawn(fit_map(Mosaic(fit.trial), fit, "residual", limit), ax)


def layout_map(trial: Trial, checks: tuple[str, ...] | None = None) -> Chart:
    """By default the checks are those that the trial shows."""
    mosaic, plots = Mosaic(trial), trial.plots
    reps = natural_order(plots["rep"].tolist()) if "rep" in plots else []
    codes = pd.Index(reps).get_indexer(plots["rep"]) if reps else np.zeros(len(plots))
    marks = mosaic.painted(codes % len(_TINTS), Shades(_TINTS, -0.5, len(_TINTS) - 0.5, smooth=False))
    if len(mosaic.panels) != len(reps) <= len(_TINTS):
        marks += [Area([], tint, label=f"Rep {shortened(rep, 9)}") for rep, tint in zip(reps, _TINTS, strict=False)]
    marks += _checks(mosaic, recognised_checks(trial) if checks is None else checks)
    if max(mosaic.shape) <= _MOST_RULED:
        marks.append(mosaic.outline(plots.index, 0.3, WHITE))
    if "block" in plots:
        marks.append(mosaic.outline(plots["block"], 0.4))
    names = CellNames(mosaic.x, mosaic.y, plots["treatment"].tolist())
    return mosaic.chart("Layout", [*marks, mosaic.replicates, *_strata(mosaic, trial), names])


def _checks(mosaic: Mosaic, checks: tuple[str, ...]) -> list[Mark]:
    if not checks:
        return []
    cells = mosaic.spread(np.where(mosaic.plots["treatment"].isin(checks), 0, np.nan))
    return [
        Cells(cells, Shades((INK,), smooth=False), _SHADE_OF_CHECKS),
        Area([], INK, opacity=_SHADE_OF_CHECKS, label="Check"),
    ]


def _strata(mosaic: Mosaic, trial: Trial) -> list[Line]:
    """The larger units are drawn last and heavier, since the smaller ones share their edges."""
    lines = [
        replace(
            mosaic.outline(trial.plots[STRATUM + name], 2 / (1 + place), colour),
            label=f"Plots of {shortened(name, 20)}",
            name=STRATUM + name,
        )
        for place, (name, colour) in enumerate(zip(trial.strata, _OF_STRATA, strict=False))
    ]
    return lines[::-1]


def trait_map(mosaic: Mosaic, trial: Trial, trait: str) -> Chart:
    values = trial.values[trait].to_numpy()
    shades = Shades.over(SEQUENTIAL, values)
    outlines = [replace(line, label="", colour=WHITE, width=line.width / 2) for line in _strata(mosaic, trial)]
    marks = [*mosaic.painted(values, shades), *outlines, mosaic.replicates]
    return mosaic.chart(f"Observed {shortened(trait, _LONGEST_TRAIT)}", marks, Bar(shades))


def fit_map(mosaic: Mosaic, fit: Fit, part: str, limit: float | None = None) -> Chart:
    """`part` is "trend" or "residual"."""
    values = of_plots(fit, part)
    shades = centred(values, limit)
    subject = f"{'Trend in' if part == 'trend' else 'Residuals of'} {shortened(fit.trait, _LONGEST_TRAIT)}"
    bar = Bar(shades, open_ended=bool((np.abs(values) > shades.high).any()))
    return mosaic.chart(
        f"{subject} ({method_name(fit.method)})", [*mosaic.painted(values, shades), mosaic.replicates], bar
    )


def of_plots(fit: Fit, part: str) -> np.ndarray:
    """Straight from the fit, since its diagnostics would also test every plot for an outlier."""
    parts = parts_of(fit)
    return parts.spread(parts.trend if part == "trend" else parts.residual)


def centred(values: np.ndarray, limit: float | None = None) -> Shades:
    """A scale with zero in its middle, which by default holds all the values."""
    if limit is None:
        limit = float(np.nanmax(np.abs(values))) or 1.0
    if not 0 < limit < np.inf:
        raise TrialError(f"limit must be a positive number; it is {limit!r}.", code=Fault.OPTION, option="limit")
    return Shades(DIVERGING, -limit, limit)
