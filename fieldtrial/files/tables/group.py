"""The tables that describe the same plots: a base, whose lines say what the plots are, and those joined to it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fieldtrial.columns.assemble.subsamples import NEARLY_ALL
from fieldtrial.columns.detect.plot_numbers import is_systematic
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, count, firsts, groups, runs
from fieldtrial.columns.table.headers import is_remark, meaning
from fieldtrial.columns.table.reading import Log
from fieldtrial.files.tables.matching import Match, Pair, matched, paired
from fieldtrial.files.tables.piece import PLACES, Kind, Label, Piece
from fieldtrial.files.tables.titles import trait_key, words_of
from fieldtrial.words import squash

_NAMED = 8  # tables of a trial whose names are looked at


@dataclass(frozen=True, eq=False)
class Member:
    piece: Piece
    plots: np.ndarray  # of each line, or -1

    def by_plot(self, numbers: np.ndarray, plots: int) -> np.ndarray:
        known = (self.plots >= 0) & np.isfinite(numbers)
        lines = np.bincount(self.plots[known], minlength=plots)
        return np.bincount(self.plots[known], numbers[known], plots) / np.where(lines > 0, lines, np.nan)


@dataclass(eq=False)
class Given:
    """One trait's value on each plot, and the columns that hold it. A later one only fills the gaps of the first."""

    parts: list[tuple[Member, Column]]
    values: np.ndarray
    date: str | None = None

    @property
    def header(self) -> str:
        return self.parts[0][1].header

    @property
    def piece(self) -> Piece:
        return self.parts[0][0].piece


@dataclass(eq=False)
class Group:
    """`further` columns are neither the base's nor measurements."""

    base: Piece
    members: list[Member]
    labels: list[Label]  # by plot
    traits: dict[str, list[Given]] = field(default_factory=dict)
    further: dict[str, list[tuple[Member, Column]]] = field(default_factory=dict)  # each site may have a table
    keys: list[Piece] = field(default_factory=list)  # in which treatments or places were looked up
    log: Log = field(default_factory=lambda: Log(""))
    is_borrowed: bool = False  # whether the base gives only its plan, and its values belong to another trial

    @classmethod
    def of(cls, base: Piece, *, is_borrowed: bool = False) -> "Group":
        first, member = firsts(base.plots), Member(base, base.plots)
        labels = [replace(label, keys=label.keys[first]) for label in base.labels]
        group = cls(base, [member], labels, is_borrowed=is_borrowed)
        for header in () if is_borrowed else base.measures:
            group.add_trait(member, header)
        return group

    @cached_property
    def first_lines(self) -> np.ndarray:
        return firsts(self.base.plots)

    def __len__(self) -> int:
        return len(self.first_lines)

    @property
    def head(self) -> Piece:
        """The table after which the trial is named: the first with values."""
        return next((each[0].piece for each in self.traits.values()), self.base)

    @property
    def is_plan(self) -> bool:
        """Whether the base has no values of its own, so that it may serve several trials."""
        return self.is_borrowed or not self.base.measures

    @cached_property
    def treatment(self) -> np.ndarray:
        keys = (label.keys[self.first_lines] for label in self.base.treatments)
        return groups(np.zeros(len(self), dtype=np.intp), *keys)

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """Under unknown headers, any other label may be one."""
        labels = [label for label in self.base.of_kind(Kind.BLOCK, Kind.OTHER) if label not in self.base.treatments]
        return [groups(label.keys[self.first_lines]) for label in labels]

    def is_randomised(self, match: Match) -> bool:
        """Whether the plan, if another table has it too, is unlikely to be the same by chance or by habit."""
        places = [pair.ours for pair in match.key if pair.kind in PLACES]
        if not places or not 1 < count(self.treatment) < len(self):
            return False
        order = looks.ranks(Column.of("", places[0].keys.tolist()))
        return _is_at_random(self.treatment, self._block, order)

    @property
    def _block(self) -> np.ndarray:
        return self.blocks[0] if self.blocks else np.zeros(len(self), dtype=np.intp)

    def is_in_another_order(self, piece: Piece, match: Match) -> bool:
        """Whether both tables seem to follow the field, block by block, and yet have different plans."""
        plots = pd.unique(match.plots[match.found])
        block, order = self._block[plots], np.arange(len(plots))
        if match.is_by_place or not self.blocks or runs(self._block) > count(self._block) or runs(block) > count(block):
            return False
        values = (Member(piece, match.plots).by_plot(each, len(self))[plots] for each in piece.measures.values())
        if any(_is_sorted(each, block) for each in (plots, *values)):
            return False
        return _is_at_random(self.treatment, self._block, np.arange(len(self))) and _is_at_random(
            groups(self.treatment[plots]), groups(block), order
        )

    def kinship(self, piece: Piece) -> int:
        """How many words the table's name shares with those of the trial's other tables; one more on their sheet."""
        others = [member.piece for member in self.members[:_NAMED] if member.piece is not piece]
        sites = [
            key for label in self.labels if label.kind is Kind.SITE and len(label.levels) == 1 for key in label.levels
        ]
        words = set[str]().union(*map(words_of, (*(other.called for other in others), *sites)))
        return len(words & words_of(piece.called)) + (piece.sheet.name == self.base.sheet.name)

    def pairs(self, piece: Piece) -> list[Pair]:
        return paired(self.labels, piece.labels)

    def like_its_plots(self, piece: Piece) -> Pair | None:
        """A column that has the plots' numbers, but may only count the table's lines. One in another order is best."""
        plots = [label for label in self.labels if label.kind is Kind.PLOT]
        pairs = [Pair(ours, theirs) for ours in plots for theirs in piece.of_kind(Kind.SERIAL, Kind.SITE)]
        alike = [pair for pair in pairs if pair.overlap >= NEARLY_ALL]
        return min(alike, key=lambda pair: pair.theirs.counts_lines, default=None)

    def match(self, piece: Piece, pairs: list[Pair]) -> Match | None:
        """Where only one side has a column of sites, the other's name may say which of them it is."""
        used = {label for pair in pairs for label in (pair.ours, pair.theirs)}
        ours, theirs = (_sites(side, used) for side in (self.labels, piece.labels))
        open_plots, lines = np.ones(len(self), dtype=bool), np.ones(len(piece.table), dtype=bool)
        for label in ours:
            if (named := _named(label, piece.called)).any():
                open_plots &= named
        parted = set()
        for label in theirs:
            if (named := _named(label, self.base.called) | _named(label, self.head.called)).any():
                lines &= named
            else:
                parted.add(squash(label.header))
        if piece.measures and self.traits and parted != self._parted_by:
            return None  # one site's values would pass for those of all
        found = matched(pairs, open_plots) if open_plots.any() else None
        return found.only(lines) if found else self._in_the_same_order(piece, pairs)

    def _in_the_same_order(self, piece: Piece, pairs: list[Pair]) -> Match | None:
        """Line for line, if a table has nothing but the treatments, and those in the trial's own random order."""
        key, plots = [pair for pair in pairs if pair.kind is Kind.TREATMENT], np.arange(len(self))
        if not key or len(piece.table) != len(self) or any(np.any(pair.ours.keys != pair.theirs.keys) for pair in key):
            return None
        is_telling = 1 < count(self.treatment) < len(self) and _is_at_random(self.treatment, self._block, plots)
        return Match(pairs, key, plots, plots >= 0) if is_telling else None

    @property
    def _parted_by(self) -> set[str]:
        """The sites or years that share the plan."""
        return {
            squash(label.header)
            for member in self.members[1:]
            for label in self.within(member)
            if label.kind is Kind.SITE
        }

    def within(self, member: Member) -> list[Label]:
        """The labels that tell apart the lines that a table has for one plot."""
        plots = member.plots[found := member.plots >= 0]
        labels = member.piece.of_kind(Kind.WITHIN, Kind.SITE)
        return [label for label in labels if count(plots, label.keys[found]) > count(plots)]

    def add_trait(self, member: Member, header: str, date: str | None = None) -> None:
        values = member.by_plot(member.piece.measures[header], len(self))
        self.traits.setdefault(trait_key(header), []).append(
            Given([(member, member.piece.table[header])], values, date)
        )

    def new_columns(self, piece: Piece, match: Match) -> list[Column]:
        """What a table says of the plots, other than its measurements, that the trial's tables do not."""
        own = set(self.base.table.headers)
        known = {pair.theirs.header for pair in match.pairs if pair.ours.header in own} | set(piece.measures)
        known |= {label.header for label in piece.of_kind(Kind.WITHIN, Kind.SERIAL, Kind.SITE)}
        have, under = set(map(squash, own)), _under(match)
        treatments = {label.header for label in piece.of_kind(Kind.TREATMENT)}  # names, beside the base's codes
        return [
            column
            for column in piece.table.columns
            if column.header not in known
            and column.levels > (meaning(column.header) is not None)
            and (squash(column.header) not in have or column.header in treatments)
            and (match.covered & ~covered(self.further.get(under(column.header), ()), len(self))).any()
            and meaning(column.header) != "other"
            and not is_remark(column.header)
        ]

    def add(self, piece: Piece, match: Match) -> Member:
        """With its labels, but not yet its measurements."""
        member, columns = Member(piece, match.plots), self.new_columns(piece, match)
        self.members.append(member)
        under, ours = _under(match), {pair.theirs.header: pair.ours for pair in match.pairs}
        for column in columns:
            self.further.setdefault(under(column.header), []).append((member, column))
        lines, headers = np.flatnonzero(match.found)[::-1], {column.header for column in columns}
        for label in (label for label in piece.labels if label.header in headers):
            old = ours.get(label.header) or replace(label, keys=np.full(len(self), "", dtype=object))
            keys = old.keys.copy()
            keys[match.plots[lines]] = label.keys[lines]
            self.labels = [*(each for each in self.labels if each is not old), replace(old, keys=keys)]
        return member


def covered(parts: Iterable[tuple[Member, Column]], plots: int) -> np.ndarray:
    """Whether any of these tables has a line for each plot."""
    found = np.zeros(plots, dtype=bool)
    for member, _ in parts:
        found[member.plots[member.plots >= 0]] = True
    return found


def _under(match: Match) -> Callable[[str], str]:
    """For each of a table's headers, the key of the trial's column that it goes into."""
    ours = {pair.theirs.header: pair.ours.header for pair in match.pairs}
    return lambda header: squash(ours.get(header, header))


def _is_at_random(treatment: np.ndarray, block: np.ndarray, order: np.ndarray) -> bool:
    in_turn = treatment[np.argsort(order, kind="stable")]
    is_cycle = np.array_equal(in_turn, np.resize(in_turn[: count(in_turn)], len(in_turn)))
    return runs(in_turn) > count(in_turn) and not is_cycle and not is_systematic(treatment, block, order)


def _is_sorted(values: np.ndarray, block: np.ndarray) -> bool:
    steps = np.diff(values)[np.diff(block) == 0]
    return not (np.any(steps > 0) and np.any(steps < 0))


def _sites(labels: list[Label], used: set[Label]) -> list[Label]:
    return [label for label in labels if label.kind is Kind.SITE and label not in used and len(label.levels) > 1]


def _named(label: Label, name: str) -> np.ndarray:
    """Where the label is the site that a name such as "North" or "North harvest" speaks of."""
    words = words_of(name)
    whole = [level for level in label.levels if squash(level) == squash(name)]
    found = whole or [level for level in label.levels if (own := words_of(level)) and own <= words]
    return label.keys == found[0] if len(found) == 1 else np.zeros(len(label.keys), dtype=bool)
