"""The result of combining one trait over several sites."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.findings import sentences
from fieldtrial.findings.finding import Finding
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.days import Calendar
from fieldtrial.results import display
from fieldtrial.results.factors import Factors, named_best
from fieldtrial.results.json import plain
from fieldtrial.results.responses import responses_as_dict, responses_of
from fieldtrial.results.result import Result, factors_of
from fieldtrial.series.interactions import BASE, LOCATION, SITE, YEAR
from fieldtrial.series.notices import IN_THE_VERDICT
from fieldtrial.series.stability import Biplot, biplot, stability
from fieldtrial.words import counted, listed, quoted

_CLEAR = 2  # standard errors of a variance


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Combined(Result):
    """One trait over several sites, as `combine` gives it. It has a `Fit`'s means, pairs, letters and margins.

    Attributes
    ----------
    trait : str
        What was measured.
    checks : tuple of str
        The treatments that percentages refer to, and that stay fixed when the rest are random.
    sites : pandas.DataFrame
        By site: year, location, method, plots, treatments, mean, sed, cv, heritability, trial_mean, agreement
        with the other sites, and a note on any that stands out. A site of one replicate has no sed, cv or
        heritability.
    site_means : pandas.DataFrame
        The adjusted mean of each treatment at each site.
    cells : pandas.DataFrame
        The same with a line for each: site, treatment, mean, se, n, unadjusted, the mean `expected` from all
        the others, the `standardised` distance from that, and whether it is `far`.
    parameters : dict
        The variances by name: "treatment:site", any with years, locations or factors, and "treatment" if random.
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

    checks: tuple[str, ...]
    sites: pd.DataFrame
    site_means: pd.DataFrame
    cells: pd.DataFrame
    left_out: dict[str, str]
    _calendars: dict[str, Calendar | None]  # of each site, for a trait in days
    _cross_of_sites: FactorCross
    _unreplicated: tuple[str, ...] = ()  # the sites that have one value for each treatment
    _other: "Combined | None" = None  # with random treatments if these are fixed, and the other way round

    @property
    def _cross(self) -> FactorCross:
        return self._cross_of_sites

    @property
    def _tested(self) -> "Combined":
        return self._other if self._other and self.random_treatments else self

    @property
    def _mean_on_scale(self) -> float:
        return float(self.means["mean"].mean())

    @cached_property
    def _finding(self) -> Finding:
        return self._find(self.checks)

    @cached_property
    def _factors(self) -> Factors | None:
        return factors_of(self, self._finding)

    @cached_property
    def _biplot(self) -> Biplot | None:
        return biplot(self.site_means)

    @cached_property
    def predicted(self) -> "Combined | None":
        """The same with random entries and fixed checks; None where there are not two entries."""
        if self.random_treatments:
            return self
        return replace(self._other, _other=self) if self._other else None

    @cached_property
    def stability(self) -> pd.DataFrame:
        """By treatment: Finlay and Wilkinson's slope on the sites' effects with its error, and Shukla's variance."""
        return stability(self.site_means)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """`means` from the best, with group, rank, letters, check, with_best, sites, and two percentages.

        Those are of the checks' average and of the average of all, in the trait's own unit.
        """
        finding = self._finding
        of_all = finding.in_own_unit(self.means["mean"].groupby(self.groups).transform("mean"))
        return finding.table.assign(sites=self.site_means.count(axis=1), percent_of_mean=finding.percent_of(of_all))

    @cached_property
    def verdict(self) -> str:
        """Whether treatments differ over the sites and which lead, in plain words."""
        if self._factors:
            found = self._factors.in_words()
        else:
            found = [*sentences.evidence(self._finding), *sentences.leaders(self._finding), *self._of_leader()]
        found += [*self._of_interactions(), *(each.text for each in self.notices if each.code in IN_THE_VERDICT)]
        return f"Over {counted(len(self.sites), 'site')}, {found[0][0].lower()}{' '.join(found)[1:]}"

    def _of_leader(self) -> list[str]:
        """How it stands to the checks, and whether it was tried everywhere."""
        table, found = self.ranking.rename(index=self._finding.labels), []
        if len(self._finding.leaders) != 1:
            return []
        name, first = table.index[0], table.iloc[0]
        if np.isfinite(first["percent_of_checks"]) and self.checks != tuple(self._finding.leaders):
            checks = "the check" if len(self.checks) == 1 else "the average of the checks"
            found.append(f"{quoted(name)} is at {first['percent_of_checks']:.0f}% of {checks}.")
        if first["sites"] < len(self.sites):
            everywhere = table.index[table["sites"] == len(self.sites)]
            rest = f"; of those at every site, {quoted(everywhere[0])} ranks first" if len(everywhere) > 1 else ""
            found.append(f"{quoted(name)} was at only {first['sites']} of the sites{rest}.")
        return found

    def _of_interactions(self) -> list[str]:
        names = [name for name in self._tested.parameters if name != BASE or not is_table(self)]
        table = self._tested.parameter_table.loc[names]
        clear = {name.rpartition(":")[2] for name in table.index[table["estimate"] > _CLEAR * table["se"]]}
        ways = " and ".join(f"from {kind} to {kind}" for kind in (SITE, LOCATION, YEAR) if kind in clear)
        return [f"The differences between treatments change {ways}, and the tests allow for that."] if ways else []

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with None for what does not apply."""
        predicted = self.predicted
        means = self.ranking.astype(dict.fromkeys(("group", "rank", "with_best"), object)).replace({pd.NA: None})
        return plain({
            **self._as_dict(),
            "treatments": "random" if self.random_treatments else "fixed",
            "scale": self._means.scale and str(self._means.scale),
            "checks": self.checks,
            "verdict": self.verdict,
            **self._finding.to_dict(),
            "leaders": named_best(self._finding, self._factors),
            "means": means.to_dict("index"),
            **(self._factors.to_dict() if self._factors else {}),
            **responses_as_dict(responses_of(self), is_factorial=self._is_factorial),
            "test": self._tested.test,
            "test_basis": self._tested.test_basis,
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
            "unreplicated": self._unreplicated,
        })  # fmt: skip

    def _sections(self) -> list[display.Section]:
        found: list[display.Section] = [(f"{self.trait} at {listed(self.sites.index)}", [self.verdict])]
        if self.warnings:
            found.append(("Warnings", self.warnings))
        found += [("Sites", self.sites), ("Variances", self.parameter_table), *self._factor_sections()]
        means = display.ranked_means(self._finding, self.ranking[["sites", "percent_of_checks"]])
        return [*found, ("Treatments", display.figures(self._finding)), *means]

    def __repr__(self) -> str:
        return f"<Combined: {self.trait!r} at {len(self.sites)} sites, {len(self._means.code)} treatments>"


def fixed_of(combined: Combined) -> Combined:
    """The analysis with fixed treatments, which has the tests."""
    return combined._tested  # noqa: SLF001 - this module's own class


def unreplicated_of(combined: Combined) -> tuple[str, ...]:
    return combined._unreplicated  # noqa: SLF001


def calendar_at(combined: Combined, site: str) -> Calendar | None:
    return combined._calendars[site]  # noqa: SLF001


def is_table(combined: Combined) -> bool:
    """Whether no site has replicates, so that treatment x site includes the error of the plots."""
    return len(unreplicated_of(combined)) == len(combined.sites)


def finding_over_sites(combined: Combined) -> Finding:
    return combined._finding  # noqa: SLF001


def factors_over_sites(combined: Combined) -> Factors | None:
    return combined._factors  # noqa: SLF001


def biplot_of(combined: Combined) -> Biplot | None:
    return combined._biplot  # noqa: SLF001
