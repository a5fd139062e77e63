"""What one table is to the plots of one trial."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import islice, product

import numpy as np

from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import count, groups
from fieldtrial.columns.table.headers import hint, is_generic
from fieldtrial.files.tables.group import Given, Group, Member, covered
from fieldtrial.files.tables.matching import Match, Pair
from fieldtrial.files.tables.piece import PLACES, Kind, Piece
from fieldtrial.files.tables.titles import YEARS, another_date, trait_key, trait_words, without_unit
from fieldtrial.files.tables.values import Agreement, agreement, agreement_as_lists, are_means

_ANOTHER_PLAN = 1 / 4  # of the lines; with fewer clashes they are slips
_MOST_TRIED = 50  # pairs of columns, to see whether a table is a copy or holds means
_MOST_EARLIER = 3  # dates of a trait, with which a further one is compared
SAME = (Agreement.SAME, Agreement.COPIED)


class Tie(Enum):
    NONE = auto()
    MEANS = auto()
    COPY = auto()  # of values whose plots cannot be matched
    SAME_PLOTS = auto()
    DATES = auto()  # the same plots, measured again
    TWO_VALUES = auto()  # the same plots, but not quite the same values
    OTHER_VALUES = auto()  # the same labels, with values that could be another site's
    OTHER_PLAN = auto()
    OTHER_SITE = auto()  # the same labels and other traits, but named for another site or year


@dataclass(frozen=True, eq=False)
class Shared:
    """A trait that the table and the trial both have."""

    header: str
    given: Given
    agreement: Agreement

    @property
    def is_other_trait(self) -> bool:
        """As yield in t/ha is beside yield in kg, or "Grain yield" beside a "Yield" that it only follows."""
        if self.agreement is Agreement.RELATED:
            return without_unit(self.header) != without_unit(self.given.header)
        return self.agreement is Agreement.CONVERTED and self.header != self.given.header


@dataclass(frozen=True, eq=False)
class Relation:
    group: Group
    tie: Tie
    pairs: list[Pair]
    match: Match | None = None
    shared: list[Shared] = field(default_factory=list)

    @property
    def unlike(self) -> list[Shared]:
        return [each for each in self.shared if each.agreement not in SAME and not each.is_other_trait]

    def shows(self, *agreements: Agreement) -> bool:
        return any(each.agreement in agreements for each in self.shared)

    @property
    def has_treatments(self) -> bool:
        """Whether the table has the trial's treatments, under whatever header."""
        headers = {label.header for label in self.group.base.treatments}
        return any(pair.ours.header in headers for pair in self.pairs)


def relation(group: Group, piece: Piece) -> Relation:
    pairs = group.pairs(piece)
    match = group.match(piece, pairs)
    if match is not None and not match.found.any():
        match = None
    if (match is None or (piece.is_list and len(piece.table) < len(group))) and _holds_means(group, piece, pairs):
        return Relation(group, Tie.MEANS, pairs)
    if match is None or match.clashing.sum() > _ANOTHER_PLAN * match.found.sum():
        shared = _shared_as_lists(group, piece, pairs)
        tie = _tie_of_lists(piece, shared) or (Tie.NONE if match is None else Tie.OTHER_PLAN)
        return Relation(group, tie, pairs, match, shared)
    shared = _shared(group, piece, match)
    if not shared and _has_like_traits(group, piece) and group.is_in_another_order(piece, match):
        return Relation(group, Tie.OTHER_PLAN, pairs, match)
    if not shared and piece.measures and _is_named_apart(group, piece, match):
        return Relation(group, Tie.OTHER_SITE, pairs, match)
    return Relation(group, _tie(Relation(group, Tie.NONE, pairs, match, shared), piece, match), pairs, match, shared)


def _is_named_apart(group: Group, piece: Piece, match: Match) -> bool:
    """Years with one random plan are those of a perennial crop."""
    differences = piece.differs_in(group.head) if group.traits else set()
    return bool(differences) and not (all(kind.endswith(YEARS) for kind in differences) and group.is_randomised(match))


def _has_like_traits(group: Group, piece: Piece) -> bool:
    """As "Grain yield" is like "Yield Kent"."""
    ours = {word for each in group.traits.values() for word in trait_words(each[0].header).casefold().split()}
    return any(ours.intersection(trait_words(header).casefold().split()) for header in piece.measures)


def _earlier(group: Group, piece: Piece) -> dict[str, list[Given]]:
    """For each of the table's measurements, those of the trial with its name, or else with its total."""
    found = {header: group.traits.get(trait_key(header), [])[-_MOST_EARLIER:] for header in piece.measures}
    if not all(found.values()):
        every = [given for each in islice(group.traits.values(), _MOST_TRIED) for given in each]
        by_total = {_total(given.values): given for given in every}
        renamed = {header: by_total.get(_total(piece.measures[header])) for header in found if not found[header]}
        found |= {header: [given] for header, given in renamed.items() if given}
        found |= {header: every for header in found if not found[header] and is_generic(header)}
    return found


def _total(values: np.ndarray) -> str:
    known = values[np.isfinite(values)]
    return f"{known.sum():.9g} {known.std() if len(known) else 0:.6g}"


def _shared(group: Group, piece: Piece, match: Match) -> list[Shared]:
    member, shared = Member(piece, match.plots), []
    for header, earlier in _earlier(group, piece).items():
        values = member.by_plot(piece.measures[header], len(group))
        found = [Shared(header, given, _agreement(group, given, values, match)) for given in earlier]
        found = [each for each in found if _is_named_alike(each) or each.agreement is Agreement.COPIED]
        if found and np.isfinite(values).any():
            shared.append(min(found, key=lambda each: each.agreement.value))
    known = {*piece.measures, *(label.header for label in piece.labels)}
    for column in (each for each in piece.table.columns if each.header not in known and each.levels):
        if earlier := group.traits.get(trait_key(column.header), []):  # here all the same, or mostly text
            shared.append(Shared(column.header, earlier[0], Agreement.DIFFERENT))
    return shared


def _agreement(group: Group, given: Given, values: np.ndarray, match: Match) -> Agreement:
    if not (covered(given.parts, len(group)) & match.covered).any():
        return Agreement.SAME  # as where each site of the base has a sheet from the laboratory
    return agreement(given.values, values, group.treatment, group.blocks)


def _is_named_alike(shared: Shared) -> bool:
    return trait_key(shared.header) == trait_key(shared.given.header)


def _is_telling(piece: Piece, shared: Shared) -> bool:
    """Whole numbers under an unknown header may be rows or columns, which two sites can share."""
    is_plain = hint(shared.header) == "measured" or not looks.is_whole(piece.table[shared.header])
    return is_plain and shared.agreement in (Agreement.COPIED, Agreement.EDITED, Agreement.CONVERTED)


def _tie(found: Relation, piece: Piece, match: Match) -> Tie:
    if not found.unlike:
        return Tie.SAME_PLOTS
    if not match.clashes and _are_dates(found, piece, match):
        return Tie.DATES
    if any(_is_telling(piece, each) for each in found.shared) or all(
        each.agreement is Agreement.EDITED for each in found.unlike
    ):
        return Tie.TWO_VALUES
    return Tie.OTHER_VALUES


def _are_dates(found: Relation, piece: Piece, match: Match) -> bool:
    """By their names. Years may as well be separate trials, so the plan or the values must show the same plots."""
    if not (own := another_date(piece.called, found.unlike[0].given.piece.called)):
        return False
    if not own.is_year:
        return True
    keeps_plan = found.group.is_randomised(match) and (found.has_treatments or found.group.is_plan)
    return keeps_plan or found.shows(Agreement.RELATED, Agreement.CONVERTED)


def _shared_as_lists(group: Group, piece: Piece, pairs: list[Pair]) -> list[Shared]:
    headers = {label.header for label in group.base.treatments}
    codes = [pair.codes for pair in pairs if pair.ours.header in headers and pair.ours.levels & pair.theirs.levels]
    treatment = groups(np.zeros(len(group) + len(piece.table), dtype=np.intp), *codes)
    tried = ((header, earlier[0]) for header, earlier in _earlier(group, piece).items() if earlier)
    shared = (
        Shared(header, given, agreement_as_lists(given.values, piece.measures[header], treatment))
        for header, given in islice(tried, _MOST_TRIED)
    )
    # A column that was found by its total has the same values, even if its treatments have other codes.
    return [
        each if _is_named_alike(each) or is_generic(each.header) else replace(each, agreement=Agreement.COPIED)
        for each in shared
    ]


def _tie_of_lists(piece: Piece, shared: list[Shared]) -> Tie | None:
    if shared and all(each.agreement is Agreement.COPIED for each in shared):
        return Tie.COPY
    if not any(_is_telling(piece, each) for each in shared):
        return None
    is_edited = any(each.agreement is Agreement.EDITED for each in shared)
    is_unlike = any(each.agreement is Agreement.DIFFERENT and _varies(piece, each.header) for each in shared)
    return Tie.TWO_VALUES if is_edited or is_unlike else Tie.COPY


def _varies(piece: Piece, header: str) -> bool:
    """Within a treatment. A number that belongs to the treatment shows no copy, but is no sign against one."""
    treatment = groups(np.zeros(len(piece.table), dtype=np.intp), *(label.keys for label in piece.treatments))
    return count(treatment, piece.table[header].groups) > count(treatment)


def _holds_means(group: Group, piece: Piece, pairs: list[Pair]) -> bool:
    """A table with the trial's very headers may be a small site, unless its values are exactly the means."""
    kinds = (Kind.SITE, Kind.TREATMENT, Kind.OTHER)
    key = [pair for pair in pairs if pair.kind in kinds] or [pair for pair in pairs if pair.kind is Kind.BLOCK]
    if not key or any(pair.kind in PLACES for pair in pairs):
        return False
    codes = groups(*(pair.codes for pair in key))
    ours, theirs = codes[: len(group)], codes[len(group) :]
    named = theirs[np.isin(theirs, ours)]
    if count(ours) == len(ours) or len(set(named.tolist())) < len(named):
        return False
    every = [given for each in group.traits.values() for given in each]
    alike = [(header, given) for header in piece.measures for given in group.traits.get(trait_key(header), [])]
    for header, given in islice(alike or product(piece.measures, every), _MOST_TRIED):
        means = Member(group.base, ours).by_plot(given.values, len(codes))[theirs]
        if are_means(means, piece.measures[header], may_be_adjusted=piece.headers != group.base.headers):
            return True
    return False
