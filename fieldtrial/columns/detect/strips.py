"""Find the factors that have no replication of their own, since each level fills one piece of the field.

A difference between such levels is also a difference between their pieces of ground, and no test can part the two.
"""

import numpy as np

from fieldtrial.columns.detect.evidence import Known, levels_within, ways_together
from fieldtrial.columns.table.cells import count, determines, groups
from fieldtrial.columns.table.factors import Labels, factors_in_names, factors_of, outside_cross, with_factors

# With fewer plots, a full randomisation puts the treatments in one piece each too often for that to say anything.
_FEWEST_PLOTS = 6


def with_strips_in_names(known: Known, plots: Labels) -> Labels:
    """Names such as dry_A are parted into factors if one of those lies in strips, so that the others keep a test."""
    if factors_of(plots) or not (typed := factors_in_names(known.factors[0], plots["treatment"])):
        return plots
    parted = with_factors(plots, typed)
    return parted if 0 < len(unreplicated_factors(known, parted)) < len(typed) else plots


def unreplicated_factors(known: Known, plots: Labels) -> tuple[str, ...]:
    """Those of a factorial, or "treatment". What the user says of the strata is believed."""
    if known.options.strata is not None or "row" not in plots or len(plots["row"]) < _FEWEST_PLOTS:
        return ()
    factors = factors_of(plots)
    if _lies_in_strips(plots["treatment"], plots, np.ones(len(plots["row"]), dtype=bool)):
        return tuple(factors) or ("treatment",)
    if not factors:
        return ()
    crossed = ~outside_cross(list(factors.values()))
    return tuple(name for name, labels in factors.items() if _lies_in_strips(labels, plots, crossed))


def _lies_in_strips(labels: np.ndarray, plots: Labels, kept: np.ndarray) -> bool:
    level, panel = groups(labels[kept]), groups(plots["panel"][kept])
    row, col = plots["row"][kept], plots["col"][kept]
    if count(level) < 2 or np.median(np.bincount(level)) < 2:
        return False
    if determines(level, panel):
        return ways_together(level, panel, row, col) > 0
    # Replicates that are each one line of plots, numbered alike, lie side by side.
    are_lines = any(levels_within(panel, groups(axis)).max() == 1 for axis in (row, col))
    return are_lines and ways_together(level, np.zeros_like(level), row, col) > 0
