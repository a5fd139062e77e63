"""Tables that are no whole by themselves: one replicate of a trial, or one trait that only its sheet names."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from fieldtrial.columns.table.cells import count, groups
from fieldtrial.columns.table.headers import AS_TRAIT, is_generic, meaning
from fieldtrial.columns.table.reading import Log
from fieldtrial.columns.tidy.reshape import NAMELESS, replicate_in
from fieldtrial.files.notices import FileCode
from fieldtrial.files.tables.fates import Fates, Use
from fieldtrial.files.tables.joining import stacked, take_over
from fieldtrial.files.tables.piece import Kind, Piece
from fieldtrial.files.tables.titles import are_pages, date_in, trait_words
from fieldtrial.words import listed, quoted

_FAR_APART = 4  # no site has so many times the mean of another


def with_parts_stacked(pieces: list[Piece], fates: Fates) -> list[Piece]:
    """Tables with the same headers are one, where each has plots that the others lack."""
    alike: dict[tuple, list[Piece]] = defaultdict(list)
    on_sheet = Counter((piece.sheet.name, piece.headers) for piece in pieces)
    for piece in pieces:
        if (piece.treatments or piece.of_kind(Kind.PLOT)) and fates.uses.get(piece.name, Use.JOIN) == Use.JOIN:
            sites = tuple(label.levels for label in piece.of_kind(Kind.SITE))
            name = (replicate_in(piece.called) or [NAMELESS])[0]  # what stands before "Rep 1"
            sheet = piece.sheet.name if on_sheet[piece.sheet.name, piece.headers] > 1 else ""
            alike[piece.headers, sites, name, sheet].append(piece)
    whole: dict[Piece, Piece | None] = {}
    for parts in (each for each in alike.values() if len(each) > 1):
        if (told_by := _told_by(parts, fates)) is not None:
            whole |= dict.fromkeys(parts) | {parts[0]: _whole(parts, told_by, fates)}
    return [found for piece in pieces if (found := whole.get(piece, piece))]


def _told_by(parts: list[Piece], fates: Fates) -> dict[str, list[str]] | None:
    """None if they are no parts. Otherwise any column that only their names give: the replicate, or a factor."""
    names, first = [part.called for part in parts], parts[0]
    if not first.treatments:
        return {} if _are_apart(parts, Kind.PLOT) else None
    has_one_block = all(any(len(label.levels) == 1 for label in part.of_kind(Kind.BLOCK)) for part in parts)
    if has_one_block and _are_apart(parts, Kind.BLOCK):
        return {}
    numbers = [str(found[1]) for found in map(replicate_in, names) if found]
    if len(set(numbers)) == len(parts) and not any(label.role == "rep" for label in first.labels):
        return {"rep": numbers}
    if first.is_list or (first.of_kind(Kind.PLOT) and not _are_apart(parts, Kind.PLOT)):
        return None
    if _are_apart(parts, Kind.BLOCK, Kind.TREATMENT) if first.of_kind(Kind.BLOCK) else first.of_kind(Kind.PLOT):
        return {} if _are_one_list(parts, fates) else None
    if not _are_among_each_other(parts) or len(set(names)) < len(names):
        return None
    text = (
        f"the plots of {listed(names)} lie among each other, so each is read as a level of a factor; if they are trials"
    )
    fates.log.warn(FileCode.TABLES, f"{text}, use ", fates.advice([part.name for part in parts], Use.TRIAL))
    return {"factor": names}


def _are_apart(parts: list[Piece], *kinds: Kind) -> bool:
    """Whether no labels of these kinds stand in two of them."""
    labels = [part.of_kind(*kinds) for part in parts]
    if not labels[0] or len(set(map(len, labels))) > 1:
        return False
    codes = groups(*(np.concatenate([label.keys for label in same]) for same in zip(*labels, strict=True)))
    return count(codes) == count(codes, np.repeat(np.arange(len(parts)), [len(part.table) for part in parts]))


def _are_one_list(parts: list[Piece], fates: Fates) -> bool:
    """Sites too may number their plots and blocks on from one another, so the names must speak for it."""
    names = [part.name for part in parts]
    is_untitled = len({part.sheet.name for part in parts}) == 1 and not any(part.title for part in parts[1:])
    if is_untitled or any(name in fates.uses for name in names):
        return True
    first, second = (part.treatments[0].levels for part in parts[:2])
    if 2 * len(first & second) < min(len(first), len(second)):
        return False
    if are_pages([part.called for part in parts]):
        return True
    if parts[0].of_kind(Kind.BLOCK):
        text = f"{listed(names)} are read as separate trials, although they share no block; if they are one, use "
        fates.log.warn(FileCode.TABLES, text, fates.advice(names[1:], Use.JOIN))
    return False


def _are_among_each_other(parts: list[Piece]) -> bool:
    plots = [label for part in parts for label in part.of_kind(Kind.PLOT)[:1] if label.are_numbers]
    spans = [sorted(map(int, label.levels)) for label in plots]
    return len(spans) == len(parts) and max(span[0] for span in spans) < min(span[-1] for span in spans)


def _whole(parts: list[Piece], told_by: dict[str, list[str]], fates: Fates) -> Piece:
    first, log = parts[0], Log("")
    for part in parts:
        take_over(log, part.log, None if part.sheet.name == first.sheet.name else part.name)
    for part in parts[1:]:
        fates.tell(part.name, Use.JOIN, f"read as further plots of {quoted(first.name)}")
    if "rep" in told_by:
        log.notes.append(f"each of {listed(part.called for part in parts)} is read as a replicate")
    return replace(first, title="", table=stacked(parts, told_by), log=log, as_found=None, parts=tuple(parts))


def is_nameless(piece: Piece) -> bool:
    return len(piece.measures) == 1 and is_generic(_trait(piece))


def _trait(piece: Piece) -> str:
    return next(iter(piece.measures))


def with_traits_named(pieces: list[Piece], fates: Fates) -> list[Piece]:
    """With its replicates across, or a header such as Value, a table's name is either its trait or its site."""
    pieces = _without_own_years(pieces)
    nameless = [piece for piece in pieces if is_nameless(piece) and fates.uses.get(piece.name) in (None, Use.JOIN)]
    if not nameless or sum(bool(piece.measures) and not piece.is_list for piece in pieces) < 2:
        return pieces
    if len(nameless) > 1 and all(date_in(piece.called) for piece in nameless):
        return pieces
    words = {piece: trait_words(piece.called) for piece in nameless}
    times = Counter(each.casefold() for each in words.values())
    if len(times) > 1 and min(times.values()) > 1 and "" not in times:
        names = words  # each trait at each site
    elif len(times) > 1 or (len(nameless) == 1 and "" not in times) or _are_far_apart(nameless, fates):
        names = {piece: piece.called for piece in nameless}
    else:
        return pieces
    return [_renamed(piece, {_trait(piece): names[piece]}) if piece in names else piece for piece in pieces]


def _are_far_apart(nameless: list[Piece], fates: Fates) -> bool:
    means = [abs(np.nanmean(piece.measures[_trait(piece)])) for piece in nameless]
    if not max(means) > _FAR_APART * min(means):
        return False
    names = [piece.name for piece in nameless]
    text = f"{listed(names)} have numbers of very different sizes, so each is read as a trait; if they are sites, use "
    fates.log.warn(FileCode.TABLES, text, fates.advice(names, Use.TRIAL))
    return True


def _without_own_years(pieces: list[Piece]) -> list[Piece]:
    """ "Yield 2024" on the sheet 2024 and "Yield 2025" on the sheet 2025 are one trait."""
    bare: dict[Piece, dict[str, str]] = {}
    for piece in pieces:
        if (dated := date_in(piece.called)) and dated.is_year:
            names = {
                header: " ".join(header.replace(dated.date, " ").split()).strip("_-.") for header in piece.measures
            }
            bare[piece] = {header: name for header, name in names.items() if name and name != header}
    return [_renamed(each, bare[each]) if bare.get(each) and len(bare) > 1 else each for each in pieces]


def _renamed(piece: Piece, traits: dict[str, str]) -> Piece:
    def header(trait: str) -> str:
        return trait if meaning(trait) in (None, "y") and trait not in piece.table.headers else trait + AS_TRAIT

    columns = [replace(c, header=header(traits[c.header])) if c.header in traits else c for c in piece.table.columns]
    return replace(piece, table=replace(piece.table, columns=columns), as_found=None)
