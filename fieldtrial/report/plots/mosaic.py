"""A trial's panels side by side on one pair of axes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fieldtrial.layout.trial import Trial, require_coordinates
from fieldtrial.report.plots.canvas import AS_TYPED, INK, MOST_MARKERS
from fieldtrial.words import shortened

_WIDEST = 7  # panels this many times as wide as high go on to another line
_FLATTEST, _TALLEST = 0.12, 1.2


class Mosaic:
    """The cell (`y`, `x`) of each plot in one picture, with row 1 at the top."""

    def __init__(self, trial: Trial) -> None:
        require_coordinates(trial, "a map")
        self.plots = plots = trial.plots
        self.panels = trial.grid["panel"].to_numpy().tolist()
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

    def paint(self, ax: Axes, per_plot: np.ndarray, colours: str | Colormap, scale: Normalize) -> AxesImage:
        """The values as one image, replicates outlined, and cells without a value grey and crossed."""
        cells = self.spread(per_plot)
        image = ax.imshow(cells, colours, scale, aspect="auto", interpolation="nearest", origin="upper")
        self._mark_empty(ax, np.isnan(cells))
        self.outline(ax, self.plots["rep" if "rep" in self.plots else "panel"], 0.8)
        ax.set(xlim=(-0.5, self.shape[1] - 0.5), ylim=(self.shape[0] - 0.5, -0.5), box_aspect=self.aspect)
        ax.set_frame_on(False)
        ax.grid(False)
        return image

    def _mark_empty(self, ax: Axes, blank: np.ndarray) -> None:
        empty = np.zeros(self.shape, dtype=bool)
        for top, left in zip(self.tops, self.lefts, strict=True):
            empty[top : top + self.rows, left : left + self.cols] = True
        y, x = np.nonzero(empty := empty & blank)
        if len(y):
            grey = ListedColormap(["#b9bdc1"])
            ax.imshow(np.where(empty, 0, np.nan), grey, aspect="auto", interpolation="nearest", origin="upper")
        if 0 < len(y) <= MOST_MARKERS:
            across, down = np.array([[-1, 1, np.nan, -1, 1, np.nan], [-1, 1, np.nan, 1, -1, np.nan]]) / 4
            crosses = (x[:, None] + across).ravel(), (y[:, None] + down).ravel()
            ax.plot(*crosses, color=INK, linewidth=0.5, gid="empty")

    def outline(self, ax: Axes, labels: pd.Series | pd.Index, width: float, colour: str = INK) -> None:
        """A line between any two cells whose plots have different labels."""
        levels = np.pad(self.spread(pd.factorize(labels)[0], -1), 1, constant_values=-1)
        line, start, end = _runs(levels[1:, 1:-1] != levels[:-1, 1:-1])
        level = np.array([[start, end, end * np.nan], [line, line, line]])
        line, start, end = _runs((levels[1:-1, 1:] != levels[1:-1, :-1]).T)
        upright = np.array([[line, line, line], [start, end, end * np.nan]])
        x, y = np.concatenate([level, upright], axis=2).transpose(0, 2, 1).reshape(2, -1) - 0.5
        ax.plot(x, y, color=colour, linewidth=width, clip_on=False, zorder=1 + width)

    def number(self, ax: Axes) -> None:
        """Row and column numbers along the edges, and each panel's name above it."""
        sides = (
            (ax.xaxis, self.lefts, self.cols, self.first_col),
            (ax.yaxis, self.tops, self.rows, self.first_row),
        )
        for axis, starts, size, first in sides:
            if len(self.panels) == 1:
                nice = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(first, first + max(size - 1, 6))
                steps = [int(tick) - first for tick in nice if size / 12 < tick - first < size]
            else:
                steps = [size - 1] if len(self.panels) <= 12 else []
            numbers = {start + step: str(first + step) for start in starts for step in (0, *steps)}
            axis.set_ticks(list(numbers))
            axis.set_major_formatter(FuncFormatter(lambda place, _, found=numbers: found.get(place, "")))
        ax.tick_params(length=0)
        for name, top, left in zip(self.panels, self.tops, self.lefts, strict=True):
            if len(self.panels) > 1:
                ax.annotate(
                    shortened(name, 14),
                    (left + (self.cols - 1) / 2, top - 0.5),
                    (0, 3),
                    textcoords="offset points",
                    ha="center",
                    size="small",
                    annotation_clip=False,
                    **AS_TYPED,
                )


def _runs(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The line, start and end of every unbroken run of edges."""
    steps = np.diff(edges.astype(int), axis=1, prepend=0, append=0)
    line, start = np.nonzero(steps == 1)
    return line, start, np.nonzero(steps == -1)[1]
