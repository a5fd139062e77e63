"""What all plots share: colours, axes that pyplot never hears of, and labels that stay as typed."""

from io import BytesIO
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from fieldtrial.docstrings import sharing
from fieldtrial.words import shortened

# Okabe and Ito's colours, and two maps that stay in order under every kind of colour blindness.
BLUE, VERMILION, GREY, INK = "#0072b2", "#d55e00", "#8a8f94", "#1c2530"
CATEGORIES = ("#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", BLUE, VERMILION, GREY)
SEQUENTIAL, DIVERGING = "viridis", "RdBu"

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
MOST_MARKERS = 1200  # past this, markers go into a vector file as one image

plot_parameters = sharing({
    "trial": "Trial\n    A trial whose plots have rows and columns.",
    "fit": "Fit\n    The result of a method, or a fit of a comparison.",
    "ax": "matplotlib.axes.Axes, optional\n    The axes to draw on. By default a new figure is made.",
    "limit": "float, optional\n    Colours run from -`limit` to `limit`; by default, the largest value.\n"
    "    One limit puts several maps on one scale.",
})  # fmt: skip


class _Shown(Figure):
    """A notebook shows only pyplot's figures unless they can show themselves."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := BytesIO(), format="png")
        return buffer.getvalue()


def axes(ax: Axes | None, size: tuple[float, float] = (5.5, 4.2)) -> Axes:
    return _Shown(figsize=size, layout="constrained").add_subplot() if ax is None else ax


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also where the axes lie in a subfigure."""
    return ax.figure.figure


def label(ax: Axes, title: str, x: str = "", y: str = "") -> None:
    # A title with a given height spares matplotlib from measuring everything beneath it.
    ax.set_title(shortened(title, 70), y=1.0, **AS_TYPED)
    ax.set_xlabel(shortened(x, 60), **AS_TYPED)
    ax.set_ylabel(shortened(y, 60), **AS_TYPED)


def few_ticks(ax: Axes, *, integer: bool = False) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=integer, min_n_ticks=1))


def colour_bar(ax: Axes, colours: ScalarMappable, **options: Any) -> Colorbar:
    """A bar of one width whatever the shape of the axes, which takes no room from them."""
    inches = ax.figure.dpi_scale_trans
    beside = blended_transform_factory(inches + ScaledTranslation(1, 0, cast(Any, ax.transAxes)), ax.transAxes)
    options.setdefault("ticks", MaxNLocator(5, steps=[1, 2, 5, 10]))
    return ax.figure.colorbar(colours, cax=ax.inset_axes((0.1, 0, 0.12, 1), transform=beside), **options)
