"""Merged cells, whose value a workbook keeps only in the first."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import Any

from fieldtrial.columns.table.cells import clean
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.table.reading import Log
from fieldtrial.files.notices import FileCode
from fieldtrial.files.workbook_guards import CellRange
from fieldtrial.words import listed, on_lines, quoted


def filled_down(
    headers: list[str], rows: list[list[Any]], lines: list[int], merged: list[CellRange], log: Log
) -> list[list[Any]]:
    """The rows, with each merged cell's value on every line that it covers.

    Nothing is filled sideways: a cell merged across a line is a remark, and is no value of the other columns.
    """
    rows = [row + [""] * (len(headers) - len(row)) for row in rows]
    filled: dict[str, list[int]] = defaultdict(list)
    measured: dict[str, list[int]] = defaultdict(list)
    for (top, left), (bottom, _) in merged:
        first, end = bisect_left(lines, top), bisect_right(lines, bottom)
        if end - first < 2 or lines[first] != top or left > len(headers) or rows[first][left - 1] == "":
            continue
        header, value = headers[left - 1], rows[first][left - 1]
        for row in rows[first:end]:
            row[left - 1] = value
        is_measurement = meaning(header) is None and is_number(clean(value))
        (measured if is_measurement else filled)[header] += lines[first:end]
    if named := list(filter(None, filled)):
        log.notes.append(f"merged cells of {listed(named)} are read on every line that they cover")
    for header in filter(None, measured):
        warn_of_shared_value(quoted(header), measured[header], log)
    return rows


def warn_of_shared_value(subject: str, lines: list[int], log: Log) -> None:
    log.warn(
        FileCode.MERGED,
        f"{subject} has merged cells on {on_lines(lines)}, and each plot that they cover is given their number; "
        "if it was measured only once, the errors of that trait will be too small",
        lines=lines,
    )
