"""A trait that was typed as dates, such as heading: it is analysed in days, and shown as dates.

Where the days start is arbitrary. So a ratio to a mean, such as a CV or a percentage of the checks, says nothing.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from fieldtrial.layout.trial import Trial, dated_traits, measured_as, origin_of

MEAN_DATE = "mean_date"  # heads the dates beside a column of means
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")  # in any locale


@dataclass(frozen=True)
class Calendar:
    """Values are days after `zero`. With none, they are days that no one date can be given for."""

    zero: date | None = None
    has_year: bool = True  # a mean over several years has none
    lag: float = 0  # the days by which leap years put such a mean's date before that of its day

    def _date(self, day: float) -> date | None:
        try:
            return self.zero and self.zero + timedelta(math.floor(day - self.lag + 0.5))
        except (ValueError, OverflowError):
            return None  # there is no such day, or no number

    def shown(self, day: float) -> str:
        """As "14 Jun", or nothing."""
        return f"{found.day} {_MONTHS[found.month - 1]}" if (found := self._date(day)) else ""

    def filed(self, day: float) -> str:
        """As 2025-06-14, where there is a year."""
        return found.isoformat() if self.has_year and (found := self._date(day)) else self.shown(day)


def date_column(calendar: Calendar | None, days: Iterable[float], heading: str = MEAN_DATE) -> dict[str, list[str]]:
    """To go beside the numbers in a table for programs. A trait that has no dates has no such column."""
    return {heading: list(map(calendar.filed, days))} if calendar and calendar.zero else {}


def calendar_of(trial: Trial, trait: str) -> Calendar | None:
    """None unless the trait is in days. What sums up several readings of one has no date of its own."""
    if not (zeros := origin_of(trial).day_zero):
        return None
    whole = measured_as(trial).get(trait, trait)
    if trait in origin_of(trial).derived:
        readings = dated_traits(trial).get(whole)
        return Calendar() if zeros.keys() & {whole, *(readings.columns.values() if readings else ())} else None
    zero = zeros.get(trait, zeros.get(whole))
    return Calendar(zero) if zero else None
