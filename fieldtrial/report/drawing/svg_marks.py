"""A chart's marks as SVG elements."""

from base64 import b64encode
from dataclasses import dataclass
from html import escape
from io import BytesIO

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from fieldtrial.report.drawing.chart import SMALL_TYPE, Area, Axis, Box, CellNames, Cells, Line, Mark, Words
from fieldtrial.report.drawing.colours import INK, channels, graded
from fieldtrial.words import one_line

_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_CORNERS = {
    "s": [(-1, -1), (1, -1), (1, 1), (-1, 1)],
    "D": [(0, -1.4), (1.4, 0), (0, 1.4), (-1.4, 0)],
    "^": [(0, -1.3), (1.2, 0.9), (-1.2, 0.9)],
    "v": [(0, 1.3), (1.2, -0.9), (-1.2, -0.9)],
    "P": [
        *[(-1 / 3, -1), (1 / 3, -1), (1 / 3, -1 / 3), (1, -1 / 3), (1, 1 / 3), (1 / 3, 1 / 3)],
        *[(1 / 3, 1), (-1 / 3, 1), (-1 / 3, 1 / 3), (-1, 1 / 3), (-1, -1 / 3), (-1 / 3, -1 / 3)],
    ],
}
_SHADES = 255  # of a palette's 256 places; the last is clear
_PIXELS = 200  # along each side of a grid, so that a viewer that smooths images still shows its cells


@dataclass(frozen=True)
class Frame:
    """From the units of two axes to points on the sheet."""

    x: Axis
    y: Axis
    box: Box

    def across(self, x: ArrayLike) -> np.ndarray:
        return self.box.left + self.box.width * (np.asarray(x, float) - self.x.start) / (self.x.end - self.x.start)

    def down(self, y: ArrayLike) -> np.ndarray:
        return self.box.bottom - self.box.height * (np.asarray(y, float) - self.y.start) / (self.y.end - self.y.start)

    def places(self, x: ArrayLike, y: ArrayLike) -> list[str]:
        """Each as "x y", or empty where there is none."""
        pairs = zip(self.across(x).tolist(), self.down(y).tolist(), strict=True)
        return [f"{x:.1f} {y:.1f}" if abs(x + y) < np.inf else "" for x, y in pairs]


def text(x: float, y: float, words: str, size: float, align: str = "center", turn: float = 0, fill: str = INK) -> str:
    """`y` is the middle of the letters."""
    if not words:
        return ""
    turned = f' transform="rotate({-turn} {x:.1f} {y:.1f})"' if turn else ""
    style = f'font-size="{size:.1f}" text-anchor="{_ANCHORS[align]}" fill="{fill}"{turned}'
    return f'<text x="{x:.1f}" y="{y + 0.35 * size:.1f}" {style}>{escape(one_line(words), quote=False)}</text>'


def element(mark: Mark, frame: Frame) -> str:
    match mark:
        case Line():
            places = frame.places(mark.x, mark.y)
            return _line(mark, places) + _markers(mark, places)
        case Cells():
            return _cells(mark, frame)
        case Area():
            return _area(mark, frame)
        case Words():
            placed = zip(frame.across(mark.x), frame.down(mark.y) - mark.lift, mark.texts, strict=True)
            return "".join(text(*each, SMALL_TYPE, mark.align, fill=mark.colour) for each in placed)
        case CellNames():
            size = mark.size(np.ptp(frame.across([0, 1])), np.ptp(frame.down([0, 1])))
            placed = zip(frame.across(mark.x), frame.down(mark.y), mark.texts, strict=True)
            return "".join(text(*each, size) for each in placed) if size else ""


def _line(series: Line, places: list[str]) -> str:
    if not series.width:
        return ""
    steps = (f"{'L' if last else 'M'}{place}" for last, place in zip(["", *places], places, strict=False) if place)
    ends = 'stroke-dasharray="5 2.5"' if series.dashed else 'stroke-linecap="square"'
    stroke = f'stroke="{series.colour}" stroke-width="{series.width}" opacity="{series.opacity}" {ends}'
    return f'<path d="{"".join(steps)}" fill="none" {stroke}/>'


def _markers(series: Line, places: list[str]) -> str:
    if not series.marker:
        return ""
    if series.marker == "o":
        shape, style = "h.01", f'stroke="{series.colour}" stroke-width="{series.size}" stroke-linecap="round"'
    else:
        first, *sides = np.diff(np.array(_CORNERS[series.marker]), axis=0, prepend=0) * series.size / 2
        shape = f"m{first[0]:.2f} {first[1]:.2f}{''.join(f'l{x:.2f} {y:.2f}' for x, y in sides)}z"
        style = f'fill="{series.colour}"'
    path = "".join(f"M{place}{shape}" for place in dict.fromkeys(places) if place)
    return f'<path d="{path}" {style} opacity="{series.opacity}"/>'


def _area(area: Area, frame: Frame) -> str:
    if not area.rings:
        return ""
    path = "".join(f"M{'L'.join(frame.places(*ring.T))}z" for ring in area.rings)
    fill = "url(#hatch)" if area.hatched else area.colour or "none"
    return f'<path d="{path}" fill="{fill}" opacity="{area.opacity}"/>'


def _cells(cells: Cells, frame: Frame) -> str:
    rows, cols = cells.values.shape
    (left, right), (first, last) = frame.across([-0.5, cols - 0.5]), frame.down([-0.5, rows - 0.5])
    place = f'x="{left:.2f}" y="{min(first, last):.2f}" width="{right - left:.2f}" height="{abs(last - first):.2f}"'
    data = b64encode(_png(cells, upwards=last < first)).decode()
    style = f'opacity="{cells.opacity}" preserveAspectRatio="none" style="image-rendering:pixelated"'
    return f'<image {place} {style} xlink:href="data:image/png;base64,{data}"/>'


def _png(cells: Cells, *, upwards: bool) -> bytes:
    shades, values = cells.shades, cells.values[::-1] if upwards else cells.values
    palette = graded(shades.colours, _SHADES) if shades.smooth else channels(shades.colours)
    steps = np.clip((values - shades.low) / (shades.high - shades.low) * len(palette), 0, len(palette) - 1)
    codes = np.where(np.isnan(steps), len(palette), steps).astype(np.uint8)
    for axis, count in enumerate(values.shape):
        codes = codes.repeat(min(-(-_PIXELS // count), _PIXELS // 10), axis)
    image = Image.fromarray(codes)
    image.putpalette([*palette.astype(int).ravel().tolist(), 255, 255, 255])
    image.save(buffer := BytesIO(), "png", transparency=len(palette))
    return buffer.getvalue()
