"""Make one table of several. Each cell remembers the sheet and the line that it came from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.table.cells import Column, Source, Table, firsts, groups, occurrence
from fieldtrial.columns.table.headers import is_generic
from fieldtrial.columns.table.reading import Log
from fieldtrial.files.tables.group import Given, Group, Member
from fieldtrial.files.tables.piece import Kind, Label, Piece
from fieldtrial.words import on_lines, quoted, squash


def source_of(piece: Piece, column: Column) -> Source:
    return column.source or Source(np.full(len(piece.table), quoted(piece.name), dtype=object), piece.table.lines)


def placed(header: str, parts: Sequence[tuple[Piece, Column, np.ndarray]], size: int) -> Column:
    """A column of `size` cells. Each part says which of them each of its lines fills, or -1. The first one wins."""
    cells, lines = np.full(size, "", dtype=object), np.zeros(size, dtype=int)
    tables = np.full(size, quoted(parts[0][0].name), dtype=object)
    for piece, column, places in reversed(parts):
        own, source = np.flatnonzero((places >= 0) & ~column.where(""))[::-1], source_of(piece, column)
        cells[places[own]] = np.array(column.distinct, dtype=object)[column.codes[own]]
        tables[places[own]], lines[places[own]] = source.tables[own], source.lines[own]
    return replace(Column.of(header, cells.tolist()), source=Source(tables, lines))


def stacked(pieces: list[Piece], told_by: dict[str, list[str]]) -> Table:
    """Tables with the same headers, one below another. `told_by` may have a further column, with a label for each."""
    ends = np.cumsum([len(piece.table) for piece in pieces])
    parts: dict[str, list[tuple[Piece, Column, np.ndarray]]] = {}
    for piece, end in zip(pieces, ends, strict=True):
        for column in piece.table.columns:
            parts.setdefault(squash(column.header), []).append((piece, column, np.arange(end - len(piece.table), end)))
    limits.check_table(int(ends[-1]), len(parts))
    columns = [placed(each[0][1].header, each, ends[-1]) for each in parts.values()]
    columns[:0] = [Column.of(h, np.repeat(labels, np.diff(ends, prepend=0)).tolist()) for h, labels in told_by.items()]
    return Table(columns, np.concatenate([piece.table.lines for piece in pieces]), pieces[0].table.delimiter)


def joined(group: Group) -> Table:
    """A line for each plot, or as many as any table has for it."""
    base, within = group.base, _within(group)
    plot, slots = _slots(group, within)
    limits.check_table(len(plot), len(base.table.columns) + len(group.further) + sum(map(len, group.traits.values())))
    own = group.first_lines[plot]
    if not group.is_borrowed:
        own[slots[group.members[0]]] = np.arange(len(base.table))
    replaced = {*base.measures, *(label.header for label in group.within(group.members[0]))}
    filled = {squash(given.header) for each in group.traits.values() for given in each}
    columns = [
        column.take(own)
        for column in base.table.columns
        if column.header not in replaced and (column.levels or squash(column.header) not in filled)
    ]
    for parts in within.values():
        cells = [(member.piece, member.piece.table[label.header], slots[member]) for member, label in parts.items()]
        columns.append(_without_gaps(placed(cells[0][1].header, cells, len(plot))))
    owners = [base] * len(columns)
    for further in group.further.values():
        cells = [(member.piece, column, member.plots) for member, column in further]
        columns.append(placed(cells[0][1].header, cells, len(group)).take(plot))
        owners.append(cells[0][0])
    for givens in group.traits.values():
        columns += [_trait(given, givens, slots, len(plot)) for given in givens]
        owners += [given.piece for given in givens]
    return Table(_with_distinct_headers(columns, owners), base.table.lines[own], base.table.delimiter)


def _within(group: Group) -> dict[str, dict[Member, Label]]:
    """The samples, dates and sites that part a plot's lines, whatever each table calls them."""
    found: dict[str, dict[Member, Label]] = {}
    for member in group.members[group.is_borrowed :]:
        for label in group.within(member):
            name = squash(label.header) if label.kind is Kind.SITE else str(label.role)
            found.setdefault(label.header if member in found.get(name, ()) else name, {})[member] = label
    return found


def _slots(group: Group, within: dict[str, dict[Member, Label]]) -> tuple[np.ndarray, dict[Member, np.ndarray]]:
    """The plot of each line of the joined table, and which of those lines each table's lines go to.

    A table that lacks the samples or dates of another gives its values to a plot's first lines.
    """
    members = group.members[group.is_borrowed :]
    found = {member: member.plots >= 0 for member in members}
    rank = {member: occurrence(member.plots[found[member]]) for member in members}
    if parted := [member for member in members if any(member in parts for parts in within.values())]:
        plots = np.concatenate([member.plots[found[member]] for member in parted])
        keys = [np.concatenate([_keys(parts, member)[found[member]] for member in parted]) for parts in within.values()]
        codes, ends = groups(plots, *keys), np.cumsum([found[member].sum() for member in parted])[:-1]
        codes = groups(codes, np.concatenate([occurrence(own) for own in np.split(codes, ends)]))
        rank |= zip(parted, np.split(occurrence(plots[firsts(codes)])[codes], ends), strict=True)
    size = np.ones(len(group), dtype=int)
    for member in members:
        np.maximum.at(size, member.plots[found[member]], rank[member] + 1)
    starts, slots = np.cumsum(size) - size, {member: member.plots.copy() for member in members}
    for member in members:
        slots[member][found[member]] = starts[member.plots[found[member]]] + rank[member]
    return np.repeat(np.arange(len(group)), size), slots


def _keys(parts: dict[Member, Label], member: Member) -> np.ndarray:
    if member in parts:
        return parts[member].keys
    return np.full(len(member.plots), next(iter(parts.values())).keys[0], dtype=object)


def _without_gaps(column: Column) -> Column:
    """A line that has no sample or date holds no value that belongs to one, so any will do."""
    empty = column.where("")
    return column.take(np.where(empty, np.argmin(empty), np.arange(len(empty))))


def _trait(given: Given, givens: list[Given], slots: dict[Member, np.ndarray], size: int) -> Column:
    parts, filled = [], np.zeros(len(given.values), dtype=bool)
    for member, column in given.parts:
        is_new = (member.plots >= 0) & ~filled[member.plots]
        parts.append((member.piece, column, np.where(is_new, slots[member], -1)))
        filled[member.plots[is_new & ~column.missing]] = True
    parts = [(piece, column, np.where(column.missing & (len(parts) > 1), -1, at)) for piece, column, at in parts]
    trait, column = givens[0].header, placed(given.header, parts, size)
    if given.date and column.source:
        return replace(column, header=f"{trait} {given.date}", source=replace(column.source, dated=(trait, given.date)))
    return replace(column, header=given.piece.called) if is_generic(trait) and len(givens) > 1 else column


def _with_distinct_headers(columns: list[Column], owners: list[Piece]) -> list[Column]:
    times, seen, found = Counter(column.header for column in columns), set[str](), []
    for column, owner in zip(columns, owners, strict=True):
        is_first_label = column.header not in seen and column.header not in owner.measures
        seen.add(column.header)
        is_clear = times[column.header] == 1 or is_first_label
        found.append(column if is_clear else replace(column, header=f"{column.header} ({owner.name})"))
    return found


def take_over(log: Log, other: Log, name: str | None = None) -> None:
    """With a `name`, the other log is that table's, whose lines are not those of the trial's own."""
    opening = f"in {quoted(name)}, " if name else ""
    log.notes += [opening + note for note in other.notes]
    log.notices |= {opening + text: replace(each, text=opening + text) for text, each in other.notices.items()}
    log.unusable |= {header: opening + text for header, text in other.unusable.items()}
    log.faulty += other.faulty
    for reason, lines in other.set_aside.items():
        if name:
            log.notes.append(f"{opening}{on_lines(lines)} set aside: {reason}")
        else:
            log.put_aside(lines, reason)
