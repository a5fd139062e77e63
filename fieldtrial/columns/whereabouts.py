"""The year and the location of a trial, which a series needs in order to tell the one from the other."""

import re
from collections.abc import Mapping

from fieldtrial.columns.cells import Table
from fieldtrial.columns.headers import meaning, site_kind, with_meaning

_YEAR = re.compile(r"(19|20)\d\d([/-]\d\d(\d\d)?)?")


def site_labels(table: Table, headers: list[str]) -> dict[str, str]:
    """One trial's label in each column that parts trials, or that would in a file with more of them."""
    columns = (table[header] for header in dict.fromkeys([*with_meaning(table.headers, "site"), *headers]))
    return {each.header: str(each.labels[0]) for each in columns if each.levels == 1 and not each.missing.any()}


def year_and_location(labels: Mapping[str, str]) -> tuple[str, str]:
    """Each is empty where it is not known. The seasons of one year count as years of their own."""
    when = [header for header in labels if site_kind(header) == "year"]
    when = when or [header for header, label in labels.items() if _YEAR.fullmatch(label)][:1]
    rest = [header for header in labels if header not in when]
    where = [header for header in rest if site_kind(header) == "location"]
    where += [header for header in rest if meaning(header) != "site"]  # named as a site by the user
    return " ".join(labels[header] for header in when), labels[where[0]] if where else ""
