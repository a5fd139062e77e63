"""What a set of means says. Every output takes its p, LSD, letters and leaders from here, and only formats them.

The tests of pairs are protected, as Fisher's are: unless some test finds that the means differ, none is parted from
another. All then share a letter, none leads, and there is no LSD.
"""

from dataclasses import asdict, dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.findings.ranking import Judging, ranks
from fieldtrial.means.days import Calendar, date_column
from fieldtrial.means.labelled import t_quantile
from fieldtrial.means.scales import Scale
from fieldtrial.means.tables import MeanTables, means_of
from fieldtrial.words import Labels

BACK = "back_"  # heads the columns of back-transformed numbers
_ONE_SED = 1.1  # the greatest SED over the least


class NoLsd(StrEnum):
    """Why there is no LSD. The value is what stands in its place."""

    BY_FACTOR = "by factor"  # strata give each kind of comparison its own
    BY_PAIR = "by pair"  # unequal variances give each pair its own
    NOT_SIGNIFICANT = "ns"
    UNTESTED = "no test"  # the means are of single strips
    UNDEFINED = "none"  # the predictions are tied, or no two means can be compared


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    tables: MeanTables  # the means that are ranked
    tested: MeanTables | None  # the same or, where those are predictions, an analysis with fixed treatments
    p_values: tuple[float, ...]  # of each test that can show these means to differ: the whole, and any factors
    judging: Judging
    checks: tuple[str, ...] = ()
    has_strata: bool = False
    heritability: float | None = None
    mean_on_scale: float = np.nan  # of the whole trial or series

    @property
    def scale(self) -> Scale | None:
        return means_of(self.tables).scale

    @property
    def labels(self) -> Labels:
        return means_of(self.tables).labels

    @property
    def calendar(self) -> Calendar | None:
        return means_of(self.tables).calendar

    @property
    def best(self) -> str:
        """The word for the good end."""
        if self.calendar:
            return "earliest" if self.judging.lower_is_better else "latest"
        return "lowest" if self.judging.lower_is_better else "highest"

    @property
    def mean(self) -> float:
        return float(self.in_own_unit(pd.Series([self.mean_on_scale])).item())

    def in_own_unit(self, values: pd.Series) -> pd.Series:
        return pd.Series(self.scale.back(values.to_numpy())[0], values.index) if self.scale else values

    @property
    def p(self) -> float:
        """Of the test that all are equal."""
        return self.tested.test["p"] if self.tested and self.tested.test else np.nan

    @property
    def untested(self) -> bool:
        """Whether some of the means differ in a factor that has no replication."""
        return means_of(self.tables).untested

    @property
    def by_chance(self) -> bool:
        """Whether the means were tested, and not found to differ."""
        if self.untested:
            return False
        known = [p for p in self.p_values if not np.isnan(p)]
        return bool(known) and min(known) >= self.judging.alpha

    @property
    def _has_error(self) -> bool:
        return self.heritability != 0 and self.tables.average_sed > 0

    @property
    def sed(self) -> float:
        return self.tables.average_sed if self._has_error and not (self.has_strata or self.untested) else np.nan

    @property
    def no_lsd(self) -> NoLsd | None:
        if self.untested:
            return NoLsd.UNTESTED
        if self.by_chance:
            return NoLsd.NOT_SIGNIFICANT
        if self.has_strata:
            return NoLsd.BY_FACTOR
        if not self._has_error:
            return NoLsd.UNDEFINED
        return NoLsd.BY_PAIR if self.differs_by_pair else None

    @property
    def differs_by_pair(self) -> bool:
        """Whether unequal variances leave no one SED that serves all pairs."""
        return means_of(self.tables).unequal and self.tables.sed_range[1] > _ONE_SED * self.tables.sed_range[0]

    @cached_property
    def lsd(self) -> float:
        """On the scale of the analysis; NaN where `no_lsd` says why."""
        return np.nan if self.no_lsd else self.tables.lsd(self.judging.alpha)

    @cached_property
    def letters(self) -> pd.Series:
        if self.by_chance:
            return self.tables.groups.notna().map({True: "a", False: ""}).rename("letters")
        return self.judging.letters(self.tables)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """a, b, difference, sed, df, lsd and p. The last two are NaN unless the means were found to differ."""
        table = self.tables.pairs(self.judging.adjust).rename(columns={"se": "sed"})
        table.insert(5, "lsd", table["sed"] * t_quantile(1 - self.judging.alpha, table["df"].to_numpy()))
        return table.assign(lsd=np.nan, p=np.nan) if self.by_chance else table

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """`group` and `rank`, group by group from the best."""
        return ranks(self.tables, self.tables, self.judging).sort_values(["group", "rank"], kind="stable")

    @property
    def is_split(self) -> bool:
        """Whether the means fall into groups that cannot be compared."""
        return self.ranks["group"].nunique() > 1

    @cached_property
    def leaders(self) -> list[str]:
        """Those with the best mean, if the means were found to differ and one can be ahead of all."""
        rank = self.ranks["rank"].dropna()
        if self.by_chance or self.is_split or self.untested or not (rank > 1).any():
            return []
        return list(rank.index[rank == 1])

    @cached_property
    def p_against_leader(self) -> pd.Series | None:
        return self.judging.p_against(self.tables, self.leaders[0]).reindex(self.ranks.index) if self.leaders else None

    @cached_property
    def own_means(self) -> pd.Series:
        """In the trait's own unit."""
        back = self.tables.back_transformed
        return (self.tables.means if back is None else back)["mean"]

    @property
    def own_limits(self) -> pd.DataFrame:
        """The `lower` and `upper` ends of their 95% intervals."""
        back = self.tables.back_transformed
        return (self.tables.means if back is None else back)[["lower", "upper"]]

    def percent_of(self, base: pd.Series) -> pd.Series:
        """A percentage means nothing where a mean can be below zero, or is a date."""
        has_zero = self.own_means.min() >= 0 and not self.calendar
        return 100 * self.own_means / base.where((base > 0) & has_zero)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The means from the best, with group, rank, letters, any `BACK`, check, with_best and percent_of_checks."""
        table = self.tables.means.loc[self.ranks.index].join(self.ranks).assign(letters=self.letters)
        if (back := self.tables.back_transformed) is not None:
            table = table.join(back.add_prefix(BACK))
        checks = self.own_means.where(self.own_means.index.isin(self.checks))
        percent = self.percent_of(checks.groupby(self.tables.groups).transform("mean"))
        return table.assign(check=table.index.isin(self.checks), with_best=self._with_best, percent_of_checks=percent)

    @property
    def _with_best(self) -> pd.arrays.BooleanArray:
        """Unknown for a treatment that has no rank, and for all where the design is disconnected or has no test."""
        rank, p = self.ranks["rank"].to_numpy(float, na_value=np.nan), self.p_against_leader
        is_parted = np.zeros(len(rank), bool) if p is None else (p.to_numpy() < self.judging.alpha) & (rank > 1)
        return pd.arrays.BooleanArray(~is_parted, np.isnan(rank) | self.is_split | self.untested)

    def figures(self) -> dict[str, Any]:
        dates = {name: date for name, (date,) in date_column(self.calendar, [self.mean]).items()}
        return {"mean": self.mean, "sed": self.sed, "p": self.p, "lsd": self.lsd, "no_lsd": self.no_lsd, **dates}

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self.judging), **self.figures(), "letters": self.letters.to_dict(), **self.labels.to_dict()}
