"""Treatments that are combinations of several factors, and the controls that lie outside their cross."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from fieldtrial.columns.cells import Column, Table, alike, count, firsts, groups, sizes
from fieldtrial.columns.headers import is_control
from fieldtrial.columns.reading import Log
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import listed, quoted

# `Trial.plots` and a field book head a factor's column with this and its name.
FACTOR = "factor "
JOINT = " / "
_NO_LEVEL = "-"
_SEPARATORS = ("/", "_", "|", ":", "+", " x ", "-", ".", " ")
# A level that meets only one of this many levels of another factor was never meant to cross them.
_LONE_AMONG = 3


def levels_of(column: Column) -> np.ndarray:
    """Each line's level as it was first typed, so that 1.0 and 1 are one level, and so are all blanks."""
    first = firsts(column.groups)
    return np.array([text or _NO_LEVEL for text in column.text[first]], dtype=object)[column.groups]


def joined(levels: Sequence[np.ndarray]) -> np.ndarray:
    """The name of each line's combination."""
    return np.array([JOINT.join(parts) for parts in zip(*levels, strict=True)], dtype=object)


def varying_factors(table: Table, headers: list[str], log: Log) -> list[str]:
    """The factors, less any that this trial holds at one level."""
    constant = [header for header in headers if not table[header].groups.any()]
    if len(headers) == 1 or len(constant) == len(headers):
        return headers[:1]
    if constant:
        log.notes.append(f"{listed(constant)}: only one level in this trial, so no factor")
    headers = [header for header in headers if header not in constant]
    for first, second in permutations(headers, 2):
        if alike(table[first].groups, table[second].groups):
            raise TrialError(
                f"{quoted(first)} and {quoted(second)} group the plots in the same way, so they are one factor; "
                "give --treatment only one of them",
                code=Fault.OPTION,
                option="treatment",
            )
    return headers


def with_combinations(table: Table, headers: list[str]) -> tuple[Table, str]:
    """The table with a column that names each line's treatment, and that column's header."""
    if len(headers) == 1:
        return table, headers[0]
    columns = [table[header] for header in headers]
    names = joined([levels_of(column) for column in columns])
    if count(names) < count(*(column.groups for column in columns)):
        raise TrialError(
            f"two combinations of {listed(headers)} would have the same name; take {JOINT!r} out of their levels",
            code=Fault.CELL,
            option="treatment",
        )
    names[_left_blank(columns, names)] = ""
    header = JOINT.join(headers)
    while header in table.headers:
        header += " "
    return replace(table, columns=[*table.columns, Column.of(header, names.tolist())]), header


def _left_blank(columns: list[Column], names: np.ndarray) -> np.ndarray:
    """Lines whose level was forgotten. A blank that is replicated, as a control's dose is, is a level."""
    blank = np.array([column.missing for column in columns])
    replication = sizes(names)
    full = ~blank.any(axis=0)
    usual = np.median(replication[full]) if full.any() else 1
    return blank.all(axis=0) | (~full & (replication <= usual / 2))


def parts_of_names(names: np.ndarray) -> list[np.ndarray]:
    """The levels in names such as dry_A, if all have as many parts and those form a full cross."""
    code, distinct = groups(names), names[firsts(names)]
    for separator in _SEPARATORS:
        if all(separator in name for name in distinct) and len({name.count(separator) for name in distinct}) == 1:
            parts = np.array([name.split(separator) for name in distinct], dtype=object).T
            varying = [part for part in parts if count(part) > 1]
            if len(varying) > 1 and math.prod(map(count, varying)) == len(distinct):
                return [part[code] for part in varying]
    return []


def do_cross(levels: Sequence[np.ndarray]) -> bool:
    """Not so where each product has rates of its own, which leaves nothing to call an effect of the rate."""
    crossed = [labels[~outside_cross(levels)] for labels in levels]
    return all(2 * count(a, b) > count(a) * count(b) for a, b in permutations(crossed, 2))


def outside_cross(levels: Sequence[np.ndarray]) -> np.ndarray:
    """Whether each line is a control: in some pair of factors, its levels stand apart from those that cross."""
    outside = np.zeros(len(levels[0]), dtype=bool)
    for first, second in permutations(levels, 2):
        pair = groups(first, second)
        once = firsts(pair)
        outside |= _apart(first[once], second[once])[pair]
    return outside


def _apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Among the distinct pairs of levels, those whose first level meets no other, where the rest cross."""
    lone = sizes(first) == 1
    rest = ~lone
    rows, cols = count(first[rest]), count(second[rest])
    if min(rows, cols) < 2 or rest.sum() <= rows * cols / 2:
        return np.zeros(len(first), dtype=bool)
    crossing = set(second[rest].tolist())
    own_level = np.array([level not in crossing for level in second], dtype=bool)
    named = np.array([is_control(level) for level in first], dtype=bool)
    return lone & (own_level | named | (cols >= _LONE_AMONG and rest.sum() == rows * cols))
