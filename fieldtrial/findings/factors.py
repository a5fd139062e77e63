"""What a factorial says of its factors: margins, two-way tables, and the LSD for each kind of comparison."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.findings.finding import Standing
from fieldtrial.findings.ranking import Judging
from fieldtrial.means.cross import FactorCross, as_numbers
from fieldtrial.means.labelled import t_quantile
from fieldtrial.results.factorial import FactorTables, covariates_of, cross_of
from fieldtrial.results.json import plain
from fieldtrial.results.margin import Margin


@dataclass(frozen=True)
class Contrast:
    """A kind of comparison in a two-way table: between levels of one factor `within` the other, or of both."""

    factor: str | None
    within: str | None
    sed: float
    lsd: float


@dataclass(frozen=True, eq=False)
class TwoWay:
    """The means of two factors, averaged over any others. `p` is that of their interaction."""

    margin: Margin
    p: float
    contrasts: list[Contrast]

    @property
    def name(self) -> str:
        return ":".join(self.margin.levels.columns)

    def grid(self, means: pd.Series) -> pd.DataFrame:
        """A line for each level of the factor that has more of them."""
        first, second = (pd.Index(levels.unique(), name=name) for name, levels in self.margin.levels.items())
        table = pd.DataFrame(means.to_numpy().reshape(len(first), len(second)), first, second)
        return table if len(first) >= len(second) else table.T


@dataclass(frozen=True, eq=False)
class Factors:
    """`tested` is the fit itself or, where its treatments are random, one in which they are fixed."""

    fit: FactorTables
    tested: FactorTables | None
    judging: Judging

    @property
    def cross(self) -> FactorCross:
        return cross_of(self.fit)

    @property
    def terms(self) -> pd.DataFrame | None:
        return None if self.tested is None else self.tested.terms

    def p(self, *factors: str) -> float:
        return np.nan if self.terms is None else self.terms["p"].get(":".join(factors), np.nan)

    @property
    def found_nothing(self) -> bool:
        """Whether the factors were tested, and no factor, interaction or control is significant."""
        if self.tested is None or self.terms is None:
            return False
        return not (self.terms["p"].drop(covariates_of(self.tested)) < self.judging.alpha).any()

    @cached_property
    def margins(self) -> dict[str, Standing]:
        return {
            name: Standing(self.fit.margin([name]), self.judging, by_chance=self.p(name) >= self.judging.alpha)
            for name in self._varying
        }

    @property
    def _varying(self) -> list[str]:
        return [name for name, levels in self.cross.levels.items() if len(levels) > 1]

    def interactions(self, *factors: str) -> dict[tuple[str, ...], float]:
        """The p of each significant interaction that holds these factors and others, by those others."""
        names = self._varying
        terms = (term for size in range(len(factors), len(names)) for term in combinations(names, size + 1))
        return {
            tuple(name for name in term if name not in factors): self.p(*term)
            for term in terms
            if set(factors) <= set(term) and self.p(*term) < self.judging.alpha
        }

    @cached_property
    def two_ways(self) -> list[TwoWay]:
        """For each pair of factors, unless it has more combinations than can be lettered."""
        pairs = combinations(self._varying, 2)
        small = [pair for pair in pairs if prod(len(self.cross.levels[name]) for name in pair) <= limits.LETTERED]
        margins = {pair: self.fit.margin(list(pair)) for pair in small}
        return [TwoWay(each, self.p(*pair), _contrasts(each, self.judging.alpha)) for pair, each in margins.items()]

    @cached_property
    def responses(self) -> dict[str, pd.DataFrame]:
        """For each factor with three or more levels that are numbers."""
        levels = self.cross.levels
        numeric = [name for name in levels if len(levels[name]) > 2 and as_numbers(levels[name]) is not None]
        return {name: self.tested.response(name) for name in numeric} if self.tested else {}

    def to_dict(self) -> dict[str, Any]:
        """What `Fit.to_dict` does not hold already."""
        return {
            "two_way": {each.name: _as_dict(each) for each in self.two_ways},
            "responses": {name: plain(table.to_dict("index")) for name, table in self.responses.items()},
        }


def _as_dict(two_way: TwoWay) -> dict[str, Any]:
    back = two_way.margin.back_transformed
    return plain({
        "means": two_way.margin.means.to_dict("index"),
        "back_transformed": None if back is None else back.to_dict("index"),
        "comparisons": [vars(each) for each in two_way.contrasts],
    })  # fmt: skip


def _contrasts(margin: Margin, alpha: float) -> list[Contrast]:
    """Each is the average over the pairs of its kind, which are all alike in a balanced trial."""
    first, second = margin.levels.columns
    pairs, (a, b) = margin.pairs(), np.triu_indices(len(margin.levels), 1)
    same_first, same_second = (levels[a] == levels[b] for levels in margin.levels.to_numpy().T)
    kinds = {(second, first): same_first, (first, second): same_second, (None, None): ~same_first & ~same_second}
    found = []
    for (factor, within), chosen in kinds.items():
        se, df = pairs.loc[chosen, ["se", "df"]].dropna().to_numpy().T
        if len(se):
            sed = float(np.sqrt(np.mean(se**2)))
            found.append(Contrast(factor, within, sed, sed * t_quantile(1 - alpha, df.mean()).item()))
    return found
