"""Treatments in order, without ever ranking two that cannot be compared."""

import pandas as pd

from fieldtrial.comparison.judging import Judging
from fieldtrial.results.tables import MeanTables


def _steps(tables: MeanTables, judging: Judging) -> pd.Series:
    """How good each mean is, in steps so small that only rounding error is lost, which leaves ties as ties."""
    means = -tables.means["mean"] if judging.lower_is_better else tables.means["mean"]
    unit = max(1e-9 * tables.means["se"].fillna(0).median(), 1e-13 * means.abs().max(), 1e-300)
    return ((means - means.max()) / unit).round()


def places(tables: MeanTables, judging: Judging) -> pd.Series:
    """Each mean's rank from the best."""
    return _steps(tables, judging).rank(ascending=False, method="min")


def ranks(fit: MeanTables, recommended: MeanTables, judging: Judging) -> pd.DataFrame:
    """Each treatment's `group`, and its `rank` from the best mean of that group.

    A connected design has one group. A treatment with no observed plot has none. A method that ignores
    blocks does not see that they part the treatments, so the recommended fit's groups hold for it too.
    """
    group = fit.groups.groupby([recommended.groups, fit.groups]).ngroup() + 1
    rank = _steps(fit, judging).groupby(group).rank(ascending=False, method="min")
    return pd.DataFrame({"group": group, "rank": rank.reindex(group.index)}).astype("Int64")


def ranking(fit: MeanTables, judging: Judging) -> pd.DataFrame:
    """The fit's means with `group`, `rank` and `letters`, group by group from the best."""
    table = fit.means.join(ranks(fit, fit, judging))
    table["letters"] = judging.letters(fit)
    return table.sort_values(["group", "rank"], kind="stable")


def is_split(table: pd.DataFrame) -> bool:
    return table["group"].nunique() > 1


def against_leader(fit: MeanTables, table: pd.DataFrame, judging: Judging) -> pd.Series | None:
    """The p of each treatment of a `ranking` against its first, if one treatment leads them all."""
    if is_split(table) or not table["rank"].count():
        return None
    return judging.p_against(fit, table.index[0]).reindex(table.index)


def may_be_chance(fit: MeanTables, judging: Judging) -> bool:
    """Whether the treatments were tested, and not found to differ."""
    return fit.test is not None and fit.test["p"] >= judging.alpha


def shifts(before: pd.Series, after: pd.Series) -> tuple[float, pd.Series]:
    """How far the means move as a whole, which says nothing of any one treatment, and how far each moves besides."""
    shift = after - before
    return shift.mean(), shift - shift.mean()
