"""Look up what another table says of the treatments, and where a map of plot numbers puts the plots."""

from dataclasses import replace

import numpy as np

from fieldtrial.columns.assemble.names import describes
from fieldtrial.columns.table.cells import Column, count, firsts, groups, sizes
from fieldtrial.columns.table.reading import Log
from fieldtrial.files.header import texts
from fieldtrial.files.notices import FileCode
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.tables.fates import Fates, Use
from fieldtrial.files.tables.group import Group
from fieldtrial.files.tables.joining import placed, take_over
from fieldtrial.files.tables.matching import Pair, paired
from fieldtrial.files.tables.piece import Kind, Piece, keys_of
from fieldtrial.files.tables.shortlist import Shortlist
from fieldtrial.words import listed, on_lines, quoted, squash

_MOSTLY = 0.8


def described(wholes: dict[Group, Piece], left: list[Piece], sheets: list[Sheet], fates: Fates) -> dict[Group, Piece]:
    """Each trial's table with what the tables that were `left` over say of it."""
    lists: Shortlist[Piece] = Shortlist(lambda piece: piece)
    lists.all += [piece for piece in left if piece.name not in fates.of_table]
    by_name = {sheet.name: sheet for sheet in sheets}
    return {group: _with_keys(group, whole, lists.near(group.head), by_name, fates) for group, whole in wholes.items()}


def _with_keys(group: Group, whole: Piece, near: list[Piece], sheets: dict[str, Sheet], fates: Fates) -> Piece:
    """Of two tables that say the same thing differently, that which is named like the trial counts."""
    meant = (None, Use.JOIN, *(member.piece.name for member in group.members))
    rank = {p: (p.name in fates.uses, group.kinship(p)) for p in near if fates.uses.get(p.name) in meant}
    brought: dict[str, tuple[Piece, Column]] = {}
    for key in sorted(rank, key=rank.__getitem__, reverse=True):
        log, pairs = Log(""), _by_treatment(whole, key)
        columns = _looked_up(whole, key, pairs, log) if pairs else []
        words = f"looked up by {quoted(pairs[0].theirs.header)}" if columns else "read as a map of the plots"
        columns = columns or (_on_the_map(whole, sheets[key.name]) if key.name in sheets else [])
        earlier = [(*brought[column.header], column) for column in columns if column.header in brought]
        for other, _, column in (each for each in earlier if _disagree(*each[1:]) and rank[each[0]] == rank[key]):
            _ask_which(group, other, key, column.header, fates)
        if columns and not earlier:
            brought |= {column.header: (key, column) for column in columns}
            group.keys.append(key)
            take_over(group.log, log)
            fates.tell(key.name, Use.JOIN, words)
    table = replace(whole.table, columns=[*whole.table.columns, *(column for _, column in brought.values())])
    return replace(whole, table=table, as_found=None) if brought else whole


def _ask_which(group: Group, one: Piece, other: Piece, header: str, fates: Fates) -> None:
    trial = group.head.name
    seen = f"{quoted(one.name)} and {quoted(other.name)} give {quoted(trial)} different cells under {quoted(header)}"
    answers = [fates.choice(f"{quoted(key.name)} belongs to it", [key.name], trial) for key in (one, other)]
    fates.ask(other.name, seen, [*answers, fates.leaving_out(other.name)])


def _disagree(one: Column, other: Column) -> bool:
    return bool(np.any((one.text != other.text) & ~one.missing & ~other.missing))


def _by_treatment(trial: Piece, key: Piece) -> list[Pair]:
    """The labels by which a key can be looked up: none, unless it has most treatments, nearly all of them once."""
    pairs = [pair for pair in paired(trial.labels, key.labels) if pair.ours.levels & pair.theirs.levels]
    own = [pair for pair in pairs if pair.ours in trial.treatments or pair.ours.kind is Kind.OTHER]
    if not own and len(key.table.columns) > 1:
        own = _by_codes(trial, key)
    for pair in own:
        found = [pair, *(each for each in pairs if each.kind is Kind.SITE)]
        codes = groups(*(each.codes for each in found))
        ours, theirs = codes[: len(trial.table)], codes[len(trial.table) :]
        if np.mean(np.isin(ours, theirs)) > 1 / 2 and count(theirs) >= _MOSTLY * len(theirs):
            return found
    return []


def _by_codes(trial: Piece, key: Piece) -> list[Pair]:
    """A first column such as "No." or "Code", with just the treatments' codes, beside a column of names."""
    first = key.table.columns[0]
    has_names = any(label.header != first.header and not label.are_numbers for label in key.treatments)
    labels = [replace(own, header=first.header, keys=keys_of(first, own.kind)) for own in trial.treatments[:1]]
    return [
        Pair(trial.treatments[0], label) for label in labels if has_names and label.levels == trial.treatments[0].levels
    ]


def _looked_up(trial: Piece, key: Piece, pairs: list[Pair], log: Log) -> list[Column]:
    """The key's columns that describe the treatments, with a cell for each of the trial's lines."""
    codes, own = groups(*(pair.codes for pair in pairs)), trial.table[pairs[0].ours.header]
    ours, theirs = codes[: len(trial.table)], codes[len(trial.table) :]
    used = {pair.theirs.header for pair in paired(trial.labels, key.labels)} | {pairs[0].theirs.header}
    wanted = [column for column in key.table.columns if column.header not in used]
    twice = np.any(
        [np.zeros(len(theirs), dtype=bool), *(sizes(theirs, c.groups) < sizes(theirs) for c in wanted)], axis=0
    )
    columns = [placed(c.header, [(key, c, np.where(twice, -1, theirs))], len(codes)).take(ours) for c in wanted]
    columns = [replace(c, source=c.source and replace(c.source, is_key=True)) for c in columns]
    if not (columns := [column for column in columns if describes(column, own)]):
        return []
    if (twice := twice & np.isin(theirs, ours)).any():
        text = f"{quoted(key.name)} describes one treatment in two ways, on {on_lines(key.table.lines[twice])}"
        log.warn(FileCode.TABLES, f"{text}; neither is used", lines=key.table.lines[twice])
    if (lacking := ~np.isin(ours, theirs) & ~own.missing).any():
        names = own.text[lacking][firsts(ours[lacking])]
        log.warn(FileCode.TABLES, f"{quoted(key.name)} has no line for {listed(names)} of {quoted(own.header)}")
    have = set(map(squash, trial.table.headers))
    return [replace(c, header=f"{c.header} ({key.name})") if squash(c.header) in have else c for c in columns]


def _on_the_map(trial: Piece, sheet: Sheet) -> list[Column]:
    """Each line's row and column, if the sheet has every plot's label once, side by side as the plots lie."""
    labels = trial.of_kind(Kind.PLOT)
    if len(labels) != 1 or trial.of_kind(Kind.AXIS) or len(labels[0].levels) != count(trial.plots):
        return []
    cells = [
        (line, column, text)
        for line, row in zip(sheet.lines, sheet.rows, strict=True)
        for column, cell in enumerate(row)
        for text in texts([cell])
    ]
    if not cells:
        return []
    lines, columns, typed = map(np.array, zip(*cells, strict=True))
    # A cell may give the treatment after the plot's number.
    whole, opening = (Column.of("", each) for each in (typed.tolist(), [text.split()[0] for text in typed.tolist()]))
    for keys in (keys_of(whole, Kind.PLOT), keys_of(opening, Kind.PLOT)):
        is_plot = np.array([key in labels[0].levels for key in keys], dtype=bool)
        if is_plot.sum() == len(set(keys[is_plot])) == len(labels[0].levels):
            return _coordinates(labels[0].keys, keys[is_plot], lines[is_plot], columns[is_plot])
    return []


def _coordinates(wanted: np.ndarray, keys: np.ndarray, lines: np.ndarray, columns: np.ndarray) -> list[Column]:
    """Lists of plots that stand side by side are no map, since other columns part them."""
    (_, row), (used, col) = (np.unique(places, return_inverse=True) for places in (lines, columns))
    if not row.any() or not col.any() or np.mean(np.diff(used) == 1) < 1 / 2:
        return []
    place = {key: at for at, key in enumerate(keys.tolist())}
    axes = {"row": (row + 1).tolist(), "col": (col + 1).tolist()}
    return [Column.of(name, [axis[place[key]] if key else "" for key in wanted]) for name, axis in axes.items()]
