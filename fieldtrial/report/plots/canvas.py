"""What the public plotting functions share. Matplotlib is imported only when one is called."""

import warnings
from typing import TYPE_CHECKING

from fieldtrial.options.docstrings import sharing
from fieldtrial.report.drawing.chart import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

plot_parameters = sharing({
    "trial": "Trial\n    A trial whose plots have rows and columns.",
    "trait": "str, optional\n    The trait, if the trial has several.",
    "fit": "Fit\n    The result of a method, or a fit of a comparison.",
    "ax": "matplotlib.axes.Axes, optional\n    The axes to draw on. By default a new figure is made.\n"
    "    Either way, the figure that holds them is returned.",
    "limit": "float, optional\n    Colours run from -`limit` to `limit`; by default, the largest value.\n"
    "    One limit puts several maps on one scale.",
})  # fmt: skip


def drawn(chart: Chart, ax: "Axes | None") -> "Figure":
    """The whole figure, also where the axes lie in a subfigure."""
    from fieldtrial.report.drawing.fonts import Fonts
    from fieldtrial.report.drawing.mpl import Painter, new_axes

    ax, fonts = new_axes(chart) if ax is None else ax, Fonts.of(chart.texts())
    if fonts.lacking:
        warnings.warn(fonts.notice, stacklevel=3)
    Painter(chart, ax, fonts).paint()
    return ax.figure.figure
