"""Line up the cells of several field maps, and find the row and column of each."""

import re
from itertools import product
from typing import TypeAlias

import numpy as np

from fieldtrial.columns.table.cells import Cell, Column, Table, as_text, clean, is_missing
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Fault, TrialError, reworded
from fieldtrial.files import formulas
from fieldtrial.files.merged import warn_of_shared_value
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.survey import CellAddress
from fieldtrial.words import quoted, squash

MapCells: TypeAlias = dict[CellAddress, Cell]

_NUMBERED = re.compile(r"[^\W\d]*[ .]?(\d{1,6})")
_CORNER = re.compile(r"(rows?|ranges?|col(umn)?s?){0,2}")


def table_of_maps(factors: dict[str, Sheet], traits: dict[str, Sheet], log: Log) -> Table:
    """A column for each map, and `row` and `col`. The first map, of treatments, says where the plots are."""
    sheets = factors | traits
    maps = {header: _cells(sheet, log) for header, sheet in sheets.items()}
    _fill_merged(maps, sheets, list(traits), log)
    first, name = next(iter(maps.values())), next(iter(sheets.values())).name
    rows, cols = _coordinates(first, list(maps.values())[1:], log) if first else ({}, {})
    places = sorted(place for place in first if place[0] in rows and place[1] in cols)
    if not places:
        raise TrialError(f"the treatment map {quoted(name)} has no plots", code=Fault.NO_DATA)
    plots, top, left = set(places), min(rows), min(cols)
    for header, cells in maps.items():
        for place, cell in cells.items():
            is_heading = cell == first.get(place) or (place[0] < top and place[1] < left and _is_corner(cell))
            if place not in plots and not is_heading and not is_missing(cell):
                raise TrialError(
                    f"{quoted(sheets[header].name)} has {quoted(as_text(cell))} on line {place[0]}, column "
                    f"{place[1]}, where {quoted(name)} has no plot; the maps must lie on the same cells",
                    code=Fault.CELL,
                    lines=[place[0]],
                )
    columns = [Column.of(header, [cells.get(place, "") for place in places]) for header, cells in maps.items()]
    columns += [
        Column.of("row", [rows[r] for r, _ in places]),
        Column.of("col", [cols[c] for _, c in places]),
    ]
    return Table(columns, np.array([line for line, _ in places]), list(sheets.values())[-1].delimiter)


def _fill_merged(maps: dict[str, MapCells], sheets: dict[str, Sheet], traits: list[str], log: Log) -> None:
    """A merged cell holds for each place in it where some map has a cell. Merged alike in all, it is one plot."""
    typed = {place for cells in maps.values() for place, cell in cells.items() if not is_missing(cell)}
    for header, cells in maps.items():
        shared = []
        for (top, left), (bottom, right) in sheets[header].merged:
            area = range(top, bottom + 1), range(left, right + 1)
            near = product(*area) if len(area[0]) * len(area[1]) < len(typed) else typed
            covered = [place for place in near if place in typed and place[0] in area[0] and place[1] in area[1]]
            if len(covered) > 1 and (top, left) in cells:
                cells |= dict.fromkeys(covered, cells[top, left])
                shared += [line for line, _ in covered if is_number(cells[top, left])]
        if shared and header in traits:
            warn_of_shared_value(f"the map {quoted(sheets[header].name)}", shared, log)


def _cells(sheet: Sheet, log: Log) -> MapCells:
    subject = f"the map {quoted(sheet.name)}"
    if sheet.fault:
        raise reworded(sheet.fault, f"in {subject}, {sheet.fault}")
    if sheet.uncalculated:
        raise formulas.refusal(subject, sheet.uncalculated)
    if sheet.doubtful:
        formulas.warn_of_zeros(subject, sheet.doubtful, log)
    return {
        (line, column): cell
        for line, row in zip(sheet.lines, sheet.rows, strict=True)
        for column, cell in enumerate(map(clean, row), 1)
        if cell != ""
    }


def _is_corner(cell: Cell) -> bool:
    return _CORNER.fullmatch(squash(as_text(cell))) is not None


def _coordinates(first: MapCells, others: list[MapCells], log: Log) -> tuple[dict[int, int], dict[int, int]]:
    """The field row of each line and the field column of each column: by the headings, if there are any."""
    corner = min(line for line, _ in first), min(column for _, column in first)
    edges = [{p: cell for p, cell in first.items() if p[a] == corner[a] and p != corner} for a in (1, 0)]
    runs = [_run(edge) for edge in edges]
    # Treatments may be numbered in field order too, so a count alone does not make a heading.
    framed = all(runs) and _is_corner(first.get(corner, ""))
    headed = [
        framed or bool(run and others and all(edge.items() <= other.items() for other in others))
        for run, edge in zip(runs, edges, strict=True)
    ]
    if any(headed):
        log.notes.append("the numbers along the edge of the maps are read as headings")
    axes = []
    for axis in (0, 1):
        start = corner[axis] + headed[1 - axis]
        inside = {place[axis] for place in first if place[axis] >= start}
        numbers = {place[axis]: number for place, number in runs[axis].items()}
        by_heading = headed[axis] and inside <= set(numbers)
        axes.append({line: numbers[line] if by_heading else line - start + 1 for line in inside})
    return axes[0], axes[1]


def _run(edge: MapCells) -> dict[CellAddress, int]:
    """The numbers along an edge, if they count up or down by one: 1, 2, 3, or C1, C2, C3, or A, B, C."""
    numbers = {}
    for place in sorted(edge):
        text = as_text(edge[place])
        if found := _NUMBERED.fullmatch(text):
            numbers[place] = int(found[1])
        elif len(text) == 1 and "A" <= text <= "Z":
            numbers[place] = ord(text) - 64
        else:
            return {}
    return numbers if set(np.diff(list(numbers.values()))) in (set(), {1}, {-1}) else {}
