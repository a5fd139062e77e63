"""How a layout's groups hang together: which factors lie within which, and which treatments they link.

Blocks lie in replicates, and rows and columns in replicates and panels. Treatments are linked by the blocks or the
sites that they share.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fieldtrial.columns.table.cells import groups
from fieldtrial.columns.table.factors import BLOCKED
from fieldtrial.options.roles import ROLE_TABLE

_WITHIN = {"block": ("rep",), "row": ("rep", "panel"), "col": ("rep", "panel")}
_REACH = {"rep": ("panel", "rep"), "field": ("panel",)}


def nested_in(factor: str) -> tuple[str, ...]:
    """The factors whose levels tell this one's apart, where the trial has them."""
    return _WITHIN.get(factor, ())


def factor_words(factor: str) -> str:
    """What the levels of a blocking factor are called."""
    return ROLE_TABLE[factor].words if factor in ROLE_TABLE else f"levels of {factor.removeprefix(BLOCKED)}"


def bounded_by(within: str) -> tuple[str, ...]:
    """The factors whose edges neighbours do not cross, within a "rep" or within the "field"."""
    return _REACH[within]


def codes_of(plots: pd.DataFrame, factors: tuple[str, ...]) -> np.ndarray:
    """A code for each combination of those factors that the trial has."""
    return groups(np.zeros(len(plots), dtype=int), *(plots[name].to_numpy() for name in factors if name in plots))


def factor_codes(plots: pd.DataFrame, factor: str) -> np.ndarray:
    """Each plot's level of a blocking factor."""
    return codes_of(plots, (*nested_in(factor), factor))


def linked_groups(treatment: np.ndarray, block: np.ndarray) -> np.ndarray:
    """A code for each treatment, shared by those that meet in a block or are linked through others that do.

    Both arguments hold a code from 0 for each plot.
    """
    count = treatment.max() + 1
    size = count + block.max() + 1
    links = sparse.coo_array((np.ones(len(block)), (treatment, count + block)), shape=(size, size))
    return connected_components(links, directed=False)[1][:count]
