"""The likelihood of a simultaneous autoregression over rho."""

from typing import TYPE_CHECKING, Any

import contourpy
import numpy as np

from fieldtrial.errors import Fault, TrialError
from fieldtrial.report.drawing.chart import (
    BLUES,
    INK,
    VERMILION,
    WHITE,
    Area,
    Axis,
    Bar,
    Chart,
    Line,
    Mark,
    Shades,
    graded,
    named,
)
from fieldtrial.report.formats import parameter_name
from fieldtrial.report.plots import canvas
from fieldtrial.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FALLS = np.array([0, 0.5, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000])
_NEAR = {1: 20, 2: 50}  # the fall that is shown, by the number of rhos
_NOT_COMPUTED = "#eceeef"


@canvas.plot_parameters
def plot_rho_surface(fit: Fit, *, ax: "Axes | None" = None) -> "Figure":
    """How the log-likelihood of a `sar` fit falls away from its maximum; a curve where there is one rho.

    Where the trial has no empty cell, hatching shows where Draper and Faraggi's iteration diverges.

    Parameters
    ----------
    fit : Fit
        A result of `sar` in which rho was estimated.
    {shared}

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_rho_surface(ft.sar(trial, "yield", common_rho=True))
    >>> figure.axes[0].get_title()
    'Log-likelihood less its maximum'
    >>> figure.savefig("rho.svg")
    """
    return canvas.drawn(rho_chart(fit), ax)


def rho_chart(fit: Fit) -> Chart:
    if (surface := fit.surface) is None or not np.isfinite(values := surface.to_numpy()).any():
        raise TrialError("Only a sar fit that estimates rho has a likelihood surface.", code=Fault.OPTION, option="fit")
    names, fall = list(map(str, surface.dims)), np.nanmax(values) - values
    near = _near(fall)
    rhos = [surface[name].to_numpy()[span] for name, span in zip(names, near, strict=True)]
    converges = surface["converges"].to_numpy()[near] if "converges" in surface.coords else None
    best = [fit.parameters[name] for name in names]
    x, y = [*best, 0][:2]
    at = ", ".join(f"{value:z.3f}" for value in best)
    peak = [Line([x], [y], WHITE, 0, "o", 11), Line([x], [y], VERMILION, 0, "P", 9, label=f"Maximum at {at}")]
    title = f"{'Log-likelihood' if surface.name == 'log_likelihood' else 'Least-squares criterion'} less its maximum"
    axes = [Axis(parameter_name(name), rho[0], rho[-1]) for name, rho in zip(names, rhos, strict=True)]
    if len(names) == 1:
        up = Axis.around("", [*-fall[near], 0.15 * np.nanmax(fall[near])], 0.03)
        return Chart(title, axes[0], up, [Line(rhos[0], -fall[near]), *_spans(rhos[0], converges, up), *peak])
    marks, bar = _bands(rhos, fall[near].T)
    marks += [*_region(rhos, converges, np.isnan(fall[near])), *peak]
    return Chart(title, axes[0], axes[1], marks, bar, "left" if x > rhos[0].mean() else "right")


def _near(fall: np.ndarray) -> tuple[slice, ...]:
    """The grid around the maximum: far from it the likelihood plunges, and would flatten the rest."""
    close = fall <= max(_NEAR[fall.ndim], float(np.nanquantile(fall, 0.2)))
    return tuple(slice(max(places.min() - 1, 0), places.max() + 2) for places in np.nonzero(close))


def _rectangle(left: float, right: float, bottom: float, top: float) -> np.ndarray:
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])


def _diverging(rings: list[np.ndarray]) -> Area:
    if not rings:
        return Area([], label="First-order iteration converges in all this range")
    return Area(rings, hatched=True, label="First-order iteration diverges")


def _spans(rho: np.ndarray, converges: np.ndarray | None, up: Axis) -> list[Mark]:
    if converges is None:
        return []
    edges = np.concatenate([rho[:1], (rho[1:] + rho[:-1]) / 2, rho[-1:]])
    return [_diverging([_rectangle(edges[i], edges[i + 1], up.start, up.end) for i in np.flatnonzero(~converges)])]


def _rings(contours: contourpy.ContourGenerator, low: float, high: float) -> list[np.ndarray]:
    found: Any = contours.filled(low, high)
    return [ring for points, starts in zip(*found, strict=True) for ring in np.split(points, starts[1:-1])]


def _contours(rhos: list[np.ndarray], heights: np.ndarray) -> contourpy.ContourGenerator:
    return contourpy.contour_generator(rhos[0], rhos[1], heights, fill_type="OuterOffset", line_type="Separate")


def _bands(rhos: list[np.ndarray], fall: np.ndarray) -> tuple[list[Mark], Bar]:
    """Each band also lies under those nearer the maximum, so that no seam shows between them."""
    levels = _FALLS[: max(np.searchsorted(_FALLS, np.nanmax(fall)) + 1, 3)]
    # Near its maximum the surface is a bowl, whose root is a cone: that is what interpolates well.
    contours = _contours(rhos, np.sqrt(np.minimum(fall, levels[-1])))
    palest_first = named(graded(BLUES, len(levels) - 1))[::-1]
    ground = Area([_rectangle(rhos[0][0], rhos[0][-1], rhos[1][0], rhos[1][-1])], _NOT_COMPUTED)
    bands = [
        Area(_rings(contours, -1, root), colour)
        for root, colour in zip(np.sqrt(levels[:0:-1]), palest_first, strict=True)
    ]
    ticks = {float(place): f"{-level:zg}" for place, level in enumerate(levels[::-1])}
    return [ground, *bands], Bar(Shades(palest_first, 0, len(bands), smooth=False), ticks)


def _region(rhos: list[np.ndarray], converges: np.ndarray | None, unknown: np.ndarray) -> list[Mark]:
    if converges is None:
        return []
    contours = _contours(rhos, np.where(unknown, np.nan, converges).T)
    edges: Any = contours.lines(0.5)
    return [_diverging(_rings(contours, -1, 0.5)), *(Line(edge[:, 0], edge[:, 1], INK, 1) for edge in edges)]
