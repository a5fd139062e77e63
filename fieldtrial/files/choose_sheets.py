"""How much a sheet looks like plots, and what is said of hidden ones."""

import re
from collections import Counter
from enum import IntEnum, auto

from fieldtrial.columns.table.cells import Cell, clean
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.files.formulas import UNCALCULATED
from fieldtrial.files.header import LAYOUT, SEARCHED_LINES, TREATMENT, one_line
from fieldtrial.files.notices import FileCode
from fieldtrial.files.sheet import Sheet
from fieldtrial.options.advice import Advice, named
from fieldtrial.words import listed, match, quoted, squash

_LIST_NAME = re.compile(r"material|germplas|entries|entrylist|seed|inventory|varietylist")
_BLOCKING = {"rep", "block"}
_MOST_DISTINCT = 0.9  # share of lines, above which a treatment that stands twice is only a slip in a list


class Likeness(IntEnum):
    """How much a sheet looks like a table of plots."""

    NONE = auto()
    LIST = auto()  # each treatment once, as in a list of material or a table of means
    GROUPS = auto()  # no known header for treatments, but a layout or equal groups of lines, with numbers
    REPLICATED = auto()  # treatments that repeat, with numbers
    LAID_OUT = auto()  # treatments and a layout


def likeness(sheet: Sheet, options: ReadOptions) -> Likeness:
    if not sheet.rows:
        return Likeness.NONE
    top, roles = sheet.header(options)
    columns = [(name, _cells(sheet, top, place)) for place, name in enumerate(one_line(sheet.rows, top).names) if name]
    is_measured = any(_is_measured(cells) for name, cells in columns if meaning(name) in (None, "y", "value"))
    layout = roles & LAYOUT
    if not roles & TREATMENT:
        has_groups = len(layout) > 1 or any(_has_equal_groups(cells) for _, cells in columns)
        return Likeness.GROUPS if has_groups and (is_measured or len(layout) > 1) else Likeness.NONE
    given = options.roles.get("treatment")
    labels = [cells for name, cells in columns if (match(given, [name]) if given else meaning(name) in TREATMENT)]
    repeats = all(len(set(cells)) <= _MOST_DISTINCT * len(cells) for cells in labels)
    if not layout:
        return Likeness.REPLICATED if repeats and is_measured else Likeness.LIST
    # A list of material may give the plot or row that each entry's seed came from.
    is_list = _LIST_NAME.search(squash(sheet.name)) or (len(layout) == 1 and not is_measured)
    return Likeness.LIST if is_list and not repeats and not layout & _BLOCKING else Likeness.LAID_OUT


def _cells(sheet: Sheet, top: int, place: int) -> list[Cell]:
    return [row[place] for row in sheet.rows[top + 1 :] if place < len(row) and row[place] != ""]


def _is_measured(cells: list[Cell]) -> bool:
    first = cells[:SEARCHED_LINES]
    return sum(cell == UNCALCULATED or is_number(clean(cell)) for cell in first) > len(first) / 2


def _has_equal_groups(cells: list[Cell]) -> bool:
    sizes = list(Counter(cells).values())
    return len(sizes) > 1 and min(sizes) > 1 and max(sizes) - min(sizes) <= 1


def visible_sheets(sheets: list[Sheet], options: ReadOptions, log: Log) -> list[Sheet]:
    """The sheets that the user can see. The others are mentioned, and asked about if only they hold plots."""
    visible = [sheet for sheet in sheets if not sheet.is_hidden]
    hidden = {sheet.name: likeness(sheet, options) for sheet in sheets if sheet.is_hidden}
    trials = [name for name, found in hidden.items() if found >= Likeness.REPLICATED]
    if hidden and not visible:
        raise _only_hidden(trials or list(hidden))
    if not visible:
        raise TrialError("the workbook is empty", code=Fault.FILE)
    for name in trials:
        message = f"the hidden sheet {quoted(name)} looks like a trial and is not read; to read it, use "
        log.warn(FileCode.SHEET_NOT_READ, message, Advice(sheet=name))
    if others := [name for name in hidden if name not in trials]:
        log.notes.append(f"hidden sheets, not read: {listed(others)}")
    return visible


def refuse_hidden_plots(visible: list[Sheet], hidden: list[Sheet], options: ReadOptions) -> None:
    trials = [sheet.name for sheet in hidden if likeness(sheet, options) >= Likeness.REPLICATED]
    if trials and all(likeness(sheet, options) <= Likeness.LIST for sheet in visible):
        raise _only_hidden(trials)


def _only_hidden(names: list[str]) -> TrialError:
    advice = f"unhide {listed(names, 'or')}, or name it with {named('sheet')}"
    return which_sheet("no visible sheet holds plots", advice, names)


def which_sheet(seen: str, advice: str, names: list[str]) -> TrialError:
    answers = [Choice(f"read the sheet {quoted(name)}", {"sheet": name}) for name in names]
    return TrialError(f"{seen}; {advice}", code=Fault.QUESTION, option="sheet", answers=answers, seen=seen)
