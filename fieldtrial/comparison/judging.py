"""Which end of a trait is the good one, and how strictly two means are told apart."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.engine.inference.multiplicity import tukey
from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.labelled import ADJUSTMENTS, check_alpha
from fieldtrial.means.tables import MeanTables, means_of
from fieldtrial.words import check_choice

_ADJUSTED = {
    "none": "not adjusted for their number",
    "tukey": "adjusted for their number by Tukey's method",
    "holm": "adjusted for their number by Holm's method",
    "fdr": "adjusted for the false discovery rate by Benjamini and Hochberg's method",
}


@dataclass(frozen=True)
class Judging:
    lower_is_better: bool = False
    adjust: str = "none"
    alpha: float = 0.05

    def __post_init__(self) -> None:
        if not isinstance(self.lower_is_better, bool | np.bool_):
            message = f"lower_is_better is True or False; it is {self.lower_is_better!r}."
            raise TrialError(message, code=Fault.OPTION, option="lower_is_better")
        if not isinstance(self.alpha, Real):
            raise TrialError(f"alpha must be a number; it is {self.alpha!r}.", code=Fault.OPTION, option="alpha")
        check_choice("adjust", self.adjust, ADJUSTMENTS)
        check_alpha(self.alpha)

    @property
    def best(self) -> str:
        return "lowest" if self.lower_is_better else "highest"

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
            t = found["difference"] / found["se"].replace(0, np.inf)
            p = tukey(t.to_numpy(), found["df"].to_numpy(), len(means_of(tables).counts)) if len(found) else np.nan
            return pd.Series(p, index=found.index).reindex(tables.means.index.drop(leader))
        if self.adjust == "none" or len(tables.means) > limits.LETTERED:
            return tables.against(leader, self.adjust)["p"]
        pairs = tables.pairs(self.adjust)
        own = pairs[(pairs["a"] == leader) | (pairs["b"] == leader)]
        return own["p"].set_axis(own["a"].where(own["a"] != leader, own["b"]))


USUAL = Judging()
