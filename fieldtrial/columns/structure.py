"""Give the plots their factors and strata."""

from fieldtrial.columns.book import factor_names
from fieldtrial.columns.cells import Table, alike
from fieldtrial.columns.factors import FACTOR, JOINT, do_cross, joined, levels_of
from fieldtrial.columns.known import Known
from fieldtrial.columns.main_plots import find_strata
from fieldtrial.columns.strata import STRATUM, Labels, Stratum, named_strata, stratum_of
from fieldtrial.words import listed


def with_structure(table: Table, known: Known, plots: Labels) -> Labels:
    """The plots with their factors and strata. Factors that were found are ordered from the main plots inwards."""
    headers = dict(zip(factor_names(known.factors), known.factors, strict=True))
    factors = {name: levels_of(table[header]) for name, header in headers.items()}
    were_found = "treatment" not in known.options.roles
    if were_found and known.options.strata is None and len(factors) > 1 and not do_cross(list(factors.values())):
        known.log.notes.append(f"{listed(factors)} do not cross, so their combinations are one list of treatments")
        factors = {JOINT.join(factors): plots["treatment"]}
    if (named := known.options.strata) is not None:
        strata = named_strata(table, named, factors, plots)
    else:
        found, strata = find_strata(table, known, factors, plots)
        if found and were_found and len(factors) > 1:
            factors = {name: factors[name] for parts in (*found, factors) for name in parts}
            known.factors = [headers[name] for name in factors]
        strata += [stratum_of({name: factors[name] for name in factors if name in parts}, plots) for parts in found]
        if "block" in plots and any(alike(stratum.units, plots["block"]) for stratum in strata):
            plots, strata = _without_twin(plots, strata, keep_blocks="block" in known.options.roles)
    if len(factors) > 1:
        plots = plots | {"treatment": joined(list(factors.values()))}
        plots |= {FACTOR + name: labels for name, labels in factors.items()}
        if were_found:
            known.log.notes.append(f"the treatments are the combinations of {listed(factors)}")
    return plots | {STRATUM + stratum.name: stratum.units for stratum in strata}


def _without_twin(plots: Labels, strata: list[Stratum], keep_blocks: bool) -> tuple[Labels, list[Stratum]]:
    """Blocks that are the main plots would enter a model twice."""
    if keep_blocks:
        return plots, [stratum for stratum in strata if not alike(stratum.units, plots["block"])]
    return {name: labels for name, labels in plots.items() if name != "block"}, strata
