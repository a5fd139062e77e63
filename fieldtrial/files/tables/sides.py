"""Part tables that stand side by side, whose lines would otherwise be taken to be about the same plots."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise, zip_longest

import numpy as np

from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, sizes
from fieldtrial.columns.table.headers import hint, is_remark, meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.files.header import LAYOUT, TREATMENT, one_line
from fieldtrial.files.sheet import Sheet
from fieldtrial.words import squash

LABELS = TREATMENT | LAYOUT | {"site"}

_MUCH_SHORTER = 0.75
_NEARLY_ALL = 0.9
_FEWEST_LABELS = 4
_LEADING = 2  # columns, of which one names a table's lines


@dataclass(frozen=True, eq=False)
class _Cells:
    """A column below its header, and the sheet's line for each cell."""

    column: Column
    lines: list[int]

    @cached_property
    def key(self) -> str:
        return squash(self.column.header)

    @cached_property
    def by_line(self) -> dict[int, str]:
        return {line: label for line, label in zip(self.lines, self.column.labels.tolist(), strict=True) if label}

    @cached_property
    def levels(self) -> set[str]:
        return set(self.by_line.values())

    @cached_property
    def is_label(self) -> bool:
        role, column = meaning(self.column.header), self.column
        if role is not None or not self.key or not self.by_line or column.missing.mean() > 1 - _NEARLY_ALL:
            return role in LABELS
        return looks.is_text(column) and bool(np.ptp(sizes(column.groups)[~column.missing]) <= 1)

    def follows(self, other: "_Cells") -> bool:
        """Whether it has the other's label on each of its lines, but for a slip or two."""
        same = sum(other.by_line.get(line) == label for line, label in self.by_line.items())
        return same >= _NEARLY_ALL * len(self.by_line)

    def reorders(self, other: "_Cells") -> bool:
        """Whether it has the other's plots or names in another order. Any ranks would pass for plots 1, 2, 3."""
        if len(self.levels & other.levels) < max(_FEWEST_LABELS, _NEARLY_ALL * len(self.levels)):
            return False
        names_plots = any(meaning(word) in ("plot", "sample") for word in self.column.header.split())
        is_numbered = len(other.levels) == len(other.by_line) and (
            names_plots or looks.counter_prefix(other.column) is None
        )
        return (is_numbered or looks.is_text(other.column)) and not self.follows(other)


@dataclass(frozen=True)
class _Stretch:
    """Columns that surely belong together. The `first` is counted from the sheet's own."""

    first: int
    lines: int  # that have a cell
    columns: list[_Cells]

    @cached_property
    def labels(self) -> dict[str, _Cells]:
        return {each.key: each for each in reversed(self.columns) if each.is_label}

    def is_apart_from(self, left: "_Stretch") -> bool:
        if shared := self.labels.keys() & left.labels.keys():
            others = {each.key for each in self.columns} - {*self.labels, ""}
            adds = others and others.isdisjoint(each.key for each in left.columns)
            # A label may be typed again only to guide the eye along a wide table.
            return not (adds and all(self.labels[key].follows(left.labels[key]) for key in shared))
        if len(self.columns) < _LEADING:
            return False
        if any(own.reorders(label) for own in self.columns[:_LEADING] for label in left.labels.values()):
            return True
        shorter, longer = sorted((left, self), key=lambda stretch: stretch.lines)
        return self._is_diary or (shorter.lines <= _MUCH_SHORTER * longer.lines and shorter.names_its_lines)

    @property
    def _is_diary(self) -> bool:
        """With a line for each day, as the weather has."""
        first = self.columns[0]
        labels = list(first.by_line.values())
        is_in_turn = bool(np.all(np.diff(looks.ranks(Column.of("", labels))) > 0))
        return hint(first.column.header) == "date" and len(labels) >= _FEWEST_LABELS and is_in_turn

    @property
    def names_its_lines(self) -> bool:
        """As the first column of a key or of a table of means does. Traits scored on a few plots do not."""
        if len(self.columns) < _LEADING or len(self.columns[0].lines) < _LEADING:
            return False
        first, second = (each.column for each in self.columns[:_LEADING])
        if is_remark(first.header) or first.missing.mean() > 1 / 2:
            return False
        counts = looks.counter_prefix(first) is not None or looks.is_consecutive(first)
        is_distinct = first.levels == len(first.codes) and (looks.is_text(first) or (counts and looks.is_text(second)))
        return meaning(first.header) in LABELS or is_distinct


def side_by_side(sheet: Sheet, options: ReadOptions) -> list[Sheet]:
    if sheet.delimiter == " ":
        return [sheet]
    full = [row for row in sheet.rows if len(row) - row.count("") > 1]  # a title may stand anywhere
    used = [any(cell != "" for cell in column) for column in zip_longest(*full, fillvalue="")]
    runs = [list(places) for is_used, places in groupby(range(len(used)), used.__getitem__) if is_used]
    if not runs or (len(runs) == 1 and not _repeats_a_label(sheet, options)):
        return [sheet]
    first, *others = (part for run in runs for part in _touching(_stretch(sheet, run[0], run[-1] + 1, options)))
    apart = [first]
    for stretch in others:
        if stretch.is_apart_from(left := apart[-1]):
            apart.append(stretch)
        else:
            apart[-1] = _Stretch(left.first, max(left.lines, stretch.lines), left.columns + stretch.columns)
    edges = [0, *(stretch.first for stretch in apart[1:]), max(map(len, sheet.rows))]
    return [sheet] if len(apart) == 1 else [sheet.columns(*ends) for ends in pairwise(edges)]


def _repeats_a_label(sheet: Sheet, options: ReadOptions) -> bool:
    labels = [squash(name) for name in one_line(sheet.rows, sheet.header(options)[0]).names if meaning(name) in LABELS]
    return len(set(labels)) < len(labels)


def _stretch(sheet: Sheet, first: int, end: int, options: ReadOptions) -> _Stretch:
    part = sheet.columns(first, end)
    top = part.header(options)[0]
    body, lines = part.rows[top + 1 :], part.lines[top + 1 :]
    names = enumerate(one_line(part.rows, top).names)
    return _Stretch(first, len(part.rows), [_Cells(Column.of(n, [row[at] for row in body]), lines) for at, n in names])


def _touching(stretch: _Stretch) -> list[_Stretch]:
    """With no empty column between them, a table starts where labels come again after the measurements."""
    starts, seen = [0], dict[str, _Cells]()
    for place, cells in enumerate(stretch.columns[:-1]):
        if meaning(cells.column.header) not in LABELS:
            continue
        earlier, is_plot = seen.get(cells.key), meaning(cells.column.header) in ("plot", "rep", "block")
        is_after_values = meaning(stretch.columns[place - 1].column.header) in (None, "y", "value", "other")
        if earlier and is_after_values and cells.levels and (is_plot or cells.levels & earlier.levels):
            starts.append(place)
        seen[cells.key] = cells
    ends = pairwise([*starts, len(stretch.columns)])
    return [replace(stretch, first=stretch.first + start, columns=stretch.columns[start:end]) for start, end in ends]
