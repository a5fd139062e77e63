"""What a chart shows. Places are in the units of its axes, sizes are in points, and all text stays as typed.

The colours are Okabe and Ito's, and the scales stay in order under every kind of colour blindness.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fieldtrial.report.formats import width_of

BLUE, VERMILION, GREY, INK, WHITE = "#0072b2", "#d55e00", "#8a8f94", "#1c2530", "#ffffff"
CATEGORIES = ("#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", BLUE, VERMILION, GREY)
FOR_LINES = (BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00", INK, "#56b4e9", GREY)

# Even steps along viridis, and along ColorBrewer's RdBu and Blues.
SEQUENTIAL = (
    "#440154", "#48186a", "#472d7b", "#424086", "#3b528b", "#33638d", "#2c728e", "#26828e", "#21918c",
    "#1fa088", "#28ae80", "#3fbc73", "#5ec962", "#84d44b", "#addc30", "#d8e219", "#fde725",
)  # fmt: skip
DIVERGING = (
    "#67001f", "#b2182b", "#d6604d", "#f4a582", "#fddbc7", "#f7f7f7", "#d1e5f0", "#92c5de", "#4393c3",
    "#2166ac", "#053061",
)  # fmt: skip
BLUES = ("#08519c", "#2171b5", "#4292c6", "#6baed6", "#9ecae1", "#c6dbef", "#deebf7", "#f7fbff")


@dataclass(frozen=True)
class Shades:
    """Colours in even steps from `low` to `high`. Unless they are `smooth`, each fills an equal band."""

    colours: tuple[str, ...]
    low: float = 0
    high: float = 1
    smooth: bool = True

    @classmethod
    def over(cls, colours: tuple[str, ...], values: np.ndarray, low: float | None = None) -> "Shades":
        known = values[np.isfinite(values)]
        least, most = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        least = least if low is None else low
        return cls(colours, least, most if most > least else least + (abs(least) or 1))


def channels(colours: tuple[str, ...]) -> np.ndarray:
    """(colours, 3) red, green and blue, from 0 to 255."""
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours])


def graded(colours: tuple[str, ...], count: int) -> np.ndarray:
    """The `channels` of so many even steps through the colours."""
    steps, stops = np.linspace(0, 1, count), np.linspace(0, 1, len(colours))
    return np.column_stack([np.interp(steps, stops, each) for each in channels(colours).T]).round()


def named(rgb: np.ndarray) -> tuple[str, ...]:
    return tuple(f"#{bytes(colour).hex()}" for colour in rgb.round().astype(int).tolist())


def tinted(colours: tuple[str, ...], strength: float) -> tuple[str, ...]:
    return named(255 * (1 - strength) + strength * channels(colours))


TYPE, SMALL_TYPE, TITLE_TYPE = 9.0, 7.5, 10.0
LETTER_WIDTH = 0.64  # of the type size
MARKERS = ("o", "s", "^", "D", "v", "P")
_SMALLEST_TYPE = 4.5
_TILT = 35  # degrees
_ROUND_STEPS = np.array([1, 2, 5, 10])
_ROOM_FOR_A_TICK = 16  # points of a colour bar
_FEWEST_BAR_TICKS, _MOST_BAR_STEPS = 3, 6


@dataclass(frozen=True, eq=False)
class Line:
    """Points, joined by a line unless `width` is zero. NaN breaks the line. A `label` puts it in the key."""

    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    width: float = 1.4
    marker: str = ""  # one of MARKERS
    size: float = 4.5
    dashed: bool = False
    opacity: float = 1
    label: str = ""
    name: str | None = None  # by which a program finds it among matplotlib's lines


@dataclass(frozen=True, eq=False)
class Cells:
    """A grid of colours, with `values[y, x]` centred on (x, y). NaN is left clear."""

    values: np.ndarray
    shades: Shades
    opacity: float = 1


@dataclass(frozen=True, eq=False)
class Area:
    """What some rings, each (corners, 2), enclose; a hole runs the other way round. With no rings it is only a key."""

    rings: Sequence[np.ndarray]
    colour: str | None = None
    hatched: bool = False
    opacity: float = 1
    label: str = ""


@dataclass(frozen=True, eq=False)
class Words:
    """Small text, centred in height on each place, or `lift` points above it."""

    x: Sequence[float]
    y: Sequence[float]
    texts: Sequence[str]
    align: Literal["left", "center", "right"] = "center"
    lift: float = 0
    colour: str = INK
    haloed: bool = False  # in white, to be read on any colour


@dataclass(frozen=True, eq=False)
class CellNames:
    """A name in each cell, as large as fits. Where that is too small to read, there are the `shorter` ones, or none."""

    x: Sequence[float]
    y: Sequence[float]
    texts: Sequence[str]
    shorter: Sequence[str] = ()

    def fitted(self, width: float, height: float) -> tuple[Sequence[str], float]:
        """The texts for cells of this size, and the size of their type."""
        for texts in filter(None, (self.texts, self.shorter)):
            size = min(TYPE, 0.85 * height, 0.88 * width / (LETTER_WIDTH * max(1, *map(width_of, set(texts)))))
            if size >= _SMALLEST_TYPE:
                return texts, size
        return (), 0


Mark = Line | Cells | Area | Words | CellNames


@dataclass(frozen=True)
class Axis:
    """It runs from `start`, at the left or the bottom, to `end`. Without `ticks` it gets round numbers."""

    label: str
    start: float
    end: float
    ticks: dict[float, str] | None = None
    whole: bool = False  # whether only whole numbers are ticked
    tilted: bool = False  # for long names along the bottom
    upright: bool = False  # tilted by a right angle, for many names

    @classmethod
    def around(cls, label: str, values: ArrayLike, margin: float = 0.08) -> "Axis":
        known = np.asarray(values, dtype=float)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        is_flat = high - low <= 1e-10 * max(abs(low), abs(high))
        room = margin * ((abs(high) or 1) if is_flat else high - low)
        return cls(label, low - room, high + room)

    @property
    def turn(self) -> float:
        """Of its names, in degrees."""
        if not self.tilted:
            return 0
        return 90 if self.upright else _TILT

    def marks(self, most: int = 7) -> dict[float, str]:
        if self.ticks is not None:
            return self.ticks
        places = round_numbers(min(self.start, self.end), max(self.start, self.end), most, whole=self.whole)
        return {place: f"{place:z.12g}" for place in places}


def round_numbers(low: float, high: float, most: int, *, whole: bool = False) -> list[float]:
    """The multiples of 1, 2 or 5 times a power of ten that part a range in at most so many steps."""
    least = max((high - low) / most, 1 if whole else 0)
    steps = _ROUND_STEPS * 10.0 ** np.floor(np.log10(least))
    step = steps[steps >= least * (1 - 1e-9)][0]
    return (np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step).tolist()


@dataclass(frozen=True)
class Bar:
    """A key to colours, beside the chart. It is `open_ended` where values lie beyond it."""

    shades: Shades
    ticks: dict[float, str] | None = None
    open_ended: bool = False

    def marks(self, height: float = np.inf) -> dict[float, str]:
        """As many as fit, but at least three: fewer would not show the size of the scale."""
        axis = Axis("", self.shades.low, self.shades.high, self.ticks)
        fitting = int(np.clip(height / _ROOM_FOR_A_TICK, 2, _MOST_BAR_STEPS))
        choices = [axis.marks(most) for most in range(fitting, 2 * _MOST_BAR_STEPS)]
        return next((marks for marks in choices if len(marks) >= _FEWEST_BAR_TICKS), choices[-1])

    @property
    def width(self) -> float:
        """With its numbers."""
        numbers = self.marks().values()
        return max(56, 24 + LETTER_WIDTH * TYPE * max(map(len, numbers), default=0))


@dataclass(frozen=True, eq=False)
class Chart:
    """The marks are painted in order. A map has an `aspect`, its height over its width, and no frame."""

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark] = field(default_factory=list)
    bar: Bar | None = None
    key: Literal["left", "right", "beside"] = "left"  # in a top corner, or outside
    key_title: str = ""
    aspect: float | None = None
    title_lift: float = 0

    @property
    def keyed(self) -> list[Line | Area]:
        return [mark for mark in self.marks if isinstance(mark, Line | Area) and mark.label]

    @property
    def key_width(self) -> float:
        longest = max(map(width_of, [self.key_title, *(mark.label for mark in self.keyed)]))
        return 26 + 0.9 * LETTER_WIDTH * SMALL_TYPE * longest if self.keyed else 0

    @property
    def tilt_depth(self) -> float:
        """What tilted names add to the room that the bottom axis needs."""
        longest = max(map(width_of, self.x.marks().values()), default=0)
        return float(np.sin(np.radians(self.x.turn))) * LETTER_WIDTH * TYPE * longest

    def texts(self) -> list[str]:
        written = (text for mark in self.marks if isinstance(mark, Words | CellNames) for text in mark.texts)
        ticks = (text for axis in (self.x, self.y) for text in (axis.ticks or {}).values())
        labels = (mark.label for mark in self.keyed)
        return [self.title, self.x.label, self.y.label, self.key_title, *written, *ticks, *labels]


@dataclass(frozen=True)
class Box:
    """Where a chart's axes lie, in points from the top left corner of a sheet."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


PAGE = 648.0  # points across the text of a page


@dataclass(frozen=True, eq=False)
class Canvas:
    """One picture, of one chart or several."""

    width: float
    height: float
    charts: Sequence[tuple[Chart, Box]]

    @classmethod
    def of(cls, chart: Chart, width: float = PAGE / 2, height: float = 230) -> "Canvas":
        """One chart with room for its labels. A map keeps its shape, and is no taller than `height`."""
        right = max(chart.bar.width if chart.bar else 14, chart.key_width + 8 if chart.key == "beside" else 0)
        top, bottom = 25 + chart.title_lift, 36 + chart.tilt_depth
        left = max(50, 26 + LETTER_WIDTH * TYPE * max(map(width_of, chart.y.marks().values()), default=0))
        if chart.aspect is None:
            box = Box(left, top, width - left - right, height - top - 36)
        else:
            inner = min(width - left - right, height / chart.aspect)
            box = Box(left + (width - left - right - inner) / 2, top, inner, inner * chart.aspect)
        return cls(width, box.bottom + bottom, [(chart, box)])
