"""What a header usually means."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

from fieldtrial.words import squash

_WORDS = tomllib.loads(Path(__file__).with_name("headers.toml").read_text("utf-8"))
_MEANINGS = {word: meaning for meaning, sources in _WORDS.items() for word in " ".join(sources.values()).split()}
_RANKS = {word: rank for rank, word in enumerate(_MEANINGS)}
_CONTROLS = {"control", "untreated", "utc", "nil", "none", "testigo", "testemunha", "controle", "temoin"}
_CONTROLS |= {"kontrolle", "unbehandelt", "testimone", "controllo"}
_NUMBERED = ("number", "num", "no", "nr", "id", "code")
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]")
_ONTOLOGY = re.compile(r"\|\s*\w+:\w+")
_IDENTIFIER = re.compile(r"(?i:[\W_]id|dbid|uuid)$|[a-z]I[dD]$")
_DIMENSIONS = ("plotlength", "plotwidth", "plotarea", "plotsize", "alleylength", "rowspacing")
# "Plant number" and "rows" are as likely to be counts, and "Plot (kg)" is a weight.
_TAKES_NO_ENDING = {"sample", "value", "x", "y"}
_TAKES_PLURAL = {"treatment", "rep", "block", "check", "other"}
_TAKES_NO_UNIT = {"plot", "sample", "check", "site"}


@lru_cache(maxsize=4096)
def _look_up(header: str) -> tuple[str | None, int]:
    """A header's meaning, and the rank of its spelling."""
    if _ONTOLOGY.search(header) or len(header) > 200:
        return None, 0
    if found := _spelling(squash(header)):
        return found
    if (found := _spelling(squash(_ASIDE.sub("", header)))) and found[0] not in _TAKES_NO_UNIT:
        return found
    return ("other" if _IDENTIFIER.search(header) or squash(header).startswith(_DIMENSIONS) else None), 0


def _spelling(key: str) -> tuple[str, int] | None:
    if key in _MEANINGS:
        return _MEANINGS[key], _RANKS[key]
    for ending in (*_NUMBERED, "name", "s"):
        word = key.removesuffix(ending)
        found = _MEANINGS.get(word)
        if found is None or (found not in _TAKES_PLURAL if ending == "s" else found in _TAKES_NO_ENDING):
            continue
        if found in ("treatment", "entry"):
            found = "entry" if ending in _NUMBERED else "treatment"
        return found, _RANKS[word]
    return None


def meaning(header: str) -> str | None:
    """A role, another kind of column that is no trait, or None for a header that could be a trait's."""
    return _look_up(header)[0]


def is_control(level: str) -> bool:
    """Whether a factor's level is a word for no treatment."""
    return squash(level) in _CONTROLS


def with_meaning(headers: list[str], *meanings: str) -> list[str]:
    """The headers that have one of the meanings, the most usual spelling first."""
    return sorted((h for h in headers if meaning(h) in meanings), key=lambda h: (_look_up(h)[1], h))
