"""Treatments in order from the good end of a trait, without ever ranking two that cannot be compared."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.engine.inference.multiplicity import tukey
from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.labelled import check_alpha
from fieldtrial.means.tables import MeanTables, means_of
from fieldtrial.options.table import check_option

_ADJUSTED = {
    "none": "not adjusted for their number",
    "tukey": "adjusted for their number by Tukey's method",
    "holm": "adjusted for their number by Holm's method",
    "fdr": "adjusted for the false discovery rate by Benjamini and Hochberg's method",
}


@dataclass(frozen=True)
class Judging:
    """Which end of a trait is the good one, and how strictly two means are told apart."""

    lower_is_better: bool = False
    adjust: str = "none"
    alpha: float = 0.05

    def __post_init__(self) -> None:
        if not isinstance(self.lower_is_better, bool | np.bool_):
            message = f"lower_is_better is True or False; it is {self.lower_is_better!r}."
            raise TrialError(message, code=Fault.OPTION, option="lower_is_better")
        if not isinstance(self.alpha, Real):
            raise TrialError(f"alpha must be a number; it is {self.alpha!r}.", code=Fault.OPTION, option="alpha")
        check_option("adjust", self.adjust)
        check_alpha(self.alpha)

    @property
    def level(self) -> str:
        return f"{100 * self.alpha:g}%"

    @property
    def adjusted(self) -> str:
        return _ADJUSTED[self.adjust]

    @property
    def tests(self) -> str:
        return f"pairwise tests at {self.level}, {self.adjusted}"

    def letters(self, tables: MeanTables) -> pd.Series:
        """The best mean has the letter a."""
        if len(tables.means) > limits.LETTERED:
            return pd.Series("", index=tables.means.index, name="letters")
        if self.lower_is_better:
            means = means_of(tables)
            mirrored = replace(means.estimates, values=-means.estimates.values)
            tables = replace(tables, _means=replace(means, estimates=mirrored))
        return tables.letters(self.adjust, alpha=self.alpha)

    def p_against(self, tables: MeanTables, leader: str) -> pd.Series:
        """Each other mean's p against one, as the letters have it. Without letters, only these tests are a family."""
        if self.adjust == "tukey":
            found = tables.against(leader, "none").dropna()
            t = means_of(tables).ratio(found["difference"].to_numpy(), found["se"].to_numpy())
            p = tukey(t, found["df"].to_numpy(), len(means_of(tables).counts)) if len(found) else np.nan
            return pd.Series(p, index=found.index).reindex(tables.means.index.drop(leader))
        if self.adjust == "none" or len(tables.means) > limits.LETTERED:
            return tables.against(leader, self.adjust)["p"]
        pairs = tables.pairs(self.adjust)
        own = pairs[(pairs["a"] == leader) | (pairs["b"] == leader)]
        return own["p"].set_axis(own["a"].where(own["a"] != leader, own["b"]))


USUAL = Judging()


def _steps(tables: MeanTables, judging: Judging) -> np.ndarray:
    """How far each mean is from the best, in steps so small that only rounding error is lost: ties stay ties."""
    means, errors = (tables.means[name].to_numpy() for name in ("mean", "se"))
    worse = means if judging.lower_is_better else -means
    known = worse[np.isfinite(worse)]
    unit = max(1e-9 * np.median(np.nan_to_num(errors)), 1e-13 * np.abs(known).max(initial=0), 1e-300)
    return np.round((worse - known.min(initial=np.inf)) / unit)


def _ranked(steps: np.ndarray) -> np.ndarray:
    """Those that tie share the best of their places."""
    return np.where(np.isnan(steps), np.nan, np.searchsorted(np.sort(steps), steps) + 1)


def shared_groups(fit: MeanTables, other: MeanTables) -> np.ndarray:
    """The sets of treatments that both can compare, numbered from 1; NaN where either has no mean."""
    outer, inner = other.groups.to_numpy(), fit.groups.to_numpy()
    both = outer * (len(inner) + 1) + inner
    return np.where(np.isnan(both), np.nan, np.unique(both, return_inverse=True)[1] + 1)


def rank_in_groups(tables: MeanTables, groups: np.ndarray, judging: Judging) -> np.ndarray:
    steps, rank = _steps(tables, judging), np.full(len(groups), np.nan)
    for group in np.unique(groups[np.isfinite(groups)]):
        rank[groups == group] = _ranked(steps[groups == group])
    return rank


def ranks(fit: MeanTables, recommended: MeanTables, judging: Judging) -> pd.DataFrame:
    """Each treatment's `group`, and its `rank` from the best mean of that group.

    A connected design has one group. A treatment with no observed plot has none. A method that ignores
    blocks does not see that they part the treatments, so the recommended fit's groups hold for it too.
    """
    groups = shared_groups(fit, recommended)
    found = {"group": groups, "rank": rank_in_groups(fit, groups, judging)}
    return pd.DataFrame({name: pd.array(each, "Int64") for name, each in found.items()}, fit.means.index)


def shifts(before: pd.Series, after: pd.Series) -> tuple[float, pd.Series]:
    """How far the means move as a whole, which says nothing of any one treatment, and how far each moves besides."""
    shift = after - before
    return shift.mean(), shift - shift.mean()
