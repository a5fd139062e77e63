"""Know our own field book again, whose headers state its factors and strata."""

from dataclasses import replace

from fieldtrial.columns.cells import Table, alike, groups
from fieldtrial.columns.factors import FACTOR
from fieldtrial.columns.keywords import ReadOptions
from fieldtrial.columns.strata import STRATUM


def as_book(table: Table, options: ReadOptions) -> ReadOptions:
    """The options, with those that the headers of a field book stand for."""
    factors = [header for header in table.headers if header.startswith(FACTOR)]
    strata = [header for header in table.headers if header.startswith(STRATUM)]
    if "treatment" not in table.headers or not (len(factors) > 1 or strata):
        return options
    if factors and not alike(table["treatment"].groups, groups(*(table[header].groups for header in factors))):
        return options
    if "treatment" not in options.roles and factors:
        options = replace(options, roles=options.roles | {"treatment": factors[0]}, further_factors=tuple(factors[1:]))
    if options.strata is None:
        options = replace(options, strata=tuple(strata))
    return options


def factor_names(headers: list[str]) -> list[str]:
    """What the factors in these columns are called."""
    if len(headers) > 1 and all(header.startswith(FACTOR) for header in headers):
        return [header.removeprefix(FACTOR) for header in headers]
    return headers
