"""The roles that fit a column which tells the lines of a treatment apart, and the answer for each."""

import numpy as np

from fieldtrial.columns import looks
from fieldtrial.columns.blocking import are_complete
from fieldtrial.columns.cells import Column, count, determines
from fieldtrial.columns.chance import CrossEvidence, unbroken
from fieldtrial.columns.headers import is_place, is_scoring, meaning
from fieldtrial.columns.known import Known, in_order
from fieldtrial.columns.questions import as_factor, as_role, as_site
from fieldtrial.errors import Choice
from fieldtrial.words import quoted

# A column that makes this many times as many places tells lines on one place apart.
_PARTS_PLACES = 1.2


def possible_roles(known: Known, column: Column, found: CrossEvidence) -> list[str]:
    """The roles that fit the column, less those that the options rule out."""
    options = known.options
    allowed = {
        "site": options.site is None or bool(options.site),
        "rep": known.is_open("rep") and known.rep is None,
        "block": known.is_open("block"),
        "average": options.average is not False and options.roles.get("plot", "") is not None,
        "date": known.is_open("date") and options.roles.get("plot", "") is not None,
        "treatment": "treatment" not in options.roles and len(known.factors) == 1,
    }
    roles = [role for role in _fitting(known, column, found) if allowed.get(role, True)]
    if options.average and "average" in roles:
        return ["average"]
    return roles or ["factor"]


def _fitting(known: Known, column: Column, found: CrossEvidence) -> list[str]:
    position, level, factor = known.position, column.groups, looks.is_factor(column)
    if determines(level, known.treatment) and not factor:
        return ["treatment"] if meaning(known.factors[0]) == "pedigree" else ["treatment", "factor"]
    if position is not None and count(position, level) >= _PARTS_PLACES * count(position):
        return _on_shared_places(known, column, found, position)
    if factor or (looks.are_lettered([*known.factors, column.header]) and not (known.rep is None and found.once)):
        return ["factor"]
    if known.rep is None and known.is_open("rep"):
        return _with_no_replicates(known, column, found)
    if found.reach <= 1 / 2 or is_place(column.header):
        return ["site", "factor"]
    counts = looks.counter_prefix(column) is not None
    if position is not None:
        if is_outermost(known, column):
            return ["site", "factor"]
        return ["factor", "average"] if counts and in_order(column) else ["factor"]
    if is_scoring(column.header) and known.rep is not None:
        return ["date"]
    if looks.is_date(column) or looks.is_years(column):
        return ["date", "factor", "site"]
    if counts:
        return ["site", "factor", "average", "date"]
    within_replicates = known.rep is not None and unbroken(known.rep)
    return ["factor"] if within_replicates or looks.has_zero(column) else ["site", "factor"]


def _on_shared_places(known: Known, column: Column, found: CrossEvidence, position: np.ndarray) -> list[str]:
    """Each position or plot number comes again at each level of the column."""
    if looks.is_factor(column):
        return ["site", "factor"] if known.placed else ["factor"]
    if known.rep is None and found.once and known.is_open("rep"):
        return _with_no_replicates(known, column, found) + (
            ["average", "date"] if known.holds_one_treatment(position) else []
        )
    if known.holds_one_treatment(position):
        return ["average", "date", "site", *([] if known.placed else ["factor"])]
    if known.rep is None and known.is_open("rep"):
        return ["site", "rep"]
    return ["site"] if known.placed or unbroken(column.groups) else ["site", "factor"]


def _with_no_replicates(known: Known, column: Column, found: CrossEvidence) -> list[str]:
    blocking = "rep" if are_complete(known.treatment, column.groups) else "block"
    if looks.counts_replicates(column) and found.once:
        return [blocking]
    if looks.has_zero(column) and not looks.is_consecutive(column) and not found.once:
        return ["factor"]
    return [blocking, "site", "factor", *(["date"] if looks.is_date(column) else [])]


def is_outermost(known: Known, column: Column) -> bool:
    """Whether each level has a stretch of ground of its own, across the replicates."""
    if known.placed and count(known.codes("panel", "row", "col")) < count(known.codes("panel", "rep", "row", "col")):
        return False
    return known.lie_together(column.groups, np.zeros(len(known.table), dtype=int))


def answer_for(known: Known, role: str, column: Column) -> Choice:
    if role == "site":
        return as_site(known.sites, column)
    if role == "factor":
        return as_factor([*known.factors, *known.unnamed_factors], column)
    if role == "average":
        return Choice(f"{quoted(column.header)} numbers the subsamples of a plot", {"average": True}, column.header)
    return as_role(role, column)
