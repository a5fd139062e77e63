"""The structure of a factorial: its factors, the controls outside their cross, and its strata.

A stratum is the main plots or strips that a replicate and some factors form, or that a column labels. Our own
field book states both factors and strata in its headers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np

from fieldtrial.columns.table.cells import Column, Table, alike, count, determines, firsts, groups, sizes
from fieldtrial.columns.table.headers import is_control
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import either_way, is_number
from fieldtrial.columns.table.reading import Log
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import Advice, choose, named
from fieldtrial.words import listed, match, on_lines, quoted

# `Trial.plots` and a field book head a factor's column with this and its name.
FACTOR = "factor "
# And likewise a column of further blocks, such as operators, which need not lie within the replicates.
BLOCKED = "blocked by "
JOINT = " / "
_NO_LEVEL = "-"
_SEPARATORS = ("/", "_", "|", ":", "+", " x ", "-", ".", " ")
# A level that meets only one of this many levels of another factor was never meant to cross them.
_LONE_AMONG = 3


def levels_of(column: Column) -> np.ndarray:
    """Each line's level as it was first typed, so that 1.0 and 1 are one level, and so are all blanks."""
    first = firsts(column.groups)
    return np.array([text or _NO_LEVEL for text in column.text[first]], dtype=object)[column.groups]


def joined(levels: Sequence[np.ndarray]) -> np.ndarray:
    """The name of each line's combination."""
    return np.array([JOINT.join(parts) for parts in zip(*levels, strict=True)], dtype=object)


def varying_factors(table: Table, headers: list[str], log: Log) -> list[str]:
    """The factors, less any that this trial holds at one level."""
    constant = [header for header in headers if not table[header].groups.any()]
    if len(headers) == 1 or len(constant) == len(headers):
        return headers[:1]
    if constant:
        log.notes.append(f"{listed(constant)}: only one level in this trial, so no factor")
    headers = [header for header in headers if header not in constant]
    for first, second in permutations(headers, 2):
        if alike(table[first].groups, table[second].groups):
            raise TrialError(
                f"{quoted(first)} and {quoted(second)} group the plots in the same way, so they are one factor; "
                f"give {named('treatment')} only one of them",
                code=Fault.OPTION,
                option="treatment",
            )
    return headers


def with_combinations(table: Table, headers: list[str]) -> tuple[Table, str]:
    """The table with a column that names each line's treatment, and that column's header."""
    if len(headers) == 1:
        return table, headers[0]
    columns = [table[header] for header in headers]
    names = joined([levels_of(column) for column in columns])
    if count(names) < count(*(column.groups for column in columns)):
        raise TrialError(
            f"two combinations of {listed(headers)} would have the same name; take {JOINT!r} out of their levels",
            code=Fault.CELL,
            option="treatment",
        )
    names[_left_blank(columns, names)] = ""
    header = JOINT.join(headers)
    while header in table.headers:
        header += " "
    return replace(table, columns=[*table.columns, Column.of(header, names.tolist())]), header


def _left_blank(columns: list[Column], names: np.ndarray) -> np.ndarray:
    """Lines whose level was forgotten. A blank that is replicated, as a control's dose is, is a level."""
    blank = np.array([column.missing for column in columns])
    replication = sizes(names)
    full = ~blank.any(axis=0)
    usual = np.median(replication[full]) if full.any() else 1
    return blank.all(axis=0) | (~full & (replication <= usual / 2))


def parts_of_names(names: np.ndarray) -> list[np.ndarray]:
    """The levels in names such as dry_A, if all have as many parts and those form a full cross."""
    code, distinct = groups(names), names[firsts(names)]
    for separator in _SEPARATORS:
        if all(separator in name for name in distinct) and len({name.count(separator) for name in distinct}) == 1:
            parts = np.array([name.split(separator) for name in distinct], dtype=object).T
            varying = [part for part in parts if count(part) > 1]
            if len(varying) > 1 and math.prod(map(count, varying)) == len(distinct):
                return [part[code] for part in varying]
    return []


def factors_in_names(header: str, names: np.ndarray) -> dict[str, np.ndarray]:
    """The factors that were typed into one column, each under the name of its place."""
    return {f"part {place} of {header}": levels for place, levels in enumerate(parts_of_names(names), 1)}


def do_cross(levels: Sequence[np.ndarray]) -> bool:
    """Whether the factors have effects to speak of: they cross, or just one is nested in another."""
    outside = outside_cross(levels)
    crossed = [labels[~outside] for labels in levels]
    if all(2 * count(a, b) > count(a) * count(b) for a, b in permutations(crossed, 2)):
        return True
    return bool(nested_pair(crossed, beside_controls=bool(outside.any())))


def nested_pair(levels: Sequence[np.ndarray], *, beside_controls: bool = False) -> tuple[int, int] | None:
    """The places of a factor and of one that is nested in it, if all other pairs cross. Controls are left out first.

    One rate of each product is a mere list of treatments, unless it stands `beside_controls`.
    """
    apart = [pair for pair in combinations(range(len(levels)), 2) if _are_nested(*(levels[k] for k in pair))]
    if len(apart) != 1:
        return None
    outer, inner = sorted(apart[0], key=lambda k: (_are_amounts(levels[k]), count(levels[k])))
    return (outer, inner) if beside_controls or count(levels[outer], levels[inner]) > count(levels[outer]) else None


def _are_nested(first: np.ndarray, second: np.ndarray) -> bool:
    """Products may share some rates. They are crossed with lost cells only if some product has them all."""
    if 2 * count(first, second) <= count(first) * count(second):
        return min(count(first), count(second)) > 1
    if _are_amounts(first) == _are_amounts(second):
        return False
    names, amounts = (second, first) if _are_amounts(first) else (first, second)
    return bool(sizes(names[firsts(names, amounts)]).max() < count(amounts))


def _are_amounts(labels: np.ndarray) -> bool:
    return all(is_number(label) for label in set(labels.tolist()) - {_NO_LEVEL})


def is_fraction(levels: Sequence[np.ndarray]) -> bool:
    """Whether the distinct combinations are at most half of the full cross, although each pair of factors is whole."""
    if len(levels) < 3 or 2 * count(*levels) > math.prod(map(count, levels)):
        return False
    return all(count(a, b) == count(a) * count(b) for a, b in combinations(levels, 2))


def outside_cross(levels: Sequence[np.ndarray]) -> np.ndarray:
    """Whether each line is a control: in some pair of factors, its levels stand apart from those that cross."""
    outside = np.zeros(len(levels[0]), dtype=bool)
    for first, second in permutations(levels, 2):
        pair = groups(first, second)
        once = firsts(pair)
        outside |= _apart(first[once], second[once])[pair]
    return outside


def _are_nil(amounts: np.ndarray) -> np.ndarray:
    return np.array([level == _NO_LEVEL or either_way(level) == 0 for level in amounts], dtype=bool)


def _at_rate_zero(names: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Among the distinct pairs, those at rate 0, if the other rates are each product's own."""
    if _are_amounts(names) or not _are_amounts(amounts):
        return np.zeros(len(names), dtype=bool)
    nil = _are_nil(amounts)
    return nil & (not nil.all() and _are_nested(names[~nil], amounts[~nil]))


def _apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Among the distinct pairs of levels, those whose first level meets no other, where the rest cross."""
    lone = sizes(first) == 1
    if (untreated := _at_rate_zero(first, second))[~lone].any():
        return untreated
    rest = ~lone
    rows, cols = count(first[rest]), count(second[rest])
    if min(rows, cols) >= 2 and nested_pair([first[rest], second[rest]]) == (0, 1) and _are_amounts(second):
        return lone & _are_nil(second)
    if min(rows, cols) < 2 or rest.sum() <= rows * cols / 2:
        return np.zeros(len(first), dtype=bool)
    crossing = set(second[rest].tolist())
    own_level = np.array([level not in crossing for level in second], dtype=bool)
    controls = np.array([is_control(level) for level in first], dtype=bool)
    return lone & (own_level | controls | (cols >= _LONE_AMONG and rest.sum() == rows * cols))


# `Trial.plots` and a field book head a stratum's column with this and its name.
STRATUM = "stratum "

# With a slash, a spreadsheet would turn a label such as 1 / 3 into a date.
_UNIT_JOINT = " | "

Labels = dict[str, np.ndarray]


def factors_of(plots: Labels) -> Labels:
    return {name.removeprefix(FACTOR): labels for name, labels in plots.items() if name.startswith(FACTOR)}


def with_factors(plots: Labels, factors: Labels) -> Labels:
    return plots | {FACTOR + name: labels for name, labels in factors.items()}


@dataclass(frozen=True)
class Stratum:
    """A name such as "nitro:management", and a label for each plot's unit."""

    name: str
    units: np.ndarray


def stratum_of(parts: Labels, plots: Labels) -> Stratum:
    """The units that these factors or columns form within each replicate."""
    if (name := ":".join(parts)).startswith(STRATUM) and len(parts) == 1:
        return _in_book(name, parts[name], plots)
    keys: list[np.ndarray] = list(parts.values())
    if "rep" in plots or "block" in plots:
        keys.insert(0, container(groups(*keys), plots))
    codes = groups(*keys)
    names: dict[str, None] = {}
    for line in firsts(codes):
        label = _UNIT_JOINT.join(str(key[line]) for key in keys)
        while label in names:
            label += "'"
        names[label] = None
    return Stratum(name, np.array(list(names), dtype=object)[codes])


def _in_book(header: str, labels: np.ndarray, plots: Labels) -> Stratum:
    """A field book's labels are kept, unless they start again in each replicate."""
    name = header.removeprefix(STRATUM)
    if "rep" in plots and not determines(labels, plots["rep"]):
        return stratum_of({name: labels}, plots)
    return Stratum(name, labels)


def container(levels: np.ndarray, plots: Labels) -> np.ndarray:
    """The replicates; or the blocks, where a block holds several main plots."""
    if "block" in plots and ("rep" not in plots or not determines(plots["block"], levels)):
        return plots["block"]
    return plots["rep"]


def named_strata(table: Table, names: tuple[str, ...], factors: Labels, plots: Labels) -> list[Stratum]:
    """The strata that the user named, each of which must be a stratum of its own."""
    strata: list[Stratum] = []
    for name in dict.fromkeys(names):
        parts = _parts(table, name, factors)
        if len(parts) > 1 and "rep" in plots:  # as R's users write it: block:variety
            parts = {key: part for key, part in parts.items() if not alike(part, plots["rep"])} or parts
        stratum = stratum_of(parts, plots)
        if fault := _fault(stratum, set(parts) <= set(factors), strata, plots):
            raise TrialError(f"{Advice(strata=name)} {fault}", code=Fault.OPTION, option="strata")
        strata.append(stratum)
    return strata


def _parts(table: Table, name: str, factors: Labels) -> Labels:
    """The factors or columns in a name. A header may itself hold a colon."""
    known = list(dict.fromkeys([*factors, *table.headers]))
    parts = {}
    for word in [name] if name in known else name.split(":"):
        header = choose(word.strip(), list(factors) if match(word, list(factors)) else known, "column", "strata")
        parts[header] = factors[header] if header in factors else unit_labels(table, header)
    return parts


def unit_labels(table: Table, header: str, option: str = "strata", unit: str = "main plot") -> np.ndarray:
    """The labels in a column of main plots or blocks, which every plot must have."""
    column = table[header]
    if column.missing.any():
        lines = table.lines[column.missing]
        raise TrialError(
            f"{quoted(header)} is empty on {on_lines(lines)}; fill in every plot's {unit}, "
            f"or use {Advice({option: False})}",
            code=Fault.CELL,
            option=option,
            lines=lines,
        )
    return column.labels


def blocking_labels(table: Table, headers: list[str], plots: Labels, log: Log) -> Labels:
    """Those of the columns that group the plots in some new way."""
    found: Labels = {}
    for header in dict.fromkeys(headers):
        labels = unit_labels(table, header, "blocking", "group")
        if determines(plots["treatment"], labels) and determines(labels, plots["treatment"]):
            message = f"{quoted(header)} groups the plots just as the treatments do, so it cannot block them"
            raise TrialError(message, code=Fault.OPTION, option="blocking")
        known = [plots[role] for role in ("rep", "block") if role in plots]
        if count(labels) in (1, len(labels)) or any(alike(labels, other) for other in (*known, *found.values())):
            log.notes.append(f"{quoted(header)} groups the plots in no new way, so it adds no blocks")
        else:
            found[BLOCKED + header.removeprefix(BLOCKED)] = labels
    return found


def _holds_all(units: np.ndarray, treatment: np.ndarray) -> bool:
    return count(units, treatment) == count(units) * count(treatment)


def _fault(stratum: Stratum, of_factors: bool, earlier: list[Stratum], plots: Labels) -> str | None:
    units = stratum.units
    if of_factors and "rep" not in plots and "block" not in plots:
        return (
            f"needs replicates to tell one main plot from another; name their column with {named('rep')}, "
            f"or give {named('strata')} a column that labels the main plots"
        )
    if count(units) == len(units):
        return "has one plot in each unit; name only the factors that were applied to main plots or strips"
    if alike(units, plots["rep"]) if "rep" in plots else _holds_all(units, plots["treatment"]):
        return "does not divide the replicates; name the factors that were applied to main plots or strips"
    if same := [other.name for other in earlier if alike(units, other.units)]:
        return f"forms the same units as {quoted(same[0])}; name only one of them"
    return None


def as_book(table: Table, options: ReadOptions) -> ReadOptions:
    """The options, with those that the headers of a field book stand for."""
    factors = [header for header in table.headers if header.startswith(FACTOR)]
    strata = [header for header in table.headers if header.startswith(STRATUM)]
    if options.blocking is None and (blocking := [header for header in table.headers if header.startswith(BLOCKED)]):
        options = replace(options, blocking=tuple(blocking))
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
