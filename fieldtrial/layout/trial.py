"""A trial: which treatment stands on each plot, where the plot lies, and what was measured on it."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """One field trial. Make it with `read`, `read_all` or `Trial.from_frame`.

    `plots` has a line for each plot, lost ones too, indexed by a unique text label. Its columns are
    `treatment` (text) and, where the trial has them, `rep` and `block` (text, block labels nested in
    replicates), `check` (bool), and `panel` (text), `row` and `col` (whole numbers, one apart for
    adjacent plots; all three or none). No entry is missing.

    `values` has the same index and a float column for each trait, NaN where nothing was measured.
    """

    plots: pd.DataFrame
    values: pd.DataFrame
    name: str = "trial"
