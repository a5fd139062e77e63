"""Find the role of a column that tells one treatment's lines apart: replicate, site, factor, date or subsample."""

from dataclasses import replace

import numpy as np

from fieldtrial.columns.detect.evidence import (
    BY_DESIGN,
    SUSPECT,
    CrossEvidence,
    Known,
    chance_of_parting,
    cross,
    in_order,
    unbroken,
)
from fieldtrial.columns.detect.plot_numbers import FEWEST_CODES, MOSTLY
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.cells import Column, alike, count, determines, firsts, groups
from fieldtrial.columns.table.headers import hint, is_place, is_scoring, meaning
from fieldtrial.columns.table.reading import (
    ReadingCode,
    as_blocking,
    as_factor,
    as_factors,
    as_role,
    as_site,
    main_plots_within,
    question,
)
from fieldtrial.errors import Choice
from fieldtrial.options.advice import Advice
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
    if known.has_codes_of_factors(column):
        return ["factor"]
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
        repeats = ["average", "date"] if known.holds_one_treatment(position) else []
        return list(dict.fromkeys([*_with_no_replicates(known, column, found), *repeats]))
    if known.holds_one_treatment(position):
        return ["average", "date", "site", *([] if known.placed else ["factor"])]
    if known.rep is None and known.is_open("rep"):
        return ["site", "rep"]
    return ["site"] if known.placed or unbroken(column.groups) else ["site", "factor"]


def _with_no_replicates(known: Known, column: Column, found: CrossEvidence) -> list[str]:
    blocking = "rep" if are_complete(known.treatment, column.groups) else "block"
    if looks.is_date(column) and found.once:  # readings of one plot would pass for replicates
        return ["date", blocking, "site", "factor"]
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


_MEANINGS = (None, "other", "treatment", "name", "mainplot", "subplot")
# A factor with a usual header need not be evenly replicated, if this share of its cross is there.
_NEARLY_FULL = 0.85
# A control has no dose, but a column of numbers with more blanks than this is a trait.
_MOST_BLANK = 1 / 3


def judge_crossing(known: Known) -> None:
    """Account for each column that crosses the treatments, the surest first, or ask what it is."""
    columns = sorted((c for c in known.free(*_MEANINGS, measured=True) if _could_cross(known, c)), key=_priority)
    while columns and not known.further_sites:
        rep = known.rep
        repeats = rep is None or count(known.treatment, rep) < len(rep)
        found = {c: shown for c in columns if (shown := _cross(known, c) if repeats else _confounded(known, c))}
        designed = [column for column in found if _chance(known, column, found[column]) < BY_DESIGN]
        if not designed:
            for column in found:
                _doubt(known, column, found[column])
            return
        column = designed[0]
        _refuse_two_blockings(known, column, [other for other in designed if found[other].once])
        crossing = [other for other in designed if count(column.groups, other.groups) == column.levels * other.levels]
        _settle(known, column, found[column], crossing)
        copies = [other for other in columns if alike(other.groups, column.groups)]
        known.ignored += [c.header for c in copies if c is not column and hint(c.header) != "measured"]
        columns = [other for other in columns if other not in copies]


def _could_cross(known: Known, column: Column) -> bool:
    if len(column.distinct) > len(known.table) / 2 + 1:
        return False
    return column.missing.mean() <= _MOST_BLANK or looks.is_factor(column)


def _priority(column: Column) -> tuple[bool, ...]:
    """Factors come before a code that may stand for them, and a replicate is known once all else is."""
    kind = meaning(column.header)
    is_code = kind == "treatment" and not looks.is_text(column)
    last = kind in ("mainplot", "subplot") or hint(column.header) == "measured"
    return last, is_code, not looks.is_factor(column), looks.counts_replicates(column), not looks.is_text(column)


def _cross(known: Known, column: Column) -> CrossEvidence | None:
    """The lines of one plot count once, and are not told apart again once their dates or samples are known."""
    treatment, rep, position = known.treatment, known.rep, known.position
    lines: np.ndarray | slice = slice(None)
    if position is not None and position.max() + 1 < len(position):
        plot = groups(position, treatment)
        if determines(plot, column.groups):
            lines = firsts(plot)
        elif _are_told_apart(known, plot):
            return None
    if rep is None and looks.is_factor(column) and _has_own_levels(treatment[lines], column.groups[lines]):
        return CrossEvidence(chance=0, filled=1, once=False, rough=True, reach=1)
    treatment, rep, level = groups(treatment[lines]), None if rep is None else rep[lines], column.groups[lines]
    found = cross(treatment, rep, level)
    if found is None and rep is not None and looks.is_factor(column) and _has_lost_many(treatment, rep, level):
        return CrossEvidence(chance=0, filled=1, once=True, rough=True, reach=1)
    return found


def _has_lost_many(treatment: np.ndarray, rep: np.ndarray, level: np.ndarray) -> bool:
    """Whether the cross is there, and no replicate has a combination twice, although some lack many."""
    is_crossed = count(treatment, level) >= _NEARLY_FULL * count(treatment) * count(level)
    return is_crossed and chance_of_parting(groups(treatment, rep), level) < BY_DESIGN


def _has_own_levels(treatment: np.ndarray, level: np.ndarray) -> bool:
    """Whether the levels divide the treatments into equal groups, as where each product has rates of its own."""
    size = np.bincount(groups(treatment, level))
    is_finer = len(size) > count(treatment) and len(size) >= FEWEST_CODES
    return is_finer and size.min() > 1 and bool(np.mean(size == np.median(size)) >= MOSTLY)


def _confounded(known: Known, column: Column) -> CrossEvidence | None:
    """A factor whose blocks hold only some combinations is still spread evenly over blocks and treatments."""
    if "block" not in known.roles or "rep" in known.roles:
        return None
    if not looks.is_factor(column) and not known.has_codes_of_factors(column):
        return None
    first, second = (cross(groups(key), None, column.groups) for key in (known.treatment, known.codes("block")))
    if first is None or second is None or max(first.chance, second.chance) == 1:
        return None
    return replace(first, chance=first.chance * second.chance * known.odds(column))


def _are_told_apart(known: Known, plot: np.ndarray) -> bool:
    samples = [column.groups for column in looks.samples(known.table)]
    return count(plot, known.codes("date"), *samples) == len(plot)


def _chance(known: Known, column: Column, found: CrossEvidence) -> float:
    if meaning(column.header) == "treatment" and found.reach <= 1 / 2:
        return 1  # a rival that gives the checks several numbers
    nearly_even = found.rough and found.reach > 1 / 2 and found.filled >= _NEARLY_FULL
    if nearly_even and looks.is_factor(column) and not looks.is_consecutive(column):
        return 0
    return 1 if found.chance == 1 else found.chance / known.odds(column)


def _doubt(known: Known, column: Column, found: CrossEvidence) -> None:
    if found.once and found.reach > 1 / 2 and _chance(known, column, found) < SUSPECT:
        first, *others = (answer_for(known, role, column) for role in possible_roles(known, column, found))
        known.log.warn(
            ReadingCode.DESIGN_COLUMN,
            f"each treatment has each level of {quoted(column.header)} once, which may be chance; if it is "
            "part of the design, use ",
            Advice(first.options),
            *(f" or {Advice(other.options)}" for other in others),
        )


def _refuse_two_blockings(known: Known, column: Column, once: list[Column]) -> None:
    """Two columns that each hold every treatment once a level are the rows and columns of a Latin square."""
    others = [other for other in once if count(other.groups, column.groups) == len(known.table)]
    if column in once and others and known.is_open("rep") and known.is_open("row") and known.is_open("col"):
        first, second = column.header, others[0].header
        both = Choice("They are the rows and columns", {"row": first, "col": second})
        fault = f"each level of {quoted(first)}, and of {quoted(second)}, holds every treatment once"
        raise question(
            fault, [both, as_blocking([column, others[0]]), as_role("rep", column), as_role("rep", others[0])]
        )


def _settle(known: Known, column: Column, found: CrossEvidence, crossing: list[Column]) -> None:
    """Give the column its role, or ask. `crossing` are the further columns of the design that cross it."""
    if meaning(column.header) == "mainplot" and known.rep is None and len(known.factors) > 1:
        raise main_plots_within(known.factors, column)
    roles = possible_roles(known, column, found)
    if len(roles) > 1:
        answers = [answer_for(known, role, column) for role in roles]
        if crossing and "factor" in roles:
            answers.append(as_factors([*known.factors, *known.unnamed_factors], [column, *crossing]))
        fault = f"{quoted(column.header)} tells the lines of a treatment apart evenly, so it is part of the design"
        raise question(fault, answers)
    header, (role,) = column.header, roles
    if role == "site":
        known.further_sites.append(header)
    elif role == "average":
        known.ignored.append(header)
    elif role == "factor":
        _take_factor(known, column)
    elif role == "treatment":
        known.log.notes.append(f"treatments are named by {quoted(header)}, which divides {quoted(known.factors[0])}")
        known.ignored.append(known.factors[0])
        known.factors[0] = header
    elif role == "date":
        known.roles[role] = header
        known.log.warn(
            ReadingCode.DESIGN_COLUMN,
            f"{quoted(header)} is read as the dates on which the same plots were scored; if each date had plots of "
            "its own, use ",
            Advice(treatment=[*known.factors, header]),
        )
    else:
        known.roles[role] = header
        known.log.warn(
            ReadingCode.DESIGN_COLUMN,
            f"{quoted(header)} holds no treatment twice at one level, so it is read as the {role}; if it tells trials "
            "apart use ",
            Advice(site=[*known.sites, header]),
            f", if it is a factor use {Advice(treatment=[*known.factors, header])}",
            f", and if the same plots were measured again use {Advice(date=header)}",
        )


def _take_factor(known: Known, column: Column) -> None:
    if "treatment" not in known.options.roles:
        known.factors.append(column.header)
        return
    known.log.warn(
        ReadingCode.SECOND_FACTOR,
        f"each treatment has a plot at every level of {quoted(column.header)}, whose effect now goes into the "
        "error; if it is a factor, use ",
        Advice(treatment=[*known.factors, *known.unnamed_factors, column.header]),
    )
    known.unnamed_factors.append(column.header)
