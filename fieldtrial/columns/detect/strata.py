"""Give a factorial its strata, from a column of main plots, the coordinates or the plot numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fieldtrial.columns.detect.evidence import Known, of_lying_together, unbroken, ways_together
from fieldtrial.columns.detect.plot_numbers import is_systematic
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Table, alike, count, determines, groups
from fieldtrial.columns.table.factors import (
    JOINT,
    STRATUM,
    Labels,
    Stratum,
    container,
    do_cross,
    factor_names,
    factors_in_names,
    factors_of,
    joined,
    levels_of,
    named_strata,
    outside_cross,
    stratum_of,
    unit_labels,
    with_factors,
)
from fieldtrial.columns.table.headers import with_meaning
from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.options.advice import Advice, named
from fieldtrial.words import listed, quoted

# Two main plots of three subplots, in three replicates, lie together once in 1,000 full randomisations.
_BY_DESIGN = 1.2e-3
# Each set of factors is tried, and their number doubles with each factor.
_MOST_FACTORS = 7

Parts = tuple[str, ...]


@dataclass(frozen=True)
class _Placement:
    """Where the plots of the cross lie. `ways` is 0 unless each unit is one piece of its replicate."""

    words: str
    ways: Callable[[np.ndarray, np.ndarray], float]


def find_strata(table: Table, known: Known, factors: Labels, plots: Labels) -> tuple[list[Parts], list[Stratum]]:
    """The sets of factors that were applied to main plots or strips, and the strata that only a column labels."""
    several = len(factors) > 1
    if not several and not known.main_plots and not known.unnamed_factors:
        return [], _in_joined_names(table, known, plots)
    subsets = _subsets(factors, plots)
    found, labelled = _in_columns(table, known, subsets, plots)
    crossed = ~outside_cross(list(factors.values()))
    ground = _ground(table, known, plots, crossed) if subsets and (several or known.unnamed_factors) else None
    suspects = _on_ground(ground, found, subsets, factors, plots, crossed, known) if ground else []
    if several and not found and not labelled:
        _say_none(known, list(factors), ground, suspects, blocked=bool(subsets))
    elif suspects:
        _say_suspects(known, [*(":".join(parts) for parts in found), *(one.name for one in labelled)], suspects)
    return found, labelled


def _in_joined_names(table: Table, known: Known, plots: Labels) -> list[Stratum]:
    """Main plots of a factorial whose factors were typed into one column. The treatments keep their names."""
    factors = factors_in_names(known.factors[0], plots["treatment"])
    subsets, everything = _subsets(factors, plots), np.ones(len(table), dtype=bool)
    found: list[Parts] = []
    if subsets and (ground := _ground(table, known, plots, everything)):
        _on_ground(ground, found, subsets, factors, plots, everything, known)
    return [stratum_of({name: factors[name] for name in parts}, plots) for parts in found]


def _subsets(factors: Labels, plots: Labels) -> dict[Parts, np.ndarray]:
    """The units of several plots that each set of factors would form, the largest first."""
    if not {"rep", "block"} & plots.keys() or len(factors) > _MOST_FACTORS:
        return {}
    units = {}
    for size in range(1, max(len(factors), 2)):
        for parts in combinations(factors, size):
            levels = groups(*(factors[name] for name in parts))
            within = groups(container(levels, plots))
            if count(within) < count(unit := groups(within, levels)) < len(unit):
                units[parts] = unit
    return units


def _in_columns(
    table: Table, known: Known, subsets: dict[Parts, np.ndarray], plots: Labels
) -> tuple[list[Parts], list[Stratum]]:
    found: list[Parts] = []
    labelled: list[Stratum] = []
    repeated = [known.roles[role] for role in ("block", "plot") if role in known.roles]
    for header in dict.fromkeys([*known.main_plots, *repeated]):
        if header not in known.main_plots and (not subsets or table[header].missing.any()):
            continue
        if header == known.options.roles.get("block"):
            continue
        stratum = stratum_of({header: unit_labels(table, header)}, plots)
        units = stratum.units
        if not count(plots.get("rep", units[:1])) < count(units) < len(units):
            continue
        same = [parts for parts, unit in subsets.items() if alike(unit, units)]
        if same and same[0] not in found:
            found.append(same[0])
            known.log.notes.append(f"{quoted(header)} shows main plots that each hold one level of {listed(same[0])}")
        elif not same and header in known.main_plots and not determines(units, plots["treatment"]):
            labelled.append(stratum)
            known.log.notes.append(f"{quoted(header)} labels main plots, which are given an error of their own")
    return found, labelled


def _ground(table: Table, known: Known, plots: Labels, crossed: np.ndarray) -> _Placement | None:
    if "row" in plots:
        panel, row, col = groups(plots["panel"][crossed]), plots["row"][crossed], plots["col"][crossed]
        return _Placement("coordinates", lambda unit, within: ways_together(unit, groups(within, panel), row, col))
    if "plot" not in known.roles:
        return None
    headers = [known.roles["plot"], *([] if "plot" in known.options.roles else with_meaning(table.headers, "plot"))]
    column = next((table[h] for h in headers if looks.is_whole(table[h])), table[headers[0]])
    if column.missing.any():
        return None
    rep, number = groups(plots["rep" if "rep" in plots else "block"][crossed]), looks.ranks(column)[crossed]
    # Numbers that follow a sorted table, or labels that spell out the treatment, say nothing of the field.
    if count(rep, number) < len(rep) or is_systematic(groups(plots["treatment"][crossed]), rep, number):
        return None
    return _Placement("plot numbers", lambda unit, within: unbroken(unit, within, number))


def _on_ground(
    ground: _Placement,
    found: list[Parts],
    subsets: dict[Parts, np.ndarray],
    factors: Labels,
    plots: Labels,
    crossed: np.ndarray,
    known: Known,
) -> list[Parts]:
    """Add the sets whose plots lie together by design, and return those whose plots might by chance."""
    suspects = []
    for parts, unit in subsets.items():
        if any(alike(unit, subsets[other]) for other in found):
            continue
        within = groups(container(groups(*(factors[name] for name in parts)), plots)[crossed])
        unit = groups(unit[crossed])
        if count(unit) == len(unit) or not (ways := ground.ways(unit, within)):
            continue
        above = [subsets[other][crossed] for other in found]
        parent = groups(within, *(other for other in above if determines(unit, other)))
        where_strips_meet = alike(parent, unit)
        if where_strips_meet or ways * of_lying_together(unit, parent, groups(within, *above)) < _BY_DESIGN:
            found.append(parts)
            known.log.notes.append(f"the {ground.words} show main plots or strips of {listed(parts)}")
        else:
            suspects.append(parts)
    return suspects


def _on_main_plots(known: Known, strata: str | list[str]) -> Advice:
    """A factor under an unusual header must be named too, or it would be taken for the labels of main plots."""
    if "treatment" in known.options.roles or all(map(known.is_plainly_factor, known.factors)):
        return Advice(strata=strata)
    return Advice(strata=strata, treatment=list(known.factors))


def _say_suspects(known: Known, names: list[str], suspects: list[Parts]) -> None:
    assumed = "no further stratum" if names else "full randomisation"
    known.log.warn(
        ReadingCode.RANDOMISATION,
        f"the plots of each level of {listed(suspects[0])} lie together, but in so small a trial that may be chance, "
        f"so {assumed} was assumed; if they were main plots, use ",
        _on_main_plots(known, [*names, ":".join(suspects[0])]),
    )


def _say_none(known: Known, names: list[str], ground: _Placement | None, suspects: list[Parts], blocked: bool) -> None:
    if suspects:
        _say_suspects(known, [], suspects)
    elif ground:
        known.log.notes.append(
            f"the {ground.words} show no main plots, so full randomisation was assumed ({named('strata')} names any)"
        )
    else:
        ways: list[str | Advice] = [f"{named('strata')} with a column that labels them"]
        if blocked:
            first = _on_main_plots(known, names[0])
            also = "likewise " if len(first) > 1 else ""
            ways = [first, *(f" or {also}{Advice(strata=name)}" for name in names[1:])]
        known.log.warn(
            ReadingCode.RANDOMISATION,
            "the table does not show whether there were main plots, so full randomisation was assumed; if there "
            "were, use ",
            *ways,
            f", and if not, {Advice(strata=False)}",
            option="strata",
        )


def with_structure(table: Table, known: Known, plots: Labels) -> Labels:
    """The plots with their factors and strata. Factors that were found are ordered from the main plots inwards."""
    headers = dict(zip(factor_names(known.factors), known.factors, strict=True))
    factors = {name: levels_of(table[header]) for name, header in headers.items()}
    were_found = "treatment" not in known.options.roles
    if were_found and known.options.strata is None and len(factors) > 1 and not do_cross(list(factors.values())):
        known.log.notes.append(f"{listed(factors)} do not cross, so their combinations are one list of treatments")
        factors = {JOINT.join(factors): plots["treatment"]}
    if (given := known.options.strata) is not None:
        typed = factors_in_names(known.factors[0], plots["treatment"]) if len(factors) == 1 else {}
        if any(part in typed for name in given for part in name.split(":")):
            plots = with_factors(plots, typed)
        strata = named_strata(table, given, factors_of(plots) or factors, plots)
    else:
        found, strata = find_strata(table, known, factors, plots)
        if found and were_found and len(factors) > 1:
            factors = {name: factors[name] for parts in (*found, factors) for name in parts}
            known.factors = [headers[name] for name in factors]
        strata += [stratum_of({name: factors[name] for name in factors if name in parts}, plots) for parts in found]
        if "block" in plots and any(alike(stratum.units, plots["block"]) for stratum in strata):
            plots, strata = _without_twin(plots, strata, keep_blocks="block" in known.options.roles)
    if len(factors) > 1:
        plots = with_factors(plots | {"treatment": joined(list(factors.values()))}, factors)
        if were_found:
            known.log.notes.append(f"the treatments are the combinations of {listed(factors)}")
    return plots | {STRATUM + stratum.name: stratum.units for stratum in strata}


def _without_twin(plots: Labels, strata: list[Stratum], keep_blocks: bool) -> tuple[Labels, list[Stratum]]:
    """Blocks that are the main plots would enter a model twice."""
    if keep_blocks:
        return plots, [stratum for stratum in strata if not alike(stratum.units, plots["block"])]
    return {name: labels for name, labels in plots.items() if name != "block"}, strata
