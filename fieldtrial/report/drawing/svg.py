"""A sheet as SVG. Nothing is measured, and the viewer sets the text, in any script that it has a font for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldtrial.report.drawing.chart import (
    LETTER_WIDTH,
    SMALL_TYPE,
    TITLE_TYPE,
    TYPE,
    Area,
    Axis,
    Bar,
    Box,
    Canvas,
    Cells,
    Chart,
    Line,
)
from fieldtrial.report.drawing.colours import INK, WHITE
from fieldtrial.report.drawing.svg_marks import Frame, element, text
from fieldtrial.report.formats import width_of

_FONTS = "system-ui, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"
_HATCH = (
    '<defs><pattern id="hatch" width="4" height="4" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    f'<path d="M2 0V4" stroke="{INK}" stroke-width="0.4"/></pattern></defs>'
)
_UNIT = Axis("", 0, 1)
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_KEY_LINE, _TICK, _TILT = 11.0, 3.0, 35
_ROOM_FOR_A_TICK = 16  # points of a colour bar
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
    align, turn = ("right", _TILT) if chart.x.tilted else ("center", 0)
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
    for place, words in frame.y.marks(int(np.clip(box.height / _ROOM_FOR_A_TICK, 2, 6))).items():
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
