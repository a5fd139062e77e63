"""The dates on which the same plots were measured: their order, and how far apart they lie."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from fieldtrial.columns.table.numbers import either_way
from fieldtrial.words import natural_order

_NUMBERED = re.compile(r"(\D*?)(\d+(?:[.,]\d+)?)(\D*)")
_YEAR_FIRST = re.compile(r"(19|20)\d\d\S* \D")
_SEASON = re.compile(r"((?:19|20)\d\d)[/-]\d\d(\d\d)?")
_DAY_AND_MONTH = re.compile(r"(\d\d?)([./-])(\d\d?)(\.?)")
_PARTS = re.compile(r"[^\W\d]+|\d+")
# Dates are matched with a space between their parts.
_PLAIN = ("%Y %m %d", "%Y %m", "%d %b %Y", "%d %b %y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y")
_DAY_FIRST, _MONTH_FIRST = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")
_NO_YEAR = ("%d %b", "%d %B", "%b %d", "%B %d", "%b", "%B")
_LEAP_YEAR, _ITS_DAYS = 2000, 366
_WEEKS, _DAYS = 52, 365
_WEEK = ("w", "kw", "sem", "sett")  # how the words for one begin


@dataclass(frozen=True)
class Readings:
    """One trait on several dates. `times` are in days or in the dates' own numbers, and None where they tell none."""

    columns: dict[str, str]  # the name of each date's trait, in time order
    times: tuple[float, ...] | None

    @classmethod
    def of(cls, columns: Mapping[str, str]) -> "Readings":
        dates = in_time_order(columns)
        times = times_of(dates)
        return cls({each: columns[each] for each in dates}, None if times is None else tuple(times))

    def only(self, dates: Iterable[str]) -> "Readings":
        wanted = set(dates)
        kept = [place for place, each in enumerate(self.columns) if each in wanted]
        items = list(self.columns.items())
        return Readings(dict(items[place] for place in kept), self.times and tuple(self.times[place] for place in kept))


def in_time_order(dates: Iterable[str]) -> list[str]:
    """Labels that tell no time, such as names of growth stages, stay in the order of the file."""
    labels = list(dict.fromkeys(dates))
    times = times_of(labels)
    if times is None:
        return natural_order(labels) if all(_YEAR_FIRST.match(label) for label in labels) else labels
    return [labels[place] for place in np.argsort(times)]


def is_reordered(dates: Sequence[str]) -> bool:
    """Whether the file has the dates in an order that neither time nor the alphabet explains."""
    ordered = in_time_order(dates)
    return list(dates) not in (ordered, ordered[::-1], sorted(dates))


def times_of(labels: Sequence[str]) -> list[float] | None:
    found = _as_digits(labels) or _as_day_and_month(labels) or _as_numbers(labels) or _as_calendar(labels)
    found = found or _as_seasons(labels) or _as_numbered(labels)
    return found if found and len(set(found)) == len(found) else None


def _as_numbers(labels: Sequence[str], period: int = _DAYS) -> list[float] | None:
    numbers = [float(either_way(label)) for label in labels]
    return _past_new_year(numbers, period) if np.isfinite(numbers).all() else None


def _past_new_year(numbers: list[float], period: int) -> list[float]:
    """Weeks or days of the year that start again within the file, as 48, 51, 2, 5 do."""
    falls = np.flatnonzero(np.diff(numbers) < 0)
    if len(falls) != 1 or len(numbers) < 3 or max(numbers) > period + 1 or numbers[0] - numbers[-1] < period / 2:
        return numbers
    return [number + max(period, *numbers) * (place > falls[0]) for place, number in enumerate(numbers)]


def _as_digits(labels: Sequence[str]) -> list[float] | None:
    """As in 20250601, 250601 and 01062025."""
    if not all(label.isdecimal() for label in labels) or (lengths := {len(label) for label in labels}) - {6, 8}:
        return None
    if lengths == {6} and all(label.startswith(("19", "20")) for label in labels) and _days(labels, ["%Y%m"]):
        return _days(labels, ["%Y%m"])
    return _days(labels, ["%y%m%d"] if lengths == {6} else ["%Y%m%d", "%d%m%Y"])


def _as_day_and_month(labels: Sequence[str]) -> list[float] | None:
    """As in 25.05, 1.6. and 25/05. With a point they could be numbers, unless one has a zero that no number needs."""
    found = [one for label in labels if (one := _DAY_AND_MONTH.fullmatch(label))]
    is_marked = any(one[2] != "." or one[4] or "0" in (one[1][0], one[3][0]) for one in found)
    if len(found) < len(labels) or not is_marked:
        return None
    texts = [f"{one[1]} {one[3]} {_LEAP_YEAR}" for one in found]
    days = _either_way_round(texts, labels)
    return days and _from_the_longest_pause(days)


def _either_way_round(texts: Sequence[str], labels: Sequence[str]) -> list[float] | None:
    """03/06/2025 may be in March or in June. With points, the day comes first."""
    by_day, by_month = _days(texts, _DAY_FIRST), _days(texts, _MONTH_FIRST)
    if all("." in label for label in labels):
        return by_day
    return None if by_day and by_month and by_day != by_month else by_day or by_month


def _as_numbered(labels: Sequence[str]) -> list[float] | None:
    """As in "week 2" and "14 DAT". The words round the number must be the same throughout."""
    found = [one for label in labels if (one := _NUMBERED.fullmatch(label))]
    words = {(one[1].casefold().strip(), one[3].casefold().strip()) for one in found}
    if len(found) < len(labels) or len(words) != 1:
        return None
    return _as_numbers([one[2] for one in found], _WEEKS if words.pop()[0].startswith(_WEEK) else _DAYS)


def _as_seasons(labels: Sequence[str]) -> list[float] | None:
    found = [float(one[1]) for label in labels if (one := _SEASON.fullmatch(label))]
    return found if len(found) == len(labels) else None


def _as_calendar(labels: Sequence[str]) -> list[float] | None:
    if all(_is_season(label) for label in labels):
        return None
    texts = [" ".join(_PARTS.findall(label)) for label in labels]
    if found := _days(texts, _PLAIN):
        return found
    found = _days([f"{text} {_LEAP_YEAR}" for text in texts], [f"{form} %Y" for form in _NO_YEAR])
    return _either_way_round(texts, labels) or (found and _from_the_longest_pause(found))


def _is_season(label: str) -> bool:
    """As 2009-10 is, although it could be October."""
    return bool((found := _SEASON.fullmatch(label)) and int(label[-2:]) == (int(found[1]) + 1) % 100)


def _days(texts: Sequence[str], forms: Iterable[str]) -> list[float] | None:
    for form in forms:
        with suppress(ValueError):
            return [float(date.toordinal(datetime.strptime(text, form))) for text in texts]
    return None


def _from_the_longest_pause(days: list[float]) -> list[float]:
    """Dates with no year may run past the end of one, as in December, January, February."""
    ordered = np.sort(days)
    first = ordered[np.diff(ordered, prepend=ordered[-1] - _ITS_DAYS).argmax()]
    return [(day - first) % _ITS_DAYS for day in days]


_WHEN = r"\d{4}-\d\d-\d\d|(?:19|20)\d\d|\d{1,3}[ _]?(?:da[sptei]|wa[pt])|(?:da[sptei]|wa[pt]|day|week)[ _]?\d{1,3}"
_DATED_HEADER = re.compile(rf"(.*?[^\W\d_][)\]%]?)[ _.-]+({_WHEN})", re.IGNORECASE)


def side_by_side(traits: Iterable[str]) -> dict[str, Readings]:
    """The columns whose headers differ only in a closing date, such as "rust 2025-06-01" or "height 30 DAS"."""
    traits = list(traits)
    found: dict[str, dict[str, str]] = {}
    for header in traits:
        if parts := _DATED_HEADER.fullmatch(header):
            found.setdefault(parts[1], {})[parts[2]] = header
    several = {name: Readings.of(columns) for name, columns in found.items() if len(columns) > 1}
    return {name: readings for name, readings in several.items() if readings.times and name not in traits}
