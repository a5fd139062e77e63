"""One table of a file, and what it holds: labels that can be matched, and measurements that can be compared."""

import re
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from fieldtrial.columns.assemble.events import holds_dates, is_date_of_work
from fieldtrial.columns.assemble.subsamples import NEARLY_ALL
from fieldtrial.columns.assemble.traits import LARGEST
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.calendar import Days
from fieldtrial.columns.table.cells import Column, Table, count, groups, sizes
from fieldtrial.columns.table.headers import hint, is_remark, meaning, names_identifier, site_kind
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log
from fieldtrial.columns.tidy.reshape import stack_replicates, widened
from fieldtrial.columns.tidy.tidy import tidy
from fieldtrial.errors import TrialError
from fieldtrial.files.choose_sheets import Likeness, likeness
from fieldtrial.files.header import LAYOUT, texts
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.tables.cut import Cut, with_header
from fieldtrial.files.tables.titles import sites_in
from fieldtrial.words import match, quoted, squash

_NUMBERED = re.compile(r"(?:[^\W\d]+[ ._-]?)?0*(\d+)")
_PLAINLY_NUMBERED = re.compile(r"(?:(?:t|p|trt|plot)[ ._-]?)?0*(\d+)")
_PREFIXED = re.compile(r"^(.*\D)0*(\d+)$")
_JUMP = 20  # from one replicate's plot numbers to the next one's
_LAST_WORD = re.compile(r"(?:.* )?(\w+)")


class Kind(Enum):
    """What a column of labels says of a plot."""

    SITE = auto()
    PLOT = auto()
    AXIS = auto()
    BLOCK = auto()
    TREATMENT = auto()
    WITHIN = auto()  # tells one plot's lines apart: a sample or a date
    SERIAL = auto()  # differs on every line, but may only count them
    OTHER = auto()


_KINDS = {
    role: kind
    for kind, roles in {
        Kind.SITE: "site",
        Kind.PLOT: "plot",
        Kind.AXIS: "row col range pass x",
        Kind.BLOCK: "rep block panel mainplot",
        Kind.TREATMENT: "treatment entry name",
        Kind.WITHIN: "sample date",
    }.items()
    for role in roles.split()
}
PLACES = (Kind.PLOT, Kind.AXIS)


@dataclass(frozen=True, eq=False)
class Label:
    """`keys` are the cells as they are matched: Rep 2, II and 2 are the same, and so are capitals and small letters."""

    header: str
    role: str | None
    kind: Kind
    keys: np.ndarray

    @cached_property
    def levels(self) -> frozenset[str]:
        return frozenset(self.keys.tolist()) - {""}

    @cached_property
    def are_numbers(self) -> bool:
        return all(map(str.isdecimal, self.levels))

    @cached_property
    def only_counts(self) -> bool:
        return self.levels == set(map(str, range(1, len(self.levels) + 1)))

    @property
    def counts_lines(self) -> bool:
        return self.keys.tolist() == list(map(str, range(1, len(self.keys) + 1)))

    def without_prefix(self) -> "Label":
        """WW24-101 as 101, where all labels start alike."""
        parts = [_PREFIXED.fullmatch(key) for key in self.levels]
        if not all(parts) or len({found[1] for found in parts if found}) != 1:
            return self
        return replace(self, keys=np.array([_PREFIXED.sub(r"\2", key) for key in self.keys], dtype=object))


def keys_of(column: Column, kind: Kind) -> np.ndarray:
    codes, labels = pd.factorize(column.labels)
    keys = [_key(" ".join(label.casefold().split()), kind) for label in labels]
    return np.array(keys if len(set(keys)) == len(keys) else labels, dtype=object)[codes]


def _key(label: str, kind: Kind) -> str:
    if kind is Kind.BLOCK and (last := _LAST_WORD.fullmatch(label)) and last[1].upper() in looks.ROMAN:
        return str(looks.ROMAN.index(last[1].upper()) + 1)
    found = (_NUMBERED if kind is Kind.BLOCK else _PLAINLY_NUMBERED).fullmatch(label)
    return found[1] if found else label


@dataclass(frozen=True, eq=False)
class Piece:
    """A table. Options and messages use its `name`. It is `called` by its title, if it has one.

    `table` is tidy, has a column for each trait, and is empty if there is a `fault`. `as_found` is the same table
    and its log before that, for the reader to take if nothing is done to it here.
    """

    name: str
    title: str
    sheet: Sheet
    options: ReadOptions
    log: Log
    table: Table = field(default_factory=lambda: Table([], np.zeros(0, dtype=int)))
    as_found: tuple[Table, Log] | None = None
    fault: TrialError | None = None
    parts: tuple["Piece", ...] = ()  # if it was stacked from several

    @classmethod
    def of(cls, cut: Cut, options: ReadOptions) -> "Piece":
        piece = cls(cut.name, cut.title, sheet := with_header(cut.sheet), options, log := Log(""))
        try:
            as_found = sheet.table(options, log), log.copy()
            table = widened(stack_replicates(tidy(as_found[0], log), options, log), quoted(cut.name), options, log)
        except TrialError as error:
            return replace(piece, fault=error)
        return replace(piece, table=table, as_found=as_found)

    @property
    def called(self) -> str:
        return self.title or self.name

    @cached_property
    def sites(self) -> dict[str, str]:
        """What its name, and lines such as "Location: Kitale" above it, say of where or when it was grown."""
        above = self.sheet.rows[: self.sheet.header(self.options)[0]]
        facts = (" ".join(texts(row)).partition(":") for row in above)
        told = {squash(label): squash(value) for label, _, value in facts if value and site_kind(label)}
        return sites_in(self.called) | told

    def differs_in(self, other: "Piece") -> set[str]:
        """Those of its `sites` in which the other is named differently."""
        return {kind for kind, value in self.sites.items() if other.sites.get(kind, value) != value}

    @cached_property
    def likeness(self) -> Likeness:
        return Likeness.LAID_OUT if self.parts and self.treatments else likeness(self.sheet, self.options)

    @cached_property
    def headers(self) -> frozenset[str]:
        rows = self.sheet.rows
        return frozenset(map(squash, texts(rows[self.sheet.header(self.options)[0]]) if rows else ()))

    @cached_property
    def labels(self) -> list[Label]:
        filled = [column for column in self.table.columns if not column.missing.all()]
        roles = _roles(self.table, self.options)
        kinds = {column: _kind(column, roles) for column in filled}
        if design := [column.groups for column, kind in kinds.items() if kind and kind is not Kind.SERIAL]:
            for column in (each for each in filled if not kinds[each] and looks.repeats_by_date(each, groups(*design))):
                kinds[column], roles[column.header] = Kind.WITHIN, "date"
        return [Label(c.header, roles[c.header], kind, keys_of(c, kind)) for c, kind in kinds.items() if kind]

    def with_plots_in(self, header: str) -> "Piece":
        return replace(self, options=replace(self.options, roles=self.options.roles | {"plot": header}))

    def of_kind(self, *kinds: Kind) -> list[Label]:
        return [label for label in self.labels if label.kind in kinds]

    @cached_property
    def measures(self) -> dict[str, np.ndarray]:
        """The numbers under each header that may be a trait's."""
        labels = {label.header for label in self.labels}
        free = [c for c in self.table.columns if c.header not in labels and meaning(c.header) in (None, "y", "value")]
        return {column.header: found for column in free if (found := _measured(column)) is not None}

    def numbers(self, header: str) -> np.ndarray:
        return self.measures[header] if header in self.measures else looks.numbers(self.table[header])

    @cached_property
    def is_measured(self) -> np.ndarray:
        """Whether each line has a value."""
        return np.any([np.zeros(len(self.table), dtype=bool), *map(np.isfinite, self.measures.values())], axis=0)

    @cached_property
    def plots(self) -> np.ndarray:
        """A code for each line's plot. Lines that share their labels are one plot only if that is the rule."""
        kinds = (Kind.SITE, Kind.BLOCK, Kind.TREATMENT, *PLACES, *([] if self.of_kind(Kind.PLOT) else [Kind.OTHER]))
        plots = self._codes(self.of_kind(*kinds))
        are_shared = self.of_kind(Kind.BLOCK, *PLACES) and np.mean(sizes(plots) > 1) >= NEARLY_ALL
        return plots if are_shared or self.of_kind(Kind.WITHIN) else np.arange(len(plots))

    @cached_property
    def treatments(self) -> list[Label]:
        """With any factors. Under unknown headers, names are taken for them."""
        others = [(label, self.table[label.header]) for label in self.of_kind(Kind.OTHER)]
        factors = [label for label, column in others if looks.is_factor(column)]
        names = [label for label, column in others if looks.is_text(column) and not looks.counts_replicates(column)]
        return [*self.of_kind(Kind.TREATMENT), *factors] or names

    @cached_property
    def is_list(self) -> bool:
        """Whether it has one line for each treatment and no places, as a key or a table of means has."""
        labels = [*self.of_kind(Kind.SITE), *self.treatments]
        if not labels or self.of_kind(*PLACES):
            return False
        named = self._codes(labels)[labels[-1].keys != ""]
        return count(groups(named)) == len(named)

    def _codes(self, labels: list[Label]) -> np.ndarray:
        return groups(np.zeros(len(self.table), dtype=np.intp), *(label.keys for label in labels))


def _roles(table: Table, options: ReadOptions) -> dict[str, str | None]:
    """By the headers, and by what the user has said."""
    roles = {header: meaning(header) for header in table.headers}
    refused = {role for role, name in options.roles.items() if name is None} | (
        {"site"} if options.site == () else set()
    )
    roles = {header: "other" if role in refused else role for header, role in roles.items()}
    roles |= {header: None for header, role in roles.items() if role in ("sample", "subplot")}
    roles |= {column.header: "sample" for column in looks.samples(table)}
    if "x" in roles.values():
        roles |= {header: "row" for header, role in roles.items() if role == "y"}
    said = [*options.roles.items(), *(("treatment", name) for name in options.further_factors)]
    said += [("site", name) for name in options.site or ()]
    return roles | {header: role for role, name in said if name for header in match(name, table.headers)}


def _kind(column: Column, roles: dict[str, str | None]) -> Kind | None:
    role, has_plot_column = roles[column.header], "plot" in roles.values()
    if role == "sample" and column.levels == len(column.codes):
        return Kind.SERIAL  # a laboratory's number for each plot
    if role in _KINDS:
        return _KINDS[role]
    header, is_unique = column.header, column.levels == len(column.codes)
    if role not in (None, "other", "value") or column.levels < 2 or column.missing.mean() > 1 - NEARLY_ALL:
        return None
    if is_remark(header) or hint(header) in ("measured", "date"):
        return None
    if is_unique and _runs_on(column):
        is_plot = role is None and not has_plot_column and looks.counter_prefix(column) is None
        return Kind.PLOT if is_plot else Kind.SERIAL
    if role == "other":
        return Kind.SERIAL if is_unique and names_identifier(header) else None
    if looks.is_text(column):
        return None if holds_dates(column) else Kind.OTHER
    # N is a rate where it repeats or describes the treatments, and a measurement where each plot has its own.
    has_layout = not LAYOUT.isdisjoint(roles.values())
    is_factor = hint(header) == "factor" and (column.levels <= len(column.codes) / 2 or not has_layout)
    return Kind.OTHER if is_factor or _has_equal_groups(column) else None


def _runs_on(column: Column) -> bool:
    """As 1, 2, 3 and 101, 102, 201, 202 do."""
    if looks.is_text(column) or not looks.is_whole(column):
        return False
    steps = np.diff(looks.distinct_numbers(column))
    jumps = steps[steps != 1]
    return bool(len(jumps) <= len(steps) / 2 and np.all(jumps > _JUMP))


def _has_equal_groups(column: Column) -> bool:
    """But for a lost plot or two."""
    size = sizes(column.groups)[~column.missing]
    return looks.is_whole(column) and bool(size.min() > 1 and np.ptp(size) <= (size.min() > 2))


def _measured(column: Column) -> np.ndarray | None:
    if column.levels < (1 if hint(column.header) == "measured" else 2) or is_date_of_work(column):
        return None
    if holds_dates(column):
        return Days.of(column).ordinals
    numbers = looks.numbers(column)
    return None if looks.is_text(column) else np.where(np.abs(numbers) < LARGEST, numbers, np.nan)
