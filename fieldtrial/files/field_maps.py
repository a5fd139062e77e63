"""Read a trial from field maps: grids typed as the plots lie, for the treatments or factors, blocks and traits.

The maps are lined up cell by cell, which gives each plot its row and column.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fieldtrial.columns.assemble.plots import SiteLines, read_plots
from fieldtrial.columns.detect.evidence import SUSPECT, cross
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import (
    Cell,
    Column,
    Table,
    alike,
    as_text,
    clean,
    count,
    determines,
    groups,
    is_missing,
)
from fieldtrial.columns.table.factors import FACTOR
from fieldtrial.columns.table.headers import AS_TRAIT, meaning
from fieldtrial.columns.table.keywords import NamesOrNone, ReadOptions, RoleHeader
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Choice, Fault, TrialError, reworded
from fieldtrial.files import formulas
from fieldtrial.files.choose_sheets import visible_sheets
from fieldtrial.files.header import TREATMENT, one_line, texts
from fieldtrial.files.merged import warn_of_shared_value
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.source import naming, open_sheets
from fieldtrial.files.workbook_guards import CellAddress
from fieldtrial.layout.trial import Trial
from fieldtrial.options import docstrings
from fieldtrial.options.advice import choose, named
from fieldtrial.options.docstrings import KEYWORD_DOCS
from fieldtrial.words import listed, quoted, squash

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


def factor_maps(table: Table, others: list[str]) -> list[str]:
    """The columns of the factors: `treatment` and those that cross it, or those that it stands for."""
    table = table.take(~table["treatment"].missing)
    treatment = table["treatment"].groups
    headed = [table[header] for header in others if header.startswith(FACTOR) or looks.is_factor(table[header])]
    parts = [
        column for column in headed if 1 < column.levels < count(treatment) and determines(treatment, column.groups)
    ]
    if len(parts) > 1 and count(treatment) < len(table) and alike(treatment, groups(*(c.groups for c in parts))):
        return [column.header for column in parts]
    rep = table["rep"].groups if "rep" in table.headers else None
    crosses = {column.header: cross(treatment, rep, column.groups) for column in headed}
    return ["treatment", *(header for header, found in crosses.items() if found and found.chance < SUSPECT)]


def with_factor_names(table: Table, headers: list[str], name: str) -> tuple[Table, list[str]]:
    """As one factor of several, the first map takes its own `name`. If other maps spell it out, it is dropped."""
    first, *rest = table.columns
    if first.header not in headers:
        return replace(table, columns=rest), headers
    if len(headers) == 1 or name in table.headers:
        return table, headers
    return replace(table, columns=[replace(first, header=name), *rest]), [name, *headers[1:]]


MapSource: TypeAlias = str | PathLike[str]

_FACTORS = ("treatment", "rep", "block")
_TREATMENT_SHEETS = ("", "layout", "plan", "field", "entry", "entries", "varieties")


@docstrings.sharing(KEYWORD_DOCS)
def read_maps(
    workbook: MapSource | None = None,
    *,
    treatment: MapSource | Sequence[MapSource] | None = None,
    traits: MapSource | Iterable[MapSource] | Mapping[str, MapSource] | None = None,
    rep: MapSource | RoleHeader = None,
    block: MapSource | RoleHeader = None,
    missing: str | float | Iterable[str | float] | None = None,
    fillers: NamesOrNone = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Trial:
    r"""A trial from field maps, in which the same cell stands for the same plot.

    With a `workbook`, `treatment`, `rep`, `block` and `traits` name its sheets, and those not given are
    found by their names. Without one they are files. A trait is called after its sheet or file, unless
    `traits` is a mapping from names to them.

    Parameters
    ----------
    workbook : str or path, optional
        A workbook with a sheet for each map.
    treatment : str, path or a list of them, optional
        The map of treatments, which says where the plots are; or a map for each factor.
    traits : str, path, or a list or mapping of them, optional
        The map of each trait.
    rep : str, path or False, optional
        The map of replicates, or False if there is none.
    block : str, path or False, optional
        The map of blocks, or False if there is none.
    encoding : str, optional
        The encoding of text files, such as "cp1250".
    {shared}

    Returns
    -------
    Trial

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("varieties.csv").write_text("A,B,C\nC,A,B\n")
    >>> _ = Path("yield.csv").write_text("4.1,5.0,6.1\n6.3,4.4,5.2\n")
    >>> trial = ft.read_maps(treatment="varieties.csv", traits="yield.csv")
    >>> print(trial.plots.loc["r2c1", "treatment"], trial.values.loc["r2c1", "yield"])
    C 6.3
    """
    by_trait = _named_traits(traits, by_stem=workbook is None)
    sources = [treatment] if isinstance(treatment, str | PathLike) else list(treatment or ())
    first, further = next(iter(sources), None), sources[1:]
    given = {role: s for role, s in zip(_FACTORS, (first, rep, block), strict=True) if s is not None}
    options = ReadOptions.of({"missing": missing, "fillers": fillers, "decimal": decimal})
    options = replace(options, traits=None if by_trait is None else tuple(by_trait))
    if workbook is not None:
        path, log = Path(workbook), Log(Path(workbook).name)
        roles = {role: str(source) if source else None for role, source in given.items()}
        with naming(path.name):
            maps = _assign(_sheets(path, encoding, options, log), roles, list(map(str, further)), by_trait, log)
    elif first:
        path, files = Path(first), {role: source for role, source in given.items() if source}
        files |= {_factor_key(Path(source).stem): source for source in further}
        log = Log(", ".join(Path(file).name for file in [*files.values(), *(by_trait or {}).values()]))
        maps = _open_files(files, encoding, log), _open_files(by_trait or {}, encoding, log)
    else:
        raise TrialError(
            f"field maps need a workbook, or a file for the treatments ({named('treatment')})",
            code=Fault.OPTION,
            option="treatment",
        )
    with naming(log.source):
        return _trial(path.stem, *maps, options, log)


def are_maps(sheets: list[Sheet], options: ReadOptions) -> bool:
    """Whether a workbook has a sheet named for the treatments, and no table of plots."""
    given = options.roles.get("treatment")
    return (
        len(sheets) > 1
        and any(s.name == given or (_role(s.name) == "treatment" and not _is_list(s, options)) for s in sheets)
        and not any(sheet.header(options)[1] & TREATMENT for sheet in sheets)
    )


def _is_list(sheet: Sheet, options: ReadOptions) -> bool:
    """Whether it has a header in any language: words that do not count the columns, and one of them over numbers."""
    if not sheet.rows:
        return False
    top = sheet.header(options)[0]
    words = {(top, place): word for place, word in enumerate(one_line(sheet.rows, top).names) if word}
    if any(map(is_number, words.values())) or _run(dict(list(words.items())[1:])):
        return False
    below = (texts([row[place] for row in sheet.rows[top + 1 :] if place < len(row)]) for _, place in words)
    return any(len(cells) > 1 and all(map(is_number, cells)) for cells in below)


def trial_of_maps(name: str, sheets: list[Sheet], options: ReadOptions, log: Log) -> Trial:
    """The trial in a workbook of maps, where the options name sheets in place of columns."""
    traits = _named_traits(options.traits, by_stem=False)
    return _trial(name, *_assign(sheets, options.roles, options.further_factors, traits, log), options, log)


def _named_traits(
    traits: MapSource | Iterable[MapSource] | Mapping[str, MapSource] | None, by_stem: bool
) -> dict[str, MapSource] | None:
    if traits is None or isinstance(traits, Mapping):
        return None if traits is None else dict(traits)
    sources = [traits] if isinstance(traits, str | PathLike) else list(traits)
    by_trait = {Path(source).stem if by_stem else str(source): source for source in sources}
    if len(by_trait) < len(sources):
        raise TrialError(
            "two trait maps have the same name; give `traits` as a mapping from names to maps",
            code=Fault.OPTION,
            option="traits",
        )
    return by_trait


def _sheets(path: Path, encoding: str | None, options: ReadOptions, log: Log) -> list[Sheet]:
    return visible_sheets(open_sheets(path, None, encoding, options, log), options, log)


def _open_files(files: Mapping[str, MapSource], encoding: str | None, log: Log) -> dict[str, Sheet]:
    maps = {}
    for name, file in files.items():
        with naming(Path(file).name):
            sheet, *others = _sheets(Path(file), encoding, ReadOptions(), log)
            if others:
                raise TrialError(
                    "a map's file must have one sheet; give a workbook as the first argument", code=Fault.FILE
                )
        maps[name] = replace(sheet, name=Path(file).name)
    return maps


def _role(name: str) -> str | None:
    word = squash(name).removesuffix("map")
    return "treatment" if word in _TREATMENT_SHEETS else meaning(word)


def _factor_key(name: str) -> str:
    return f"{name} map" if name in (*_FACTORS, "row", "col") else name


def _assign(
    sheets: list[Sheet],
    roles: dict[str, str | None],
    further: Sequence[str],
    traits: dict[str, MapSource] | None,
    log: Log,
) -> tuple[dict[str, Sheet], dict[str, Sheet]]:
    """The sheet for each factor and for each trait."""
    by_name = {sheet.name: sheet for sheet in sheets}
    factors: dict[str, Sheet] = {}
    for role in _FACTORS:
        found = [name for name in by_name if _role(name) == role]
        if role in roles:
            found = [choose(name, list(by_name), "sheet", role) for name in filter(None, [roles[role]])]
        if len(found) > 1 or (role == "treatment" and not found):
            raise TrialError(
                f"name the sheet of the {role} map with {named(role)}, out of {listed(found or by_name)}",
                code=Fault.QUESTION,
                option=role,
                answers=[Choice(f"{quoted(name)} is the {role} map", {role: name}) for name in found or by_name],
                seen=f"the names of the sheets do not show which is the {role} map",
            )
        if found:
            factors[role] = by_name[found[0]]
    for name in further:
        sheet = by_name[choose(name, list(by_name), "sheet", "treatment")]
        factors[_factor_key(sheet.name)] = sheet
    if traits is not None:
        return factors, {n: by_name[choose(str(s), list(by_name), "sheet", "trait")] for n, s in traits.items()}
    free = [sheet for sheet in sheets if sheet not in factors.values()]
    if others := [sheet.name for sheet in free if _role(sheet.name) not in (None, "y", "value")]:
        log.notes.append(f"sheets not read: {listed(others)}")
    return factors, {sheet.name: sheet for sheet in free if sheet.name not in others}


def _trial(name: str, factors: dict[str, Sheet], traits: dict[str, Sheet], options: ReadOptions, log: Log) -> Trial:
    """`options.traits` is None if the maps of traits were not named, and then some may be those of factors."""
    traits = {key + AS_TRAIT if key in (*_FACTORS, "row", "col") else key: s for key, s in traits.items()}
    table, sheets = table_of_maps(factors, traits, log), factors | traits
    log.notes.append(f"read as field maps: {listed(sheet.name for sheet in sheets.values())}")
    headers = ["treatment", *(key for key in factors if key not in _FACTORS)]
    if len(headers) == 1 and options.traits is None:
        headers = factor_maps(table, list(traits))
    columns = {role: sheet.name for role, sheet in factors.items() if role in _FACTORS}
    columns["treatment"] = ", ".join(sheets[header].name for header in headers)
    table, headers = with_factor_names(table, headers, factors["treatment"].name.rsplit(".", 1)[0])
    roles: dict[str, str | None] = {role: role for role in (*columns, "row", "col")}
    options = replace(
        options,
        roles=roles | {"treatment": headers[0]},
        further_factors=tuple(headers[1:]),
        traits=tuple(key for key in traits if key not in headers),
    )
    plots, values, reading, _ = read_plots(SiteLines(None, [], table, log), options)
    return Trial(plots, values, name, replace(reading, columns=columns))
