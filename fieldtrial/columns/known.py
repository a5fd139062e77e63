"""What is known so far of a table's design, against which each further column is judged."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fieldtrial.columns import looks
from fieldtrial.columns.blocking import are_complete
from fieldtrial.columns.cells import Column, Table, count, groups, runs
from fieldtrial.columns.chance import unbroken, ways_together
from fieldtrial.columns.headers import hint, meaning
from fieldtrial.columns.keywords import ReadOptions
from fieldtrial.columns.reading import Log
from fieldtrial.columns.roles_table import AXES, GROUPING
from fieldtrial.words import match

# A column is part of the design where scores would show its pattern less often than this,
BY_DESIGN = 1e-3
# and draws a warning where they would less often than this.
SUSPECT = 1e-2
# How much each sign is worth, for or against a column being part of the design.
_ODDS = {"factor's header": 100, "in order": 50, "among the roles": 10, "text": 5, "trait's header": 1e-4}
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
    ignored: list[str] = field(default_factory=list)  # no traits, though they have no role
    _codes: dict[tuple[Column, ...], np.ndarray] = field(default_factory=dict)
    _complete: dict[tuple[Column, ...], bool] = field(default_factory=dict)

    @property
    def taken(self) -> set[str]:
        lists = (self.sites, self.factors, self.unnamed_factors, self.further_sites, self.main_plots, self.ignored)
        return {*self.roles.values(), *(header for headers in lists for header in headers)}

    def free(self, *meanings: str | None, measured: bool = False) -> list[Column]:
        """The varying columns with these meanings that are not accounted for.

        Those that are headed as measurements are left out, unless `measured`.
        """
        named = {header for name in self.options.named for header in match(name, self.table.headers)}
        taken = self.taken | (named - self._factors_named_as_strata())
        return [
            column
            for column in self.table.columns
            if column.header not in taken
            and meaning(column.header) in meanings
            and (measured or hint(column.header) != "measured")
            and len(column.distinct) > 1
        ]

    def _factors_named_as_strata(self) -> set[str]:
        """They are still to be found as treatments."""
        headers = (header for name in self.options.strata or () for header in match(name, self.table.headers))
        return {header for header in headers if meaning(header) == "treatment" or looks.is_factor(self.table[header])}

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

    def odds(self, column: Column) -> float:
        """How much more readily than a bare column of numbers this one is taken for part of the design."""
        signs = {
            "factor's header": looks.is_factor(column),
            "in order": in_order(column),
            "among the roles": self.among_roles(column),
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
