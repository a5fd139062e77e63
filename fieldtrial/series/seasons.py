"""A trait in days, over sites that may be of different years and on either side of New Year.

A site's level is a fixed effect, so adding a year to all its days changes no difference and no test. It does decide the
level of the means: 21 December and 10 January must average to New Year, and not to July.
"""

from calendar import isleap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fieldtrial.errors import Notice
from fieldtrial.means.days import Calendar
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.notices import SeriesCode
from fieldtrial.words import listed, quoted

_YEAR = 365.25
_ONE_SEASON = 120  # days from the earliest site to the latest; the average of any further apart is no date at all


@dataclass(frozen=True, eq=False)
class Season:
    """The sites with their days counted alike, and the calendar of the means over them."""

    sites: dict[str, SiteMeans]
    calendar: Calendar | None = None
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, sites: dict[str, SiteMeans]) -> "Season":
        trait = quoted(next(iter(sites.values())).trait)
        zeros = {name: site.calendar.zero for name, site in sites.items() if site.calendar and site.calendar.zero}
        if not zeros:
            return cls(sites, Calendar() if any(site.calendar for site in sites.values()) else None)
        if rest := [name for name in sites if name not in zeros]:
            return cls._undated(sites, f"{trait} is a date at {listed(zeros)}, but a plain number at {listed(rest)}")
        days = np.array([site.trial_mean for site in sites.values()])
        years = _years_to_add(days)
        if np.ptp(days + _YEAR * years) > _ONE_SEASON:
            return cls._undated(sites, f"The sites' dates of {trait} lie in different seasons of the year")
        if years.any() and any(site.scale for site in sites.values()):
            return cls._undated(sites, f"{trait} lies on both sides of New Year, which a scale cannot allow for")
        earlier = {name: zero.replace(zero.year - int(k)) for (name, zero), k in zip(zeros.items(), years, strict=True)}
        moved = {name: _from(earlier[name], site, (zeros[name] - earlier[name]).days) for name, site in sites.items()}
        return cls(moved, _shared(list(earlier.values()), moved), _on_new_year([*np.array(list(sites))[years > 0]]))

    @classmethod
    def _undated(cls, sites: dict[str, SiteMeans], why: str) -> "Season":
        text = f"{why}. So the means over sites are not given as dates: use only their differences, in days."
        return cls(sites, Calendar(), (Notice(SeriesCode.UNLIKE_SITES, text),))


def _years_to_add(days: np.ndarray) -> np.ndarray:
    """The fewest that bring the sites closest together: the year is cut in the widest gap between them."""
    phases = np.sort(days % _YEAR)
    start = phases[np.argmax(np.diff(phases, prepend=phases[-1] - _YEAR))]
    years = np.round((start + (days % _YEAR - start) % _YEAR - days) / _YEAR).astype(int)
    return years - years.min()


def _from(zero: date, site: SiteMeans, days: int) -> SiteMeans:
    return replace(site, values=site.values + days, unadjusted=site.unadjusted + days, calendar=Calendar(zero))


def _shared(zeros: list[date], sites: Mapping[str, SiteMeans]) -> Calendar:
    """Day 166 is 15 June, but 14 June in a leap year. The date of a mean is the average over the sites' years."""
    day = float(np.mean([site.trial_mean for site in sites.values()]))
    leaps = [_leap_days(zero, day) for zero in zeros]
    return Calendar(zeros[0], len(set(zeros)) == 1, float(np.mean(leaps)) - leaps[0])


def _leap_days(zero: date, day: float) -> int:
    years = range(zero.year + 1, zero.year + 2 + int(day / _YEAR))
    return sum((date(year, 2, 29) - zero).days <= day for year in years if isleap(year))


def _on_new_year(moved: list[str]) -> tuple[Notice, ...]:
    text = f"The dates lie on both sides of New Year, so the days at {listed(map(str, moved))} are counted on past 365."
    return (Notice(SeriesCode.PAST_NEW_YEAR, text),) if moved else ()
