"""From the sheets of a file to one table for each of its trials, or set of trials.

1. Each sheet is cut into tables, and those that are only parts of one are stacked.
2. The largest table that looks like plots starts a trial. Each other table is then joined to a trial, set aside as a
   copy or as means, or starts a further one. Two tables are two trials where they give different values for the
   same trait, or have different plans.
3. What is left over may be a key to the treatments, or a map of the plots.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress

from fieldtrial.columns.table.cells import Table, count
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.choose_sheets import Likeness, refuse_hidden_plots
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.tables import keys
from fieldtrial.files.tables.cut import Cut, tables_in
from fieldtrial.files.tables.fates import OWN_TRIAL, Fate, Fates, Use, Uses, uses_of
from fieldtrial.files.tables.group import Group
from fieldtrial.files.tables.joining import joined, take_over
from fieldtrial.files.tables.parts import with_parts_stacked, with_traits_named
from fieldtrial.files.tables.piece import Kind, Piece
from fieldtrial.files.tables.placing import Placing
from fieldtrial.files.tables.titles import in_common, trait_key
from fieldtrial.files.tables.unread import tell_of_unread
from fieldtrial.options.advice import named
from fieldtrial.words import quoted

_MOST_TOLD = 5  # further tables, whose lines the notes give


@dataclass(frozen=True, eq=False)
class Found:
    """What the reader is given: a table, or why there is none. `tables` are those that it was made of."""

    name: str
    tables: list[str]
    sheets: list[str]  # none for a text file
    table: Table | TrialError
    log: Log


@dataclass(frozen=True)
class Related:
    """`fates` is empty for a file of one table. While there is a `question`, what was `found` may be wrong."""

    found: list[Found]
    fates: dict[str, Fate]
    uses: dict[str, str]
    question: TrialError | None = None


def related(sheets: list[Sheet], hidden: list[Sheet], told: Uses, options: ReadOptions, log: Log) -> Related:
    cuts = [cut for sheet in sheets for cut in tables_in(sheet, options)]
    fates = Fates(uses_of(told, [cut.name for cut in cuts]), log)
    if all(fates.uses.get(cut.name) == Use.ASIDE for cut in cuts):
        raise TrialError(f"{named('tables')} sets every table aside", code=Fault.OPTION, option="tables")
    refuse_hidden_plots([cut.sheet for cut in cuts], hidden, options)
    if len(cuts) == 1:
        return Related([_alone(cuts[0], options, log)], {}, fates.uses)
    for cut in (cut for cut in cuts if fates.uses.get(cut.name) == Use.ASIDE):
        fates.tell(cut.name, Use.ASIDE, "set aside, as was asked")
    pieces = [Piece.of(cut, options) for cut in cuts if cut.name not in fates.of_table]
    sound = with_traits_named(with_parts_stacked([piece for piece in pieces if not piece.fault], fates), fates)
    faulty = [piece for piece in pieces if piece.fault]
    trials = _like_trials([*sound, *faulty], fates)
    placing = _placed(sound, trials, fates)
    groups, broken = _with_values(placing), [piece for piece in faulty if piece in trials]
    left = [*placing.left, *(piece for piece in faulty if piece not in trials)]  # a map has no header
    wholes = keys.described({group: _whole(group) for group in groups}, left, sheets, fates)
    for piece in left:
        if piece.name not in fates.of_table:
            tell_of_unread(piece, groups, fates)
    starts = [piece for group in groups for piece in (group.base, group.head)]
    _tell_of_trials([*starts, *broken], len(groups) + len(broken), fates)
    _tell_of_all(cuts, fates)
    heads = Counter(group.head for group in groups)
    found = [_found(group, whole, fates, heads[group.head] > 1) for group, whole in wholes.items()]
    found += [Found(p.called, [p.name], _sheets([p]), p.fault, log.copy()) for p in broken if p.fault]
    place = {cut.name: at for at, cut in enumerate(cuts)}
    found = _named(sorted(found, key=lambda each: place[each.tables[0]]))
    in_order = {cut.name: fates.of_table[cut.name] for cut in cuts}
    return Related(found, in_order, fates.uses, next(iter(fates.questions), None))


def _alone(cut: Cut, options: ReadOptions, log: Log) -> Found:
    sheets = [] if cut.sheet.delimiter else [cut.name]
    try:
        return Found(cut.name, [cut.name], sheets, cut.sheet.table(options, log), log)
    except TrialError as error:
        return Found(cut.name, [cut.name], sheets, error, log)


def _like_trials(pieces: list[Piece], fates: Fates) -> set[Piece]:
    """Those that look most like plots. One with their very headers is another site, however little it has yet."""
    replicated = [p for p in pieces if p.likeness >= Likeness.GROUPS and p.treatments and p.measures and not p.is_list]
    least = max(piece.likeness for piece in replicated or pieces)
    usual = {p.headers for p in pieces if p.likeness >= least and not (replicated and p.is_list)}
    return {piece for piece in pieces if piece.headers in usual or fates.uses.get(piece.name) == Use.TRIAL}


def _placed(pieces: list[Piece], trials: set[Piece], fates: Fates) -> Placing:
    """The largest first. All the tables of one trait come before those of the next, which then find every site."""
    first: dict[str, int] = {}
    for place, piece in enumerate(pieces):
        first.setdefault(_trait(piece), place)

    def turn(piece: Piece) -> tuple:
        use, labels = fates.uses.get(piece.name), len(piece.of_kind(Kind.PLOT, Kind.AXIS, Kind.BLOCK, Kind.TREATMENT))
        is_late = use not in (None, Use.TRIAL)
        may_start = piece in trials and bool(piece.treatments)
        return not may_start, is_late, -count(piece.plots), -labels, not piece.measures, first[_trait(piece)]

    ordered = sorted(pieces, key=turn)
    placing = Placing(ordered, fates)
    for piece in ordered:
        placing.place(piece, may_be_trial=piece in trials)
    placing.warn_of_doubtful_sites()
    return placing


def _trait(piece: Piece) -> str:
    return trait_key(next(iter(piece.measures), ""))


def _with_values(placing: Placing) -> list[Group]:
    """Beside trials with values, a table with none is a trial only if it is like one of theirs."""
    groups, uses = placing.groups.all, placing.fates.uses
    usual = {member.piece.headers for group in groups if group.traits for member in group.members}
    idle = [g for g in groups if usual and not g.traits and g.base.headers not in usual and g.base.name not in uses]
    for member in (member for group in idle for member in group.members):
        placing.fates.of_table.pop(member.piece.name, None)
        placing.left.append(member.piece)
    return [group for group in groups if group not in idle]


def _whole(group: Group) -> Piece:
    base, log = group.base, Log("")
    take_over(log, base.log)
    if len(group.members) == 1:
        return replace(base, log=log)
    for member in group.members[1:]:
        take_over(log, member.piece.log, member.piece.name)
    return replace(base, table=joined(group), log=log, as_found=None)


def _tell_of_trials(starts: list[Piece], trials: int, fates: Fates) -> None:
    """A plan whose values come from another table is not itself a trial."""
    for piece in starts:
        if piece.name not in fates.of_table:
            words = OWN_TRIAL if trials > 1 else "read as the plots"
            is_plan = not piece.measures and any(fate.use is Use.JOIN for fate in fates.of_table.values())
            fates.tell(piece.name, Use.TRIAL, "read as the plan" if is_plan and not piece.fault else words)


def _tell_of_all(cuts: list[Cut], fates: Fates) -> None:
    """What was joined is told only to the trial that it was joined to."""
    others = [cut for cut in cuts if cut.name != cut.sheet.name]
    fates.log.notes += [f"{quoted(cut.name)} is another table, on {cut.sheet.extent}" for cut in others[:_MOST_TOLD]]
    told = (fates.of_table[cut.name].use in (Use.TRIAL, Use.ASIDE) for cut in cuts)
    fates.log.notes += fates.notes(cut.name for cut in compress(cuts, told))


def _sheets(pieces: list[Piece]) -> list[str]:
    return list(dict.fromkeys(piece.sheet.name for piece in pieces if piece.sheet.delimiter is None))


def _found(group: Group, whole: Piece, fates: Fates, shares_head: bool) -> Found:
    """Trials whose values stand in one table are named after their plans."""
    members = dict.fromkeys(
        [group.base if shares_head else group.head, *(member.piece for member in group.members), *group.keys]
    )
    pieces = [part for piece in members for part in piece.parts or [piece]]
    names, log = [piece.name for piece in pieces], fates.log.copy()
    table, own = whole.as_found or (whole.table, whole.log)
    log.notes += fates.notes(name for name in names if fates.of_table[name].use in (Use.JOIN, Use.DATE))
    take_over(log, group.log)
    take_over(log, own)
    return Found(group.base.called if shares_head else _called(group), names, _sheets(pieces), table, log)


def _called(group: Group) -> str:
    common = in_common(group.head.called, group.base.called) if group.head is not group.base else ""
    return common or group.head.called


def _named(found: list[Found]) -> list[Found]:
    """A sheet's only trial has the sheet's name. Several have their titles, if those tell them apart."""
    on_sheet, called = Counter(tuple(each.sheets[:1]) for each in found), Counter(each.name for each in found)

    def name(each: Found) -> str:
        if (
            each.sheets
            and on_sheet[tuple(each.sheets[:1])] == 1
            and not (each.name in each.sheets[0] and called[each.name] == 1)
        ):
            return each.sheets[0]
        return each.name if called[each.name] == 1 else each.tables[0]

    return [replace(each, name=name(each)) for each in found]
