"""Find the column that names the treatments, or the columns of the factors that a code stands for.

Where no header names them, they are known by how evenly a column's levels are replicated.
"""

import math
from itertools import combinations

import numpy as np

from fieldtrial.columns.detect.crossover import crossover_readings
from fieldtrial.columns.detect.evidence import BY_DESIGN, Known, cross
from fieldtrial.columns.detect.plot_numbers import FEWEST_CODES, MOSTLY
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.cells import Column, alike, count, determines, firsts, groups, sizes
from fieldtrial.columns.table.factors import levels_of, outside_cross
from fieldtrial.columns.table.headers import is_general, meaning, with_meaning
from fieldtrial.columns.table.reading import ReadingCode, as_factors, as_role, if_so, rivals
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.options.advice import Advice, named
from fieldtrial.words import listed, on_lines, quoted, squash

_STRATA = ("mainplot", "subplot")
# With fewer names than this, and no even replication, a column may be a score such as a colour.
_FEWEST_NAMES = 20


def unheaded_treatments(known: Known) -> list[Column]:
    """The column of the treatments, or those of their factors. It asks where several readings fit."""
    constant = _headed_as_treatments(known)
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


def _headed_as_treatments(known: Known) -> list[str]:
    return with_meaning([c.header for c in known.table.columns if not c.is_looked_up], "treatment", "entry")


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
    given = {header for role, header in known.roles.items() if role in known.options.roles}
    others = [c for c in table.columns if c.levels > 1 and c not in designed and c.header not in given]
    answers = [as_role("treatment", column) for column in (*designed, *others)]
    advice = f"name their column with {named('treatment')}, out of {listed(table.headers)}"
    if len(designed) > 1:
        answers.insert(0, as_factors([], designed))
        names = listed(column.header for column in designed)
        advice = f"if {names} are treatment factors, use {Advice(answers[0].options)}; if not, {advice}"
    elif count(_replicates(known)) == len(table) > 1:
        advice += "; if each treatment has a column of its own, retype the table with a line for each plot"
    if crossovers := crossover_readings(known):
        answers, advice = [*crossovers, *answers], f"{if_so(crossovers[0])}; {advice}"
    return TrialError(
        f"{reason}; {advice}",
        code=Fault.QUESTION if answers else Fault.NO_DATA,
        option="treatment",
        answers=answers,
        seen=reason,
    )


# A name stands for the entries if it has this share of their levels, and agrees on this share of the lines.
_AS_FINE = 0.6
_AGREEING = 0.75
_MOST_PARTS = 8


def find_treatment(known: Known) -> list[str]:
    """The header of the treatments, or of their factors. Other factors that cross them are found later."""
    candidates = _candidates(known)
    if not candidates:
        code, *further = unheaded_treatments(known)
        if further:
            return [column.header for column in (code, *further)]
        if parts := _parts(known, code, []) if looks.is_factor(code) else []:
            known.ignored.append(code.header)
            return parts
        known.log.notes.append(f"{quoted(code.header)} is replicated as treatments are, so it is read as them")
        return [code.header]
    first = candidates[0]
    finest = max(candidates, key=lambda column: column.levels)
    if is_general(finest.header) and (parts := _parts(known, finest, candidates)):
        known.ignored.append(finest.header)
        known.log.notes.append(f"{quoted(finest.header)} stands for the combinations of {listed(parts)}")
        return parts
    if not all(alike(first.groups, other.groups) or _crosses(known, first, other) for other in candidates[1:]):
        factors = Choice("They are factors", {"treatment": [column.header for column in candidates]})
        nested = any(
            determines(a.groups, b.groups) or determines(b.groups, a.groups) for a, b in combinations(candidates, 2)
        )
        raise rivals("treatment", candidates, *([] if nested else [factors]))
    crossing = [other.header for other in candidates if not alike(first.groups, other.groups)]
    others = _headed_as_treatments(known)
    if others := [header for header in others if header not in (first.header, *crossing)]:
        known.log.notes.append(f"treatments are named by {quoted(first.header)} rather than {listed(others, 'or')}")
        known.ignored += others
    return [first.header]


def _headed(known: Known, kind: str) -> list[Column]:
    free = [column.header for column in known.free(kind) if column.levels > 1]
    return [known.table[header] for header in with_meaning(free, kind)]


def _candidates(known: Known) -> list[Column]:
    """A name is preferred to an entry number that stands for it; `name` and `pedigree` are a last resort."""
    names, entries = _headed(known, "treatment"), _headed(known, "entry")
    if not names:
        names = [name for name in _headed(known, "name") if _may_name(known, name, entries)][:1]
    if not names:
        names = [c for c in _headed(known, "pedigree") if all(alike(c.groups, e.groups) for e in entries)][:1]
    entries = [entry for entry in entries if not any(_stands_for(known, entry, name) for name in names)]
    return sorted(names + entries, key=lambda column: not looks.is_text(column))


def _may_name(known: Known, name: Column, entries: list[Column]) -> bool:
    """A column headed `name` may as well name each plot, or a group of entries."""
    if all(alike(name.groups, entry.groups) for entry in entries):
        return True
    if name.missing.any() or not looks.is_text(name) or name.levels == len(known.table):
        return False
    return all(_restarts(known, entry, name) or _agreement(known, entry, name) is not None for entry in entries)


def _stands_for(known: Known, entry: Column, name: Column) -> bool:
    """Whether each entry number has one name, but for a few slips. A check may have several numbers."""
    disagreeing = _agreement(known, entry, name)
    if disagreeing is None:
        return _restarts(known, entry, name)
    if disagreeing.size:
        known.log.warn(
            ReadingCode.NAMES_DISAGREE,
            f"{quoted(name.header)} and {quoted(entry.header)} disagree on {on_lines(disagreeing)}; the names "
            "are used, so check them, or use ",
            Advice(treatment=entry.header),
            lines=disagreeing,
        )
    return True


def _agreement(known: Known, entry: Column, name: Column) -> np.ndarray | None:
    """The few lines on which an entry has another name than its usual one; None if they are many."""
    both = ~entry.missing & ~name.missing
    agreeing = 2 * sizes(entry.groups[both], name.groups[both]) > sizes(entry.groups[both])
    if name.levels <= _AS_FINE * entry.levels or agreeing.sum() <= _AGREEING * both.sum():
        return None
    return known.table.lines[both][~agreeing]


def _restarts(known: Known, entry: Column, name: Column) -> bool:
    """Whether the entry numbers count within each nursery or replicate, or run on through the replicates."""
    if not looks.is_text(name) or not looks.is_whole(entry) or name.levels == len(known.table):
        return False
    if is_general(name.header):
        return False
    if entry.levels == len(known.table):
        return name.levels > 2 and known.roles.keys() & {"rep", "block"} != set() and once_a_replicate(known, name)
    in_one_place = count(name.groups) >= _AGREEING * count(name.groups, entry.groups)
    return name.levels >= entry.levels and (in_one_place or once_a_replicate(known, name))


def _crosses(known: Known, first: Column, second: Column) -> bool:
    rep = known.codes("rep") if "rep" in known.roles else None
    found = cross(first.groups, rep, second.groups)
    is_factor = meaning(second.header) == "treatment" and not determines(second.groups, first.groups)
    return is_factor and found is not None and found.reach > 1 / 2 and found.chance < BY_DESIGN * known.odds(second)


def _parts(known: Known, code: Column, candidates: list[Column]) -> list[str]:
    """The columns whose full cross, with any controls, the treatment codes stand for."""
    kinds = (None, "treatment", "mainplot", "subplot", "other")
    free = [column for column in known.free(*kinds, looked_up=True) if len(column.distinct) <= code.levels / 2 + 1]
    columns = [column for column in free if determines(code.groups, column.groups)][:_MOST_PARTS]
    once = firsts(code.groups)
    for size in range(len(columns), 1, -1):
        for parts in combinations(columns, size):
            levels = [levels_of(column)[once] for column in parts]
            if count(*levels) < len(once):
                continue
            crossed = ~outside_cross(levels)
            cells, extents = int(crossed.sum()), [count(labels[crossed]) for labels in levels]
            if min(extents) < 2 or math.prod(extents) != cells:
                continue
            chance = math.exp(math.lgamma(cells + 1) - cells * math.log(cells))
            whole = groups(*(column.groups for column in parts))
            if chance < BY_DESIGN * math.prod(map(known.odds, parts)) and all(
                determines(whole, other.groups) for other in candidates
            ):
                return [column.header for column in parts]
    return []
