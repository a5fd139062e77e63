"""Match the lines of a table with the plots of a trial, by the labels that both have."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldtrial.columns.assemble.subsamples import NEARLY_ALL
from fieldtrial.columns.table.cells import groups, sizes
from fieldtrial.columns.table.headers import hint, site_kind
from fieldtrial.files.tables.piece import PLACES, Kind, Label
from fieldtrial.words import squash

# The labels that may name a plot, the surest first. Those of the sites go with each.
_KEYS = (
    {Kind.PLOT},
    {Kind.PLOT, Kind.BLOCK},
    {Kind.AXIS},
    {Kind.AXIS, Kind.BLOCK},
    {Kind.BLOCK, Kind.TREATMENT},
    {Kind.BLOCK, Kind.TREATMENT, Kind.OTHER},
    {Kind.BLOCK, Kind.TREATMENT, Kind.OTHER, *PLACES},
    {Kind.SERIAL},
)
_UNKNOWN = (Kind.OTHER, Kind.SERIAL)


@dataclass(frozen=True, eq=False)
class Pair:
    """A label of the trial's plots, and the same label on the table's lines."""

    ours: Label
    theirs: Label

    @property
    def kind(self) -> Kind:
        return self.theirs.kind if self.ours.kind in _UNKNOWN else self.ours.kind

    @property
    def overlap(self) -> float:
        """The share of all their labels that both have."""
        return len(self.ours.levels & self.theirs.levels) / len(self.ours.levels | self.theirs.levels)

    @cached_property
    def codes(self) -> np.ndarray:
        """For the plots, and then for the lines."""
        return groups(np.concatenate([self.ours.keys, self.theirs.keys]))


def paired(ours: list[Label], theirs: list[Label]) -> list[Pair]:
    pairs: list[Pair] = []
    ours, theirs = ([label for label in side if label.kind is not Kind.WITHIN] for side in (ours, theirs))
    tests: list[Callable[[Label, Label], bool]] = [_same_header, _same_role, _same_labels, _are_rivals]
    for fits in tests:
        for label in list(theirs):
            is_settled = fits is _are_rivals and any(pair.kind is label.kind for pair in pairs)
            if not is_settled and (found := next((each for each in ours if fits(each, label)), None)):
                pairs.append(Pair(found, label))
                ours.remove(found)
                theirs.remove(label)
    pairs += _other_axis(pairs, ours, theirs)
    for plot in (label for label in ours if label.kind is Kind.PLOT and not label.only_counts):
        bare = (label.without_prefix() for label in theirs if label.kind in _UNKNOWN)
        pairs += [Pair(plot, label) for label in bare if _overlap(plot, label)][:1]
    return pairs


def _other_axis(pairs: list[Pair], ours: list[Label], theirs: list[Label]) -> list[Pair]:
    """Ranges and rows are ranges and passes, unless the field is square, and so could as well be turned round."""
    axes = [[label for label in side if label.kind is Kind.AXIS] for side in (ours, theirs)]
    first = [pair for pair in pairs if pair.kind is Kind.AXIS]
    if not len(first) == len(axes[0]) == len(axes[1]) == 1:
        return []
    second = Pair(axes[0][0], axes[1][0])
    return [second] if first[0].overlap == second.overlap == 1 and first[0].ours.levels != second.ours.levels else []


def _are_codes_and_names(one: Label, other: Label) -> bool:
    return one.kind is Kind.TREATMENT and one.are_numbers != other.are_numbers and not one.levels & other.levels


def _same_header(one: Label, other: Label) -> bool:
    return squash(one.header) == squash(other.header) and not _are_codes_and_names(one, other)


def _same_role(one: Label, other: Label) -> bool:
    return one.role == other.role and one.kind in (Kind.BLOCK, *PLACES) and one.role is not None


def _same_labels(one: Label, other: Label) -> bool:
    if one.kind is other.kind and one.kind not in (Kind.AXIS, *_UNKNOWN):
        return one.levels == other.levels if one.kind is Kind.BLOCK else _overlap(one, other)
    is_known = one.kind not in _UNKNOWN and other.kind not in _UNKNOWN
    return not (is_known or one.only_counts or other.only_counts) and _overlap(one, other)


def _overlap(one: Label, other: Label) -> bool:
    return 2 * len(one.levels & other.levels) > min(len(one.levels), len(other.levels))


def _are_rivals(one: Label, other: Label) -> bool:
    """Tables that each have treatments, or a location, must agree on them whatever their headers are."""
    if one.kind is other.kind is Kind.SITE:
        return site_kind(one.header) == site_kind(other.header) is not None
    return one.kind is other.kind is Kind.TREATMENT and not _are_codes_and_names(one, other)


@dataclass(frozen=True, eq=False)
class Match:
    pairs: list[Pair]
    key: list[Pair]
    plots: np.ndarray  # of each line, or -1
    open: np.ndarray  # the plots that the table may be about

    @property
    def found(self) -> np.ndarray:
        return self.plots >= 0

    @cached_property
    def covered(self) -> np.ndarray:
        return np.bincount(self.plots[self.found], minlength=len(self.open)) > 0

    @property
    def coverage(self) -> float:
        return float(self.covered.sum() / self.open.sum())

    @property
    def is_by_place(self) -> bool:
        return any(pair.kind in (Kind.SERIAL, *PLACES) for pair in self.key)

    @cached_property
    def clashes(self) -> dict[Pair, np.ndarray]:
        """The lines that give their plot another treatment, block or place."""
        is_known = any(pair.kind is Kind.TREATMENT for pair in self.pairs)
        found = {}
        for pair in self.pairs:
            if pair not in self.key and pair.kind is not Kind.SERIAL and not (is_known and _is_idle(pair)):
                ours, theirs = pair.ours.keys[self.plots], pair.theirs.keys
                if (lines := self.found & (ours != theirs) & (ours != "") & (theirs != "")).any():
                    found[pair] = lines
        return found

    @property
    def clashing(self) -> np.ndarray:
        return np.any([np.zeros(len(self.plots), dtype=bool), *self.clashes.values()], axis=0)

    def only(self, lines: np.ndarray) -> "Match":
        return replace(self, plots=np.where(lines, self.plots, -1))


def _is_idle(pair: Pair) -> bool:
    return pair.kind is Kind.OTHER and hint(pair.ours.header) != "factor"


def matched(pairs: list[Pair], open_plots: np.ndarray) -> Match | None:
    """By the surest labels that tell the plots apart. A check that is sown twice in a block may be left unmatched."""
    keys = [[pair for pair in pairs if pair.kind in kinds and _may_be_key(pair)] for kinds in _KEYS]
    sites, n = [pair for pair in pairs if pair.kind is Kind.SITE], len(open_plots)
    tried = []
    for key in filter(None, keys):
        codes = groups(*(pair.codes for pair in (*sites, *key)))
        own = np.flatnonzero(open_plots & np.any([pair.ours.keys != "" for pair in key], axis=0))
        alone = own[sizes(groups(codes[own])) == 1] if len(own) else own
        plot = np.full(len(codes), -1)
        plot[codes[alone]] = alone
        found = Match(pairs, [*sites, *key], plot[codes[n:]], open_plots)
        if len(alone) == open_plots.sum():
            return found
        # Treatments alone name the single plots of an augmented trial, if the table leaves out its checks.
        is_bare = all(pair.kind is Kind.TREATMENT for pair in key)
        if found.found.all() if is_bare else len(alone) >= NEARLY_ALL * open_plots.sum():
            tried.append(found)
    return next(iter(tried), None)


def _may_be_key(pair: Pair) -> bool:
    """Any two tables may number their lines."""
    return pair.kind is not Kind.SERIAL or not pair.ours.only_counts or pair.ours.levels == pair.theirs.levels
