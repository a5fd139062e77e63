"""Whether a header plainly scores a disease, a pest, a weed or lodging, so that less is better.

One word can turn the meaning round, as in "weed control", and no list of such words would be complete in six
languages. So a header counts only if all its words are known.
"""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

from fieldtrial.words import squash

_LISTS = tomllib.loads(Path(__file__).with_name("scores.toml").read_text("utf-8"))
_HARMS, _WEEDS, _WEIGHTS, _NEUTRAL = (
    frozenset(" ".join(_LISTS[kind].values()).split()) for kind in ("harms", "weeds", "weights", "neutral")
)
_KNOWN = _HARMS | _WEEDS | _WEIGHTS | _NEUTRAL
_WORD = re.compile(r"[A-ZÀ-Þ]{2,}(?![a-zß-ÿ])|[^\W\d_][^\W\d_A-Z]*")
# An ontology's id, a numbered day and "No." for a number. Without those marks, "days" and "no" may turn the meaning.
_PASSED_OVER = re.compile(r"\|\s*\w+:\w+|(?<![a-z])day[ _]?\d+|\d+[ _]?days?\b|\bno(\.| of\b)", re.IGNORECASE)
_OWN_SCALE = re.compile(r"=|\b(9|10|100) ?- ?[01]\b")  # as in "9 = none" or "9-1"
_SHORTEST_PART = 4  # letters, of a compound such as Braunrost
_LONGEST_HEADER = 120


@lru_cache(maxsize=4096)
def is_harm(header: str) -> bool:
    if len(header) > _LONGEST_HEADER or _OWN_SCALE.search(header):
        return False
    words = {part for word in _words(header) for part in _parts(word)}
    allowed = _KNOWN if words & _WEEDS else _KNOWN - _WEIGHTS
    return bool(words & (_HARMS | _WEEDS)) and words <= allowed


def _words(header: str) -> list[str]:
    """Two that are known together count as one."""
    found: list[str] = []
    for word in map(squash, _WORD.findall(_PASSED_OVER.sub(" ", header))):
        if found and found[-1] + word in _HARMS | _WEEDS:
            found[-1] += word
        else:
            found.append(word)
    return found


def _parts(word: str) -> list[str]:
    """The known words that it is made of, or else itself."""
    if word not in _KNOWN:
        for cut in range(len(word) - _SHORTEST_PART, _SHORTEST_PART - 1, -1):
            if word[:cut] in _KNOWN and _KNOWN.issuperset(rest := _parts(word[cut:])):
                return [word[:cut], *rest]
    return [word]
