"""Plots that were scored on several dates. Each date gives a trait of its own."""

import re

import numpy as np

from fieldtrial.columns import looks
from fieldtrial.columns.cells import Column, as_text, count, groups, is_missing

_DAY = re.compile(r"(\d{4}-\d\d-\d\d|\d{1,4}[/.-]\d\d?[/.-]\d{2,4})[ T]\d\d?:\d\d.*")
_SORTABLE = re.compile(r"\d{4}-\d\d-\d\d")
_UNDATED = "no date"


def days(column: Column) -> np.ndarray:
    """Each line's date, without its time of day."""

    def day(cell: str | float) -> str:
        text = "" if is_missing(cell) else as_text(cell)
        return timed[1] if (timed := _DAY.fullmatch(text)) else text

    return column.each(day, object)


def repeats_by_date(column: Column, observation: np.ndarray) -> bool:
    """Whether the column dates the lines that say the same of one plot, where a trait such as heading would not."""
    if not looks.is_date(column):
        return False
    day = days(column)
    return count(observation, day) > count(observation) and count(day) <= len(day) / 2


def rounds(day: np.ndarray, observation: np.ndarray) -> dict[str, np.ndarray]:
    """The lines of each round of scoring, under its first day. A round goes on until a plot is scored again."""
    code = groups(day)
    lines = np.split(np.argsort(code, kind="stable"), np.cumsum(np.bincount(code))[:-1])
    by_day = {day[part[0]] or _UNDATED: part for part in lines}
    if not all(_SORTABLE.fullmatch(name) for name in by_day):
        return by_day
    found: dict[str, np.ndarray] = {}
    first = None
    for name in sorted(by_day):
        if first is None or np.isin(observation[by_day[name]], observation[found[first]]).any():
            first, found[name] = name, by_day[name]
        else:
            found[first] = np.concatenate([found[first], by_day[name]])
    return found
