"""What the name of a sheet, the title of a table or the header of a trait says."""

import re
from dataclasses import dataclass
from itertools import pairwise

from fieldtrial.columns.table.calendar import is_typed_day
from fieldtrial.columns.table.headers import (
    hint,
    is_generic,
    is_ordinal,
    is_plain_yield,
    is_stage,
    is_visit,
    is_yield,
    meaning,
    month_of,
    names_work,
)
from fieldtrial.columns.table.scores import is_harm
from fieldtrial.words import squash

_WORD = re.compile(r"[^\W\d_]+|\d+")
_PART = re.compile(r"[^\s_,:;()\[\]]+")
_YEAR = re.compile(r"(19|20)\d\d")
_UNNAMED = re.compile(r"(sheet|hoja|feuil|feuille|tabelle|planilha|plan|folha|foglio|blad|arkusz|list|лист)\d\d?")
_UNIT = re.compile(r"\S*[/%°]\S*|[kmc]?g|[cm]?m2?|t|q|dt|bu|lbs?|ha|ac|per|pct|[01]-\d+", re.IGNORECASE)
YEARS = "year"
_LINKS = ("at", "a", "al", "bei", "na")
_LONGEST_DATE = 5  # words
_MOST_WORDS = 12


def words_of(name: str) -> set[str]:
    """Those by which two tables may be seen to belong together, as "North plan" and "North harvest" do."""
    if _UNNAMED.fullmatch(squash(name)):
        return set()
    words = list(map(squash, _WORD.findall(name)))
    numbered = {word + number for word, number in pairwise(words) if number.isdecimal() and not word.isdecimal()}
    return numbered | {word for word in words if not word.isdecimal() or _YEAR.fullmatch(word)}


def in_common(name: str, other: str) -> str:
    """As "North" is to "North harvest" and "North plan"."""
    theirs = set(map(squash, _PART.findall(other)))
    return " ".join(word for word in _PART.findall(name) if squash(word) in theirs)


def are_pages(names: list[str]) -> bool:
    """Whether they differ only in a number or a day, as "Page 1" and "Page 2" do, and "Site 1" and "Site 2" do not."""
    dates = list(map(date_in, names))
    if all(dates):
        return len({each.rest for each in dates if each}) == 1 and not any(each.is_year for each in dates if each)
    words = [[word for word in _WORD.findall(name) if not word.isdecimal()] for name in names]
    is_site = meaning(words[0][-1]) == "site" if words[0] else True
    return len({squash("".join(each)) for each in words}) == 1 and not is_site


def sites_in(name: str) -> dict[str, str]:
    """What a name such as "Site A", "Hill farm" or "Wheat 2024" says of its trial, under the words round it."""
    words = [squash(word) for word in _WORD.findall(name)[:_MOST_WORDS]]
    found = {}
    if (dated := date_in(name)) and dated.is_year:
        found[f"{dated.rest} {YEARS}"] = dated.date
        words = [word for word in words if word != dated.date]
    if len(words) > 1 and meaning(words[-1]) == "site":
        found[f"of {words[-1]}"] = " ".join(words[:-1])
    elif len(words) > 1 and meaning(words[0]) == "site" and (words[1].isdecimal() or len(words[1]) == 1):
        found[words[0]] = words[1]
    return found


def trait_key(header: str) -> str:
    """The same for all headers of one trait, as far as they show it."""
    key = without_unit(header)
    return "yield" if is_plain_yield(key) else key


def without_unit(header: str) -> str:
    words = [word for word in _PART.findall(header) if not _UNIT.fullmatch(word)]
    return squash("".join(words)) or header


def trait_words(name: str) -> str:
    """The words of a name that speak of something measured."""
    words = _PART.findall(name)
    return " ".join(
        word for word in words if hint(word) == "measured" or is_yield(word) or is_stage(word) or is_harm(word)
    )


@dataclass(frozen=True)
class Dated:
    """A name such as "Rust 12 June": its date, and the rest of it."""

    date: str
    rest: str

    @property
    def is_year(self) -> bool:
        return _YEAR.fullmatch(self.date) is not None


def date_in(name: str) -> Dated | None:
    words = _PART.findall(name)[:_MOST_WORDS]
    for is_date in (_is_day, _is_numbered_visit, _is_year_or_month):
        for size in range(_LONGEST_DATE, 0, -1):
            for first in range(len(words) - size + 1):
                if is_date(own := words[first : first + size]):
                    if is_date is not _is_year_or_month and _is_sowing(words[max(first - 1, 0) : first + size + 1]):
                        return None
                    return Dated(" ".join(own), squash("".join(words[:first] + words[first + size :])))
    stages = [word for word in _WORD.findall(name) if not word.isdecimal() and squash(word) not in _LINKS]
    return Dated(name, "") if stages and all(map(is_visit, stages)) else None


def another_date(name: str, other: str) -> Dated | None:
    """The date in a name, if the other name differs from it only in its date."""
    own, theirs = date_in(name), date_in(other)
    if own and theirs and own.date != theirs.date and (own.rest, own.is_year) == (theirs.rest, theirs.is_year):
        return own
    return None


def _is_sowing(words: list[str]) -> bool:
    """Plots that were sown on another day are other plots."""
    return any(names_work(word) and hint(word) == "factor" for word in words)


def _is_day(words: list[str]) -> bool:
    ends_are_dates = all(word[0].isdecimal() or month_of(word) for word in (words[0], words[-1]))
    return ends_are_dates and is_typed_day(" ".join(words))


def _is_numbered_visit(words: list[str]) -> bool:
    """As in "Cut 2", "2nd cut", "30 DAS" and "week3". "Data 2" is a date only in some languages."""
    parts = _WORD.findall(" ".join("1" if is_ordinal(word) else word for word in words))
    named = [part for part in parts if not part.isdecimal()]
    if len(parts) != 2 or len(named) != 1 or any(map(_YEAR.fullmatch, parts)):
        return False
    (word,) = named
    return is_visit(word) or (hint(word) == "date" and meaning(word) in (None, "other") and not is_generic(word))


def _is_year_or_month(words: list[str]) -> bool:
    return len(words) == 1 and bool(_YEAR.fullmatch(words[0]) or (words[0].isalpha() and month_of(words[0])))
