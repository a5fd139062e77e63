"""Border plots: they stand at the ends of the lines of plots, and are neighbours but no treatments."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldtrial.columns.assemble.coordinates import WHOLE_FIELD, steps_like
from fieldtrial.columns.detect.evidence import Known, spans
from fieldtrial.columns.detect.plot_numbers import is_systematic
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Table, count, groups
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
    if not len(table) or any(table[roles[axis]].missing.any() for axis in AXES if axis in roles):
        return table
    while (outside := _outside(table, roles)).any() and not outside.all():
        known.log.put_aside(table.lines[outside], BORDERS)
        table = table.take(~outside)
    for lines in _lines_of_plots(table, roles) if known.options.fillers is None else ():
        if (border := _set_apart(table, roles, lines, known.log)).any():
            known.log.put_aside(table.lines[border], BORDERS)
            return table.take(~border)
    return table


@dataclass(frozen=True, eq=False)
class _Lines:
    """One way to cut the field into lines of plots: a code for each plot's line, and its place along that."""

    line: np.ndarray
    place: np.ndarray
    words: str = "at both ends of every line of plots"

    @property
    def ends(self) -> np.ndarray:
        """The first and the last plot of each long line."""
        first, last = (end[self.line] for end in spans(self.line, self.place))
        return ((self.place == first) | (self.place == last)) & (last - first + 1 >= _SHORTEST_LINE)

    def enclose(self, plots: np.ndarray) -> bool:
        """Whether any of these plots has others on both sides, as no plot of a border has, however deep it is."""
        first, _ = spans(self.line, np.where(plots, self.place.max(), self.place))
        _, last = spans(self.line, np.where(plots, self.place.min(), self.place))
        return bool(np.any(plots & (first[self.line] < self.place) & (self.place < last[self.line])))


def _along(table: Table, roles: dict[str, str], axis: str) -> _Lines:
    place = looks.ranks(table[roles[axis]])
    across = [table[roles[role]].groups for role in (*AXES, "panel") if role in roles and role != axis]
    line = groups(np.zeros(len(table), dtype=int), *across)
    if 2 * count(line, place) <= len(table) + 1 and (blocks := [role for role in GROUPING if role in roles]):
        by_block = groups(line, table[roles[blocks[0]]].groups)  # the places start again in each
        line = by_block if count(by_block, place) > count(line, place) else line
    return _Lines(line, place)


def _outside(table: Table, roles: dict[str, str]) -> np.ndarray:
    """The ends of the lines along each axis, where none of them is in a block."""
    border, outside = np.zeros(len(table), dtype=bool), _in_no_block(table, roles)
    for ends in (_along(table, roles, axis).ends for axis in AXES if axis in roles):
        if outside[ends].all():
            border |= ends
    return border


def _lines_of_plots(table: Table, roles: dict[str, str]) -> Iterator[_Lines]:
    """Across the field, and then within each replicate. Plot numbers serve where there are no coordinates."""
    across = [_along(table, roles, axis) for axis in AXES if axis in roles]
    yield from across
    treatment = table[roles["treatment"]].groups
    if np.median(np.bincount(treatment)) < 2:
        return  # among single plots, what opens and closes each block is the check that links them
    for role in (role for role in GROUPING if role in roles):
        block, words = table[roles[role]].groups, f"at both ends of every {quoted(roles[role])}"
        yield from (_Lines(groups(each.line, block), each.place, words) for each in across)
        if not across and "plot" in roles and looks.is_whole(plot := table[roles["plot"]]) and not plot.missing.any():
            numbered = _Lines(groups(block), looks.ranks(plot), f"{words}, by the plot numbers,")
            inner = ~numbered.ends
            if inner.any() and not is_systematic(treatment[inner], block[inner], numbered.place[inner]):
                yield numbered  # numbers that only follow a list show no places


def _set_apart(table: Table, roles: dict[str, str], lines: _Lines, log: Log) -> np.ndarray:
    """The plots of a treatment or a block that stands at all the ends, and never between other plots."""
    ends = lines.ends
    if ends.any() and count(lines.line[ends], lines.place[ends]) >= _FEWEST:
        for role in (role for role in ("treatment", *GROUPING) if role in roles):
            column = table[roles[role]]
            border = column.groups == column.groups[ends][0]
            # A line of one replicate has that replicate at its ends, and is no border.
            is_at_ends = border[ends].all() and not border[np.isin(lines.line, lines.line[ends])].all()
            if is_at_ends and column.levels > 2 and not lines.enclose(border):
                log.warn(
                    ReadingCode.FILLERS,
                    f"{quoted(column.text[ends][0])} in {quoted(column.header)} stands {lines.words} and never among "
                    f"the other plots, so it is read as a border ({on_lines(table.lines[border])}); if those plots "
                    "are part of the trial, use ",
                    Advice(fillers=False),
                    lines=table.lines[border],
                )
                return border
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
