"""A trial's panels side by side on one pair of axes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from fieldtrial.layout.trial import Trial, require_coordinates
from fieldtrial.report.drawing.chart import Axis, Bar, Cells, Chart, Line, Mark, Words, round_numbers
from fieldtrial.report.drawing.colours import INK, Shades
from fieldtrial.words import natural_order, shortened

_WIDEST = 7  # panels this many times as wide as high go on to another line
_FLATTEST, _TALLEST = 0.12, 1.2
_MOST_CROSSED = 1200  # empty cells
_MOST_NUMBERED_TWICE = 12  # panels
_NO_VALUE = Shades(("#b9bdc1",), smooth=False)


class Mosaic:
    """The cell (`y`, `x`) of each plot in one picture, with row 1 at the top."""

    def __init__(self, trial: Trial) -> None:
        require_coordinates(trial, "a map")
        self.plots = plots = trial.plots
        self.panels = natural_order(plots["panel"].tolist())
        self.first_row, self.first_col = plots["row"].min(), plots["col"].min()
        row, col = plots["row"].to_numpy() - self.first_row, plots["col"].to_numpy() - self.first_col
        self.rows, self.cols = row.max() + 1, col.max() + 1
        lines = np.ceil(np.sqrt(len(self.panels) * self.cols / self.rows / _WIDEST))
        down, along = np.divmod(np.arange(len(self.panels)), int(np.ceil(len(self.panels) / lines)))
        self.tops = down * (self.rows + 2 + self.rows // 6)
        self.lefts = along * (self.cols + 1 + self.cols // 15)
        panel = pd.Index(self.panels).get_indexer(plots["panel"])
        self.y, self.x = self.tops[panel] + row, self.lefts[panel] + col
        self.shape = (self.tops.max() + self.rows, self.lefts.max() + self.cols)

    @property
    def aspect(self) -> float:
        """Height over width: square cells, unless the field would be a sliver."""
        return float(np.clip(self.shape[0] / self.shape[1], _FLATTEST, _TALLEST))

    def spread(self, per_plot: np.ndarray, elsewhere: float = np.nan) -> np.ndarray:
        cells = np.full(self.shape, elsewhere)
        cells[self.y, self.x] = per_plot
        return cells

    def painted(self, per_plot: np.ndarray, shades: Shades) -> list[Mark]:
        """The values, with cells that have none grey and crossed."""
        cells = self.spread(per_plot)
        empty = np.zeros(self.shape, dtype=bool)
        for top, left in zip(self.tops, self.lefts, strict=True):
            empty[top : top + self.rows, left : left + self.cols] = True
        y, x = np.nonzero(empty := empty & np.isnan(cells))
        marks: list[Mark] = [Cells(cells, shades)]
        if len(y):
            marks.append(Cells(np.where(empty, 0, np.nan), _NO_VALUE))
        if 0 < len(y) <= _MOST_CROSSED:
            across, down = np.array([[-1, 1, np.nan, -1, 1, np.nan], [-1, 1, np.nan, 1, -1, np.nan]]) / 4
            marks.append(Line((x[:, None] + across).ravel(), (y[:, None] + down).ravel(), INK, 0.5, name="empty"))
        return marks

    @cached_property
    def replicates(self) -> Line:
        return self.outline(self.plots["rep" if "rep" in self.plots else "panel"], 0.8)

    def outline(self, labels: pd.Series | pd.Index, width: float, colour: str = INK) -> Line:
        """A line between any two cells whose plots have different labels."""
        levels = np.pad(self.spread(pd.factorize(labels)[0], -1), 1, constant_values=-1)
        line, start, end = _runs(levels[1:, 1:-1] != levels[:-1, 1:-1])
        level = np.array([[start, end, end * np.nan], [line, line, line]])
        line, start, end = _runs((levels[1:-1, 1:] != levels[1:-1, :-1]).T)
        upright = np.array([[line, line, line], [start, end, end * np.nan]])
        x, y = np.concatenate([level, upright], axis=2).transpose(0, 2, 1).reshape(2, -1) - 0.5
        return Line(x, y, colour, width)

    def small_chart(self, title: str, marks: Sequence[Mark], bar: Bar | None = None) -> Chart:
        x, y = Axis("", -0.5, self.shape[1] - 0.5, {}), Axis("", self.shape[0] - 0.5, -0.5, {})
        return Chart(title, x, y, marks, bar, aspect=self.aspect)

    def chart(self, title: str, marks: Sequence[Mark], bar: Bar | None = None) -> Chart:
        """With row and column numbers along the edges, and each panel's name above it."""
        x = Axis("Column", -0.5, self.shape[1] - 0.5, self._numbers(self.lefts, self.cols, self.first_col))
        y = Axis("Row", self.shape[0] - 0.5, -0.5, self._numbers(self.tops, self.rows, self.first_row))
        if several := len(self.panels) > 1:
            names = [shortened(name, 14) for name in self.panels]
            marks = [*marks, Words(self.lefts + (self.cols - 1) / 2, self.tops - 0.5, names, lift=6)]
        return Chart(title, x, y, marks, bar, "beside", aspect=self.aspect, title_lift=11 if several else 0)

    def _numbers(self, starts: np.ndarray, size: int, first: int) -> dict[float, str]:
        if len(self.panels) == 1:
            ticks = round_numbers(first, first + max(size - 1, 6), 6, whole=True)
            steps = [int(tick) - first for tick in ticks if size / 12 < tick - first < size]
        else:
            steps = [size - 1] if len(self.panels) <= _MOST_NUMBERED_TWICE else []
        return {start + step: str(first + step) for start in starts for step in (0, *steps)}


def _runs(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The line, start and end of every unbroken run of edges."""
    steps = np.diff(edges.astype(int), axis=1, prepend=0, append=0)
    line, start = np.nonzero(steps == 1)
    return line, start, np.nonzero(steps == -1)[1]
