"""Field maps: grids typed as the plots lie, one each for the treatments, the replicates and every trait."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fieldtrial.columns.headers import meaning
from fieldtrial.columns.names import choose, listed, quoted, squash
from fieldtrial.columns.options import Names, Options, Role
from fieldtrial.columns.plots import Site, read_plots
from fieldtrial.columns.reading import Log
from fieldtrial.columns.table import Cell, Column, Table, as_text, clean, is_missing
from fieldtrial.errors import TrialError
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.source import naming, open_sheets
from fieldtrial.layout.trial import Trial

Source: TypeAlias = str | PathLike[str]
Cells: TypeAlias = dict[tuple[int, int], Cell]  # by line and column of the sheet

_FACTORS = ("treatment", "rep", "block")
_SHEET_ROLES = {
    **dict.fromkeys(("", "layout", "plan", "field", "entry", "entries", "varieties"), "treatment"),
    **dict.fromkeys(("genotypes", "cultivars", "lines"), "treatment"),
}
_NUMBERED = re.compile(r"[^\W\d]*[ .]?(\d{1,6})")
_CORNER = re.compile(r"(rows?|ranges?|col(umn)?s?){0,2}")


def read_maps(
    workbook: Source | None = None,
    *,
    treatment: Source | None = None,
    traits: Source | Iterable[Source] | Mapping[str, Source] | None = None,
    rep: Source | Role = None,
    block: Source | Role = None,
    missing: str | float | Iterable[str | float] | None = None,
    fillers: Names = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Trial:
    """A trial from field maps, in which the same cell stands for the same plot.

    With a `workbook`, `treatment`, `rep`, `block` and `traits` name its sheets, and those not given are
    found by their names. Without one they are files. A trait is called after its sheet or file, unless
    `traits` is a mapping from names to them.
    """
    named = _named_traits(traits, by_stem=workbook is None)
    given = {"treatment": treatment, "rep": rep, "block": block}
    options = Options.of({"missing": missing, "fillers": fillers, "decimal": decimal})
    if workbook is not None:
        path = Path(workbook)
        log = Log(path.name)
        roles = {
            role: str(source) if source else None for role, source in given.items() if source is not None
        }
        with naming(path.name):
            sheets = open_sheets(path, None, encoding, options, log)
            maps = _assign(
                sheets, roles, None if named is None else {n: str(s) for n, s in named.items()}, log
            )
    elif treatment:
        path = Path(treatment)
        files = {role: Path(source) for role, source in given.items() if source}
        log = Log(", ".join(Path(source).name for source in [*files.values(), *(named or {}).values()]))
        maps = (
            {role: _only_sheet(file, encoding, log) for role, file in files.items()},
            {name: _only_sheet(Path(file), encoding, log) for name, file in (named or {}).items()},
        )
    else:
        raise TrialError("field maps need a workbook, or a file for the treatments (--treatment)")
    with naming(log.source):
        plots, values, reading = read_plots(*_site(*maps, options, log))
    columns = {role: sheet.name for role, sheet in maps[0].items()}
    return Trial(plots, values, path.stem, replace(reading, columns=columns))


def are_maps(sheets: list[Sheet], options: Options) -> bool:
    """Whether a workbook has a sheet named for the treatments, and no table of plots."""
    named = options.roles.get("treatment")
    return (
        len(sheets) > 1
        and any(sheet.name == named or _role(sheet.name) == "treatment" for sheet in sheets)
        and not any(sheet.likeness(options) for sheet in sheets)
    )


def site_of_maps(sheets: list[Sheet], options: Options, log: Log) -> tuple[Site, Options]:
    """A workbook of maps as a table of plots, with the options that read it."""
    traits = None if options.traits is None else {name: name for name in options.traits}
    return _site(*_assign(sheets, options.roles, traits, log), options, log)


def _named_traits(
    traits: Source | Iterable[Source] | Mapping[str, Source] | None, by_stem: bool
) -> dict[str, Source] | None:
    if traits is None or isinstance(traits, Mapping):
        return None if traits is None else dict(traits)
    sources = [traits] if isinstance(traits, str | PathLike) else list(traits)
    named = {Path(source).stem if by_stem else str(source): source for source in sources}
    if len(named) < len(sources):
        raise TrialError("two trait maps have the same name; give `traits` as a mapping from names to maps")
    return named


def _only_sheet(path: Path, encoding: str | None, log: Log) -> Sheet:
    with naming(path.name):
        sheets = open_sheets(path, None, encoding, Options(), log)
        if len(sheets) > 1:
            raise TrialError(
                "a map's file must have one sheet; give a workbook of maps as the first argument"
            )
    return replace(sheets[0], name=path.name)


def _role(name: str) -> str | None:
    word = squash(name).removesuffix("map")
    return _SHEET_ROLES.get(word) or meaning(word)


def _assign(
    sheets: list[Sheet], roles: dict[str, str | None], traits: dict[str, str] | None, log: Log
) -> tuple[dict[str, Sheet], dict[str, Sheet]]:
    """The sheet for each factor and for each trait."""
    by_name = {sheet.name: sheet for sheet in sheets}
    factors: dict[str, Sheet] = {}
    for role in _FACTORS:
        found = [name for name in by_name if _role(name) == role]
        if role in roles:
            found = [
                choose(name, list(by_name), "sheet", f"--{role}") for name in filter(None, [roles[role]])
            ]
        if len(found) > 1 or (role == "treatment" and not found):
            raise TrialError(
                f"name the sheet of the {role} map with --{role}, out of {listed(found or by_name)}"
            )
        if found:
            factors[role] = by_name[found[0]]
    if traits is not None:
        return factors, {n: by_name[choose(s, list(by_name), "sheet", "--trait")] for n, s in traits.items()}
    free = [sheet for sheet in sheets if sheet not in factors.values()]
    if others := [sheet.name for sheet in free if _role(sheet.name) not in (None, "y", "value")]:
        log.notes.append(f"sheets not read: {listed(others)}")
    return factors, {sheet.name: sheet for sheet in free if sheet.name not in others}


def _site(
    factors: dict[str, Sheet], traits: dict[str, Sheet], options: Options, log: Log
) -> tuple[Site, Options]:
    sheets = [*factors.values(), *traits.values()]
    maps = [_cells(sheet) for sheet in sheets]
    if not maps[0]:
        raise TrialError(f"the treatment map {quoted(sheets[0].name)} is empty")
    rows, cols = _coordinates(maps, log)
    places = sorted(place for place in maps[0] if place[0] in rows and place[1] in cols)
    top, left = min(rows), min(cols)
    for sheet, cells in zip(sheets[1:], maps[1:], strict=True):
        for (line, column), cell in cells.items():
            if (line, column) not in maps[0] and not is_missing(cell) and not (line < top and column < left):
                raise TrialError(
                    f"{quoted(sheet.name)} has {quoted(as_text(cell))} on line {line}, column {column}, "
                    f"where {quoted(sheets[0].name)} has no plot; the maps must lie on the same cells"
                )
    if not places:
        raise TrialError(f"the treatment map {quoted(sheets[0].name)} has headings but no plots")
    names = [f"{name} (trait)" if name in (*_FACTORS, "row", "col") else name for name in traits]
    columns = [
        Column.of(header, [cells.get(place, "") for place in places])
        for header, cells in zip([*factors, *names], maps, strict=True)
    ]
    columns += [
        Column.of("row", [rows[r] for r, _ in places]),
        Column.of("col", [cols[c] for _, c in places]),
    ]
    table = Table(columns, np.array([line for line, _ in places]), sheets[-1].delimiter)
    roles: dict[str, str | None] = {role: role for role in (*factors, "row", "col")}
    log.notes.append(f"read as field maps: {listed(sheet.name for sheet in sheets)}")
    return Site(None, [], table, log), replace(options, roles=roles, site=(), traits=tuple(names))


def _cells(sheet: Sheet) -> Cells:
    return {
        (line, column): cell
        for line, row in zip(sheet.lines, sheet.rows, strict=True)
        for column, cell in enumerate(map(clean, row), 1)
        if cell != ""
    }


def _coordinates(maps: list[Cells], log: Log) -> tuple[dict[int, int], dict[int, int]]:
    """The field row of each line and the field column of each column: by the headings, if there are any."""
    first = maps[0]
    top, left = (min(place[axis] for place in first) for axis in (0, 1))
    corner = _CORNER.fullmatch(squash(as_text(first.get((top, left), "")))) is not None
    edges = [
        {place: cell for place, cell in first.items() if place[axis] == edge and place != (top, left)}
        for axis, edge in ((1, left), (0, top))
    ]
    runs = [_run(edge) for edge in edges]
    if len(maps) > 1:
        headed = [
            bool(run) and all(edge.items() <= m.items() for m in maps)
            for run, edge in zip(runs, edges, strict=True)
        ]
    else:
        headed = [corner and all(runs)] * 2
    if any(headed):
        log.notes.append("the numbers along the edge of the maps are read as row and column headings")
    axes = []
    for axis, edge in enumerate((top, left)):
        start = edge + headed[1 - axis]
        inside = sorted({place[axis] for place in first if place[axis] >= start})
        numbers = {place[axis]: number for place, number in runs[axis].items()}
        if headed[axis] and set(inside) <= set(numbers):
            axes.append({line: numbers[line] for line in inside})
        else:
            axes.append({line: line - start + 1 for line in inside})
    if not all(axes):
        raise TrialError("the treatment map has headings but no plots")
    return axes[0], axes[1]


def _run(edge: Cells) -> dict[tuple[int, int], int]:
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
