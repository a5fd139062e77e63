"""The evidence that a column is part of the design, given what is known of the table so far.

It is the chance that random scores, or a full randomisation, would show the same pattern. The functions that find
that chance take a code from 0 for each line.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.cells import Column, Table, count, firsts, groups, runs
from fieldtrial.columns.table.headers import hint, meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log
from fieldtrial.options.roles import AXES, GROUPING
from fieldtrial.words import match

# Shares of a cross that must be there, and of its lines that may be too many or too few.
_LEAST_FILLED = 0.7
_MOST_EXCESS = 0.1
_MOST_LOST = 0.15
# A replicate can be cut into about this many patterns of rectangles.
_TILINGS = 3


def _log_factorials(numbers: np.ndarray) -> float:
    values, times = np.unique(numbers, return_counts=True)
    return sum(math.lgamma(value + 1) * often for value, often in zip(values.tolist(), times.tolist(), strict=True))


def _chance(logarithm: float) -> float:
    return math.exp(min(logarithm, 0))


def levels_within(group: np.ndarray, level: np.ndarray) -> np.ndarray:
    """For each group, how many levels it holds."""
    return np.bincount(group[firsts(group, level)])


@dataclass(frozen=True)
class CrossEvidence:
    """How a column's levels part the lines of each treatment in each replicate."""

    chance: float  # that scores would be spread as evenly; 1 if the spread is not even
    filled: float  # the share of the combinations that occur
    once: bool  # whether a combination has one line
    rough: bool  # whether no combination has more than twice the lines of another
    reach: float  # the share of lines whose treatment has several levels; a control has one


def cross(treatment: np.ndarray, rep: np.ndarray | None, level: np.ndarray) -> CrossEvidence | None:
    """None unless most combinations occur. A treatment may have levels of its own if each replicate repeats them."""
    own = levels_within(treatment, level)[treatment]
    varied = own > 1
    if not varied.any():
        return None
    cell = groups(treatment[varied]) if rep is None else groups(treatment[varied], rep[varied])
    size, copies = np.bincount(cell), np.bincount(groups(cell, level[varied]))
    room = np.full(len(size), count(level[varied])) if rep is None else own[varied][firsts(cell)]
    if (filled := len(copies) / room.sum()) < _LEAST_FILLED:
        return None
    usual = int(np.ceil(np.median(copies)))
    logarithm = _log_as_even(size, room, copies, usual)
    if rep is None:  # the treatments that happen to vary could have been any
        repeated = np.sum(np.bincount(treatment) > 1)
        logarithm += math.lgamma(repeated + 1) - math.lgamma(len(size) + 1) - math.lgamma(repeated - len(size) + 1)
    return CrossEvidence(_chance(logarithm), filled, usual == 1, copies.max() <= 2 * copies.min(), float(varied.mean()))


def _log_as_even(size: np.ndarray, room: np.ndarray, copies: np.ndarray, usual: int) -> float:
    """The multinomial chance of these counts, times the number of tables that are as near to even."""
    lines, excess, short = size.sum(), np.sum((copies - usual).clip(0)), (usual * room - size).clip(0)
    if excess > _MOST_EXCESS * lines or (usual > 1 and short.sum() > _MOST_LOST * lines):
        return 0.0
    table = _log_factorials(size) - _log_factorials(copies) - size @ np.log(room)
    if usual == 1:
        tables = _log_factorials(room) - _log_factorials(short) - _log_factorials(room - short)
    else:
        tables = short @ np.log(room)
    return float(table + tables + excess * math.log(lines))


def chance_of_parting(cell: np.ndarray, level: np.ndarray) -> float:
    """That scores as frequent as these levels would never repeat among the lines of a cell; 1 if the levels do."""
    if count(cell, level) < len(cell):
        return 1
    size, alike = np.bincount(cell), np.sum((np.bincount(level) / len(level)) ** 2)
    return _chance(np.sum(size * (size - 1) / 2) * math.log1p(-alike)) if alike < 1 else 1


def of_equal_groups(within: np.ndarray, unit: np.ndarray, lost: int = 0) -> float:
    """That scores would cut each replicate into groups as equal as these, which lack `lost` lines."""
    size = np.bincount(within)
    ways = _log_factorials(size) - _log_factorials(np.bincount(unit))
    levels = levels_within(within, unit)
    return _chance(ways - size @ np.log(levels) + lost * math.log(levels.max()))


def of_lying_together(unit: np.ndarray, parent: np.ndarray, shuffled: np.ndarray) -> float:
    """That each unit would be unbroken, were the plots placed at random within each group of `shuffled`.

    The units may come in any order within their `parent`. A few lost lines leave their places empty, so
    they take nothing from the evidence.
    """
    cell = groups(shuffled, unit)
    size, cells = np.bincount(cell), levels_within(shuffled, cell)
    orders = _log_factorials(levels_within(parent, unit))
    whole = cells.max() * size.max()
    if len(unit) >= (1 - _MOST_LOST) * len(cells) * whole:
        return _chance(orders + len(cells) * (cells.max() * math.lgamma(size.max() + 1) - math.lgamma(whole + 1)))
    return _chance(orders + _log_factorials(size) - _log_factorials(np.bincount(shuffled)))


def unbroken(unit: np.ndarray, *order: np.ndarray) -> bool:
    """Whether each unit's lines follow one another, when sorted by these keys."""
    return runs(unit[np.lexsort(order[::-1])] if order else unit) == count(unit)


def ways_together(unit: np.ndarray, within: np.ndarray, row: np.ndarray, col: np.ndarray) -> float:
    """0 unless each unit is one piece of its replicate; else among how many patterns this one was sought."""
    row, col = _ranks_within(within, row), _ranks_within(within, col)
    (top, bottom), (left, right) = spans(unit, row), spans(unit, col)
    if _are_rectangles(unit, within, row, col):
        if (bottom - top + 1).max() * (right - left + 1).max() <= np.bincount(unit).max():
            return 1
        return math.prod(float(_TILINGS) for _ in range(count(within)))
    # Main plots may also follow the sowing, along the rows or to and fro, and so turn a corner.
    paths = [
        (along, across * turn)
        for along, across in ((row, col), (col, row))
        for turn in (1, 1 - 2 * (along % 2), 2 * (along % 2) - 1)
    ]
    return len(paths) if any(unbroken(unit, within, *path) for path in paths) else 0


def spans(unit: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value in each unit."""
    low, high = np.full(unit.max() + 1, values.max()), np.full(unit.max() + 1, values.min())
    np.minimum.at(low, unit, values)
    np.maximum.at(high, unit, values)
    return low, high


def _ranks_within(within: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Coordinates from 0 in each replicate, with the alleys closed up."""
    ranks = np.unique(values, return_inverse=True)[1]
    ranks = np.unique(within * (ranks.max() + 1) + ranks, return_inverse=True)[1]
    return ranks - spans(within, ranks)[0][within]


def _are_rectangles(unit: np.ndarray, within: np.ndarray, row: np.ndarray, col: np.ndarray) -> bool:
    """Whether the rectangle round each unit holds no other plot of its replicate."""
    row = row + within * (row.max() + 1)
    shape = (row.max() + 2, col.max() + 2)
    if math.prod(shape) > limits.TABLE_CELLS:
        return False
    above = np.zeros(shape, dtype=np.int32)
    np.add.at(above, (row + 1, col + 1), 1)
    above = above.cumsum(axis=0).cumsum(axis=1)
    (top, bottom), (left, right) = spans(unit, row), spans(unit, col)
    inside = above[bottom + 1, right + 1] - above[top, right + 1] - above[bottom + 1, left] + above[top, left]
    return bool(np.all(inside == np.bincount(unit)))


# A column is part of the design where scores would show its pattern less often than this,
BY_DESIGN = 1e-3
# and draws a warning where they would less often than this.
SUSPECT = 1e-2
# How much each sign is worth, for or against a column being part of the design.
_ODDS = {
    "factor's header": 100,
    "in order": 50,
    "among the roles": 10,
    "factors' codes": 10,
    "text": 5,
    "trait's header": 1e-4,
}
_MOSTLY = 0.9


@dataclass
class Known:
    """The header of each column that has been accounted for, and the lines that give the evidence."""

    table: Table
    options: ReadOptions
    log: Log
    roles: dict[str, str]
    sites: list[str]
    factors: list[str] = field(default_factory=list)
    unnamed_factors: list[str] = field(default_factory=list)  # they cross the treatment that the user named
    further_sites: list[str] = field(default_factory=list)
    main_plots: list[str] = field(default_factory=list)
    blocking: list[str] = field(default_factory=list)  # further blocks, which the user named
    ignored: list[str] = field(default_factory=list)  # no traits, though they have no role
    unsteady: dict[str, list[int]] = field(default_factory=dict)  # a plot's lines, by each column that differs on them
    _codes: dict[tuple[Column, ...], np.ndarray] = field(default_factory=dict)
    _complete: dict[tuple[Column, ...], bool] = field(default_factory=dict)

    @property
    def taken(self) -> set[str]:
        lists = (
            self.sites,
            self.factors,
            self.unnamed_factors,
            self.further_sites,
            self.main_plots,
            self.blocking,
            self.ignored,
        )
        return {*self.roles.values(), *(header for headers in lists for header in headers)}

    def free(self, *meanings: str | None, measured: bool = False, looked_up: bool = False) -> list[Column]:
        """The varying columns with these meanings that are not accounted for.

        Those that are headed as measurements are left out, unless `measured`, and so are those from a key to the
        treatments, unless `looked_up`.
        """
        named = {header for name in self.options.named for header in match(name, self.table.headers)}
        taken = self.taken | (named - self._factors_named_as_strata())
        return [
            column
            for column in self.table.columns
            if column.header not in taken
            and meaning(column.header) in meanings
            and (measured or hint(column.header) != "measured")
            and (looked_up or not column.is_looked_up)
            and len(column.distinct) > 1
        ]

    def _factors_named_as_strata(self) -> set[str]:
        """They are still to be found as treatments."""
        headers = (header for name in self.options.strata or () for header in match(name, self.table.headers))
        return set(filter(self.is_plainly_factor, headers))

    def is_plainly_factor(self, header: str) -> bool:
        return meaning(header) == "treatment" or looks.is_factor(self.table[header])

    def is_open(self, role: str) -> bool:
        return role not in self.roles and role not in self.options.roles

    def codes(self, *roles: str) -> np.ndarray:
        """A code for each combination of those of the roles that the table has."""
        return self._combined(self.roles[role] for role in roles if role in self.roles)

    def _combined(self, headers: Iterable[str]) -> np.ndarray:
        columns = tuple(self.table[header] for header in headers)
        if len(columns) < 2:
            return columns[0].groups if columns else np.zeros(len(self.table), dtype=int)
        if columns not in self._codes:
            self._codes[columns] = groups(*(column.groups for column in columns))
        return self._codes[columns]

    @property
    def treatment(self) -> np.ndarray:
        return self._combined([*self.factors, *self.unnamed_factors])

    @property
    def rep(self) -> np.ndarray | None:
        """The replicates, or blocks that hold every treatment."""
        if "rep" in self.roles:
            return self.codes("rep")
        if "block" not in self.roles:
            return None
        columns = tuple(self.table[header] for header in (self.roles["block"], *self.factors, *self.unnamed_factors))
        if columns not in self._complete:
            self._complete[columns] = are_complete(self.treatment, self.codes("block"))
        return self.codes("block") if self._complete[columns] else None

    @property
    def placed(self) -> bool:
        return all(axis in self.roles for axis in AXES)

    @property
    def position(self) -> np.ndarray | None:
        """A code for each position, or else each plot label, if the table shows either."""
        if self.placed or "plot" in self.roles:
            return self.codes(*GROUPING, "panel", *(AXES if self.placed else ["plot"]))
        return None

    def holds_one_treatment(self, position: np.ndarray) -> bool:
        return count(position) >= _MOSTLY * count(position, self.treatment)

    def lie_together(self, unit: np.ndarray, within: np.ndarray) -> bool:
        """Whether the coordinates, or else the plot numbers, show each unit as one piece of its replicate."""
        if self.placed:
            return ways_together(unit, within, *(looks.ranks(self.table[self.roles[axis]]) for axis in AXES)) > 0
        return "plot" in self.roles and unbroken(unit, within, looks.ranks(self.table[self.roles["plot"]]))

    def among_roles(self, column: Column) -> bool:
        """Whether a column stands before one that has a role. Traits mostly come last."""
        place = self.table.headers.index
        return place(column.header) < max(map(place, [*self.roles.values(), *self.factors]), default=0)

    def has_codes_of_factors(self, column: Column) -> bool:
        """Whether it has the very levels of two factors or more, such as 0 and 1. Replicates too may count 1, 2."""
        levels = set(column.labels.tolist())
        same = sum(set(self.table[header].labels.tolist()) == levels for header in self.factors)
        return same > 1 and not looks.counts_replicates(column) and hint(column.header) != "measured"

    def odds(self, column: Column) -> float:
        """How much more readily than a bare column of numbers this one is taken for part of the design."""
        signs = {
            "factor's header": looks.is_factor(column),
            "in order": in_order(column),
            "among the roles": self.among_roles(column),
            "factors' codes": self.has_codes_of_factors(column),
            "trait's header": hint(column.header) == "measured",
            "text": looks.is_text(column),
        }
        return float(np.prod([_ODDS[sign] for sign, shown in signs.items() if shown]))


def in_order(column: Column) -> bool:
    """Whether the levels come round in a fixed order, as in a sorted table."""
    codes = column.groups
    if runs(codes) == count(codes):
        return True
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    lengths = np.diff(starts, append=len(codes))
    return bool(np.ptp(lengths) == 0 and np.all(codes[starts] == np.arange(len(starts)) % count(codes)))
