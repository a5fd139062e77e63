"""Find the column that names the treatments, or the columns of the factors that a code stands for."""

import math
from itertools import combinations

import numpy as np

from fieldtrial.columns import looks
from fieldtrial.columns.cells import Column, alike, count, determines, firsts, groups, sizes
from fieldtrial.columns.chance import cross
from fieldtrial.columns.factors import levels_of, outside_cross
from fieldtrial.columns.headers import is_general, meaning, with_meaning
from fieldtrial.columns.known import BY_DESIGN, Known
from fieldtrial.columns.questions import rivals
from fieldtrial.columns.reading import ReadingCode
from fieldtrial.columns.unheaded import once_a_replicate, unheaded_treatments
from fieldtrial.errors import Choice
from fieldtrial.words import argument, listed, on_lines, quoted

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
        _doubt_fraction(known, parts)
        return parts
    if not all(alike(first.groups, other.groups) or _crosses(known, first, other) for other in candidates[1:]):
        factors = Choice("They are factors", {"treatment": [column.header for column in candidates]})
        nested = any(
            determines(a.groups, b.groups) or determines(b.groups, a.groups) for a, b in combinations(candidates, 2)
        )
        raise rivals("treatment", candidates, *([] if nested else [factors]))
    crossing = [other.header for other in candidates if not alike(first.groups, other.groups)]
    others = with_meaning(known.table.headers, "treatment", "entry")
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
            f"are used, so check them, or use --treatment {argument(entry.header)}",
            option="treatment",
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
    free = [column for column in known.free(*kinds) if len(column.distinct) <= code.levels / 2 + 1]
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


def _doubt_fraction(known: Known, parts: list[str]) -> None:
    """A further factor of a fractional factorial is spread evenly over each of the others, and fixed by them all."""
    factors = [known.table[header].groups for header in parts]
    whole = groups(*factors)
    for column in known.free(None):
        if column.header in parts or not determines(whole, column.groups):
            continue
        even = all(np.ptp(sizes(column.groups, factor)) == 0 for factor in factors)
        if even and all(count(column.groups, factor) == column.levels * count(factor) for factor in factors):
            known.ignored.append(column.header)
            known.log.warn(
                ReadingCode.SECOND_FACTOR,
                f"the levels of {listed(parts)} fix that of {quoted(column.header)}, as in a fractional factorial; "
                "it is left out, and its effect is part of their interactions",
                option="treatment",
            )
