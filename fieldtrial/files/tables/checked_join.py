"""Join a table to the trials that it belongs to, if all its lines fit. No value is left out without a word."""

import numpy as np

from fieldtrial.columns.assemble.subsamples import NEARLY_ALL
from fieldtrial.columns.table.cells import count, sizes
from fieldtrial.columns.table.reading import SUBSAMPLES
from fieldtrial.columns.tidy.fillers import is_filler
from fieldtrial.files.notices import FileCode
from fieldtrial.files.tables.fates import Fates, Use
from fieldtrial.files.tables.group import Group, Member, covered
from fieldtrial.files.tables.matching import Match
from fieldtrial.files.tables.parts import is_nameless
from fieldtrial.files.tables.piece import Kind, Piece
from fieldtrial.files.tables.relation import SAME, Relation, Tie
from fieldtrial.files.tables.titles import date_in, trait_key
from fieldtrial.words import listed, on_lines, quoted


def join(piece: Piece, found: list[Relation], fates: Fates, *, is_date: bool = False) -> None:
    """Where the user has asked for the join, what would be a question is a warning."""
    matches = {each: each.match for each in found if each.match}
    base, is_told = found[0].group.base.name, piece.name in fates.uses
    adds = any(_adds(piece, each, match) for each, match in matches.items())
    faults = [fault for each, match in matches.items() if (fault := _clash(piece, each.group, match))]
    strays = ~np.any([match.found for match in matches.values()], axis=0) & (piece.is_measured | (not piece.measures))
    strays &= ~np.any([piece.table[label.header].each(is_filler) for label in piece.labels], axis=0)
    if strays.any() and (piece.measures or adds):
        faults.append(_strays(piece, matches, strays))
    if faults and not is_told:
        seen, outcome, lines = faults[0]
        answers = [fates.choice(f"They are to be joined, and {outcome}", [piece.name], Use.JOIN)]
        if found[0].has_treatments and piece.measures:
            answers.append(fates.choice("They are separate trials", [piece.name], Use.TRIAL))
        if found[0].has_treatments:
            answers.append(fates.leaving_out(base))
        fates.ask(piece.name, seen, [*answers, fates.leaving_out(piece.name)], lines)
    elif not adds:
        words = f"set aside as a copy of {quoted(found[0].shared[0].given.piece.name)}" if found[0].shared else ""
        fates.tell(piece.name, Use.ASIDE, words or f"set aside, with nothing to add to {quoted(base)}")
        for each, match in matches.items():
            _warn_of_gaps(piece, each, match)
    elif not any(_asks_of_doubles(piece, match, fates) for match in matches.values()):
        for each, match in matches.items():
            for seen, outcome, lines in faults:
                each.group.log.warn(FileCode.TABLES, f"{seen}; {outcome}", lines=lines)
            _add(piece, each, match, fates, is_date=is_date)
        key = listed(pair.theirs.header for pair in next(iter(matches.values())).key)
        how = "joined as another date" if is_date else "joined"
        words = f"{how} to {listed(each.group.base.name for each in found)} by {key}"
        fates.tell(piece.name, Use.DATE if is_date else Use.JOIN, words)


def _adds(piece: Piece, found: Relation, match: Match) -> bool:
    """A trait, a value that the trial lacks, or labels for all its plots. A diary has none of these."""
    copies = {each.header: each.given for each in found.shared if each.agreement in SAME}
    member = Member(piece, match.plots)
    for header, numbers in piece.measures.items():
        has_value = np.isfinite(member.by_plot(numbers, len(found.group)))
        if (has_value & np.isnan(copies[header].values) if header in copies else has_value).any():
            return True
    columns = found.group.new_columns(piece, match)
    is_once = count(match.plots[match.found]) >= NEARLY_ALL * match.found.sum()
    return is_once and match.coverage >= 1 / 2 and any(column.levels > 1 for column in columns)


Doubt = tuple[str, str, np.ndarray]  # what was seen, what joining does about it, and the lines


def _clash(piece: Piece, group: Group, match: Match) -> Doubt | None:
    if not match.clashes:
        return None
    pair, clashing = next(iter(match.clashes.items()))
    base, lines = group.base, piece.table.lines[clashing]
    seen = (
        f"{quoted(base.name)} and {quoted(piece.name)} disagree on {quoted(pair.theirs.header)} for the same plots, on "
        f"{on_lines(base.table.lines[group.first_lines[match.plots[clashing]]])} of {quoted(base.name)} and "
        f"{on_lines(lines)} of {quoted(piece.name)}"
    )
    return seen, f"the labels in {quoted(base.name)} hold", lines


def _strays(piece: Piece, matches: dict[Relation, Match], strays: np.ndarray) -> Doubt:
    found, match = next(iter(matches.items()))
    lines, names = piece.table.lines[strays], listed((each.group.base.name for each in matches), "or")
    labels = (
        " ".join(cells) for cells in zip(*(piece.table[p.theirs.header].text[strays] for p in match.key), strict=True)
    )
    seen = f"{quoted(piece.name)} has {listed(labels)} on {on_lines(lines)}, which names no single plot of {names}"
    if len(matches) == 1 and match.coverage < 1:
        seen += f"; and it lacks {_uncovered(found.group, match)}"
    return seen, "those lines are left out", lines


def _uncovered(group: Group, match: Match) -> str:
    lines = group.base.table.lines[group.first_lines[match.open & ~match.covered]]
    return f"the {'plot' if len(lines) == 1 else 'plots'} on {on_lines(lines)} of {quoted(group.base.name)}"


def _asks_of_doubles(piece: Piece, match: Match, fates: Fates) -> bool:
    """Subsamples are taken on nearly every plot. A plot that stands twice among single ones is a slip."""
    lines = np.flatnonzero(match.found & piece.is_measured)
    if not len(lines) or piece.options.average:
        return False
    within = piece.of_kind(Kind.WITHIN, Kind.SITE)
    doubled = sizes(match.plots[lines], *(label.keys[lines] for label in within)) > 1
    if not doubled.any() or count(match.plots[lines[doubled]]) >= NEARLY_ALL * count(match.plots[lines]):
        return False
    numbers = piece.table.lines[lines[doubled]]
    seen = f"{quoted(piece.name)} gives two values for one plot, on {on_lines(numbers)}"
    fates.ask(piece.name, seen, [SUBSAMPLES, fates.leaving_out(piece.name)], numbers)
    return True


def _add(piece: Piece, found: Relation, match: Match, fates: Fates, *, is_date: bool) -> None:
    group, member = found.group, found.group.add(piece, match)
    _warn_of_gaps(piece, found, match)
    copies = {each.header: each.given for each in found.shared if each.agreement in SAME}
    for header, numbers in piece.measures.items():
        if header in copies:
            given = copies[header]
            given.parts.append((member, piece.table[header]))
            given.values = np.where(np.isnan(given.values), member.by_plot(numbers, len(group)), given.values)
            continue
        earlier = group.traits.get(trait_key(header), []) if is_date else []
        for given in earlier:
            given.date = given.date or _date(given.piece)
        taken = any(given.date == _date(piece) for given in earlier)
        group.add_trait(member, header, (piece.name if taken else _date(piece)) if earlier else None)
    if is_date and piece.name not in fates.uses and (dated := date_in(piece.called)) and dated.is_year:
        years = [each.piece.name for each in group.members[1:] if date_in(each.piece.called)]
        text = f"the years of {quoted(group.head.name)} and the tables like it are read as dates on the same plots; "
        group.log.notices = {key: each for key, each in group.log.notices.items() if each.code is not FileCode.YEARS}
        group.log.warn(FileCode.YEARS, f"{text}if each year had new land, use ", fates.advice(years, Use.TRIAL))
    if piece.name not in fates.uses and (why := _why_in_doubt(piece, found, match)):
        text = f"{quoted(piece.name)} is joined to {quoted(group.base.name)}, although {why}"
        group.log.warn(
            FileCode.TABLES, f"{text}; if they are separate trials, use ", fates.advice([piece.name], Use.TRIAL)
        )
    if match.coverage < 1:
        group.log.warn(FileCode.TABLES, f"{quoted(piece.name)} has no line for {_uncovered(group, match)}")


def _why_in_doubt(piece: Piece, found: Relation, match: Match) -> str | None:
    if found.group.is_in_another_order(piece, match):
        return "their plans seem to differ"
    is_bare = found.has_treatments and not match.is_by_place and not found.shared and not found.group.is_plan
    if is_bare and is_nameless(piece) != is_nameless(found.group.head):
        return "one of them does not say what it measures"
    return None


def _date(piece: Piece) -> str:
    dated = date_in(piece.called)
    return dated.date if dated else piece.called


def _warn_of_gaps(piece: Piece, found: Relation, match: Match) -> None:
    """A value that was blanked in one of two copies may have been thrown out on purpose."""
    member, group = Member(piece, match.plots), found.group
    for shared in (each for each in found.shared if each.agreement in SAME):
        gaps = np.isnan(shared.given.values) != np.isnan(member.by_plot(piece.measures[shared.header], len(group)))
        gaps &= covered(shared.given.parts, len(group))
        if (lines := piece.table.lines[match.found & gaps[match.plots]]).size:
            text = (
                f"only one of {quoted(shared.given.piece.name)} and {quoted(piece.name)} has {quoted(shared.header)} "
                f"for the plots on {on_lines(lines)} of {quoted(piece.name)}; its values are used"
            )
            group.log.warn(FileCode.TABLES, text, lines=lines)


def warn_of_poor_match(piece: Piece, found: Relation, fates: Fates) -> None:
    if match := found.match:
        base = quoted(found.group.base.name)
        fitting = count(match.plots[lines]) if (lines := match.found & ~match.clashing).any() else 0
        fate = f"with too few of the plots of {base}"
        why = f"fits only {fitting} of the {match.open.sum()} plots of {base}"
        if found.tie is Tie.OTHER_SITE:
            fate, why = f"as no part of {base}", f"is named for another site or year than {base}"
        fates.tell(piece.name, Use.ASIDE, f"set aside, {fate}")
        text = (
            f"{quoted(piece.name)} has {listed(piece.measures)} on {on_lines(piece.table.lines)}, but {why}, and is "
            "not read; to join it all the same, use "
        )
        fates.log.warn(FileCode.SHEET_NOT_READ, text, fates.advice([piece.name], Use.JOIN))
