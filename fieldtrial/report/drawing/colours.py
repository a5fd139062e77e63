"""Okabe and Ito's colours, and scales that stay in order under every kind of colour blindness."""

from dataclasses import dataclass

import numpy as np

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
