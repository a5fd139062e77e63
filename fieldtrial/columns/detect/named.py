"""Give columns their roles by the options and by their headers."""

import numpy as np

from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, Table, alike, count, determines
from fieldtrial.columns.table.headers import axis_pairs, meaning, with_meaning
from fieldtrial.columns.table.keywords import ROLES, ReadOptions
from fieldtrial.columns.table.reading import rivals
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import choose, named
from fieldtrial.options.roles import AXES, BLOCKING, GROUPING
from fieldtrial.words import match, quoted

# The share of a grid that unusual headers must fill to be taken for its coordinates.
_LEAST_FILLED = 0.7


def find_roles(table: Table, options: ReadOptions) -> dict[str, str]:
    """The header for each role that the table has: as the user named it, or else by its usual spellings.

    The treatments are left to be found, unless the user named them.
    """
    given = _named_roles(table, options)
    taken = set(given.values())
    taken |= {header for name in options.named for header in match(name, table.headers)}
    free = [c.header for c in table.columns if c.header not in taken]
    open_roles = {role for role in ROLES if role not in options.roles}

    def varying(*meanings: str) -> list[Column]:
        return [table[header] for header in with_meaning(free, *meanings) if table[header].levels > 1]

    roles = dict(given)
    candidates = {role: varying(role) for role in (*GROUPING, "panel")}
    if {"rep", "block"} <= open_roles and not candidates["rep"] and len(candidates["block"]) == 2:
        outer, inner = candidates["block"]  # a plain `block` comes before `iblock` and its like
        if not determines(outer.labels, inner.labels):
            candidates |= {"rep": [outer], "block": [inner]}
    roles |= {role: _one(role, found) for role, found in candidates.items() if found and role in open_roles}
    roles |= _axes(table, free, given, options)
    if "plot" in open_roles and (plots := varying("plot")):
        roles["plot"] = max(plots, key=lambda column: column.levels).header
    if "check" in open_roles:
        marked = [header for header in with_meaning(free, "check") if _marks_some(table[header])]
        roles |= {"check": marked[0]} if marked else {}
    return {role: roles[role] for role in ROLES if role in roles}


def _named_roles(table: Table, options: ReadOptions) -> dict[str, str]:
    if options.roles.get("treatment", "") is None:
        message = f"a trial needs treatments; name their column with {named('treatment')}"
        raise TrialError(message, code=Fault.OPTION, option="treatment")
    roles = {
        role: choose(name, table.headers, "column", role) for role, name in options.roles.items() if name is not None
    }
    for first, second in (AXES, *(("treatment", role) for role in BLOCKING)):
        if first in roles and roles[first] == roles.get(second):
            raise TrialError(
                f"{named(first)} and {named(second)} both name {quoted(roles[first])}; they must differ",
                code=Fault.OPTION,
                option=second,
            )
    return roles


def _one(role: str, candidates: list[Column]) -> str:
    """The first candidate, provided that the others group the plots in the same way."""
    if all(alike(candidates[0].groups, other.groups) for other in candidates[1:]):
        return candidates[0].header
    raise rivals(role, candidates)


def _axes(table: Table, free: list[str], given: dict[str, str], options: ReadOptions) -> dict[str, str]:
    """The columns for `row` and `col`. A range is whichever of the two the table otherwise lacks."""
    wanted = [axis for axis in AXES if axis not in options.roles]
    if any(options.roles.get(axis, "") is None for axis in AXES):
        return {}
    filled = [header for header in free if not table[header].missing.all()]

    def best(axis: str, kind: str) -> dict[str, str]:
        columns = [table[header] for header in with_meaning(filled, kind)]
        varying = [column for column in columns if column.levels > 1]
        return {axis: _one(axis, varying or columns[:1])} if columns else {}

    found = {axis: header for axis in wanted for header in best(axis, axis).values()}
    for kind, axes in (("pass", ("col", "row")), ("range", ("row", "col"))):
        if lacking := [axis for axis in axes if axis in wanted and axis not in found]:
            found |= best(lacking[0], kind)
    if not found and (pair := map_coordinates(table, filled)):
        found = {axis: header for axis, header in zip(("col", "row"), pair, strict=True) if axis in wanted}
    elif not found and len(wanted) == 2:
        pairs = [pair for pair in axis_pairs(filled) if _place_each_plot(*(table[header] for header in pair))]
        found = dict(zip(AXES, pairs[0], strict=True)) if pairs else {}
    elif not found and len(wanted) == 1:
        partner = {"x": "y", "y": "x"}.get(meaning(given.get("row") or given["col"]) or "")
        found = best(wanted[0], partner) if partner else {}
    if len(wanted) == 2 and all(table[header].levels == 1 for header in found.values()):
        return {}
    return found


def map_coordinates(table: Table, headers: list[str]) -> tuple[str, str] | None:
    """The headers x and y, if both are there and fill a grid, as a covariate and a response would not."""
    xs, ys = with_meaning(headers, "x"), with_meaning(headers, "y")
    if not xs or not ys:
        return None
    x, y = table[xs[0]], table[ys[0]]
    points = count(x.labels, y.labels)
    return (x.header, y.header) if 1 < x.levels * y.levels <= 3 * points else None


def _place_each_plot(row: Column, col: Column) -> bool:
    """Whether two columns of whole numbers give each line a place of its own on a grid, as two counts would not."""
    if not all(looks.is_whole(axis) and axis.levels > 1 and not axis.missing.any() for axis in (row, col)):
        return False
    return row.levels * col.levels * _LEAST_FILLED <= count(row.groups, col.groups) == len(row.codes)


def is_marked(column: Column) -> np.ndarray:
    """Whether each line is ticked: by a word for yes or for a check, or by a number other than 0."""

    def marked(label: str) -> bool:
        word = label.casefold()
        if word.isdecimal():
            return bool(word.strip("0"))
        return word in ("true", "t", "yes", "y", "x", "c", "si", "sí", "sim", "oui", "ja") or word.startswith(
            ("check", "chk", "control")
        )

    return np.array([marked(label) for label in column.labels], dtype=bool)


def _marks_some(column: Column) -> bool:
    return 0 < is_marked(column).sum() < len(column.codes)
