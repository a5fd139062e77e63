"""Put each plot on a grid of whole numbers, one apart for adjacent plots."""

import re
from contextlib import suppress

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.table.blocking import settle_blocks
from fieldtrial.columns.table.cells import Column, Table, count, groups, sizes
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import Notation, Numerals
from fieldtrial.columns.table.reading import SUBSAMPLES, Log, ReadingCode
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.roles import AXES
from fieldtrial.words import on_lines, quoted

WHOLE_FIELD = "field"

_PREFIXED = re.compile(r"([^\W\d]+[ .-]?)(\d{1,9})")
_LETTERS = re.compile(r"[A-Z]|A[A-Z]")
# Positions in metres are rounded, so they may miss the grid by this share of a step.
_SLACK = 0.1
_ALLEYS_SHOWN = 3


def settle_axes(table: Table, roles: dict[str, str], options: ReadOptions, log: Log) -> dict[str, str]:
    """The roles, without a lone `row` or `col` that groups the plots rather than placing them."""
    axes = [axis for axis in AXES if axis in roles]
    if len(axes) != 1 or axes[0] in options.roles:
        return roles
    header, other = roles[axes[0]], "col" if axes == ["row"] else "row"
    within = [table[roles[role]].labels for role in ("rep", "panel") if role in roles]
    if "rep" not in roles and "block" in roles and _become_replicates(table, roles, options):
        within.append(table[roles["block"]].labels)
    position = [*within, table[header].labels]
    if count(*position) >= 0.9 * count(*position, table[roles["treatment"]].text):
        return roles
    log.warn(
        ReadingCode.COORDINATES,
        f"{quoted(header)} alone does not place the plots, so it is not used; name the other coordinate "
        f"with {named(other)}, or use ",
        Advice(block=header),
        option=other,
    )
    return {role: name for role, name in roles.items() if role != axes[0]}


def _become_replicates(table: Table, roles: dict[str, str], options: ReadOptions) -> bool:
    return "rep" in settle_blocks(table, roles, options, Log(""))


def place(table: Table, roles: dict[str, str], notation: Notation, log: Log) -> dict[str, np.ndarray]:
    """`panel`, `row` and `col` for each plot; nothing if the table has no coordinates."""
    if "row" not in roles and "col" not in roles:
        return {}
    axes = {
        axis: _steps(table, axis, table[roles[axis]], notation, log) if axis in roles else np.ones(len(table))
        for axis in AXES
    }
    panel = _panels(table, roles, groups(*axes.values()), log)
    _check_extent(table, roles, axes, count(panel), log)
    return {"panel": panel} | {axis: steps.astype(np.int64) for axis, steps in axes.items()}


def steps_like(aside: Table, kept: Table, header: str, steps: np.ndarray, notation: Notation) -> np.ndarray:
    """The places of further lines along an axis on which those `kept` have these `steps`; NaN where one has none."""
    known, found = ~aside[header].missing, np.full(len(aside), np.nan)
    if not known.any():
        return found
    with suppress(TrialError):
        own, theirs = (_numbers(part, "row", part[header], notation, Log("")) for part in (kept, aside.take(known)))
        slope = np.ptp(steps) / np.ptp(own) if np.ptp(own) else 1
        order, within = np.argsort(own), theirs.clip(own.min(), own.max())
        found[known] = np.round(np.interp(within, own[order], steps[order]) + slope * (theirs - within))
    return np.where(np.abs(found - steps.mean()) <= np.ptp(steps) + 1, found, np.nan)


def _numbers(table: Table, axis: str, column: Column, notation: Notation, log: Log) -> np.ndarray:
    """Plain numbers, or those in labels such as R1, R2 or A, B."""
    numerals = Numerals.of(column)
    if not numerals.numeric.any():
        prefixed = [_PREFIXED.fullmatch(str(cell)) for cell in column.distinct]
        if all(prefixed) and len({found[1].casefold() for found in prefixed if found}) == 1:
            return np.array([float(found[2]) for found in prefixed if found])[column.codes]
        if all(_LETTERS.fullmatch(str(cell).upper()) for cell in column.distinct):
            return column.each(lambda cell: 26 * (len(cell.upper()) - 1) + ord(cell.upper()[-1]) - 64, float)
    values = notation.values(table, numerals, log)
    if (bad := ~(np.abs(values) < 1e15)).any():
        raise TrialError(
            f"{quoted(column.header)} has {quoted(column.text[bad][0])} on {on_lines(table.lines[bad][:1])}, "
            f"which is no position; correct it, or use {Advice({axis: False})}",
            code=Fault.CELL,
            option=axis,
            lines=table.lines[bad],
        )
    return values


def _steps(table: Table, axis: str, column: Column, notation: Notation, log: Log) -> np.ndarray:
    """Row numbers stay as they are, gaps and all; distances become a count of their usual step."""
    values = _numbers(table, axis, column, notation, log).round(9)
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    if not gaps.size:
        return values if distinct[0].is_integer() else np.ones(len(values))
    usual = np.sort(gaps)[(gaps.size - 1) // 2]
    if np.all(distinct == distinct.round()) and gaps.min() == 1:
        if usual > 1:
            log.warn(
                ReadingCode.COORDINATES,
                f"most numbers in {quoted(column.header)} are skipped, and stay as empty ground",
                option=axis,
            )
        return values
    step = np.mean(gaps[np.abs(gaps - usual) <= _SLACK * usual])
    strides = gaps / step
    uneven = (np.abs(strides - strides.round()) > _SLACK) | (strides < 0.5)
    if uneven.any() and _are_alleys(values, strides, uneven):
        after = ", ".join(f"{value:g}" for value in distinct[:-1][uneven][:_ALLEYS_SHOWN])
        log.notes.append(f"the wider steps in {quoted(column.header)}, as after {after}, are read as alleys")
    elif uneven.any():
        odd = min(distinct[uneven.argmax() :][:2], key=lambda value: np.sum(values == value))
        raise TrialError(
            f"{quoted(column.header)} steps by {step:g} but is {odd:g} on "
            f"{on_lines(table.lines[values == odd])}; correct it, number the {axis}s 1, 2, 3, "
            f"or use {Advice({axis: False})}",
            code=Fault.CELL,
            option=axis,
            lines=table.lines[values == odd],
        )
    log.notes.append(f"{quoted(column.header)} steps by {step:g}, so {distinct[0]:g} is {axis} 1")
    return np.concatenate([[1], 1 + np.cumsum(strides.round())])[np.searchsorted(distinct, values)]


def _are_alleys(values: np.ndarray, strides: np.ndarray, uneven: np.ndarray) -> bool:
    """An alley is wider than a step and runs between whole lines of plots; a slip moves a plot or narrows a step."""
    plots = np.unique(values, return_counts=True)[1]
    beside = np.minimum(plots[:-1], plots[1:])[uneven]
    regular = np.sum(np.abs(strides - 1) <= _SLACK) >= 2
    return bool(regular and np.all(strides[uneven] > 1) and np.all(beside > np.median(plots) / 2))


def _panels(table: Table, roles: dict[str, str], position: np.ndarray, log: Log) -> np.ndarray:
    panel = np.full(len(table), WHOLE_FIELD, dtype=object)
    if "panel" in roles:
        panel = table[roles["panel"]].labels
    elif "rep" in roles:
        rep = table[roles["rep"]].labels
        # A few clashes between replicates are typing errors in one field, not a numbering that restarts.
        if np.mean(sizes(position) > sizes(position, rep)) >= 1 / 3:
            log.notes.append("rows and columns restart in each replicate, so each is a separate stretch of ground")
            panel = rep
    if count(panel, position) < len(table):
        raise _clash(table, roles, groups(panel, position))
    return panel


def _clash(table: Table, roles: dict[str, str], position: np.ndarray) -> TrialError:
    shared = sizes(position) > 1
    first = position == position[shared][0]
    axes = [axis for axis in AXES if axis in roles]
    where = ", ".join(f"{axis} {table[roles[axis]].labels[first][0]}" for axis in axes)
    others = count(position[shared]) - 1
    fault = f"{on_lines(table.lines[first])} are on the same position ({where})"
    fault += f", and {others} more positions are shared" if others else ""
    advice, answers = [], []
    if count(position, table[roles["treatment"]].text) == count(position):
        advice.append(f"use {Advice(average=True)} if they are subsamples of one plot")
        answers.append(SUBSAMPLES)
    if len(axes) == 1:
        advice.append(f"name the other coordinate with {named('col' if axes == ['row'] else 'row')}")
    if shared.mean() >= 1 / 3 and (header := _separator(table, roles, position)):
        advice.append(
            f"{quoted(header)} would separate them: use {Advice(site=header)} for separate trials, "
            f"{Advice(panel=header)} for parts of one"
        )
        answers.append(Choice(f"{quoted(header)} tells separate trials apart", {"site": header}, header))
        answers.append(Choice(f"{quoted(header)} tells parts of one trial apart", {"panel": header}, header))
    return TrialError(
        f"{fault}; {'; or '.join(advice) or 'correct the coordinates'}",
        code=Fault.QUESTION if answers else Fault.CELL,
        option=next(iter(answers[0].options)) if answers else axes[0],
        lines=table.lines[first],
        answers=answers,
        seen=fault,
    )


def _separator(table: Table, roles: dict[str, str], position: np.ndarray) -> str | None:
    """The column with the fewest labels that leaves each plot a position of its own."""
    used = {roles.get(role) for role in ("treatment", *AXES, "plot")}
    columns = [
        column
        for column in table.columns
        if column.header not in used
        and meaning(column.header) != "sample"
        and column.levels <= len(table) / 2
        and count(position, column.labels) == len(table)
    ]
    return min(columns, key=lambda column: column.levels).header if columns else None


def _check_extent(table: Table, roles: dict[str, str], axes: dict[str, np.ndarray], panels: int, log: Log) -> None:
    extent = {axis: np.ptp(steps) + 1 for axis, steps in axes.items()}
    most = limits.grid_cells(len(table))
    too_large = panels * extent["row"] * extent["col"] > most
    for axis in sorted(set(axes) & set(roles), key=lambda axis: (-extent[axis] / count(axes[axis]), axis)):
        distinct = np.unique(axes[axis])
        gaps = np.diff(distinct, append=distinct[-1])
        if not too_large and gaps.max() <= max(10, distinct.size):
            continue
        beyond = axes[axis] > distinct[gaps.argmax()]
        far = beyond if 0 < beyond.mean() <= 0.5 else ~beyond
        column = table[roles[axis]]
        fault = f"{quoted(column.header)} is {column.labels[far][0]} on {on_lines(table.lines[far][:1])}"
        if too_large:
            raise TrialError(
                f"{fault}, which spreads {len(table):,} plots over {extent['row']:,.0f} rows and "
                f"{extent['col']:,.0f} columns, past the limit of {most:,} cells; "
                f"correct it, or use {Advice({axis: False})}",
                code=Fault.TOO_LARGE,
                option=axis,
                lines=table.lines[far],
            )
        log.warn(
            ReadingCode.COORDINATES,
            f"{fault}, far from the other plots; correct it if it is mistyped",
            option=axis,
            lines=table.lines[far],
        )
