"""What is said of a table that belongs to no trial. One that may hold the plots' values draws a warning."""

from fieldtrial.columns.assemble.subsamples import NEARLY_ALL
from fieldtrial.columns.table.headers import is_visit
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.errors import Fault
from fieldtrial.files.choose_sheets import Likeness
from fieldtrial.files.header import LAYOUT, texts
from fieldtrial.files.notices import FileCode
from fieldtrial.files.tables.fates import NO_PLOTS, Fates, Use
from fieldtrial.files.tables.group import Group
from fieldtrial.files.tables.piece import PLACES, Kind, Piece
from fieldtrial.files.tables.titles import trait_key, trait_words
from fieldtrial.options.advice import Advice
from fieldtrial.words import listed, quoted


def tell_of_unread(piece: Piece, groups: list[Group], fates: Fates) -> None:
    name, log = quoted(piece.name), fates.log
    if fates.uses.get(piece.name):
        why = piece.fault or "it has no plot numbers, places or treatments that match those of a trial"
        fates.ask(piece.name, f"{name} cannot be joined: {why}", [fates.leaving_out(piece.name)])
        return
    roles = piece.sheet.header(piece.options)[1]
    if piece.fault and (piece.sheet.fault or (roles & LAYOUT and piece.fault.code is Fault.CELL)):
        fates.tell(piece.name, Use.ASIDE, "set aside as unreadable")
        log.warn(FileCode.SHEET_NOT_READ, f"{name} is not read: {piece.fault}", option="sheet")
        return
    fates.tell(piece.name, Use.ASIDE, NO_PLOTS if piece.name == piece.sheet.name else "set aside, with no plots")
    first = next(iter(groups), None)
    if piece.likeness is Likeness.LIST or (piece.is_list and piece.of_kind(Kind.TREATMENT)):
        if unread := [header for header in piece.measures if not first or trait_key(header) not in first.traits]:
            log.notes.append(f"{name} has {listed(unread)} only once for each treatment, and not for each plot")
    elif piece.measures and _may_be_trial(piece, first, roles):
        text = f"{name} may hold plots too, but they match no others, and it is not read; to read it, use "
        log.warn(FileCode.SHEET_NOT_READ, text, fates.advice([piece.name], Use.TRIAL))
    elif piece.measures and _names_its_lines(piece, first, roles):
        text = f"{name} has {listed(piece.measures)} on {piece.sheet.extent}, but "
        log.warn(FileCode.SHEET_NOT_READ, text, *_why_unmatched(piece, first, fates))
    elif first and _may_hold_values(piece, first):
        text = f"{name} may hold values of the plots, but is not read; give it a header, and a line for each plot"
        log.warn(FileCode.SHEET_NOT_READ, f"{text} with the trial's own plot labels")


def _may_be_trial(piece: Piece, first: Group | None, roles: set[str]) -> bool:
    is_alike = first is not None and 2 * len(piece.headers & first.base.headers) > len(first.base.headers)
    is_replicated = piece.likeness >= Likeness.REPLICATED or is_alike or bool(roles & {"rep", "block"})
    return bool(piece.treatments) and is_replicated and piece.likeness >= Likeness.GROUPS and not piece.is_list


def _names_its_lines(piece: Piece, first: Group | None, roles: set[str]) -> bool:
    labels = piece.of_kind(Kind.SERIAL, Kind.PLOT, Kind.TREATMENT, Kind.OTHER)
    if first and ((labels and len(first) == len(piece.table)) or (roles & LAYOUT and first.base.of_kind(Kind.AXIS))):
        return True
    return bool(roles & {"plot", "rep", "block"})


def _why_unmatched(piece: Piece, first: Group | None, fates: Fates) -> list[str | Advice]:
    """And what to do about it."""
    if first is None:
        return ["is not read"]
    sites = [label for label in first.labels if label.kind is Kind.SITE and len(label.levels) > 1]
    if sites and piece.of_kind(*PLACES, Kind.BLOCK) and not piece.of_kind(Kind.SITE):
        header = quoted(sites[0].header)
        return [f"does not say of which {header}, and is not read; give it that column, or name the sheet after one"]
    if pair := first.like_its_plots(piece):
        text = f"is not read, since {quoted(pair.theirs.header)} may only count its lines; if that is the "
        return [
            f"{text}{quoted(pair.ours.header)} of {quoted(first.base.name)}, use ",
            fates.advice([piece.name], Use.JOIN),
        ]
    places = listed(label.header for label in first.base.of_kind(*PLACES))
    own = f", as under {places}" if first.base.of_kind(*PLACES) else ""
    return [f"these match no plots, and are not read; give it a line for each plot, with the trial's own labels{own}"]


def _may_hold_values(piece: Piece, trial: Group) -> bool:
    """As a map of yields does, or a list with no header: a number for each plot, and a name or labels to suit."""
    numbers = [cell for row in piece.sheet.rows for cell in texts(row) if is_number(cell)]
    plots = [label.levels for label in trial.labels if label.kind is Kind.PLOT]
    labelled = [levels for levels in plots if len(levels.intersection(numbers)) >= NEARLY_ALL * len(levels)]
    if any(len(numbers) >= 2 * NEARLY_ALL * len(levels) and "1" not in levels for levels in labelled):
        return True
    is_named = bool(trait_words(piece.called)) or is_visit(piece.called)
    return is_named and len(numbers) >= NEARLY_ALL * len(trial)
