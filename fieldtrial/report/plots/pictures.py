"""The report's figures, as SVG for the page and in the format asked for.

Margins are fixed, in inches: letting matplotlib work them out would draw every figure three times.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fieldtrial.comparison.analysis import all_fits, surface_fit, usual_pair
from fieldtrial.comparison.compare import Comparison
from fieldtrial.layout.trial import Trial
from fieldtrial.report.plots import charts, maps
from fieldtrial.report.plots.canvas import DIVERGING, INK
from fieldtrial.report.plots.mosaic import Mosaic
from fieldtrial.report.plots.rho_surface import plot_rho_surface

_PAGE = 9.0  # inches of figure across the page's text
_FLAT = 0.36  # a map flatter than this gets the whole width
_MAPS_ACROSS = ((_FLAT, 2), (0.8, 4), (np.inf, 5))  # how many small maps, for maps flatter than each aspect
_STYLE: Any = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "hatch.linewidth": 0.3,
    "text.color": INK,
    "svg.fonttype": "none",  # the browser sets the text, in any script
    "svg.hashsalt": "fieldtrial",
    "pdf.fonttype": 42,
}
_UNDATED: dict[str, dict[str, Any]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
_one_at_a_time = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


@dataclass(frozen=True)
class Picture:
    share: float  # of the page's width
    images: dict[str, bytes]  # by format


def layout_picture(trial: Trial, formats: set[str], width: float = _PAGE) -> Picture:
    with _own_style():
        return _saved(_map(partial(maps.plot_layout, trial), Mosaic(trial), width, 0.5 * width), formats)


def trait_pictures(comparison: Comparison, formats: set[str]) -> dict[str, Picture]:
    """Every figure that the trial and the fitted methods allow, by name."""
    with _own_style():
        return {name: _saved(figure, formats) for name, figure in _figures(comparison)}


def _figures(comparison: Comparison) -> Iterator[tuple[str, Figure]]:
    fit = comparison.recommended
    if all(usual_pair(comparison)):
        yield "comparison", _chart(partial(charts.plot_comparison, comparison), 5.8, 4.4)
    if "row" in fit.trial.plots:
        mosaic = Mosaic(fit.trial)
        width = _PAGE if mosaic.aspect < _FLAT else _PAGE / 2
        yield "observed", _map(partial(maps.plot_trait, fit.trial, fit.trait), mosaic, width, 3.4)
        yield "trend", _map(partial(maps.plot_trend, fit), mosaic, width, 3.4)
        yield "residuals", _residual_maps(comparison, mosaic)
        lines = [along for along, size in (("row", mosaic.cols), ("col", mosaic.rows)) if size > 1]
        for along in lines:
            yield f"variogram_{along}", _chart(partial(charts.plot_variogram, fit, along), _PAGE / 2, 2.8)
        if len(lines) == 2:
            yield "variogram_both", _chart(partial(charts.plot_variogram, fit), _PAGE / 2, 3.2, right=0.85)
    yield "qq", _chart(partial(charts.plot_qq, fit), _PAGE / 2, 3.2)
    if autoregression := surface_fit(comparison):
        yield "rho_surface", _chart(partial(plot_rho_surface, autoregression), 5.8, 4.4, right=0.85)


def _place(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, down = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / down, width / across, height / down))


def _chart(plot: Callable[..., Figure], width: float, height: float, right: float = 0.2) -> Figure:
    return plot(ax=_place(Figure((width, height)), 0.8, 0.5, width - 0.8 - right, height - 0.85))


def _map(plot: Callable[..., Figure], mosaic: Mosaic, width: float, tallest: float) -> Figure:
    inner = min(width - 1.45, tallest / mosaic.aspect)
    height, top = inner * mosaic.aspect, 0.5 if len(mosaic.panels) > 1 else 0.35
    figure = Figure((width, height + 0.45 + top))
    return plot(ax=_place(figure, (width - inner) / 2 - 0.2, 0.45, inner, height))


def _residual_maps(comparison: Comparison, mosaic: Mosaic) -> Figure:
    """A small map for each method, all on one scale."""
    fields = {name: fit.diagnostics.plots["residual"].to_numpy() for name, fit in all_fits(comparison).items()}
    scale = maps.centred(np.concatenate(list(fields.values())))
    across = next(count for flatter_than, count in _MAPS_ACROSS if mosaic.aspect < flatter_than)
    step = _PAGE / across
    gap = 0.5 if len(mosaic.panels) > 1 else 0.2
    width, height = step - gap, (step - gap) * mosaic.aspect
    total = -(-len(fields) // across) * (height + 0.36) + 0.75
    figure = Figure((_PAGE, total))
    for index, (name, residual) in enumerate(fields.items()):
        line, place = divmod(index, across)
        ax = _place(figure, gap / 2 + place * step, total - (line + 1) * (height + 0.36), width, height)
        image = mosaic.paint(ax, residual, DIVERGING, scale)
        ax.set_axis_off()
        ax.set_title(name, y=1.0, pad=4)
    figure.colorbar(
        image,
        _place(figure, _PAGE / 3, 0.45, _PAGE / 3, 0.12),
        orientation="horizontal",
        label="Residual",
        ticks=MaxNLocator(5, steps=[1, 2, 5, 10]),
    )
    return figure


@contextmanager
def _own_style() -> Iterator[None]:
    """A report looks the same whatever style the user has set, and leaves that style as it was."""
    with _one_at_a_time, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def _saved(figure: Figure, formats: set[str]) -> Picture:
    images = {}
    for form in formats:
        with warnings.catch_warnings():
            if form == "svg":
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            dpi = 110 if form == "svg" else 200
            figure.savefig(buffer := BytesIO(), format=form, dpi=dpi, metadata=_UNDATED.get(form))
        images[form] = buffer.getvalue()
    return Picture(figure.get_figwidth() / _PAGE, images)
