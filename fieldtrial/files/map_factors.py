"""Tell the maps of a factorial's factors from the maps of its traits."""

from dataclasses import replace

from fieldtrial.columns.detect.evidence import SUSPECT, cross
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Table, alike, count, determines, groups
from fieldtrial.columns.table.factors import FACTOR


def factor_maps(table: Table, others: list[str]) -> list[str]:
    """The columns of the factors: `treatment` and those that cross it, or those that it stands for."""
    table = table.take(~table["treatment"].missing)
    treatment = table["treatment"].groups
    named = [table[header] for header in others if header.startswith(FACTOR) or looks.is_factor(table[header])]
    parts = [
        column for column in named if 1 < column.levels < count(treatment) and determines(treatment, column.groups)
    ]
    if len(parts) > 1 and count(treatment) < len(table) and alike(treatment, groups(*(c.groups for c in parts))):
        return [column.header for column in parts]
    rep = table["rep"].groups if "rep" in table.headers else None
    crosses = {column.header: cross(treatment, rep, column.groups) for column in named}
    return ["treatment", *(header for header, found in crosses.items() if found and found.chance < SUSPECT)]


def with_factor_names(table: Table, headers: list[str], name: str) -> tuple[Table, list[str]]:
    """As one factor of several, the first map takes its own `name`. If other maps spell it out, it is dropped."""
    first, *rest = table.columns
    if first.header not in headers:
        return replace(table, columns=rest), headers
    if len(headers) == 1 or name in table.headers:
        return table, headers
    return replace(table, columns=[replace(first, header=name), *rest]), [name, *headers[1:]]
