"""Tables with a line for each observation, whose traits are named in one column and valued in another."""

from dataclasses import dataclass, replace

import numpy as np

from fieldtrial.columns.cells import Column, Table, as_text, groups
from fieldtrial.columns.headers import AS_TRAIT, hint, meaning, names_traits, with_meaning
from fieldtrial.columns.keywords import ReadOptions
from fieldtrial.columns.looks import is_text
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import match, on_lines, quoted


@dataclass(frozen=True)
class LongForm:
    """The headers of the two columns."""

    variable: str
    value: str

    def traits(self, table: Table) -> dict[str, tuple[Column, np.ndarray]]:
        """Each trait's cells and the places of its lines, so that no trait costs more than its own lines."""
        variable, value = table[self.variable], table[self.value]
        code = groups(variable.text)
        found = {}
        for places in np.split(np.argsort(code, kind="stable"), np.cumsum(np.bincount(code))[:-1]):
            if not variable.missing[places[0]]:
                name = variable.text[places[0]]
                header = name + AS_TRAIT if name in table.headers and meaning(name) else name
                found[header] = replace(value.take(places), header=header), places
        return found

    def commonest(self, table: Table) -> Table:
        """The lines of the trait that has the most, which show the design as well as all would."""
        code = table[self.variable].groups
        return table.take(code == np.bincount(code).argmax())


def _names_traits(column: Column) -> bool:
    if meaning(column.header) not in (None, "name") or hint(column.header) == "factor":
        return False
    repeats = len(column.distinct) <= len(column.codes) / 2
    return repeats and is_text(column) and names_traits(column.header, list(map(as_text, column.distinct)))


def long_form(table: Table, options: ReadOptions) -> LongForm | None:
    """None if the table has a column for each trait."""
    named = {header for name in options.named for header in match(name, table.headers)}
    free = [header for header in table.headers if header not in named]
    variables, values = with_meaning(free, "variable"), with_meaning(table.headers, "value")
    if values and not variables:
        variables = [header for header in free if _names_traits(table[header])]
    if not variables or not values or table[variables[0]].missing.all():
        return None
    variable, value = table[variables[0]], table[values[0]]
    if (nameless := variable.missing & ~value.missing).any():
        lines = table.lines[nameless]
        raise TrialError(f"{quoted(variable.header)} names no trait on {on_lines(lines)}", code=Fault.CELL, lines=lines)
    return LongForm(variable.header, value.header)
