"""Paint charts with matplotlib, on axes that pyplot never hears of or as a PNG or PDF file."""

import threading
import warnings
from io import BytesIO
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from fieldtrial.report.drawing.chart import (
    INK,
    TITLE_TYPE,
    TYPE,
    WHITE,
    Area,
    Bar,
    Canvas,
    CellNames,
    Cells,
    Chart,
    Line,
    Mark,
    Shades,
    Words,
)
from fieldtrial.report.drawing.fonts import Fonts
from fieldtrial.words import one_line

_MOST_MARKERS = 1200  # past this, markers go into a vector file as one image
_ROUND = [1, 2, 5, 10]


class _NotebookFigure(Figure):
    """A notebook shows only pyplot's figures unless they can show themselves."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := BytesIO(), format="png")
        return buffer.getvalue()


def new_axes(chart: Chart) -> Axes:
    size = (5.5, 4.2)
    if chart.aspect is not None:
        width = min(7.0, 5.5 / chart.aspect)
        size = (width + 1.6, width * chart.aspect + 1.1)
    return _NotebookFigure(figsize=size, layout="constrained").add_subplot()


class Painter:
    def __init__(self, chart: Chart, ax: Axes, fonts: Fonts) -> None:
        self._chart, self._ax, self._fonts = chart, ax, fonts
        self._as_typed: dict[str, Any] = {"parse_math": False, "usetex": False, "family": fonts.family}

    def paint(self) -> None:
        chart = self._chart
        self._ax.set_box_aspect(chart.aspect or self._ax.get_box_aspect())
        artists = {mark: self._mark(mark, 1 + place / len(chart.marks)) for place, mark in enumerate(chart.marks)}
        self._axes()
        if chart.bar:
            self._bar(chart.bar)
        if chart.keyed:
            self._key([artists[mark] for mark in chart.keyed])

    def _shown(self, text: str) -> str:
        return self._fonts.shown(one_line(text))

    def _mark(self, mark: Mark, layer: float) -> Artist | None:
        match mark:
            case Line():
                return self._series(mark, layer)
            case Area():
                return self._area(mark, layer)
            case Cells():
                style: Any = {"aspect": "auto", "interpolation": "nearest", "origin": "upper", "zorder": layer}
                self._ax.imshow(mark.values, *_scale(mark.shades), alpha=mark.opacity, **style)
            case Words():
                self._words(mark)
            case CellNames():
                self._cell_names(mark)
        return None

    def _series(self, series: Line, layer: float) -> Artist:
        line = "--" if series.dashed else "-"
        return self._ax.plot(
            np.asarray(series.x, float),
            np.asarray(series.y, float),
            color=series.colour,
            linestyle=line if series.width else "none",
            linewidth=series.width,
            marker=series.marker,
            markersize=series.size,
            markeredgewidth=0,
            alpha=series.opacity,
            gid=series.name,
            zorder=layer,
            clip_on=self._chart.aspect is None,
            rasterized=bool(series.marker) and np.size(series.x) > _MOST_MARKERS,
        )[0]

    def _area(self, area: Area, layer: float) -> Artist:
        path = Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in area.rings))
        style: Any = {"facecolor": area.colour or "none", "edgecolor": INK, "linewidth": 0, "zorder": layer}
        patch = PathPatch(path, hatch="///" if area.hatched else None, alpha=area.opacity, **style)
        return self._ax.add_patch(patch) if area.rings else patch

    def _words(self, words: Words) -> None:
        style: Any = {"ha": words.align, "va": "center", "size": "small", "color": words.colour, **self._as_typed}
        if words.haloed:
            style["path_effects"] = [withStroke(linewidth=2, foreground=WHITE)]
        for x, y, text in zip(words.x, words.y, words.texts, strict=True):
            self._ax.annotate(
                self._shown(text), (x, y), (0, words.lift), textcoords="offset points", annotation_clip=False, **style
            )

    def _cell_names(self, names: CellNames) -> None:
        ax, x, y = self._ax, self._chart.x, self._chart.y
        ax.apply_aspect()
        points = 72 / ax.figure.dpi
        texts, size = names.fitted(
            points * ax.bbox.width / abs(x.end - x.start), points * ax.bbox.height / abs(y.end - y.start)
        )
        style: Any = {"ha": "center", "va": "center_baseline", "size": size, "color": INK, **self._as_typed}
        for across, down, text in zip(names.x, names.y, texts, strict=False):
            ax.text(across, down, self._shown(text), in_layout=False, **style)

    def _axes(self) -> None:
        ax, chart = self._ax, self._chart
        for axis, own in ((ax.xaxis, chart.x), (ax.yaxis, chart.y)):
            axis.set_label_text(self._shown(own.label), **self._as_typed)
            if own.ticks is None:
                axis.set_major_locator(MaxNLocator(7, steps=_ROUND, integer=own.whole, min_n_ticks=1))
            else:
                tilt: Any = {"rotation": own.turn, "ha": "right", "rotation_mode": "anchor"} if own.tilted else {}
                tilt |= {"va": "center"} if own.upright else {}
                axis.set_ticks(list(own.ticks), list(map(self._shown, own.ticks.values())), **tilt, **self._as_typed)
        ax.set(xlim=(chart.x.start, chart.x.end), ylim=(chart.y.start, chart.y.end))
        # A title with a given height spares matplotlib from measuring everything beneath it.
        ax.set_title(self._shown(chart.title), y=1.0, pad=6 + chart.title_lift, **self._as_typed)
        if chart.aspect is not None:
            ax.set_frame_on(False)
            ax.grid(False)
            ax.tick_params(length=0)

    def _bar(self, bar: Bar) -> None:
        """Of one width whatever the shape of the axes, and taking no room from them."""
        ax, (colours, scale) = self._ax, _scale(bar.shades)
        inches = ax.figure.dpi_scale_trans
        beside = blended_transform_factory(inches + ScaledTranslation(1, 0, cast(Any, ax.transAxes)), ax.transAxes)
        drawn = ax.figure.colorbar(
            ScalarMappable(scale, colours),
            cax=ax.inset_axes((0.1, 0, 0.12, 1), transform=beside),
            ticks=MaxNLocator(5, steps=_ROUND, min_n_ticks=3),
            extend="both" if bar.open_ended else "neither",
        )
        if bar.ticks:
            drawn.set_ticks(list(bar.ticks), labels=list(bar.ticks.values()))

    def _key(self, handles: list[Any]) -> None:
        chart = self._chart
        place: Any = {"bbox_to_anchor": (1, 1), "frameon": False} if chart.key == "beside" else {"edgecolor": "none"}
        corner: Any = "upper right" if chart.key == "right" else "upper left"
        # The words go in afterwards, since the legend would pass over those that start with an underscore.
        legend = self._ax.legend(handles, ["-"] * len(handles), loc=corner, fontsize="small", **place)
        legend.set_title(self._shown(chart.key_title))
        legend.get_title().set(size="small", **self._as_typed)
        for text, mark in zip(legend.get_texts(), chart.keyed, strict=True):
            text.set(text=self._shown(mark.label), **self._as_typed)


def _scale(shades: Shades) -> tuple[Colormap, Normalize]:
    colours = LinearSegmentedColormap.from_list("", shades.colours) if shades.smooth else ListedColormap(shades.colours)
    return colours, Normalize(shades.low, shades.high)


_STYLE: Any = {
    "font.size": TYPE,
    "axes.titlesize": TITLE_TYPE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "hatch.linewidth": 0.3,
    "text.color": INK,
}
_TRUE_TYPE, _OUTLINES = 42, 3  # kinds of font in a PDF file; only the second can be made from any installed font
_one_at_a_time = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


def printed(sheet: Canvas, form: str) -> bytes:
    """It looks the same whatever style the user has set, and leaves that style as it was."""
    with _one_at_a_time, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        fonts = Fonts.of(text for chart, _ in sheet.charts for text in chart.texts())
        matplotlib.rcParams.update(_STYLE | {"pdf.fonttype": _OUTLINES if fonts.families else _TRUE_TYPE})
        figure = Figure((sheet.width / 72, sheet.height / 72))
        for chart, box in sheet.charts:
            across, down = sheet.width, sheet.height
            ax = figure.add_axes((box.left / across, 1 - box.bottom / down, box.width / across, box.height / down))
            Painter(chart, ax, fonts).paint()
        undated = {"CreationDate": None} if form == "pdf" else None
        figure.savefig(buffer := BytesIO(), format=form, dpi=200, metadata=undated)
    return buffer.getvalue()
