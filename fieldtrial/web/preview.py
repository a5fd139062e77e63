"""All that the page shows of a file before it is analysed: its table, its design, and what can be chosen."""

from base64 import b64encode
from pathlib import Path
from typing import Any

from fieldtrial.columns.table.cells import Table
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.read import preview
from fieldtrial.files.tables.fates import Use
from fieldtrial.files.tables.relate import Related
from fieldtrial.layout.checks import recognised_checks
from fieldtrial.layout.describe import Design, describe
from fieldtrial.layout.trial import Trial, measured
from fieldtrial.model.groups import groupings
from fieldtrial.options.roles import GROUPING, ROLE_TABLE
from fieldtrial.options.table import OPTIONS, READING, of_stage
from fieldtrial.report.plots.pictures import layout_picture
from fieldtrial.series.names import lookalikes_across
from fieldtrial.web import column_menus, suggestions
from fieldtrial.web.controls import controls
from fieldtrial.web.faults import sentence, told
from fieldtrial.words import counted, natural_order, on_lines, one_line, quoted, shortened, visible
from fieldtrial.workflow.requests.request import Request

_LINES = 6
_LONGEST_CELL = 40  # letters
_MAP_INCHES = 7.0
_MOST_FOR_FIGURES = 1000  # treatments; the efficiency of a larger design is too slow to find at every click

Trials = dict[str, Trial | TrialError]


def look(path: Path, options: dict[str, Any], change: dict[str, Any] | None, shown: str | None) -> dict[str, Any]:
    """How the file is read with these options, after any `change` in a menu. Of several trials, one is `shown`."""
    if change:
        options = column_menus.with_role(options, change["roles"], change["traits"], change["column"], change["role"])
    request = _for_reading(options, "trait", "covariates")
    found = _read(path, request)
    trials = _sound(found)
    faults = {name: fault for name, fault in found.items() if isinstance(fault, TrialError)}
    seen = _table(path, request, list(trials.values()))
    if options.get("trait") == []:  # nothing is ticked, for which the reader has no option
        seen["columns"] = [
            each | {"role": column_menus.UNUSED} if each["role"] == column_menus.TRAIT else each
            for each in seen["columns"]
        ]
    return seen | {
        "remark": _unheeded(change, seen["columns"]) if change and trials else "",
        "options": options,
        "faults": _faults(faults, is_whole_file=not trials),
        "trials": list(trials),
        "with_warnings": [name for name, trial in trials.items() if trial.reading.warnings],
        "trial": _trial(trials.get(shown or "") or next(iter(trials.values()))) if trials else None,
        "traits": _traits(path, options, trials),
        "groupings": list(dict.fromkeys(name for trial in trials.values() for name in groupings(trial))),
        "lookalikes": list(
            map(sentence, lookalikes_across({name: trial.treatments for name, trial in trials.items()}))
        ),
        "is_no_trial": _is_a_list(trials) if trials else _is_no_trial(next(iter(faults.values())), seen["columns"]),
        "treatments": _in_every(list(trials.values())),
        "checks": natural_order(name for trial in trials.values() for name in recognised_checks(trial)),
        "controls": controls(),
    }


def _is_a_list(trials: dict[str, Trial]) -> bool:
    """Names with numbers beside them can be read, although nothing in them speaks of plots."""
    first, *others = trials.values()
    return not others and set(first.reading.columns) == {"treatment"} and first.plots["treatment"].is_unique


def _is_no_trial(fault: TrialError, columns: list[dict[str, Any]]) -> bool:
    """Whether there is no table, or none in which any column's role can be seen."""
    is_unknown = bool(columns) and all(each["role"] == column_menus.UNKNOWN for each in columns)
    is_unknown = is_unknown or (not columns and fault.code is Fault.CELL)
    return (
        fault.code in (Fault.FILE, Fault.NO_DATA) or is_unknown or (fault.option == "treatment" and not fault.answers)
    )


def _unheeded(change: dict[str, Any], columns: list[dict[str, Any]]) -> str:
    """A menu that springs back needs a word. A single factor is the treatment, and needs none."""
    role = next((each["role"] for each in columns if each["header"] == change["column"]), change["role"])
    if role == change["role"] or {role, change["role"]} == {column_menus.TREATMENT, column_menus.ONE_FACTOR}:
        return ""
    words = column_menus.MENU | column_menus.ONLY_SHOWN
    return (
        f"With the other columns as they are, {quoted(change['column'])} is read as {words[role]}, "
        f"and not as {words[change['role']]}."
    )


def _for_reading(options: dict[str, Any], *further: str) -> Request:
    return Request.of({name: options[name] for name in (*of_stage(READING), *further) if name in options})


def _read(path: Path, request: Request) -> Trials:
    try:
        return request.read(path)
    except TrialError as error:
        return {path.stem: error}


def _sound(found: Trials) -> dict[str, Trial]:
    return {name: trial for name, trial in found.items() if isinstance(trial, Trial)}


def _faults(faults: dict[str, TrialError], *, is_whole_file: bool) -> list[dict[str, Any]]:
    """Where no trial can be read, the first fault speaks for the file, as it does in the command."""
    each = [told(fault) | {"trial": None if is_whole_file else name} for name, fault in faults.items()]
    return each[:1] if is_whole_file else each


def _table(path: Path, request: Request, trials: list[Trial]) -> dict[str, Any]:
    keywords: Any = dict(request.reading)
    sheet, tables, encoding = (keywords.pop(name, None) for name in ("sheet", "tables", "encoding"))
    options = ReadOptions.of(keywords)
    seen = preview(path, sheet, tables, encoding, options)
    found = {"sheets": seen.sheets, "menu": list(column_menus.MENU.items()), "only_shown": column_menus.ONLY_SHOWN}
    found |= {"tables": _fates(seen.related) if seen.related else []}
    if (table := seen.table) is None:
        return found | {"columns": [], "lines": [], "length": 0}
    roles = column_menus.roles_as_read(table, trials, options) if trials else column_menus.roles_so_far(table, options)
    return found | {"columns": _columns(table, roles), "lines": table.lines[:_LINES].tolist(), "length": len(table)}


def _fates(related: Related) -> list[dict[str, Any]]:
    """Among several trials, a table can also be joined to one by name."""
    trials = [found.tables[0] for found in related.found] if len(related.found) > 1 else []
    return [
        {
            "name": name,
            "fate": sentence(fate.words),
            "use": (use := related.uses.get(name, "")),
            "menu": [
                *OPTIONS["tables"].menu.items(),
                *(
                    (other, f"Join to {quoted(other)}")
                    for other in dict.fromkeys([*(() if fate.use is Use.TRIAL else trials), use])
                    if other != name and other not in OPTIONS["tables"].menu
                ),
            ],
        }
        for name, fate in related.fates.items()
    ]


def _columns(table: Table, roles: dict[str, str]) -> list[dict[str, Any]]:
    return [
        {
            "header": column.header,
            "role": roles[column.header],
            "cells": [shortened(cell, _LONGEST_CELL) for cell in column.text[:_LINES]],
        }
        for column in table.columns
    ]


def _traits(path: Path, options: dict[str, Any], trials: dict[str, Trial]) -> list[str]:
    """Those that are not ticked now are not read, but must stay on offer."""
    unticked = _sound(_read(path, _for_reading(options))) if trials and options.get("trait") else {}
    return list(dict.fromkeys(name for trial in (*unticked.values(), *trials.values()) for name in measured(trial)))


def _in_every(trials: list[Trial]) -> list[str]:
    """The treatments that can be named as checks."""
    return natural_order(set.intersection(*(set(trial.treatments) for trial in trials))) if trials else []


def _trial(trial: Trial) -> dict[str, Any]:
    design, reading = describe(trial), trial.reading
    aside = [f"{on_lines(lines)} set aside: {reason}" for reason, lines in reading.set_aside.items()]
    return {
        "name": trial.name,
        "design": sentence(_name_of(design)),
        "facts": _facts(trial),
        "details": visible(design) if design.t <= _MOST_FOR_FIGURES else None,
        "main_plots": column_menus.main_plot_menu(trial),
        "notes": list(map(sentence, [*aside, *reading.notes])),
        "warnings": list(map(sentence, reading.warnings)),
        "advice": [suggestions.of_reading(notice, trial) for notice in reading.notices],
        "map": _map(trial),
    }


def _name_of(design: Design) -> str:
    if design.kind == design.blocking:
        return design.kind
    reads_as_noun = design.blocking.endswith("blocks")
    return f"{design.kind} in {design.blocking}" if reads_as_noun else f"{design.kind} ({design.blocking})"


def _facts(trial: Trial) -> list[str]:
    plots, factors = trial.plots, trial.factors.drop(index=list(trial.controls))
    facts = [counted(len(plots), "plot"), counted(len(trial.treatments), "treatment")]
    if len(factors.columns) > 1:
        facts[-1] += ": " + " by ".join(f"{factors[name].nunique()} levels of {quoted(name)}" for name in factors)
    facts += [f"{plots[role].nunique():,} {ROLE_TABLE[role].words}" for role in GROUPING if role in plots]
    if "row" in plots:
        facts.append(f"{counted(plots['row'].nunique(), 'row')} by {counted(plots['col'].nunique(), 'column')}")
    return list(map(one_line, facts))


def _map(trial: Trial) -> str | None:
    if "row" not in trial.plots:
        return None
    picture = layout_picture(trial, {"svg"}, _MAP_INCHES)
    return f"data:image/svg+xml;base64,{b64encode(picture.images['svg']).decode()}"
