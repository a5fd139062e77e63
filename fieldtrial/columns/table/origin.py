"""What a trial keeps of its table besides the plots and their values: lines, dates and columns that were not used."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from fieldtrial.columns.table.cells import Column
from fieldtrial.columns.table.dates import Readings
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.words import listed, on_lines, quoted


def not_used(headers: Iterable[str]) -> str:
    return f"not used: {listed(headers)}"


def refuse_unsteady(header: str, unsteady: Mapping[str, list[int]], option: str) -> None:
    """A plot is in one block, whatever the date or the sample."""
    if lines := unsteady.get(header):
        raise TrialError(
            f"{quoted(header)} changes within one plot, on {on_lines(lines)}, so it cannot block the plots; to adjust "
            "each date for its own blocks, save the dates as separate files",
            code=Fault.CELL,
            option=option,
            lines=lines,
        )


@dataclass(frozen=True)
class Derived:
    """A trait that sums up the dates `of` another. Its errors are too small by `inflation` where readings were lost."""

    of: str
    notices: tuple[Notice, ...] = ()
    inflation: float = 1.0  # of variances
    span: float | None = None  # of an area: the time from its first date to its last


@dataclass(frozen=True, eq=False)
class Origin:
    """Plots are found by their labels, so that it still holds for a trial that was given other plots."""

    labels: pd.Index = field(default_factory=lambda: pd.Index([]))
    lines: dict[str, np.ndarray] = field(default_factory=dict)  # by trait, the first line with each plot's value, or 0
    averaged: frozenset[str] = frozenset()  # the traits that some plot has on several lines
    unused: dict[str, Column] = field(default_factory=dict)
    dated: dict[str, Readings] = field(default_factory=dict)  # the traits that were measured on several dates
    unreplicated: tuple[str, ...] = ()  # the factors whose levels each fill one piece of the field
    borders: pd.DataFrame | None = None  # panel, row, col and treatment of the plots that are only neighbours
    unsteady: dict[str, list[int]] = field(default_factory=dict)  # a plot's lines, by each column that differs on them
    derived: dict[str, Derived] = field(default_factory=dict)
    not_traits: frozenset[str] = frozenset()  # the columns of values that were not measured on the plots
    names: dict[str, str] = field(default_factory=dict)  # by the treatment's code
    day_zero: dict[str, date] = field(default_factory=dict)  # of each trait that was typed as dates, and is now in days

    def lines_of(self, trait: str, plots: pd.Index) -> list[int]:
        """As far as they are known."""
        places = self.labels.get_indexer(plots)
        return [line for line in self.lines[trait][places[places >= 0]].tolist() if line] if trait in self.lines else []

    def cells(self, header: str, plots: pd.Index) -> np.ndarray:
        """Those of an unused column, as labels."""
        return np.append(self.unused[header].labels, "")[self.labels.get_indexer(plots)]
