"""The likelihood of a simultaneous autoregression over rho."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fieldtrial.errors import Fault, TrialError
from fieldtrial.report.plots import canvas
from fieldtrial.report.plots.canvas import BLUE, INK, VERMILION
from fieldtrial.results.fit import Fit

if TYPE_CHECKING:
    import xarray as xr

_FALLS = np.array([0, 0.5, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000])
_HATCHED: dict[str, Any] = {"hatch": "///", "edgecolor": INK, "facecolor": "none", "linewidth": 0}


@canvas.plot_parameters
def plot_rho_surface(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """How the log-likelihood of a `sar` fit falls away from its maximum; a curve where there is one rho.

    Where the trial has no empty cell, hatching shows where Draper and Faraggi's iteration diverges.

    Parameters
    ----------
    fit : Fit
        A result of `sar` in which rho was estimated.
    {shared}

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> trial = ft.example("lattice_square")
    >>> figure = ft.plot_rho_surface(ft.sar(trial, "yield", common_rho=True))
    >>> figure.axes[0].get_title()
    'Log-likelihood less its maximum'
    >>> figure.savefig("rho.svg")
    """
    if (surface := fit.surface) is None or not surface.count():
        raise TrialError("Only a sar fit that estimates rho has a likelihood surface.", code=Fault.OPTION, option="fit")
    ax = canvas.axes(ax)
    fall = surface.max() - surface
    key = (_curve if fall.ndim == 1 else _contours)(ax, fall)
    names = [str(name) for name in fall.dims]
    best = [fit.parameters[name] for name in names]
    at = ", ".join(f"{value:z.3f}" for value in best)
    key += ax.plot(*[*best, 0][:2], "P", color=VERMILION, mec="white", ms=9, label=f"Maximum at {at}", clip_on=False)
    criterion = "Log-likelihood" if surface.name == "log_likelihood" else "Least-squares criterion"
    canvas.label(ax, f"{criterion} less its maximum", *names)
    canvas.few_ticks(ax)
    ax.legend(
        handles=key[::-1],
        loc="lower center" if fall.ndim == 1 else "upper right",
        fontsize="small",
        framealpha=0.9,
    )
    return canvas.figure_of(ax)


def _near(fall: "xr.DataArray") -> "xr.DataArray":
    """The grid around the maximum: far from it the likelihood plunges, and would flatten the rest."""
    close = (fall <= max(50 if fall.ndim > 1 else 20, float(fall.quantile(0.2)))).to_numpy()
    spans = [slice(max(places.min() - 1, 0), places.max() + 2) for places in np.nonzero(close)]
    return fall[tuple(spans)]


def _curve(ax: Axes, fall: "xr.DataArray") -> list:
    fall = _near(fall)
    rho = fall[fall.dims[0]].to_numpy()
    ax.plot(rho, -fall.to_numpy(), color=BLUE)
    if "converges" not in fall.coords:
        return []
    inside = fall["converges"].to_numpy()
    edges = np.concatenate([rho[:1], (rho[1:] + rho[:-1]) / 2, rho[-1:]])
    ends, where = np.repeat(edges, 2)[1:-1], np.repeat(~inside, 2).tolist()
    ax.fill_between(ends, 0, 1, where, transform=ax.get_xaxis_transform(), **_HATCHED)
    return _convergence_key(inside)


def _convergence_key(inside: np.ndarray) -> list:
    if inside.all():
        return [Patch(fill=False, linewidth=0, label="First-order iteration converges in all this range")]
    return [Patch(label="First-order iteration diverges", **_HATCHED)]


def _contours(ax: Axes, fall: "xr.DataArray") -> list:
    fall = _near(fall)
    x, y = (fall[name].to_numpy() for name in fall.dims)
    levels = _FALLS[: max(np.searchsorted(_FALLS, float(fall.max())) + 1, 3)]
    # Near its maximum the surface is a bowl, whose root is a cone: that is what interpolates well.
    roots, depth = np.sqrt(levels), np.sqrt(np.minimum(fall.to_numpy().T, levels[-1]))
    bands = ax.contourf(x, y, np.ma.masked_invalid(depth), roots, cmap="Blues_r", norm=BoundaryNorm(roots, 215))
    bar = canvas.colour_bar(ax, bands, ticks=roots)
    bar.set_ticklabels([f"{-level:zg}" for level in levels])
    bar.ax.invert_yaxis()
    ax.set_facecolor("#eceeef")
    if "converges" not in fall.coords:
        return []
    inside: np.ndarray = np.ma.array(fall["converges"].to_numpy().T, float, mask=np.isnan(depth))
    if not inside.all():
        ax.contourf(x, y, inside, [-1, 0.5], colors="none", hatches=["///"]).set(edgecolor=INK, linewidth=0)
    if inside.any() and not inside.all():
        ax.contour(x, y, inside, [0.5], colors=INK, linewidths=1)
    return _convergence_key(inside)
