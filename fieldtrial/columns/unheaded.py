"""Find the treatments where no header names them, by how evenly a column's levels are replicated."""

import numpy as np

from fieldtrial.columns import looks
from fieldtrial.columns.blocking import are_complete
from fieldtrial.columns.cells import Column, alike, count, determines, sizes
from fieldtrial.columns.chance import cross
from fieldtrial.columns.headers import meaning, with_meaning
from fieldtrial.columns.known import BY_DESIGN, Known
from fieldtrial.columns.numbering import FEWEST_CODES, MOSTLY
from fieldtrial.columns.questions import as_factors, as_role, flags
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import listed, quoted, squash

_STRATA = ("mainplot", "subplot")
# With fewer names than this, and no even replication, a column may be a score such as a colour.
_FEWEST_NAMES = 20


def unheaded_treatments(known: Known) -> list[Column]:
    """The column of the treatments, or those of their factors. It asks where several readings fit."""
    constant = with_meaning(known.table.headers, "treatment", "entry")
    if usual := _usual(known, any_text=not constant):
        return [usual]
    designed = [] if constant else _designed(known)
    if _are_factors(known, designed):
        return designed
    rest = [column for column in designed if not looks.counts_replicates(column)]
    is_two_way = len(designed) == 2 and count(*(column.groups for column in designed)) == len(known.table)
    if is_two_way and len(rest) == 1 and _are_factors(known, rest):
        return rest
    if not constant and not designed and (names := _unevenly_replicated(known)):
        return [names]
    reason = f"{quoted(constant[0])} has fewer than two treatments" if constant else "found no treatments"
    raise _which(known, reason, designed)


def once_a_replicate(known: Known, column: Column) -> bool:
    rep = _replicates(known)
    return count(rep) > 1 and bool(np.median(sizes(column.groups, rep)) == 1) and are_complete(column.groups, rep)


def _replicates(known: Known) -> np.ndarray:
    return known.codes("rep") if "rep" in known.roles else known.codes("block")


def _usual(known: Known, any_text: bool) -> Column | None:
    """The only column of text whose labels are replicated evenly, or else a usual factor."""
    rep = _replicates(known)
    spread = [
        column
        for column in known.free(None, *_STRATA)
        if 1 < column.levels <= len(known.table) / 2 and _is_replicated(column, rep)
    ]
    factors = sorted(filter(looks.is_factor, spread), key=lambda column: not looks.is_text(column))
    texts = [column for column in spread if looks.is_text(column) and once_a_replicate(known, column)]
    if count(rep) == 1 and not factors and _has_one_text(known):
        texts = [column for column in spread if looks.is_text(column) and looks.counter_prefix(column) is None]
    return next(iter(texts if len(texts) == 1 and any_text else factors), None)


def _has_one_text(known: Known) -> bool:
    return sum(map(looks.is_text, known.free(None, "other"))) == 1


def _unevenly_replicated(known: Known) -> Column | None:
    """A first column of many names, in a table with no other text, as where only some entries are repeated."""
    free = known.free(None, "other", measured=True)
    if not free or not _has_one_text(known):
        return None
    column, rep = free[0], _replicates(known)
    if meaning(column.header) is not None and squash(column.header) != "id":
        return None
    are_names = looks.is_text(column) and not looks.is_date(column) and not column.missing.any()
    places = (codes for codes in (rep, known.position) if codes is not None and count(codes) > 1)
    labels_plots = any(determines(column.groups, codes) for codes in places)
    is_uneven = _FEWEST_NAMES <= column.levels <= len(rep) - FEWEST_CODES and np.ptp(sizes(column.groups)) > 0
    return column if are_names and is_uneven and not labels_plots else None


def _is_replicated(column: Column, rep: np.ndarray) -> bool:
    """Whether most levels have about the same number of lines, as the values of a score have not."""
    copies = np.bincount(column.groups)
    usual = np.median(copies)
    even = np.mean(np.abs(copies - usual) <= usual / 8) > 1 / 2 and copies.min() > 1
    return bool(even) and (are_complete(column.groups, rep) or looks.is_factor(column))


def _designed(known: Known) -> list[Column]:
    """The columns that are spread over the replicates more evenly than scores would be, names before their codes."""
    found: list[Column] = []
    for column in sorted(known.free(None, "other", *_STRATA), key=lambda column: not looks.is_text(column)):
        if column.missing.any() or column.levels > len(known.table) / 2:
            continue
        spread = cross(_replicates(known), None, column.groups)
        is_even = spread is not None and spread.chance < min(1, BY_DESIGN * known.odds(column))
        if is_even and not any(determines(other.groups, column.groups) for other in found):
            found.append(column)
    return sorted(found, key=known.table.columns.index)


def _are_factors(known: Known, designed: list[Column]) -> bool:
    """Whether none of the columns could as well be a replicate, a site or a date."""
    if not designed:
        return False
    if len(designed) > 1:
        headers = [column.header for column in designed]
        replicated = count(*(column.groups for column in designed)) < len(known.table)
        return replicated and (looks.are_lettered(headers) or all(meaning(header) in _STRATA for header in headers))
    (column,), rep = designed, _replicates(known)
    if looks.is_date(column) or looks.is_years(column) or alike(column.groups, rep):
        return False
    if looks.is_consecutive(column) and np.ptp(sizes(rep, column.groups)) > 0:
        return False  # scores can come close to an even spread
    if count(rep) > 1:
        return count(rep, column.groups, *_dividers(known, column)) >= MOSTLY * len(rep)
    return looks.is_text(column) and _has_one_text(known) and not looks.counts_replicates(column)


def _dividers(known: Known, column: Column) -> list[np.ndarray]:
    """What tells a treatment's lines in a replicate apart: its samples, or the main plots over its subplots."""
    if meaning(column.header) == "subplot":
        return [known.codes("plot")] if looks.is_text(column) else []
    return [sample.groups for sample in looks.samples(known.table) if meaning(sample.header) != "subplot"]


def _which(known: Known, reason: str, designed: list[Column]) -> TrialError:
    table = known.table
    named = {header for role, header in known.roles.items() if role in known.options.roles}
    others = [c for c in table.columns if c.levels > 1 and c not in designed and c.header not in named]
    answers = [as_role("treatment", column) for column in (*designed, *others)]
    advice = f"name their column with --treatment, out of {listed(table.headers)}"
    if len(designed) > 1:
        answers.insert(0, as_factors([], designed))
        names = listed(column.header for column in designed)
        advice = f"if {names} are treatment factors, use {flags(answers[0])}; if not, {advice}"
    elif count(_replicates(known)) == len(table) > 1:
        advice += "; if each treatment has a column of its own, retype the table with a line for each plot"
    return TrialError(
        f"{reason}; {advice}",
        code=Fault.QUESTION if answers else Fault.NO_DATA,
        option="treatment",
        answers=answers,
        seen=reason,
    )
