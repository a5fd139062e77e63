"""Installed fonts for the letters that matplotlib's own font lacks, such as those of Chinese, Japanese or Hindi."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_BOX = "\N{WHITE SQUARE}"
_MOST_SHOWN = 8
_REGULAR = 400  # a font's weight
_STANDS_FOR_ALL = "\ufdd0"  # no letter; only a font of placeholders claims to have it


@dataclass(frozen=True)
class Fonts:
    """The families to fall back on, in order, and the letters that none of them has."""

    families: tuple[str, ...]
    lacking: str

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Fonts":
        letters = {letter for letter in set("".join(texts)) if not letter.isascii() and _is_printed(letter)}
        if not letters:
            return cls((), "")
        own = font_manager.findfont(font_manager.FontProperties())
        return _covering(frozenset(letters - _has(own, letters)))

    @property
    def family(self) -> list[str]:
        return [*matplotlib.rcParams["font.family"], *self.families]

    def shown(self, text: str) -> str:
        """With a box for each lacking letter, of which matplotlib would otherwise warn one by one."""
        return text.translate(dict.fromkeys(map(ord, self.lacking), _BOX)) if self.lacking else text

    @property
    def notice(self) -> str:
        letters = " ".join(self.lacking[:_MOST_SHOWN]) + (" and others" if len(self.lacking) > _MOST_SHOWN else "")
        return (
            f"No font on this computer has the letters {letters}, so PNG and PDF figures show boxes in their place. "
            "Install a font for that script, such as one of the Noto fonts, and run again."
        )


def _is_printed(letter: str) -> bool:
    return unicodedata.category(letter) not in ("Cc", "Cf", "Cs", "Zl", "Zp")


def _has(path: str, letters: Iterable[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    if not font.scalable or font.get_char_index(ord(_STANDS_FOR_ALL)):
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}


@lru_cache(maxsize=64)
def _covering(letters: frozenset[str]) -> Fonts:
    """The fewest families are taken, so that a name is not set in a medley."""
    offers = {name: _has(path, letters) for name, path in installed().items()} if letters else {}
    families, lacking = [], set(letters)
    while lacking and offers:
        best = max(offers, key=lambda name: len(offers[name] & lacking))
        if not offers[best] & lacking:
            break
        families.append(best)
        lacking -= offers[best]
    return Fonts(tuple(families), "".join(sorted(lacking)))


@cache
def installed() -> dict[str, str]:
    """The file of each family, with those that have no serifs first."""
    manager = font_manager.fontManager
    for path in _newly_installed():
        with suppress(OSError, RuntimeError, NotImplementedError, ValueError):
            manager.addfont(path)
    upright = [font for font in manager.ttflist if font.style == "normal" and font.weight == _REGULAR]
    upright.sort(key=lambda font: ("Sans" not in font.name, "Mono" in font.name, font.name, font.fname))
    return {font.name: font.fname for font in upright}


def _newly_installed() -> Iterator[str]:
    """Matplotlib lists the fonts once, and never looks again."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    return (path for path in sorted(font_manager.findSystemFonts()) if path not in known)
