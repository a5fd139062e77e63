"""Parts of a design that people leave to the eye: a label typed once for many lines, or replicates in plot numbers."""

from dataclasses import replace

import numpy as np

from fieldtrial.columns import looks
from fieldtrial.columns.blocking import are_complete
from fieldtrial.columns.cells import Column, Table, count, groups
from fieldtrial.columns.known import Known
from fieldtrial.columns.numbering import counts_on
from fieldtrial.columns.reading import ReadingCode
from fieldtrial.columns.roles_table import GROUPING
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import on_lines, quoted

_HUNDRED = 100


def refuse_labels_typed_once(known: Known) -> None:
    """A factor or site that stands only on the first of its lines would leave those lines looking like repeats."""
    table, cell = known.table, groups(known.treatment, known.codes(*GROUPING))
    for column in known.free(None, "treatment"):
        starts = np.flatnonzero(~column.missing)
        if not 1 < len(starts) <= len(table) / 2 or starts[0] > 0:
            continue
        if np.ptp(np.diff(starts, append=len(table))) > 0 or not (looks.is_text(column) or looks.is_factor(column)):
            continue
        filled = column.groups[starts][np.cumsum(~column.missing) - 1]
        if count(cell, filled) >= 2 * count(cell):
            raise TrialError(
                f"{quoted(column.header)} is filled in only on {on_lines(table.lines[starts])}, but seems to hold for "
                "the lines below them too; fill it in on every line",
                code=Fault.CELL,
                lines=table.lines[starts],
            )


def with_replicates_of_numbers(table: Table, known: Known) -> Table:
    """The table with a column of replicates, if it has none and its plots run 101, 102 and then 201, 202."""
    if "plot" not in known.roles or known.placed or not all(map(known.is_open, GROUPING)):
        return table
    plot, treatment = known.table[known.roles["plot"]], known.treatment
    if table[plot.header].missing.any() or not looks.is_whole(table[plot.header]) or not counts_on(plot):
        return table
    rep = looks.numbers(plot) // _HUNDRED
    once = count(treatment, rep) == plot.levels
    if rep.min() < 1 or count(rep) < 2 or not once or not are_complete(treatment, rep):
        return table
    header = known.roles["rep"] = f"hundreds of {plot.header}"
    known.log.warn(
        ReadingCode.DESIGN_COLUMN,
        f"each hundred in {quoted(plot.header)} holds every treatment once, so it is read as a replicate; "
        "if the trial had no blocks, use --rep none",
        option="rep",
    )

    def extended(part: Table) -> Table:
        hundreds = (looks.numbers(part[plot.header]) // _HUNDRED).tolist()
        return replace(part, columns=[*part.columns, Column.of(header, hundreds)])

    known.table = extended(known.table)
    return extended(table)
