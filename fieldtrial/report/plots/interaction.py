"""The means of two factors, with a line for each level of one. Lines that are not parallel show interaction."""

import numpy as np
import pandas as pd

from fieldtrial.findings.factors import TwoWay
from fieldtrial.means.cross import as_numbers
from fieldtrial.report.drawing.chart import MARKERS, Axis, Chart, Line
from fieldtrial.report.drawing.colours import FOR_LINES, GREY
from fieldtrial.report.formats import width_of
from fieldtrial.words import shortened

_MOST_LINES = len(FOR_LINES)  # that can be told apart in a key
_MOST_TICKS, _LETTERS_ACROSS, _LONGEST_LEVEL = 25, 50, 16


def interaction_chart(two_way: TwoWay, trait: str) -> Chart:
    back = two_way.margin.back_transformed
    table = _oriented(two_way.grid((two_way.margin.means if back is None else back)["mean"]))
    places, across = _across(table.index)
    lines = [
        _line(places, table[level].to_numpy(), level, number, table.shape[1]) for number, level in enumerate(table)
    ]
    up = Axis.around(f"{shortened(trait, 26)}{'' if back is None else ' (back-transformed)'}", table.to_numpy())
    lined = shortened(table.columns.name, 20)
    return Chart(f"{across.label} \N{MULTIPLICATION SIGN} {lined}", across, up, lines, key="beside", key_title=lined)


def _oriented(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers go along the bottom, if the other factor has few enough levels for a line each."""
    is_better = as_numbers(list(table.columns)) is not None and as_numbers(list(table.index)) is None
    return table.T if is_better and len(table) <= _MOST_LINES else table


def _across(levels: pd.Index) -> tuple[np.ndarray, Axis]:
    numbers, names = as_numbers(list(levels)), [shortened(level, _LONGEST_LEVEL) for level in levels]
    places = np.arange(len(levels), dtype=float) if numbers is None else numbers
    axis = Axis.around(shortened(levels.name, 30), places, 0.1)
    gap = np.diff(places).min() / np.ptp(places)
    if numbers is not None and gap * _LETTERS_ACROSS < max(map(len, names)):
        return places, axis
    ticks = dict(list(zip(places.tolist(), names, strict=True))[:: -(-len(names) // _MOST_TICKS)])
    is_crowded = len(ticks) * max(map(width_of, names)) > _LETTERS_ACROSS
    return places, Axis(axis.label, axis.start, axis.end, ticks, tilted=is_crowded)


def _line(places: np.ndarray, means: np.ndarray, level: str, number: int, count: int) -> Line:
    if count > _MOST_LINES:
        return Line(places, means, GREY, 0.7, "o", 2.5)
    marker = MARKERS[number % len(MARKERS)]
    return Line(places, means, FOR_LINES[number], marker=marker, size=5.5, label=shortened(level, _LONGEST_LEVEL))
