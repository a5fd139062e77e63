"""Field maps: grids typed as the plots lie, one each for the treatments, the replicates and every trait."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from fieldtrial.columns.assemble.plots import SiteLines, read_plots
from fieldtrial.columns.table.headers import AS_TRAIT, meaning
from fieldtrial.columns.table.keywords import KEYWORD_DOCS, NamesOrNone, ReadOptions, RoleHeader
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.files.choice import visible_sheets
from fieldtrial.files.header import TREATMENT
from fieldtrial.files.map_cells import table_of_maps
from fieldtrial.files.map_factors import factor_maps, with_factor_names
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.source import naming, open_sheets
from fieldtrial.layout.trial import Trial
from fieldtrial.options import docstrings
from fieldtrial.words import choose, listed, quoted, squash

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
    named = _named_traits(traits, by_stem=workbook is None)
    sources = [treatment] if isinstance(treatment, str | PathLike) else list(treatment or ())
    first, further = next(iter(sources), None), sources[1:]
    given = {role: s for role, s in zip(_FACTORS, (first, rep, block), strict=True) if s is not None}
    options = ReadOptions.of({"missing": missing, "fillers": fillers, "decimal": decimal})
    options = replace(options, traits=None if named is None else tuple(named))
    if workbook is not None:
        path, log = Path(workbook), Log(Path(workbook).name)
        roles = {role: str(source) if source else None for role, source in given.items()}
        with naming(path.name):
            maps = _assign(_sheets(path, encoding, options, log), roles, list(map(str, further)), named, log)
    elif first:
        path, files = Path(first), {role: source for role, source in given.items() if source}
        files |= {_factor_key(Path(source).stem): source for source in further}
        log = Log(", ".join(Path(file).name for file in [*files.values(), *(named or {}).values()]))
        maps = _open_files(files, encoding, log), _open_files(named or {}, encoding, log)
    else:
        raise TrialError(
            "field maps need a workbook, or a file for the treatments (--treatment)",
            code=Fault.OPTION,
            option="treatment",
        )
    with naming(log.source):
        return _trial(path.stem, *maps, options, log)


def are_maps(sheets: list[Sheet], options: ReadOptions) -> bool:
    """Whether a workbook has a sheet named for the treatments, and no table of plots."""
    named = options.roles.get("treatment")
    return (
        len(sheets) > 1
        and any(sheet.name == named or _role(sheet.name) == "treatment" for sheet in sheets)
        and not any(sheet.header(options)[1] & TREATMENT for sheet in sheets)
    )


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
    named = {Path(source).stem if by_stem else str(source): source for source in sources}
    if len(named) < len(sources):
        raise TrialError(
            "two trait maps have the same name; give `traits` as a mapping from names to maps",
            code=Fault.OPTION,
            option="traits",
        )
    return named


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
            found = [choose(name, list(by_name), "sheet", f"--{role}") for name in filter(None, [roles[role]])]
        if len(found) > 1 or (role == "treatment" and not found):
            raise TrialError(
                f"name the sheet of the {role} map with --{role}, out of {listed(found or by_name)}",
                code=Fault.QUESTION,
                option=role,
                answers=[Choice(f"{quoted(name)} is the {role} map", {role: name}) for name in found or by_name],
                seen=f"the names of the sheets do not show which is the {role} map",
            )
        if found:
            factors[role] = by_name[found[0]]
    for name in further:
        sheet = by_name[choose(name, list(by_name), "sheet", "--treatment")]
        factors[_factor_key(sheet.name)] = sheet
    if traits is not None:
        return factors, {n: by_name[choose(str(s), list(by_name), "sheet", "--trait")] for n, s in traits.items()}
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
    plots, values, reading = read_plots(SiteLines(None, [], table, log), options)
    return Trial(plots, values, name, replace(reading, columns=columns))
