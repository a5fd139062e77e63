"""Strata: the main plots or strips that a replicate and some factors form, or that a column labels."""

from dataclasses import dataclass

import numpy as np

from fieldtrial.columns.cells import Table, alike, count, determines, firsts, groups
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import choose, match, on_lines, quoted

# `Trial.plots` and a field book head a stratum's column with this and its name.
STRATUM = "stratum "

# With a slash, a spreadsheet would turn a label such as 1 / 3 into a date.
_UNIT_JOINT = " | "

Labels = dict[str, np.ndarray]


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
            raise TrialError(f"--strata {quoted(name)} {fault}", code=Fault.OPTION, option="strata")
        strata.append(stratum)
    return strata


def _parts(table: Table, name: str, factors: Labels) -> Labels:
    """The factors or columns in a name. A header may itself hold a colon."""
    known = list(dict.fromkeys([*factors, *table.headers]))
    parts = {}
    for word in [name] if name in known else name.split(":"):
        header = choose(word.strip(), list(factors) if match(word, list(factors)) else known, "column", "--strata")
        parts[header] = factors[header] if header in factors else unit_labels(table, header)
    return parts


def unit_labels(table: Table, header: str) -> np.ndarray:
    """The labels in a column of main plots, which every plot must have."""
    column = table[header]
    if column.missing.any():
        lines = table.lines[column.missing]
        raise TrialError(
            f"{quoted(header)} is empty on {on_lines(lines)}; fill in every plot's main plot, or use --strata none",
            code=Fault.CELL,
            option="strata",
            lines=lines,
        )
    return column.labels


def _holds_all(units: np.ndarray, treatment: np.ndarray) -> bool:
    return count(units, treatment) == count(units) * count(treatment)


def _fault(stratum: Stratum, of_factors: bool, earlier: list[Stratum], plots: Labels) -> str | None:
    units = stratum.units
    if of_factors and "rep" not in plots and "block" not in plots:
        return (
            "needs replicates to tell one main plot from another; name their column with --rep, "
            "or give --strata a column that labels the main plots"
        )
    if count(units) == len(units):
        return "has one plot in each unit; name only the factors that were applied to main plots or strips"
    if alike(units, plots["rep"]) if "rep" in plots else _holds_all(units, plots["treatment"]):
        return "does not divide the replicates; name the factors that were applied to main plots or strips"
    if same := [other.name for other in earlier if alike(units, other.units)]:
        return f"forms the same units as {quoted(same[0])}; name only one of them"
    return None
