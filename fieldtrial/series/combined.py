"""The result of combining one trait over several sites."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.errors import Notice
from fieldtrial.findings import sentences
from fieldtrial.findings.factors import Factors
from fieldtrial.findings.finding import Standing
from fieldtrial.findings.ranking import Judging, may_be_chance
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.tables import means_of
from fieldtrial.results import display
from fieldtrial.results.factorial import FactorTables, cross_of
from fieldtrial.results.json import FORMAT_VERSION, plain
from fieldtrial.results.parameters import Parameters
from fieldtrial.series import stability
from fieldtrial.series.interactions import LOCATION, SITE, YEAR
from fieldtrial.words import counted, listed, quoted

_MOST_SHOWN = 60  # treatments
_CLEAR = 2  # standard errors of a variance


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Combined(FactorTables):
    """One trait over several sites, as `combine` gives it. It has a `Fit`'s means, pairs, letters and margins.

    Attributes
    ----------
    trait : str
        What was measured.
    checks : tuple of str
        The treatments that percentages refer to, and that stay fixed when the rest are random.
    sites : pandas.DataFrame
        By site: year, location, method, plots, treatments, mean, sed, cv, heritability, agreement with the
        other sites, and a note on any that stands out.
    site_means : pandas.DataFrame
        The adjusted mean of each treatment at each site.
    cells : pandas.DataFrame
        The same with a line for each: site, treatment, mean, se, n, unadjusted, the mean `expected` from all
        the others, the `standardised` distance from that, and whether it is `far`.
    left_out : dict
        Why each site that takes no part does not.
    heritability : float or None
        Cullis', of the means over sites, for random treatments.
    converged : bool
        Whether the optimum was reached.
    notices : tuple
        The `warnings`, each with a `code` that programs can decide on, and its `text`.

    Examples
    --------
    >>> combined = ft.combine(ft.read_all("data/season.csv"), "yield", method="reml")
    >>> combined
    <Combined: 'yield' at 4 sites, 25 treatments>
    >>> combined.site_means.columns.tolist()
    ['East', 'North', 'South', 'West']
    """

    trait: str
    checks: tuple[str, ...]
    sites: pd.DataFrame
    site_means: pd.DataFrame
    cells: pd.DataFrame
    left_out: dict[str, str]
    heritability: float | None
    converged: bool
    notices: tuple[Notice, ...]
    _parameters: Parameters
    _factors: FactorCross
    _judging: Judging
    _other: "Combined | None" = None  # with random treatments if these are fixed, and the other way round

    @property
    def _cross(self) -> FactorCross:
        return self._factors

    @cached_property
    def warnings(self) -> list[str]:
        """What must be known before the numbers are used."""
        return [notice.text for notice in self.notices]

    @property
    def parameters(self) -> dict[str, float]:
        """The variances by name: "treatment:site", any with years, locations or factors, and "treatment" if random."""
        return self._parameters.values

    @cached_property
    def parameter_table(self) -> pd.DataFrame:
        """`parameters` as estimate, se, and a note on any that is zero."""
        return self._parameters.table()

    @cached_property
    def predicted(self) -> "Combined | None":
        """The same with random entries and fixed checks; None where there are not two entries."""
        if self.random_treatments:
            return self
        return replace(self._other, _other=self) if self._other else None

    @cached_property
    def stability(self) -> pd.DataFrame:
        """By treatment: Finlay and Wilkinson's slope on the sites' effects with its error, and Shukla's variance."""
        return stability.stability(self.site_means)

    @cached_property
    def _standing(self) -> Standing:
        return Standing(self, self._judging, self.checks, may_be_chance(fixed_of(self), self._judging))

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """`means` from the best, with group, rank, letters, check, with_best, sites, and two percentages.

        Those are of the checks' average and of the average of all, in the trait's own unit.
        """
        table = self._standing.table
        means = (self.means if self.back_transformed is None else self.back_transformed)["mean"]

        of_checks = means.where(means.index.isin(self.checks)).groupby(self.groups).transform("mean")
        of_all = back_transformed(self.means["mean"].groupby(self.groups).transform("mean"), self)

        def percent_of(base: pd.Series) -> pd.Series:
            return 100 * means / base.where((base > 0) & (means.min() >= 0))

        return table.assign(
            sites=self.site_means.count(axis=1),
            percent_of_checks=percent_of(of_checks),
            percent_of_mean=percent_of(of_all),
        )

    @cached_property
    def verdict(self) -> str:
        """Whether treatments differ over the sites and which lead, in plain words."""
        tested, judging = fixed_of(self), self._judging
        if self._is_factorial:
            found = sentences.of_factors(self, tested, judging)
        else:
            by_chance = self._standing.by_chance
            leaders = [*sentences.leaders(self, judging, by_chance=by_chance), *self._of_leader(by_chance=by_chance)]
            found = [sentences.evidence(tested, judging), *leaders]
        found += self._of_interactions()
        return f"Over {counted(len(self.sites), 'site')}, {found[0][0].lower()}{' '.join(found)[1:]}"

    def _of_leader(self, *, by_chance: bool) -> list[str]:
        """How it stands to the checks, and whether it was tried everywhere."""
        table, found = self.ranking, []
        if (table["rank"] == 1).sum() != 1:
            return []
        name, first = table.index[0], table.iloc[0]
        if np.isfinite(first["percent_of_checks"]) and self.checks != (name,) and not by_chance:
            checks = "the check" if len(self.checks) == 1 else "the average of the checks"
            found.append(f"{quoted(name)} is at {first['percent_of_checks']:.0f}% of {checks}.")
        if first["sites"] < len(self.sites):
            everywhere = table.index[table["sites"] == len(self.sites)]
            rest = f"; of those at every site, {quoted(everywhere[0])} ranks first" if len(everywhere) else ""
            found.append(f"{quoted(name)} was at only {first['sites']} of the sites{rest}.")
        return found

    def _of_interactions(self) -> list[str]:
        table = fixed_of(self).parameter_table
        clear = {name.rpartition(":")[2] for name in table.index[table["estimate"] > _CLEAR * table["se"]]}
        ways = " and ".join(f"from {kind} to {kind}" for kind in (SITE, LOCATION, YEAR) if kind in clear)
        return [f"The differences between treatments change {ways}, and the tests allow for that."] if ways else []

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with None for what does not apply."""
        predicted, back = self.predicted, self.back_transformed
        means = self.ranking.astype(dict.fromkeys(("group", "rank", "with_best"), object)).replace({pd.NA: None})
        return plain({
            "format_version": FORMAT_VERSION,
            "trait": self.trait,
            "treatments": "random" if self.random_treatments else "fixed",
            "scale": self._means.scale and str(self._means.scale),
            "lower_is_better": self._judging.lower_is_better,
            "checks": self.checks,
            "verdict": self.verdict,
            "means": means.to_dict("index"),
            "back_transformed": None if back is None else back.to_dict("index"),
            **self._factors_as_dict(),
            "average_sed": self.average_sed,
            "lsd": self.lsd(self._judging.alpha),
            "alpha": self._judging.alpha,
            "test": fixed_of(self).test,
            "parameters": self.parameters,
            "parameter_errors": self.parameter_table["se"].to_dict(),
            "predicted": predicted and {
                "means": predicted.means[["mean", "se"]].to_dict("index"),
                "parameters": predicted.parameters,
                "parameter_errors": predicted.parameter_table["se"].to_dict(),
                "heritability": predicted.heritability,
            },
            "stability": self.stability.to_dict("index"),
            "sites": self.sites.to_dict("index"),
            "cells": self.cells.to_dict("records"),
            "left_out": self.left_out,
            "converged": self.converged,
            "warnings": self.warnings,
        })  # fmt: skip

    def _sections(self) -> list[display.Section]:
        found: list[display.Section] = [(f"{self.trait} at {listed(self.sites.index)}", [self.verdict])]
        if self.warnings:
            found.append(("Warnings", self.warnings))
        found += [("Sites", self.sites), ("Variances", self.parameter_table)]
        if self._is_factorial:
            found += self._factor_sections()
        table = self.ranking[["mean", "se", "df", "sites", "percent_of_checks", "letters", "note"]]
        cut = f": the first {_MOST_SHOWN} of {len(table)}" if len(table) > _MOST_SHOWN else ""
        found += [("Treatments", display.precision(self, self.heritability))]
        found += [(f"{'Predicted means' if self.random_treatments else 'Means'} over sites{cut}", table[:_MOST_SHOWN])]
        return [*found, *display.back_transformed(self)]

    def __repr__(self) -> str:
        return f"<Combined: {self.trait!r} at {len(self.sites)} sites, {len(self._means.code)} treatments>"

    def __str__(self) -> str:
        return display.as_text(self._sections())

    def _repr_html_(self) -> str:
        return display.as_html(self._sections())


def fixed_of(combined: Combined) -> Combined:
    """The analysis with fixed treatments, which has the tests."""
    other = combined._other  # noqa: SLF001 - this module's own class
    return other if other and combined.random_treatments else combined


def back_transformed(values: pd.Series, combined: Combined) -> pd.Series:
    scale = means_of(combined).scale
    return pd.Series(scale.back(values.to_numpy())[0], values.index) if scale else values


def standing_of(combined: Combined) -> Standing:
    return combined._standing  # noqa: SLF001


def factors_of(combined: Combined) -> Factors | None:
    """The tables of a factorial."""
    return Factors(combined, fixed_of(combined), judging_of(combined)) if len(cross_of(combined).names) > 1 else None


def judging_of(combined: Combined) -> Judging:
    return combined._judging  # noqa: SLF001
