"""Paint charts as SVG. Nothing is measured, and the viewer sets the text, in any script that it has a font for."""

from base64 import b64encode
from collections.abc import Iterator
from dataclasses import dataclass, replace
from html import escape
from io import BytesIO

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from fieldtrial.report.drawing.chart import (
    INK,
    LETTER_WIDTH,
    SMALL_TYPE,
    TITLE_TYPE,
    TYPE,
    WHITE,
    Area,
    Axis,
    Bar,
    Box,
    Canvas,
    CellNames,
    Cells,
    Chart,
    Line,
    Mark,
    Words,
    channels,
    graded,
)
from fieldtrial.report.formats import width_of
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
            words = "".join(text(*each, SMALL_TYPE, mark.align, fill=mark.colour) for each in placed)
            return (
                f'<g stroke="{WHITE}" stroke-width="2" stroke-linejoin="round">{words}</g>{words}'
                if mark.haloed
                else words
            )
        case CellNames():
            texts, size = mark.fitted(np.ptp(frame.across([0, 1])), np.ptp(frame.down([0, 1])))
            placed = zip(frame.across(mark.x), frame.down(mark.y), texts, strict=False)
            return "".join(text(*each, size) for each in placed)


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


_FONTS = "system-ui, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"
_HATCH = (
    '<defs><pattern id="hatch" width="4" height="4" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    f'<path d="M2 0V4" stroke="{INK}" stroke-width="0.4"/></pattern></defs>'
)
_UNIT = Axis("", 0, 1)
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_KEY_LINE, _TICK = 11.0, 3.0
_BAR_STEPS = 100


def as_svg(sheet: Canvas) -> bytes:
    width, height = f"{sheet.width:.1f}", f"{sheet.height:.1f}"
    parts = [
        '<?xml version="1.0" encoding="utf-8"?>',
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" xml:space="preserve" '
        f'width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" font-family="{_FONTS}">',
        f'{_HATCH}<rect width="100%" height="100%" fill="{WHITE}"/>',
        *(part for chart, box in sheet.charts for part in _chart(chart, box) if part),
        "</svg>\n",
    ]
    return "\n".join(parts).encode()


def _chart(chart: Chart, box: Box) -> Iterator[str]:
    frame = Frame(chart.x, chart.y, box)
    yield from (element(mark, frame) for mark in chart.marks)
    yield from _axes(chart, frame)
    yield text(box.left + box.width / 2, box.top - 10 - chart.title_lift, chart.title, TITLE_TYPE)
    if chart.bar:
        yield from _bar(chart.bar, Box(box.right + 7, box.top, 9, box.height))
    if chart.keyed:
        yield from _key(chart, box)


def _axes(chart: Chart, frame: Frame) -> Iterator[str]:
    box, tick = frame.box, _TICK if chart.aspect is None else 0
    xs, ys = chart.x.marks(), chart.y.marks()
    across, down = frame.across(list(xs)), frame.down(list(ys))
    if chart.aspect is None:
        ticks = [
            *(f"M{x:.1f} {box.bottom:.1f}v{tick}" for x in across),
            *(f"M{box.left:.1f} {y:.1f}h{-tick}" for y in down),
        ]
        path = f"M{box.left:.1f} {box.top:.1f}V{box.bottom:.1f}H{box.right:.1f}{''.join(ticks)}"
        yield f'<path d="{path}" fill="none" stroke="{INK}" stroke-width="0.6"/>'
    align, turn = "right" if chart.x.tilted else "center", chart.x.turn
    yield from (
        text(x, box.bottom + tick + 8, words, TYPE, align, turn) for x, words in zip(across, xs.values(), strict=True)
    )
    yield from (text(box.left - tick - 3, y, words, TYPE, "right") for y, words in zip(down, ys.values(), strict=True))
    numbers = LETTER_WIDTH * TYPE * max(map(width_of, ys.values()), default=0)
    yield text(box.left + box.width / 2, box.bottom + tick + 22 + chart.tilt_depth, chart.x.label, TYPE)
    yield text(box.left - tick - numbers - 12, box.top + box.height / 2, chart.y.label, TYPE, turn=90)


def _bar(bar: Bar, box: Box) -> Iterator[str]:
    shades = bar.shades
    values = shades.low + (shades.high - shades.low) * (np.arange(_BAR_STEPS)[:, None] + 0.5) / _BAR_STEPS
    yield element(Cells(values, shades), Frame(Axis("", -0.5, 0.5), Axis("", -0.5, _BAR_STEPS - 0.5), box))
    frame = Frame(_UNIT, Axis("", shades.low, shades.high, bar.ticks), box)
    yield element(
        Line([0, 1, 1, 0, 0], [shades.low, shades.low, shades.high, shades.high, shades.low], INK, 0.5), frame
    )
    for place, words in bar.marks(box.height).items():
        yield element(Line([1, 1.3], [place, place], INK, 0.5), frame)
        yield text(box.right + 5, float(frame.down(place)), words, TYPE, "left")


def _key(chart: Chart, box: Box) -> Iterator[str]:
    left = {"left": box.left + 6, "right": box.right - chart.key_width, "beside": box.right + 8}[chart.key]
    top = box.top + 4
    if chart.key != "beside":
        ground = Box(left - 3, top - 2, chart.key_width, _KEY_LINE * (len(chart.keyed) + bool(chart.key_title)) + 3)
        yield element(Area([_SQUARE], WHITE, opacity=0.85), Frame(_UNIT, _UNIT, ground))
    if chart.key_title:
        yield text(left, top + 4, chart.key_title, SMALL_TYPE, "left")
        top += _KEY_LINE
    for line, mark in enumerate(chart.keyed):
        sample = Frame(_UNIT, _UNIT, Box(left, top + line * _KEY_LINE, 14, 8))
        if isinstance(mark, Area):
            yield element(replace(mark, rings=[_SQUARE]), sample)
        else:
            yield element(replace(mark, x=[0, 1], y=[0.5, 0.5], marker=""), sample)
            yield element(replace(mark, x=[0.5], y=[0.5], width=0), sample)
        yield text(left + 18, sample.box.top + 4, mark.label, SMALL_TYPE, "left")
