"""The layout of the plots that an analysis uses, as plain arrays. It does not depend on their values."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.factors import BLOCKED, STRATUM
from fieldtrial.columns.table.origin import refuse_unsteady
from fieldtrial.engine.cache import once
from fieldtrial.engine.linalg import Ints, Mask
from fieldtrial.engine.structures.spectral import Sections
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.nesting import bounded_by, factor_words, nested_in
from fieldtrial.layout.trial import Trial, further_blocks, origin_of
from fieldtrial.model.options import BLOCK_FACTORS
from fieldtrial.options.advice import choose, named
from fieldtrial.options.table import check_option
from fieldtrial.words import listed, quoted

T = TypeVar("T")


def crossed(*factors: Ints) -> Ints:
    """Codes 0, 1, ... for the combinations that occur."""
    key = np.zeros(len(factors[0]), dtype=np.int64)
    for factor in factors:
        key = key * (np.ptp(factor) + 1) + factor - factor.min()
    return np.unique(key, return_inverse=True)[1]


def _has_complete_blocks_only(trial: Trial) -> bool:
    plots = trial.plots
    if "rep" in plots or "block" not in plots:
        return False
    return are_complete(plots["treatment"].to_numpy(object), plots["block"].to_numpy(object))


class PlotsUsed:
    """Where the `blocks` that are asked for leave out complete blocks, those serve as replicates."""

    def __init__(self, trial: Trial, used: Mask, blocks: tuple[str, ...] | None) -> None:
        self.trial, self.used, self.n = trial, used, int(used.sum())
        self._columns = {role: role for role in trial.plots}
        unasked = blocks is not None and "block" not in blocks
        if unasked and once(("complete blocks", trial), lambda: _has_complete_blocks_only(trial)):
            self._columns["rep"] = "block"
        self._kept: dict[tuple[str, ...], Any] = once(("ground", trial, used.tobytes(), self._columns.get("rep")), dict)

    def _once(self, key: tuple[str, ...], make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def treatment_places(self) -> Ints:
        """The place of each plot's treatment among all of the trial's."""
        return self._once(("places",), self._places)

    def _places(self) -> Ints:
        places = {name: place for place, name in enumerate(self.trial.treatments)}
        return np.array([places[name] for name in self.trial.plots["treatment"].tolist()])[self.used]

    @cached_property
    def strata(self) -> dict[str, Ints]:
        """By stratum, the code of each plot's unit."""
        return {name: self.labels(STRATUM + name) for name in self.trial.strata}

    def has(self, role: str) -> bool:
        return role in self._columns

    def labels(self, role: str) -> Ints:
        """Codes for a column of the layout; all zero where the trial lacks it."""
        return self._once(("labels", role), lambda: self._labels(role))

    def _labels(self, role: str) -> Ints:
        if not self.has(role):
            return np.zeros(self.n, dtype=np.intp)
        return crossed(pd.factorize(self.trial.plots[self._columns[role]])[0][self.used])

    @cached_property
    def place(self) -> tuple[Ints, Ints]:
        """Each plot's row and column number."""
        if not self.has("row"):
            hint = " Block REML needs only the blocks." if self.has("block") else ""
            raise TrialError(
                "This analysis needs the place of each plot, and the trial has no coordinates: name them "
                f"with {named('row')} and {named('col')}.{hint}",
                code=Fault.LAYOUT,
                option="row",
            )
        return self._along("row"), self._along("col")

    def _along(self, axis: str) -> Ints:
        return self._once(("along", axis), lambda: self.trial.plots[axis].to_numpy(np.intp)[self.used])

    def field_lines(self, axis: str) -> Ints:
        """Rows or columns that run across a whole panel."""
        return crossed(self.labels("panel"), self.place[axis == "col"])

    def block_names(self, typed: tuple[str, ...] | None) -> tuple[str, ...]:
        """The block factors that were asked for, or else the trial's. A header stands for its column."""
        return self.default_blocks() if typed is None else tuple(dict.fromkeys(map(self._block_name, typed)))

    def _block_name(self, typed: str) -> str:
        if typed in BLOCK_FACTORS:
            return typed
        roles = {header: role for role, header in self.trial.reading.columns.items() if role in BLOCK_FACTORS}
        further = [name.removeprefix(BLOCKED) for name in further_blocks(self.trial.plots)]
        headers = [*BLOCK_FACTORS, *roles, *further, *origin_of(self.trial).unused, *self.trial.values]
        header = choose(typed.removeprefix(BLOCKED), list(dict.fromkeys(headers)), "block factor", "blocks")
        return header if header in BLOCK_FACTORS else roles.get(header, BLOCKED + header)

    def _further(self, name: str) -> Ints:
        """A column that was not read as blocks may still serve."""
        if self.has(name):
            return self.labels(name)
        header, trial = name.removeprefix(BLOCKED), self.trial
        refuse_unsteady(header, origin_of(trial).unsteady, "blocks")
        cells = (
            trial.values[header].to_numpy()
            if header in trial.values
            else origin_of(trial).cells(header, trial.plots.index)
        )
        codes = np.where(cells == "", -1, pd.factorize(cells)[0])[self.used]
        if (codes < 0).any():
            plots = listed(trial.plots.index[self.used][codes < 0])
            message = f"{quoted(header)} cannot block the plots, since it is empty on {plots}."
            raise TrialError(message, code=Fault.CELL, option="blocks")
        return crossed(codes)

    def factor(self, role: str) -> Ints:
        """Replicates, a block factor nested in them, or a further one that may cut across them."""
        if role.startswith(BLOCKED):
            return self._once(("factor", role), lambda: self._further(role))
        own = self.place[role == "col"] if role in ("row", "col") else self.labels(role)
        if not self.has(role):
            message = f"The trial has no {factor_words(role)}: name their column with {named(role)}."
            raise TrialError(message, code=Fault.LAYOUT, option=role)
        return self._once(("factor", role), lambda: crossed(*map(self.labels, nested_in(role)), own))

    def default_blocks(self) -> tuple[str, ...]:
        """Blocks where the trial has them, or else such of rows and columns as group plots within replicates.

        Any further blocking columns come after those.
        """
        return *self._own_blocks(), *further_blocks(self.trial.plots)

    def _own_blocks(self) -> tuple[str, ...]:
        if self.has("block"):
            return ("block",)
        axes = ("row", "col") if self.has("row") and not self.strata else ()  # strata say how it was randomised
        return tuple(axis for axis in axes if self.labels("rep").max() < self.factor(axis).max() < self.n - 1)

    def section(self, within: str) -> Ints:
        """The stretch of ground of each plot, beyond which it has no neighbours."""
        check_option("within", within)
        return crossed(*map(self.labels, bounded_by(within)))

    def sections(self, within: str) -> Sections:
        """The rectangles that a spatial process lives on."""
        sections = self._once(("sections", within), lambda: Sections.around(self.section(within), *self.place))
        if not any(sections.spread):
            raise TrialError(
                f"No plot has a neighbour in its own {'replicate' if within == 'rep' else 'stretch of ground'}.",
                code=Fault.LAYOUT,
                option="within",
            )
        return sections
