"""Find coordinates that are not headed as rows and columns, such as beds and the positions along them."""

from itertools import combinations

from fieldtrial.columns.detect.evidence import Known
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, alike, count, groups
from fieldtrial.columns.table.headers import is_axis
from fieldtrial.options.roles import AXES, GROUPING
from fieldtrial.words import listed, quoted

_LEAST_FILLED = 0.7  # of the grid
_FEWEST_LINES = 3  # along each axis, for a column whose header does not speak for it


def take_beds(known: Known) -> None:
    """Give the axes that the table lacks to columns that place each plot. A bed may be a replicate as well."""
    lacking = [axis for axis in AXES if axis not in known.roles]
    if not lacking or not all(map(known.is_open, lacking)):
        return
    table = known.table
    blocks = [table[known.roles[role]] for role in GROUPING if role in known.roles and role not in known.options.roles]
    free = known.free(None, "other")
    headed = [column for column in table.columns if column in (*free, *blocks) and is_axis(column.header)]
    if len(lacking) == len(AXES):
        pairs = list(combinations(headed, 2))
    else:
        (other,) = (table[known.roles[axis]] for axis in AXES if axis in known.roles)
        unheaded = [column for column in free if _could_be_axis(column, other, known)]
        pairs = [(other, column) for column in (*headed, *unheaded)]
    for pair in pairs:
        if all(map(_is_numbered, pair[-len(lacking) :])) and _places_each_plot(known, *pair):
            found = dict(zip(lacking, (column.header for column in pair[-len(lacking) :]), strict=True))
            known.roles |= found
            known.log.notes.append(
                f"{listed(column.header for column in pair)} give each plot its own place, so "
                + " and ".join(f"{quoted(header)} is read as the {axis}" for axis, header in found.items())
            )
            return


def _is_numbered(column: Column) -> bool:
    return not column.missing.any() and (looks.is_whole(column) or looks.counter_prefix(column) is not None)


def _could_be_axis(column: Column, other: Column, known: Known) -> bool:
    """It counts 1, 2, 3 next to the other axis, and is no second code for the treatments."""
    is_next = abs(known.table.columns.index(column) - known.table.columns.index(other)) == 1
    if not is_next or min(column.levels, other.levels) < _FEWEST_LINES or looks.counter_prefix(column) is None:
        return False
    return not looks.samples(known.table) and not alike(column.groups, known.treatment)


def _places_each_plot(known: Known, first: Column, second: Column) -> bool:
    """In the whole field, or else in each replicate."""
    position, plots = groups(first.groups, second.groups), len(known.table)
    if min(first.levels, second.levels) < 2 or count(position) < _LEAST_FILLED * first.levels * second.levels:
        return False
    if "date" in known.roles or looks.samples(known.table):
        plots = count(position, known.treatment, known.codes(*GROUPING))
    return plots in (count(position), count(position, known.codes("rep")))
