"""Where each treatment stands: its rank and letters, whether it can be told from the best, and against the checks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fieldtrial.findings.ranking import Judging, against_leader, is_split, ranking
from fieldtrial.means.tables import MeanTables

BACK = "back_"  # heads the columns of back-transformed numbers


@dataclass(frozen=True, eq=False)
class Standing:
    """With `by_chance` the overall test found nothing, and no treatment is parted from the best."""

    tables: MeanTables
    judging: Judging
    checks: tuple[str, ...] = ()
    by_chance: bool = False

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        return ranking(self.tables, self.judging)

    @cached_property
    def p_against_leader(self) -> pd.Series | None:
        return against_leader(self.tables, self._ranking, self.judging)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The `ranking`, with `check`, `with_best`, `percent_of_checks` and, on a scale, the columns `BACK`."""
        table, back = self._ranking, self.tables.back_transformed
        if back is not None:
            table = table.join(back.add_prefix(BACK))
        check, own_unit = table.index.isin(self.checks), table["mean" if back is None else f"{BACK}mean"]
        of_checks = own_unit[check].mean() if check.any() and not is_split(table) else np.nan
        percent = 100 * own_unit / of_checks if of_checks > 0 else np.nan
        return table.assign(check=check, with_best=self._with_best(), percent_of_checks=percent)

    def _with_best(self) -> pd.arrays.BooleanArray:
        """Unknown for a treatment that has no rank, and for all where none leads them all."""
        rank, p = self._ranking["rank"].to_numpy(float, na_value=np.nan), self.p_against_leader
        if p is None:
            return pd.arrays.BooleanArray(np.zeros(len(rank), bool), np.ones(len(rank), bool))
        is_parted = (p.to_numpy() < self.judging.alpha) & (rank > 1) & (not self.by_chance)
        return pd.arrays.BooleanArray(~is_parted, np.isnan(rank))
