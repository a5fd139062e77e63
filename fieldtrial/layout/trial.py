"""A trial: which treatment stands on each plot, where the plot lies, and what was measured on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldtrial.errors import TrialError

if TYPE_CHECKING:
    import xarray as xr

_HEADERS = {
    "treatment": ("treatment", "gen", "trt"),
    "rep": ("rep",),
    "block": ("block",),
    "row": ("row",),
    "col": ("col",),
}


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

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, name: str = "trial", **roles: str) -> "Trial":
        """A trial from a table with a line for each plot."""
        roles = {role: h for role, headers in _HEADERS.items() for h in headers if h in frame} | roles
        frame = frame.dropna(subset=list(roles.values()))
        frame = frame.set_axis(pd.Index([f"line{i + 2}" for i in range(len(frame))], name="plot"))
        plots = pd.DataFrame({role: frame[header].astype(str) for role, header in roles.items()})
        if "rep" in plots and "block" in plots:
            plots["block"] = plots["rep"] + "/" + plots["block"]
        if "row" in plots:
            plots[["row", "col"]] = plots[["row", "col"]].astype(float).astype(int)
            plots["panel"] = plots["rep"] if plots.duplicated(["row", "col"]).any() else "field"
        return cls(plots, frame.drop(columns=[*roles.values(), "plot"], errors="ignore").astype(float), name)

    @property
    def traits(self) -> list[str]:
        """The names of what was measured."""
        return list(self.values.columns)

    @cached_property
    def treatments(self) -> list[str]:
        """The names of the treatments."""
        return sorted(set(self.plots["treatment"]))

    def trait(self, name: str | None = None) -> str:
        """The full name of a trait."""
        if name is None and len(self.traits) == 1:
            return self.traits[0]
        if name is None or name not in self.traits:
            raise TrialError(f"choose one of the traits {self.traits} with --trait")
        return name

    def on_grid(self, per_plot: np.ndarray, name: str) -> "xr.DataArray":
        """One number a plot, laid out as in the field."""
        index = self.plots.index
        if "row" in self.plots:
            index = pd.MultiIndex.from_frame(self.plots[["panel", "row", "col"]])
        return pd.Series(per_plot, index=index, name=name).to_xarray()
