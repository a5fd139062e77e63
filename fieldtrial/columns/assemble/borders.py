"""Border plots: they stand at the ends of the lines of plots, and are neighbours but no treatments."""

import numpy as np
import pandas as pd

from fieldtrial.columns.assemble.coordinates import WHOLE_FIELD, steps_like
from fieldtrial.columns.detect.evidence import Known, spans
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Table, count, groups, sizes
from fieldtrial.columns.table.factors import Labels, joined
from fieldtrial.columns.table.numbers import Notation
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.options.advice import Advice
from fieldtrial.options.roles import AXES, GROUPING
from fieldtrial.words import on_lines, quoted

BORDERS = "border plots, which count only as neighbours"
_FEWEST = 4  # plots of one name or label; fewer could lie at the ends by chance
_SHORTEST_LINE = 5


def in_one_line(table: Table, known: Known) -> dict[str, str]:
    """The role of the plot numbers as places, if they run on unbroken and only the first and last have no block."""
    roles = known.roles
    if "plot" not in roles or roles.keys() & set(AXES) or not all(map(known.is_open, AXES)):
        return {}
    plot, outside = table[roles["plot"]], _in_no_block(table, roles)
    if plot.missing.any() or not looks.is_consecutive(plot) or plot.levels < len(table) or len(table) < _SHORTEST_LINE:
        return {}
    if set(looks.ranks(plot)[outside]) != {0, len(table) - 1}:
        return {}
    known.log.notes.append(
        f"{quoted(plot.header)} runs from one border plot to another, so the plots are taken to lie in one row "
        f"({Advice(col=False)} undoes that)"
    )
    return {"col": plot.header}


def _in_no_block(table: Table, roles: dict[str, str]) -> np.ndarray:
    blank = [table[roles[role]].missing for role in GROUPING if role in roles]
    return np.all(blank, axis=0) if blank else np.zeros(len(table), dtype=bool)


def drop_borders(table: Table, roles: dict[str, str], known: Known) -> Table:
    """Without the plots at the ends of the lines that are in no block, or have a name or a label of their own."""
    if not (axes := [axis for axis in AXES if axis in roles]) or any(table[roles[axis]].missing.any() for axis in axes):
        return table
    border, outside = np.zeros(len(table), dtype=bool), _in_no_block(table, roles)
    sides = [_at_the_ends(table, roles, axis) for axis in axes]
    for ends in (*sides, np.any(sides, axis=0)):
        if outside[ends].all():
            border |= ends
        elif known.options.fillers is None and ends.sum() >= _FEWEST and not border.any():
            border |= _set_apart(table, roles, ends, known.log)
    known.log.put_aside(table.lines[border], BORDERS)
    return table.take(~border)


def _at_the_ends(table: Table, roles: dict[str, str], axis: str) -> np.ndarray:
    """The first and the last plot along this axis, in each long line of plots."""
    place = looks.ranks(table[roles[axis]])
    across = [table[roles[role]].groups for role in (*AXES, "panel") if role in roles and role != axis]
    line = groups(np.zeros(len(table), dtype=int), *across)
    if 2 * count(line, place) <= len(table) + 1 and (blocks := [role for role in GROUPING if role in roles]):
        by_block = groups(line, table[roles[blocks[0]]].groups)  # the places start again in each
        line = by_block if count(by_block, place) > count(line, place) else line
    first, last = spans(line, place)
    return ((place == first[line]) | (place == last[line])) & (last - first + 1 >= _SHORTEST_LINE)[line]


def _set_apart(table: Table, roles: dict[str, str], ends: np.ndarray, log: Log) -> np.ndarray:
    """The ends, if they share a treatment or a block that no other plot has."""
    for role in ("treatment", *GROUPING):
        if role not in roles:
            continue
        column = table[roles[role]]
        if count(column.groups[ends]) == 1 and sizes(column.groups)[ends][0] == ends.sum() and column.levels > 2:
            log.warn(
                ReadingCode.FILLERS,
                f"{quoted(column.text[ends][0])} in {quoted(column.header)} stands at both ends of every line of plots "
                f"and nowhere else, so it is read as a border ({on_lines(table.lines[ends])}); if those plots are "
                "part of the trial, use ",
                Advice(fillers=False),
                lines=table.lines[ends],
            )
            return ends
    return np.zeros(len(table), dtype=bool)


def placed_borders(
    aside: Table, kept: Table, roles: dict[str, str], factors: list[str], plots: Labels, notation: Notation
) -> pd.DataFrame:
    """panel, row, col and treatment of the lines that were set `aside`, as far as they have a place of their own."""
    own, theirs = (joined([part[header].labels for header in factors]).tolist() for part in (kept, aside))
    names = dict(zip(own, plots["treatment"].tolist(), strict=True))
    found: dict[str, object] = {"treatment": [names.get(name, name) for name in theirs]}
    for axis in AXES:
        found[axis] = steps_like(aside, kept, roles[axis], plots[axis], notation) if axis in roles else 1
    by = next((roles[role] for role in ("panel", "rep") if role in roles and plots["panel"][0] != WHOLE_FIELD), None)
    borders = pd.DataFrame(found).assign(panel=WHOLE_FIELD if by is None else aside[by].labels).dropna()
    places = ["panel", *AXES]
    borders = borders[borders["treatment"] != ""].astype(dict.fromkeys(AXES, np.int64)).drop_duplicates(places)
    taken = pd.MultiIndex.from_arrays([plots[name] for name in places])
    return borders[~pd.MultiIndex.from_frame(borders[places]).isin(taken)][[*places, "treatment"]]
