"""Lines that were pasted twice."""

import numpy as np

from fieldtrial.columns.cells import Column, Table, firsts, groups
from fieldtrial.columns.headers import hint, meaning
from fieldtrial.columns.looks import is_text, is_whole

# Shorter runs of equal lines, or of scores with fewer values, could come by chance.
_FEWEST_LINES = 4
_FEWEST_WHOLE_NUMBERS = 6


def pasted_again(table: Table) -> np.ndarray:
    """The lines of each run that repeats an earlier run, cell for cell and in the same order."""
    found = np.zeros(len(table), dtype=bool)
    if len(table) < 2 * _FEWEST_LINES or any(len(column.distinct) == len(table) for column in table.columns):
        return found
    code = groups(*(column.codes for column in table.columns))
    back = np.arange(len(table)) - firsts(code)[code]
    copies = np.flatnonzero(back > 0)
    for run in np.split(copies, np.flatnonzero(np.diff(copies) > 1) + 1):
        if len(run) < _FEWEST_LINES:
            continue
        source = run[0] - back[run[0]] + np.arange(len(run))
        if np.array_equal(code[source], code[run]) and any(_tells(column.take(run)) for column in table.columns):
            found[run] = True
    return found


def _tells(column: Column) -> bool:
    """Whether a column's cells could not repeat by chance: varied measurements."""
    kind = meaning(column.header)
    if kind not in (None, "y", "value") or hint(column.header) == "factor" or is_text(column):
        return False
    return column.levels >= (_FEWEST_WHOLE_NUMBERS if is_whole(column) else _FEWEST_LINES)
