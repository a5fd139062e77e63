"""Tables that are no whole by themselves: one replicate of a trial, or one trait that only its sheet names."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from fieldtrial.columns.table.cells import count, groups
from fieldtrial.columns.table.headers import AS_TRAIT, meaning
from fieldtrial.columns.table.reading import Log
from fieldtrial.columns.tidy.reshape import NAMELESS, replicate_in
from fieldtrial.files.choose_sheets import Likeness
from fieldtrial.files.notices import FileCode
from fieldtrial.files.tables.fates import Fates, Use
from fieldtrial.files.tables.joining import stacked, take_over
from fieldtrial.files.tables.piece import Kind, Piece
from fieldtrial.files.tables.titles import trait_words
from fieldtrial.words import listed, quoted

_FAR_APART = 4  # no site has so many times the mean of another


def with_parts_stacked(pieces: list[Piece], fates: Fates) -> list[Piece]:
    """Tables with the same headers are one, where each has plots that the others lack."""
    alike: dict[tuple, list[Piece]] = defaultdict(list)
    on_sheet = Counter((piece.sheet.name, piece.headers) for piece in pieces)
    for piece in pieces:
        if piece.treatments and fates.uses.get(piece.name, Use.JOIN) == Use.JOIN:
            sites = tuple(label.levels for label in piece.of_kind(Kind.SITE))
            name = (replicate_in(piece.called) or [NAMELESS])[0]  # what stands before "Rep 1"
            alike[
                piece.headers, sites, name, piece.sheet.name if on_sheet[piece.sheet.name, piece.headers] > 1 else ""
            ].append(piece)
    whole: dict[Piece, Piece | None] = {}
    for parts in (each for each in alike.values() if len(each) > 1):
        numbers = _numbers(parts)
        if numbers or _go_on(parts):
            whole |= dict.fromkeys(parts) | {parts[0]: _whole(parts, numbers, fates)}
    return [found for piece in pieces if (found := whole.get(piece, piece))]


def _numbers(parts: list[Piece]) -> list[int] | None:
    """Of replicates that only the tables' names give."""
    numbers = [found[1] for part in parts if (found := replicate_in(part.called))]
    has_column = any(label.role == "rep" for label in parts[0].labels)
    is_told = not has_column and not (parts[0].of_kind(Kind.BLOCK) and _go_on(parts))
    return numbers if is_told and len(set(numbers)) == len(parts) else None


def _go_on(parts: list[Piece]) -> bool:
    """Whether each is a replicate, or they are one list that was typed in several stretches of a sheet."""

    def are_apart(*kinds: Kind) -> bool:
        labels = [part.of_kind(*kinds) for part in parts]
        if not labels[0] or len(set(map(len, labels))) > 1:
            return False
        codes = groups(*(np.concatenate([label.keys for label in same]) for same in zip(*labels, strict=True)))
        return count(codes) == count(codes, np.repeat(np.arange(len(parts)), [len(part.table) for part in parts]))

    blocks = [part.of_kind(Kind.BLOCK) for part in parts]
    if all(any(len(label.levels) == 1 for label in each) for each in blocks) and are_apart(Kind.BLOCK):
        return True
    is_one_list = len({part.sheet.name for part in parts}) == 1 and not any(part.title for part in parts[1:])
    if not is_one_list or min(part.likeness for part in parts) <= Likeness.LIST:
        return False
    return are_apart(Kind.BLOCK, Kind.TREATMENT) if blocks[0] else are_apart(Kind.PLOT)


def _whole(parts: list[Piece], numbers: list[int] | None, fates: Fates) -> Piece:
    first, log = parts[0], Log("")
    for part in parts:
        take_over(log, part.log, None if part.sheet.name == first.sheet.name else part.name)
    for part in parts[1:]:
        fates.tell(part.name, Use.JOIN, f"read as further plots of {quoted(first.name)}")
    if numbers:
        log.notes.append(f"each of {listed(part.called for part in parts)} is read as a replicate")
    table = stacked(parts, numbers)
    return replace(first, title="", table=table, log=log, as_found=None, parts=tuple(parts))


def is_nameless(piece: Piece) -> bool:
    return list(piece.measures) == [NAMELESS]


def with_traits_named(pieces: list[Piece], fates: Fates) -> list[Piece]:
    """A table with its replicates across has no header for its trait. Its name is then either that, or a site's."""
    nameless = [piece for piece in pieces if is_nameless(piece) and fates.uses.get(piece.name) in (None, Use.JOIN)]
    if not nameless or sum(bool(piece.measures) and not piece.is_list for piece in pieces) < 2:
        return pieces
    words = {piece: trait_words(piece.called) for piece in nameless}
    times = Counter(each.casefold() for each in words.values())
    if len(times) > 1 and min(times.values()) > 1 and "" not in times:
        names = words  # each trait at each site
    elif len(times) > 1 or (len(nameless) == 1 and "" not in times) or _are_far_apart(nameless, fates):
        names = {piece: piece.called for piece in nameless}
    else:
        return pieces
    return [_named(piece, names[piece]) if piece in names else piece for piece in pieces]


def _are_far_apart(nameless: list[Piece], fates: Fates) -> bool:
    means = [abs(np.nanmean(piece.measures[NAMELESS])) for piece in nameless]
    if not max(means) > _FAR_APART * min(means):
        return False
    names = [piece.name for piece in nameless]
    text = f"{listed(names)} have numbers of very different sizes, so each is read as a trait; if they are sites, use "
    fates.log.warn(FileCode.TABLES, text, fates.advice(names, Use.TRIAL))
    return True


def _named(piece: Piece, trait: str) -> Piece:
    header = trait if meaning(trait) in (None, "y") and trait not in piece.table.headers else trait + AS_TRAIT
    columns = [
        replace(column, header=header) if column.header == NAMELESS else column for column in piece.table.columns
    ]
    return replace(piece, table=replace(piece.table, columns=columns), as_found=None)
