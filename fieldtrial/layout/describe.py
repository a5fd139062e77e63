"""What kind of design a trial has, and how good it is (Hinkelmann and Kempthorne, 1.12 and 1.13)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.columns.table.factors import BLOCKED, STRATUM
from fieldtrial.columns.table.keywords import texts
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.efficiency import Information
from fieldtrial.layout.nesting import factor_codes, factor_words
from fieldtrial.layout.recognise import factorial_kind, recognise, with_further_blocks, with_strips
from fieldtrial.layout.trial import Trial, further_blocks, origin_of
from fieldtrial.options.advice import named
from fieldtrial.options.roles import BLOCKING
from fieldtrial.words import listed, natural_order, quoted

_GROUPS_SHOWN = 10
_FIGURES = ("efficiency_factor", "efficiency_bound", "a_criterion", "d_criterion", "e_criterion")


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A design as it was laid out, lost plots included. Its figures are computed when first asked for.

    Where treatments are not all connected, the efficiency factor and the criteria are None.

    Attributes
    ----------
    kind : str
        The name of the design, such as "complete blocks".
    balance : str or None
        Given for lattices and balanced incomplete blocks.
    blocks : tuple of str
        The factors that the figures eliminate.
    blocking : str
        How the treatments are blocked. It is the same as `kind` unless that is a factorial or has main plots.
    factors : dict
        The levels of each treatment factor, less those that only the controls have.
    strata : tuple of str
        The main plots and strips.
    controls : tuple of str
        The treatments outside the cross of the factors.

    Examples
    --------
    >>> design = ft.describe(ft.example("lattice_square"))
    >>> design.t, design.r, round(design.efficiency_factor, 2)
    (49, (4,), 0.75)
    """

    kind: str
    balance: str | None
    blocks: tuple[str, ...]
    blocking: str
    factors: dict[str, tuple[str, ...]]
    strata: tuple[str, ...]
    controls: tuple[str, ...]
    _treatments: list[str]
    _information: Information

    @property
    def n(self) -> int:
        """The number of plots."""
        return len(self._information.treatment)

    @property
    def t(self) -> int:
        """The number of treatments."""
        return len(self._treatments)

    @property
    def b(self) -> int:
        """The number of blocks; of rows and columns together in a row-column design."""
        return self._information.blocks.shape[1]

    @property
    def k(self) -> tuple[int, ...]:
        """The different sizes of block."""
        return _distinct(self._information.blocks.sum(axis=0))

    @property
    def r(self) -> tuple[int, ...]:
        """The different numbers of plots that a treatment has."""
        return _distinct(self._information.replication)

    @property
    def concurrences(self) -> tuple[int, ...]:
        """Lambda: the different numbers of blocks in which a pair of treatments meets."""
        return self._information.concurrences

    @property
    def groups(self) -> list[list[str]]:
        """The sets of treatments that can be compared within blocks: one set in a connected design."""
        members: dict[int, list[str]] = {}
        for name, group in zip(self._treatments, self._information.groups.tolist(), strict=True):
            members.setdefault(group, []).append(name)
        return list(members.values())

    @property
    def connected(self) -> bool:
        """Whether every difference between treatments can be estimated within blocks."""
        return bool(np.ptp(self._information.groups) == 0)

    @property
    def c_matrix(self) -> pd.DataFrame:
        """The information matrix of the intra-block analysis, t by t."""
        return pd.DataFrame(self._information.c_matrix(), index=self._treatments, columns=self._treatments)

    @property
    def a_criterion(self) -> float | None:
        """The harmonic mean of C's positive eigenvalues: a difference has mean variance 2 sigma^2 / A."""
        return float(1 / np.mean(1 / self._information.eigenvalues)) if self._has_figures else None

    @property
    def d_criterion(self) -> float | None:
        """Their geometric mean: the (t - 1)th root of their product, which itself would overflow."""
        return float(np.exp(np.mean(np.log(self._information.eigenvalues)))) if self._has_figures else None

    @property
    def e_criterion(self) -> float | None:
        """The smallest of them."""
        return float(self._information.eigenvalues[0]) if self._has_figures else None

    @property
    def efficiency_factor(self) -> float | None:
        """A difference's mean variance in an unblocked, equally replicated trial, over that here."""
        harmonic = self.a_criterion
        return None if harmonic is None else harmonic * self.t / self.n

    @property
    def efficiency_bound(self) -> float | None:
        """The factor if all eigenvalues were equal (1.109); t(k - 1) / k(t - 1) for blocks of k < t."""
        return float(np.mean(self._information.eigenvalues) * self.t / self.n) if self.t > 1 else None

    @property
    def _has_figures(self) -> bool:
        return self.t > 1 and self.connected and self._information.eigenvalues[0] > 0

    def _within_limits(self, name: str) -> Any:
        try:
            return getattr(self, name)
        except TrialError:
            return None

    def to_dict(self) -> dict[str, Any]:
        """All but the C matrix as plain JSON, with null for a figure that is undefined or past the limits.

        Examples
        --------
        >>> ft.describe(ft.example("twin_pairs")).to_dict()["k"]
        [2]
        """
        connected = self._within_limits("connected")
        return {
            "kind": self.kind,
            "balance": self.balance,
            "blocks": list(self.blocks),
            "blocking": self.blocking,
            "factors": {name: list(levels) for name, levels in self.factors.items()},
            "strata": list(self.strata),
            "controls": list(self.controls),
            "n": self.n,
            "t": self.t,
            "b": self.b,
            "k": list(self.k),
            "r": list(self.r),
            "lambda": list(self.concurrences),
            "connected": connected,
            "groups": self.groups if connected is False else None,
            **{name: self._within_limits(name) for name in _FIGURES},
        }

    def __str__(self) -> str:
        found = self.to_dict()
        lines = [
            f"Design: {in_words(self)}",
            *self._structure(),
            f"{self.n} plots; t = {self.t} treatments, replicated r = {_span(self.r)}",
        ]
        if self.blocks and set(self.blocks) <= set(BLOCKING):
            units = " and ".join(factor_words(factor) for factor in self.blocks)
            lines.append(
                f"b = {self.b} {units} of k = {_span(self.k)} plots; "
                f"times that a pair of treatments meets in them: {_span(self.concurrences)}"
            )
        if found["groups"] and len(self.factors) > 1 and self.r == (1,):
            lines.append("Each combination is in one block, so some interactions are confounded with the blocks")
        elif groups := found["groups"]:
            lines.append(f"Not connected: within blocks, treatments compare only inside {len(groups)} groups")
            lines += [f"  {listed(group)}" for group in groups[:_GROUPS_SHOWN]]
            if len(groups) > _GROUPS_SHOWN:
                lines.append("  ...")
        elif found["efficiency_factor"] is not None:
            factor, bound = (found[name] for name in _FIGURES[:2])
            lines.append(f"Connected; efficiency factor {factor:.4f} (upper bound {bound:.4f})")
        elif self.t > 1:
            lines.append("The design is too large for its efficiency factor to be computed")
        return "\n".join(lines)

    def _structure(self) -> list[str]:
        lines = []
        if len(self.factors) > 1:
            cross = " x ".join(f"{quoted(name)} ({len(levels)} levels)" for name, levels in self.factors.items())
            lines.append(f"Factors: {cross}")
        if self.controls:
            lines.append(f"Outside the cross: {listed(self.controls)}")
        if self.strata:
            lines.append(f"Strata: {listed(self.strata)}")
        return lines

    def __repr__(self) -> str:
        return f"<Design {self.kind!r}: {self.t} treatments on {self.n} plots>"


def describe(trial: Trial, *, blocks: str | Iterable[str] | None = None) -> Design:
    """Recognise a trial's design.

    Parameters
    ----------
    trial : Trial
        The trial, with or without traits.
    blocks : str or list of str, optional
        The factors that the figures eliminate: any of "rep", "block", "row", "col" and the `blocking` columns.
        By default, those that block such a design.

    Examples
    --------
    >>> ft.describe(ft.example("lattice_square"))
    <Design 'lattice square': 49 treatments on 196 plots>
    """
    plots, names = trial.plots, trial.treatments
    treatment = pd.Index(names).get_indexer(plots["treatment"])
    kind = recognise(plots.drop(columns="row", errors="ignore") if trial.strata else plots, treatment)
    kind = with_strips(kind, origin_of(trial).unreplicated, trial.factors.shape[1])
    kind = with_further_blocks(kind, further := further_blocks(plots))
    given = () if blocks is None else (BLOCKED + name if BLOCKED + name in further else name for name in texts(blocks))
    factors = kind.blocks if blocks is None else tuple(dict.fromkeys(given))
    present = [factor for factor in (*BLOCKING, *further) if factor in plots]
    if absent := [factor for factor in factors if factor not in present]:
        raise TrialError(
            f"{named('blocks')} names {quoted(absent[0])}, but this trial's factors are {listed(present)}",
            code=Fault.OPTION,
            option="blocks",
        )
    codes = [factor_codes(plots, factor) for factor in factors] or [np.zeros(len(plots), dtype=int)]
    crossed = trial.factors.drop(index=list(trial.controls))
    levels = [crossed[name].to_numpy(object) for name in crossed]
    return Design(
        kind=factorial_kind(levels, [plots[STRATUM + name].to_numpy() for name in trial.strata]) or kind.name,
        balance=kind.balance,
        blocks=factors,
        blocking=kind.name,
        factors={name: tuple(natural_order(crossed[name].tolist())) for name in crossed},
        strata=trial.strata,
        controls=trial.controls,
        _treatments=names,
        _information=Information(treatment, codes),
    )


def _distinct(counts: np.ndarray) -> tuple[int, ...]:
    return tuple(np.unique(counts).astype(int).tolist())


def in_words(design: Design) -> str:
    has_balance = design.balance and design.balance not in design.blocking
    blocking = f"{design.blocking}, {design.balance}" if has_balance else design.blocking
    return blocking if design.kind == design.blocking else f"{design.kind} ({blocking})"


def _span(values: tuple[int, ...]) -> str:
    return " or ".join(map(str, values)) if len(values) <= 2 else f"{values[0]} to {values[-1]}"
