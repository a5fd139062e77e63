"""Tell Chinese, Japanese and Korean code pages from Western text, by whether they give everyday characters.

A field book has a few names among many numbers, which is too little for detectors that weigh a language's
letter frequencies: they take "Béa" for Chinese.
"""

import re
from dataclasses import dataclass

_LEAST_EVERYDAY = 0.8  # share of the different characters
_LEAST_IN_WORDS = 0.6  # share of the different runs of characters
_SURELY_KOREAN = 12  # different characters; about half of everyday Chinese also reads as Hangul
_LETTERS_JUDGED = 200_000
_RUN = re.compile(r"[^\x00-\x7f]+")
_STRAY = re.compile(r"(?<=[A-Za-z])[^\x00-\x7f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f](?=[A-Za-z])")


@dataclass(frozen=True)
class CodePage:
    """`everyday` holds the ranges of two-byte codes for punctuation and the characters of daily use."""

    encoding: str
    words: str
    everyday: tuple[tuple[int, int], ...]
    least_second_byte: int

    def is_everyday(self, character: str) -> bool:
        code = character.encode(self.encoding, "replace")
        in_range = any(first <= int.from_bytes(code) <= last for first, last in self.everyday)
        return in_range and code[-1] >= self.least_second_byte


_KOREAN = CodePage("cp949", "Korean (CP949)", ((0xA1A1, 0xA3FE), (0xA7A1, 0xA7FE), (0xB0A1, 0xC8FE)), 0xA1)
_PAGES = (
    CodePage("gb18030", "Chinese (GBK)", ((0xA1A1, 0xA3FE), (0xB0A1, 0xD7FE)), 0xA1),
    CodePage("cp932", "Japanese (Shift-JIS)", ((0x8140, 0x8396), (0x889F, 0x9872)), 0x40),
    _KOREAN,
    CodePage("cp950", "Traditional Chinese (Big5)", ((0xA140, 0xC67E),), 0x40),
)


def asian_pages(data: bytes) -> list[CodePage]:
    """The code pages in which the bytes are likely text: none for Western text, and several if it is too short."""
    fitting = {page: runs for page in _PAGES if (runs := _likely_runs(data, page))}
    if len(set("".join(fitting.get(_KOREAN, ())))) >= _SURELY_KOREAN:
        return [_KOREAN]
    return list(fitting)


def _likely_runs(data: bytes, page: CodePage) -> set[str]:
    try:
        text = data.decode(page.encoding)
    except UnicodeDecodeError:
        return set()
    text = "\n".join(line for line in text.splitlines() if not line.isascii())[:_LETTERS_JUDGED]
    runs = set(_RUN.findall(text))
    characters = set("".join(runs))
    # Two accented letters, as in "ção", make one character that stands inside a Latin word.
    in_words = runs - set(_STRAY.findall(text))
    is_everyday = sum(map(page.is_everyday, characters)) >= _LEAST_EVERYDAY * len(characters)
    return runs if is_everyday and len(in_words) >= _LEAST_IN_WORDS * len(runs) else set()
