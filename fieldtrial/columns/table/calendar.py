"""Days of the calendar, as people type them and as spreadsheets number them."""

import math
import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from fieldtrial.columns.table.cells import Cell, Column, as_text
from fieldtrial.columns.table.headers import month_of
from fieldtrial.columns.table.numbers import either_way

_TIME = re.compile(r"[ T]\d\d?:\d\d.*")
_YEAR_FIRST = re.compile(r"((?:19|20)\d\d)(?:([/.-])(\d\d?)\2(\d\d?)|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d\d|\d{4})|(\d\d?)(?:/(\d\d?)|\.(\d\d?)\.)")
_PARTS = re.compile(r"[^\W\d_]+|\d+")
_LINKS = frozenset({"de", "del", "of", "st", "nd", "rd", "th", "er"})
_SPREADSHEET_ZERO = date(1899, 12, 30).toordinal()
_DAY_NUMBERS = (25_569, 54_789)  # 1970 to 2049
_NO_YEAR = 1901  # stands in for a year that was not typed
_YEAR = 365
_FAR_CLOSER, _TWO_MONTHS = 4, 62


def _ordinal(year: int, month: int, day: int) -> float:
    try:
        return date(year + 2000 * (year < 100), month, day).toordinal()
    except ValueError:
        return math.nan


def typed_day(text: str) -> tuple[float, float]:
    """The day's ordinal if the day is typed before the month, and if after it. NaN where it is no date that way."""
    text = _TIME.sub("", text)
    if found := _YEAR_FIRST.fullmatch(text):
        return (_ordinal(int(found[1]), int(found[3] or found[5]), int(found[4] or found[6])),) * 2
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1] or found[5]), int(found[3] or found[6] or found[7])
        year = int(found[4] or _NO_YEAR)
        by_day = _ordinal(year, second, first)
        return by_day, by_day if "." in text else _ordinal(year, first, second)
    parts = [part for part in _PARTS.findall(text.casefold()) if part not in _LINKS]
    numbers = [int(part) for part in parts if part.isdecimal() and len(part) <= len("2025")]
    months = [month_of(part) for part in parts if not part.isdecimal()]
    if len(months) != 1 or months[0] is None or len(numbers) not in (1, 2):
        return math.nan, math.nan
    day, year = [*numbers, _NO_YEAR][:2]
    return (_ordinal(year, months[0], day),) * 2


def is_typed_day(text: str) -> bool:
    return not all(map(math.isnan, typed_day(text)))


def _either_order(cell: Cell) -> tuple[float, float]:
    number = either_way(cell)
    if _DAY_NUMBERS[0] <= number <= _DAY_NUMBERS[1]:
        return (_SPREADSHEET_ZERO + math.floor(number),) * 2
    return typed_day(as_text(cell))


@dataclass(frozen=True, eq=False)
class Days:
    """A column's ordinals, NaN where a cell is no date. `is_guessed` if day and month could change places."""

    ordinals: np.ndarray
    is_guessed: bool

    @classmethod
    def of(cls, column: Column) -> "Days":
        """Of two possible orders, that in which the dates lie closer together."""
        ways = np.array(list(map(_either_order, column.distinct)), dtype=float).reshape(-1, 2).T
        merits = [(np.isnan(way).sum(), _span(way)) for way in ways]
        is_guessed = merits[0][0] == merits[1][0] and not np.array_equal(ways[0], ways[1], equal_nan=True)
        return cls(ways[merits.index(min(merits))][column.codes], bool(is_guessed))

    def turned_round(self, column: Column) -> "Days | None":
        """With day and month exchanged in a spreadsheet's own dates, if that brings all of them far closer together.

        Set for another country, a spreadsheet takes 3/6 for 6 March, and leaves 28/5 as text.
        """
        is_converted = column.each(lambda cell: _YEAR_LAST.fullmatch(as_text(cell)) is None) & ~np.isnan(self.ordinals)
        dates = [date.fromordinal(int(each)) for each in self.ordinals[is_converted]]
        ordinals = self.ordinals.copy()
        ordinals[is_converted] = [_ordinal(each.year, each.day, each.month) for each in dates]
        is_closer = max(_FAR_CLOSER * _span(ordinals), _TWO_MONTHS) < self.span and self.have_years
        return Days(ordinals, False) if is_closer and not np.isnan(ordinals[is_converted]).any() else None

    @property
    def span(self) -> float:
        return _span(self.ordinals)

    @property
    def have_years(self) -> bool:
        return date.fromordinal(int(np.nanmin(self.ordinals))).year != _NO_YEAR

    def of_the_year(self) -> tuple[np.ndarray, date]:
        """Each date's day of the year, counted on past New Year where the season is, and the day before day 1."""
        distinct, code = np.unique(self.ordinals[~np.isnan(self.ordinals)], return_inverse=True)
        dates = [date.fromordinal(int(each)) for each in distinct]
        zero = date(dates[0].year - 1, 12, 31)
        if self.span >= _YEAR or not self.have_years:
            distinct = _in_one_season(dates, zero)
        days = np.full(len(self.ordinals), np.nan)
        days[~np.isnan(self.ordinals)] = (distinct - zero.toordinal())[code]
        return days, zero


def _span(ordinals: np.ndarray) -> float:
    known = ordinals[~np.isnan(ordinals)]
    return float(np.ptp(known)) if known.size else 0


def _in_one_season(dates: list[date], zero: date) -> np.ndarray:
    """The season starts after the longest pause."""

    def within(year: int) -> np.ndarray:
        return np.array([date(year, each.month, 1).toordinal() + each.day - 1 for each in dates])

    first, second = within(zero.year + 1), within(zero.year + 2)
    ordered = np.sort(first)
    start = ordered[np.diff(ordered, prepend=ordered[-1] - _YEAR).argmax()]
    return np.where(first >= start, first, second)
