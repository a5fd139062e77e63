"""What a factorial says of its factors: margins, two-way tables, the LSD for each kind of comparison, and words."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.findings.finding import Finding, NoLsd
from fieldtrial.findings.sentences import evidence, leaders, p_in_words, some
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.labelled import t_quantile
from fieldtrial.results.factorial import FactorTables, covariates_of, cross_of, tested_of
from fieldtrial.results.json import means_as_dict, plain
from fieldtrial.results.margin import Margin, finding_of_margin
from fieldtrial.words import listed, quoted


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

    @property
    def no_lsd(self) -> NoLsd | None:
        """What stands in place of the LSD of each of its `contrasts`."""
        if self.finding.by_chance or self._nothing_found:
            return NoLsd.NOT_SIGNIFICANT
        return NoLsd.BY_PAIR if self.finding.differs_by_pair else None

    @property
    def _nothing_found(self) -> bool:
        """Within strips there are tests, although the means as a whole have none."""
        return self.finding.untested and not any(p < self.finding.judging.alpha for p in self.finding.p_values)

    @property
    def has_error_bars(self) -> bool:
        """Among many lines they would hide the lines."""
        return self.margin.levels.nunique().min() <= limits.LINES_WITH_BARS

    @property
    def name(self) -> str:
        return ":".join(self.margin.levels.columns)

    @cached_property
    def finding(self) -> Finding:
        return finding_of_margin(self.margin)

    @cached_property
    def contrasts(self) -> list[Contrast]:
        """Each is the average over the pairs of its kind, which are all alike in a balanced trial."""
        margin, alpha, found = self.margin, self.finding.judging.alpha, []
        first, second = margin.levels.columns
        pairs, (a, b) = margin.pairs(), np.triu_indices(len(margin.levels), 1)
        same_first, same_second = (levels[a] == levels[b] for levels in margin.levels.to_numpy().T)
        kinds = {(second, first): same_first, (first, second): same_second, (None, None): ~same_first & ~same_second}
        for (factor, within), chosen in kinds.items():
            se, df = pairs.loc[chosen, ["se", "df"]].dropna().to_numpy().T
            if len(se):
                sed = float(np.sqrt(np.mean(se**2)))
                found.append(Contrast(factor, within, sed, sed * t_quantile(1 - alpha, df.mean()).item()))
        return found

    def grid(self, means: pd.Series) -> pd.DataFrame:
        """A line for each level of the factor that has more of them."""
        first, second = (pd.Index(levels.unique(), name=name) for name, levels in self.margin.levels.items())
        table = pd.DataFrame(means.to_numpy().reshape(len(first), len(second)), first, second)
        return table if len(first) >= len(second) else table.T


@dataclass(frozen=True, eq=False)
class Factors:
    fit: FactorTables
    finding: Finding  # of all the treatments

    @property
    def cross(self) -> FactorCross:
        return cross_of(self.fit)

    @property
    def tested(self) -> FactorTables | None:
        return tested_of(self.fit)

    @property
    def terms(self) -> pd.DataFrame | None:
        return None if self.tested is None else self.tested.terms

    def p(self, *factors: str) -> float:
        return np.nan if self.terms is None else self.terms["p"].get(":".join(factors), np.nan)

    @property
    def of_controls(self) -> list[str]:
        """The term that sets the controls against the rest, if it has a test."""
        if self.tested is None or self.terms is None:
            return []
        others = [*covariates_of(self.tested), *map(":".join, self.cross.terms)]
        return list(self.terms["p"].dropna().index.difference(others))

    def _is_significant(self, *factors: str) -> bool:
        return self.p(*factors) < self.finding.judging.alpha

    @cached_property
    def margins(self) -> dict[str, Finding]:
        """By term. A nested factor has its means within the other, unless those are all the treatments."""
        terms = [
            term for term in self.cross.terms if self.cross.order_of(term) == 1 and len(term) < len(self.cross.names)
        ]
        return {":".join(term): finding_of_margin(self.fit.margin(list(term))) for term in terms}

    @property
    def _within(self) -> tuple[str, ...]:
        """The term of the nested factor, if there is one."""
        return next((term for term in self.cross.terms if len(term) > self.cross.order_of(term)), ())

    def interactions(self, *factors: str) -> dict[tuple[str, ...], float]:
        """The p of each significant interaction that holds these factors and others, by those others."""
        return {
            tuple(name for name in term if name not in factors): self.p(*term)
            for term in self.cross.terms
            if set(factors) < set(term) and self.cross.order_of(term) > 1 and self._is_significant(*term)
        }

    @cached_property
    def two_ways(self) -> list[TwoWay]:
        """For each pair of factors, unless it has more combinations than can be lettered."""
        pairs = [term for term in self.cross.terms if len(term) == self.cross.order_of(term) == 2]
        pairs = [pair for pair in pairs if self.cross.is_whole(pair)]
        small = [pair for pair in pairs if prod(len(self.cross.levels[name]) for name in pair) <= limits.LETTERED]
        return [TwoWay(self.fit.margin(list(pair)), self.p(*pair)) for pair in small]

    @property
    def needs_combinations(self) -> bool:
        """Whether the means of the factors leave something untold."""
        return bool(self.interactions() or self._differ_only_together or self._within or self.cross.controls)

    @property
    def told_by_pairs(self) -> list[TwoWay]:
        """Among three or more factors, the two-way tables of those that interact, if they leave nothing untold."""
        pairs = [each for each in self.two_ways if self._is_significant(each.name)]
        is_all = len(pairs) == len(self.interactions()) and not (self._within or self.cross.controls)
        return pairs if is_all and len(self.cross.names) > 2 else []

    def to_dict(self) -> dict[str, Any]:
        """What `Fit.to_dict` does not hold already."""
        return plain({
            "two_way": {
                each.name: {**means_as_dict(each.margin), "comparisons": list(map(vars, each.contrasts))}
                for each in self.two_ways
            },
        })  # fmt: skip

    def in_words(self) -> list[str]:
        """What each factor does, and which of its levels lead: a paragraph for each."""
        if self.tested is None or self.terms is None:
            return [" ".join(leaders(self.finding))]
        p, cross = self.terms["p"].drop(covariates_of(self.tested)).dropna(), self.cross
        tested = [name for name in self.margins if name in cross.names and (name in p or name in cross.untested)]
        found = [" ".join(self._of_factor(name)) for name in tested]
        found += self._of_nested()
        if interactions := self.interactions():
            terms = (f"{quoted(cross.in_words(':'.join(term)))} ({p_in_words(p)})" for term, p in interactions.items())
            interact = f"The factors interact: {', '.join(terms)}. So the best level of one can depend on another."
            found.append(" ".join([interact, *self._of_combinations()]))
        elif any(":".join(term) in p for term in cross.terms if cross.order_of(term) > 1):
            found.append("There is no clear evidence that the factors interact.")
        for term in (term for term in cross.terms if self._is_significant(*term)):
            if aliases := cross.aliases_in_words(term, highest=2):
                found.append(f"In this fraction, {quoted(cross.in_words(':'.join(term)))} {aliases}.")
        if self._within and not interactions and self.finding.leaders and not self._differ_only_together:
            found.append(" ".join(self._of_combinations()))
        found += [" ".join(self._controls_in_words(p[name])) for name in self.of_controls]
        if self._differ_only_together:
            found.append(" ".join([*_opened("Taken all together", evidence(self.finding)), *leaders(self.finding)]))
        return found or ["No factor can be tested."]

    @property
    def _differ_only_together(self) -> bool:
        significant = [p for p in self.finding.p_values if p < self.finding.judging.alpha]
        return significant == [self.finding.p]

    @property
    def leaders(self) -> list[str]:
        """As `in_words` names them: a combination where the factors cannot be judged apart, and else their levels."""
        if self.terms is None or self.interactions() or self._differ_only_together or self._within:
            return self.finding.leaders
        return [f"{name} {level}" for name, margin in self.margins.items() for level in margin.leaders]

    def _of_nested(self) -> list[str]:
        if not self._within or np.isnan(p := self.p(*self._within)):
            return []
        outer, inner = map(quoted, self.cross.nesting)
        differ = f"levels of {inner} differ within those of {outer} ({p_in_words(p)})."
        return [
            f"The {differ}" if self._is_significant(*self._within) else f"There is no clear evidence that the {differ}"
        ]

    def _controls_in_words(self, p: float) -> list[str]:
        """Several controls may lie on either side of the rest, so each is told by itself."""
        assert self.tested is not None
        alpha, means = self.finding.judging.alpha, self.tested.means["mean"].dropna()
        controls = [name for name in self.cross.controls if name in means]
        if len(controls) == 1:
            differs = "differs" if p < alpha else "does not clearly differ"
            return [f"The control, {listed(controls)}, {differs} from the mean of the rest ({p_in_words(p)})."]
        if p >= alpha:
            return [
                f"The controls, {listed(controls)}, do not clearly differ from the mean of the rest ({p_in_words(p)})."
            ]
        rest = means.index.drop(controls)
        table = self.tested.contrasts({name: {name: 1, **dict.fromkeys(rest, -1 / len(rest))} for name in controls})
        found = []
        for name, (difference, own) in table[["estimate", "p"]].dropna().iterrows():
            side = f"lies {'above' if difference > 0 else 'below'}" if own < alpha else "does not clearly differ from"
            found.append(
                f"The control {quoted(name)} {side} the mean of those that are no controls ({p_in_words(own)})."
            )
        return found

    def _of_combinations(self) -> list[str]:
        if self.finding.untested:
            return []
        among = "Among all the treatments" if self.cross.controls else "Among the combinations"
        return _opened(among, leaders(self.finding))

    def _of_factor(self, name: str) -> list[str]:
        margin = self.margins[name]
        if margin.untested:
            return [f"The levels of {quoted(name)} cannot be tested.", *leaders(margin)]
        on_average = " on average" if self.interactions(name) else ""
        differ = f"levels of {quoted(name)} differ{on_average} ({p_in_words(self.p(name))})."
        if self._is_significant(name):
            found = [f"The {differ}", *leaders(margin)]
        else:
            found = [f"There is no clear evidence that the {differ}"]
        if lacking := list(margin.own_means.index[margin.own_means.isna()]):  # one of them may well be the best
            found.append(
                f"This leaves out {some(lacking)}, for which no mean over all the combinations can be estimated."
            )
        return found


def named_best(finding: Finding, factors: Factors | None) -> list[str]:
    """The leaders that the verdict names."""
    return factors.leaders if factors else finding.leaders


def _opened(words: str, sentences: list[str]) -> list[str]:
    return [f"{words}, {sentences[0][:1].lower()}{sentences[0][1:]}", *sentences[1:]] if sentences else []
