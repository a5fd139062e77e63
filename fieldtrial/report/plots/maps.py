"""Field maps of the layout, a trait, or a fit's trend and residuals, with a trial's panels side by side."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.checks import recognised_checks
from fieldtrial.layout.trial import STRATUM, Trial, require_coordinates
from fieldtrial.means.days import calendar_of
from fieldtrial.report.drawing.chart import (
    BLUE,
    CATEGORIES,
    DIVERGING,
    INK,
    SEQUENTIAL,
    VERMILION,
    WHITE,
    Area,
    Axis,
    Bar,
    CellNames,
    Cells,
    Chart,
    Line,
    Mark,
    Shades,
    Words,
    round_numbers,
    tinted,
)
from fieldtrial.report.formats import method_name
from fieldtrial.report.plots import canvas
from fieldtrial.report.plots.charts import with_dates
from fieldtrial.results.fit import Fit, parts_of
from fieldtrial.words import Labels, natural_order, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDEST = 7  # panels this many times as wide as high go on to another line
_FLATTEST, _TALLEST = 0.12, 1.2
_MOST_CROSSED = 1200  # empty cells
_MOST_NUMBERED_TWICE = 12  # panels
_NO_VALUE = Shades(("#b9bdc1",), smooth=False)


class Mosaic:
    """The cell (`y`, `x`) of each plot in one picture, with row 1 at the top."""

    def __init__(self, trial: Trial, tallest: float = _TALLEST) -> None:
        require_coordinates(trial, "a map")
        self._tallest = tallest
        self.plots = plots = trial.plots
        self.panels = natural_order(plots["panel"].tolist())
        self.first_row, self.first_col = plots["row"].min(), plots["col"].min()
        row, col = plots["row"].to_numpy() - self.first_row, plots["col"].to_numpy() - self.first_col
        self.rows, self.cols = row.max() + 1, col.max() + 1
        lines = np.ceil(np.sqrt(len(self.panels) * self.cols / self.rows / _WIDEST))
        down, along = np.divmod(np.arange(len(self.panels)), int(np.ceil(len(self.panels) / lines)))
        self.tops = down * (self.rows + 2 + self.rows // 6)
        self.lefts = along * (self.cols + 1 + self.cols // 15)
        panel = pd.Index(self.panels).get_indexer(plots["panel"])
        self.y, self.x = self.tops[panel] + row, self.lefts[panel] + col
        self.shape = (self.tops.max() + self.rows, self.lefts.max() + self.cols)

    @property
    def aspect(self) -> float:
        """Height over width: square cells, unless the field would be a sliver."""
        return float(np.clip(self.shape[0] / self.shape[1], _FLATTEST, self._tallest))

    def spread(self, per_plot: np.ndarray, elsewhere: float = np.nan) -> np.ndarray:
        cells = np.full(self.shape, elsewhere)
        cells[self.y, self.x] = per_plot
        return cells

    def painted(self, per_plot: np.ndarray, shades: Shades) -> list[Mark]:
        """The values, with cells that have none grey and crossed."""
        cells = self.spread(per_plot)
        empty = np.zeros(self.shape, dtype=bool)
        for top, left in zip(self.tops, self.lefts, strict=True):
            empty[top : top + self.rows, left : left + self.cols] = True
        y, x = np.nonzero(empty := empty & np.isnan(cells))
        marks: list[Mark] = [Cells(cells, shades)]
        if len(y):
            marks.append(Cells(np.where(empty, 0, np.nan), _NO_VALUE))
        if 0 < len(y) <= _MOST_CROSSED:
            across, down = np.array([[-1, 1, np.nan, -1, 1, np.nan], [-1, 1, np.nan, 1, -1, np.nan]]) / 4
            marks.append(Line((x[:, None] + across).ravel(), (y[:, None] + down).ravel(), INK, 0.5, name="empty"))
        return marks

    @cached_property
    def replicates(self) -> Line:
        return self.outline(self.plots["rep" if "rep" in self.plots else "panel"], 0.8)

    def outline(self, labels: pd.Series | pd.Index, width: float, colour: str = INK) -> Line:
        """A line between any two cells whose plots have different labels."""
        levels = np.pad(self.spread(pd.factorize(labels)[0], -1), 1, constant_values=-1)
        line, start, end = _runs(levels[1:, 1:-1] != levels[:-1, 1:-1])
        level = np.array([[start, end, end * np.nan], [line, line, line]])
        line, start, end = _runs((levels[1:-1, 1:] != levels[1:-1, :-1]).T)
        upright = np.array([[line, line, line], [start, end, end * np.nan]])
        x, y = np.concatenate([level, upright], axis=2).transpose(0, 2, 1).reshape(2, -1) - 0.5
        return Line(x, y, colour, width)

    def small_chart(self, title: str, marks: Sequence[Mark], bar: Bar | None = None) -> Chart:
        x, y = Axis("", -0.5, self.shape[1] - 0.5, {}), Axis("", self.shape[0] - 0.5, -0.5, {})
        return Chart(title, x, y, marks, bar, aspect=self.aspect)

    def chart(self, title: str, marks: Sequence[Mark], bar: Bar | None = None) -> Chart:
        """With row and column numbers along the edges, and each panel's name above it."""
        x = Axis("Column", -0.5, self.shape[1] - 0.5, self._numbers(self.lefts, self.cols, self.first_col))
        y = Axis("Row", self.shape[0] - 0.5, -0.5, self._numbers(self.tops, self.rows, self.first_row))
        if several := len(self.panels) > 1:
            names = [shortened(name, 14) for name in self.panels]
            marks = [*marks, Words(self.lefts + (self.cols - 1) / 2, self.tops - 0.5, names, lift=6)]
        return Chart(title, x, y, marks, bar, "beside", aspect=self.aspect, title_lift=11 if several else 0)

    def _numbers(self, starts: np.ndarray, size: int, first: int) -> dict[float, str]:
        if len(self.panels) == 1:
            ticks = round_numbers(first, first + max(size - 1, 6), 6, whole=True)
            steps = [int(tick) - first for tick in ticks if size / 12 < tick - first < size]
        else:
            steps = [size - 1] if len(self.panels) <= _MOST_NUMBERED_TWICE else []
        return {start + step: str(first + step) for start in starts for step in (0, *steps)}


def _runs(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The line, start and end of every unbroken run of edges."""
    steps = np.diff(edges.astype(int), axis=1, prepend=0, append=0)
    line, start = np.nonzero(steps == 1)
    return line, start, np.nonzero(steps == -1)[1]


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
    {shared}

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
    treatments = plots["treatment"].tolist()
    names = CellNames(mosaic.x, mosaic.y, Labels(trial.names).of(treatments), treatments)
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
    ticks = with_dates(Axis("", shades.low, shades.high), calendar_of(trial, trait)).ticks
    return mosaic.chart(f"Observed {shortened(trait, _LONGEST_TRAIT)}", marks, Bar(shades, ticks))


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
