"""What a column's cells look like, whatever its header says: counters, factors, samples or dates of scoring."""

import re
from string import ascii_uppercase
from weakref import WeakKeyDictionary

import numpy as np

from fieldtrial.columns.table.cells import Column, Table, as_text, count, groups, is_missing
from fieldtrial.columns.table.headers import hint, meaning, numbers_samples
from fieldtrial.columns.table.numbers import either_way
from fieldtrial.words import natural_order

_COUNTED = re.compile(r"([^\W\d]*)[ ._-]?(\d{1,9})")
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_REPLICATE_LETTERS = ("", "r", "b", "bl")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d{1,4}[/.-]\d\d?[/.-]\d{2,4}( .*)?|\d\d?[ -]?[A-Za-z]{3}[ -]?\d{2,4}")
_YEARS = (1850, 2100)
_LARGEST_WHOLE = 2**53
_PARSED: WeakKeyDictionary[Column, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()


def _filled(column: Column) -> list[str | float]:
    return [cell for cell in column.distinct if not is_missing(cell)]


def _parsed(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """The number in each distinct cell, NaN for text, and whether the cell is filled. Many tests ask for them."""
    if column not in _PARSED:
        filled = np.array([not is_missing(cell) for cell in column.distinct], dtype=bool)
        _PARSED[column] = np.array([either_way(cell) for cell in column.distinct], dtype=float), filled
    return _PARSED[column]


def numbers(column: Column) -> np.ndarray:
    return _parsed(column)[0][column.codes]


def distinct_numbers(column: Column) -> np.ndarray:
    values, filled = _parsed(column)
    return np.unique(values[filled])


def is_text(column: Column) -> bool:
    """Whether most of the different cells are no numbers."""
    values, filled = _parsed(column)
    return bool(2 * np.isnan(values[filled]).sum() > filled.sum())


def is_whole(column: Column) -> bool:
    cells = (cell for cell in column.distinct if not is_missing(cell))
    if not float(either_way(next(cells, 0.0))).is_integer():
        return False  # most traits are known by their first cell
    values, filled = _parsed(column)
    return bool(np.all(np.abs(values[filled]) < _LARGEST_WHOLE) and np.all(values[filled] % 1 == 0))


def is_consecutive(column: Column) -> bool:
    """Whole numbers with no gap, as codes and scores are, and rates are not."""
    return is_whole(column) and bool(np.all(np.diff(distinct_numbers(column)) == 1))


def has_zero(column: Column) -> bool:
    return bool(np.any(distinct_numbers(column) == 0))


def counter_prefix(column: Column) -> str | None:
    """The letters before cells that count 1, 2, 3, as in R1, R2, R3; None if they do not count."""
    labels = set(column.labels.tolist()) - {""}
    if labels == set(ROMAN[: len(labels)]):
        return ""
    found = [_COUNTED.fullmatch(label) for label in labels]
    if not all(found) or {int(one[2]) for one in found if one} != set(range(1, len(labels) + 1)):
        return None
    prefixes = {one[1].casefold().rstrip("_") for one in found if one}
    return prefixes.pop() if len(prefixes) == 1 else None


def counts_replicates(column: Column) -> bool:
    prefix = counter_prefix(column)
    return prefix is not None and (prefix in _REPLICATE_LETTERS or meaning(prefix) in ("rep", "block"))


def is_years(column: Column) -> bool:
    return is_whole(column) and all(_YEARS[0] <= year <= _YEARS[1] for year in distinct_numbers(column))


def is_factor(column: Column) -> bool:
    """Whether the header is a usual one for something that is applied to plots."""
    if meaning(column.header) in ("mainplot", "subplot"):
        return is_text(column) and counter_prefix(column) is None
    return hint(column.header) == "factor" or meaning(column.header) == "treatment"


def are_lettered(headers: list[str]) -> bool:
    """Whether the headers run A, B, C, as textbooks name factors."""
    return "".join(headers) == ascii_uppercase[: len(headers)]


def samples(table: Table) -> list[Column]:
    """The columns that tell the plants, quadrats or other subsamples of a plot apart."""
    return [column for column in table.columns if len(column.distinct) > 1 and _is_sample(column)]


def _is_sample(column: Column) -> bool:
    kind = meaning(column.header)
    if kind is not None or not numbers_samples(column.header):
        return kind == "sample" or (kind == "subplot" and not is_factor(column))
    # Every plot has a first plant, but few plots have just one.
    plants = numbers(column)[~column.missing]
    return counter_prefix(column) == "" and np.sum(plants == 1) == np.unique(plants, return_counts=True)[1].max(
        initial=1
    )


def is_date(column: Column) -> bool:
    """Whether the column tells when, unless its header says that it tells when something was sown or done."""
    if hint(column.header) in ("factor", "measured") or not (cells := _filled(column)):
        return False
    return hint(column.header) == "date" or all(_DATE.fullmatch(as_text(cell)) for cell in cells)


def ranks(column: Column) -> np.ndarray:
    """Each line's place in the order of the column's numbers, or else of its labels."""
    if not np.isnan(values := numbers(column)).any():
        return np.unique(values, return_inverse=True)[1]
    place = {label: rank for rank, label in enumerate(natural_order(column.labels.tolist()))}
    return np.array([place[label] for label in column.labels], dtype=int)


_DAY = re.compile(r"(\d{4}-\d\d-\d\d|\d{1,4}[/.-]\d\d?[/.-]\d{2,4})[ T]\d\d?:\d\d.*")
_SORTABLE = re.compile(r"\d{4}-\d\d-\d\d")
UNDATED = "no date"


def days(column: Column) -> np.ndarray:
    """Each line's date, without its time of day."""

    def day(cell: str | float) -> str:
        text = "" if is_missing(cell) else as_text(cell)
        return timed[1] if (timed := _DAY.fullmatch(text)) else text

    return column.each(day, object)


def repeats_by_date(column: Column, observation: np.ndarray) -> bool:
    """Whether the column dates the lines that say the same of one plot, where a trait such as heading would not."""
    if not is_date(column):
        return False
    day = days(column)
    return count(observation, day) > count(observation) and count(day) <= len(day) / 2


def rounds(day: np.ndarray, observation: np.ndarray) -> dict[str, np.ndarray]:
    """The lines of each round of scoring, under its first day. A round goes on until a plot is scored again."""
    code = groups(day)
    lines = np.split(np.argsort(code, kind="stable"), np.cumsum(np.bincount(code))[:-1])
    by_day = {day[part[0]] or UNDATED: part for part in lines}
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
