"""Tables with a line for each observation, whose traits are named in one column and valued in another."""

from dataclasses import replace

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.headers import meaning, with_meaning
from fieldtrial.columns.keywords import Options
from fieldtrial.columns.reading import Log
from fieldtrial.columns.table import Column, Table
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import match, on_lines, quoted


def spread(table: Table, options: Options, log: Log) -> Table | None:
    """The same lines with a column for each trait, or None if the table is not in long form."""
    named = {header for name in options.named for header in match(name, table.headers)}
    free = [header for header in table.headers if header not in named]
    variables, values = with_meaning(free, "variable"), with_meaning(table.headers, "value")
    if not variables or not values or table[variables[0]].missing.all():
        return None
    variable, value = table[variables[0]], table[values[0]]
    if (nameless := variable.missing & ~value.missing).any():
        raise TrialError(
            f"{quoted(variable.header)} names no trait on {on_lines(table.lines[nameless])}",
            code=Fault.CELL,
            lines=table.lines[nameless],
        )
    limits.check_table(len(table), len(table.columns) + variable.levels)
    kept = [
        column
        for column in table.columns
        if column not in (variable, value) and (meaning(column.header) or column.header in named)
    ]
    taken = {column.header for column in kept}
    for name in dict.fromkeys(variable.text[~variable.missing]):
        codes = np.where(variable.text == name, value.codes, len(value.distinct))
        header = f"{name} (trait)" if name in taken else name
        kept.append(Column(header, [*value.distinct, ""], codes, is_trait=True).take(np.arange(len(table))))
    log.notes.append(f"long form: traits are named in {quoted(variable.header)}, valued in {quoted(value.header)}")
    return replace(table, columns=kept)
