"""How treatments are made of factors: their levels, margins, main effects and interactions, with equal weights."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd
import scipy.linalg

from fieldtrial.columns.table.cells import groups
from fieldtrial.columns.table.numbers import both_ways
from fieldtrial.engine.linalg import Floats, Ints
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import choose
from fieldtrial.words import crossed, listed, natural_order, quoted

CONTROL = "control"
_MOST_CELLS = 20_000


def as_numbers(levels: Sequence[str]) -> Floats | None:
    """The levels as distinct numbers, with a decimal point or else a decimal comma; None if they are not."""
    for numbers in np.array([both_ways(level) for level in levels]).reshape(-1, 2).T:
        if np.isfinite(numbers).all() and len(set(numbers)) == len(levels):
            return numbers
    return None


@dataclass(frozen=True, eq=False)
class FactorCross:
    """Its cells are all combinations of the levels, the last factor's changing fastest. Some may have no treatment."""

    factors: pd.DataFrame  # by treatment, its level of each factor
    controls: tuple[str, ...] = ()  # the treatments outside the cross
    untested: tuple[str, ...] = ()  # the factors that have no replication of their own

    @property
    def nesting(self) -> tuple[str, ...]:
        """A factor and the one that is nested in it, if there are such."""
        return ()

    @property
    def is_reduced(self) -> bool:
        """Whether its terms may tell fewer differences than there are means."""
        return False

    @property
    def aliases(self) -> dict[tuple[str, ...], dict[tuple[str, ...], bool]]:
        """For a term of a fraction, the others that make the same comparisons, and whether they make all of them."""
        return {}

    def aliases_in_words(self, term: tuple[str, ...], highest: float = np.inf) -> str:
        """Of the aliases up to some order."""
        own = {other: is_whole for other, is_whole in self.aliases.get(term, {}).items() if len(other) <= highest}
        parts = []
        for is_whole, words in ((True, "cannot be separated from"), (False, "can only in part be separated from")):
            if names := [self.in_words(":".join(other)) for other in own if own[other] is is_whole]:
                parts.append(f"{words} {listed(names, 'or')}")
        return ", and ".join(parts)

    def is_whole(self, term: tuple[str, ...]) -> bool:
        return True

    def order_of(self, term: tuple[str, ...]) -> int:
        """1 for a main effect, and more for an interaction."""
        return len(term)

    def has_test(self, term: Collection[str]) -> bool:
        return not set(term) <= set(self.untested)

    def strips(self, levels: pd.DataFrame) -> Ints | None:
        """For each line of levels, a code for its piece of the field, if some factor among them lies in strips."""
        names = [name for name in self.untested if name in levels]
        return groups(*(levels[name].to_numpy(object) for name in names)) if names else None

    @property
    def names(self) -> list[str]:
        return list(self.factors.columns)

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """Numbers in rising order, and other names in natural order."""
        found = {}
        for name, column in self.factors.drop(index=list(self.controls)).items():
            levels = natural_order(column)
            numbers = as_numbers(levels)
            found[name] = levels if numbers is None else [levels[place] for place in np.argsort(numbers)]
        return found

    @cached_property
    def treatment(self) -> Ints:
        """For each cell, the place of its treatment among the trial's, or -1."""
        shape = [len(levels) for levels in self.levels.values()]
        if np.prod(shape, dtype=float) > _MOST_CELLS:
            message = f"The levels of {listed(self.names)} make more than {_MOST_CELLS:,} combinations."
            raise TrialError(message, code=Fault.TOO_LARGE, option="treatment")
        inside = np.flatnonzero(~self.factors.index.isin(self.controls))
        codes = [pd.Index(levels).get_indexer(self.factors[name].iloc[inside]) for name, levels in self.levels.items()]
        treatment = np.full(np.prod(shape), -1)
        treatment[np.ravel_multi_index(codes, shape)] = inside
        return treatment

    def less_ends(self, at_end: Mapping[str, int], factors: Collection[str]) -> "FactorCross":
        """Without each level of these factors whose counts are all at one end, as long as some level is left.

        Nothing can show an effect within such a level, and its half counts would dilute the other factors' effects.
        """
        if not at_end:
            return self
        inside, gone = self.factors.drop(index=list(self.controls)), set()
        ends = pd.Series([at_end.get(name, 0) for name in inside.index], inside.index)
        for factor in factors:
            gone |= set(inside.index[ends.groupby(inside[factor]).transform("mean").abs() == 1])
        return replace(self, controls=(*self.controls, *sorted(gone))) if 0 < len(gone) < len(inside) else self

    def for_term(self, at_end: Mapping[str, int], term: Collection[str]) -> "FactorCross":
        """The cross in which a term is tested. A factor keeps all its levels in its own test."""
        found = self.less_ends(at_end, [name for name in self.names if len(term) > 1 or name not in term])
        return found if set(term) <= set(found.varying) else self

    def in_words(self, term: str) -> str:
        """The name of a term, as it is printed."""
        return crossed(term, self.names)

    def chosen(self, factors: str | Sequence[str], option: str) -> list[str]:
        """The full names of one factor, a list of them, or some joined by colons."""
        if isinstance(factors, str):
            factors = [factors] if factors in self.names else factors.split(":")
        return list(dict.fromkeys(choose(name, self.names, "factor", option) for name in factors))

    def averages(self, factors: list[str]) -> tuple[pd.DataFrame, Floats]:
        """The combinations of some factors' levels, and (cells, combinations) the weights of their means."""
        kept = [name for name in self.names if name in factors]
        levels = pd.DataFrame(product(*(self.levels[name] for name in kept)), columns=kept)
        return levels, self._kronecker({name: np.eye(len(self.levels[name])) for name in kept})

    @property
    def varying(self) -> list[str]:
        return [name for name, levels in self.levels.items() if len(levels) > 1]

    @property
    def terms(self) -> list[tuple[str, ...]]:
        """The factors of each main effect and interaction, the lower orders first."""
        return [term for order in range(len(self.varying)) for term in combinations(self.varying, order + 1)]

    def effects(self) -> dict[str, Floats]:
        """(cells, df) the contrasts of each term."""
        return {":".join(term): self._contrasts(term) for term in self.terms}

    def _contrasts(self, term: tuple[str, ...]) -> Floats:
        return self._kronecker({name: self._basis(name) for name in term})

    def _basis(self, factor: str) -> Floats:
        return scipy.linalg.helmert(len(self.levels[factor])).T

    def polynomials(self, factor: str) -> dict[str, Floats]:
        """(cells, df) the linear and the quadratic coefficient, each after the lower ones, and what they leave."""
        x = as_numbers(self.levels[factor])
        if x is None or len(x) < 2:
            message = (
                f"A response needs levels that are numbers, and {quoted(factor)} has {listed(self.levels[factor])}."
            )
            raise TrialError(message, code=Fault.OPTION, option="factor")
        basis, triangle = np.linalg.qr(np.vander(x - x.mean(), min(len(x), 3), increasing=True), mode="complete")
        parts = {name: basis[:, [j]] / triangle[j, j] for j, name in ((1, "linear"), (2, "quadratic")) if j < len(x)}
        if len(x) > 3:
            parts["remainder"] = basis[:, 3:]
        return {name: self._kronecker({factor: part}) for name, part in parts.items()}

    def _kronecker(self, parts: dict[str, Floats]) -> Floats:
        """Any other factor is averaged over."""
        columns: Floats = np.ones((1, 1))
        for name, levels in self.levels.items():
            columns = np.kron(columns, parts.get(name, np.full((len(levels), 1), 1 / len(levels))))
        return columns

    def on_estimates(self, columns: Floats, code: Ints) -> tuple[Floats, Floats]:
        """Columns over the cells, parted into their lines for the estimates and their lines for empty cells.

        `code` is each treatment's place among the estimates, or -1.
        """
        empty = columns[np.append(code, -1)[self.treatment] < 0]
        return self.of_observed(columns, code), empty[empty.any(axis=1)]

    def of_observed(self, columns: Floats, code: Ints) -> Floats:
        """The lines of the cells that have an estimate, in the order of those."""
        place = np.append(code, -1)[self.treatment]
        known = np.zeros((code.max() + 1, columns.shape[1]))
        known[place[place >= 0]] = columns[place >= 0]
        return known

    def against_the_rest(self, code: Ints) -> Floats:
        """(estimates, controls) each observed control less the mean of the other observed treatments."""
        controls = code[self.factors.index.get_indexer(list(self.controls))]
        controls = controls[controls >= 0]
        rest = ~np.isin(np.arange(code.max() + 1), controls)
        columns = np.tile(-(rest / max(rest.sum(), 1))[:, None], len(controls))
        columns[controls, np.arange(len(controls))] = 1
        return columns

    def hypotheses(self, code: Ints, at_end: Mapping[str, int] | None = None) -> dict[str, tuple[Floats, Floats]]:
        """`on_estimates` for every term, that of the controls first."""
        terms = {name: self.on_estimates(columns, code) for name, columns in self.effects().items()}
        for term in self.terms if at_end else ():
            own = self.for_term(at_end or {}, term)
            terms[":".join(term)] = own.on_estimates(own.effects()[":".join(term)], code)
        if not (controls := self.against_the_rest(code)).size:
            return terms
        name = f"{CONTROL} (outside the factors)" if CONTROL in terms else CONTROL
        return {name: (controls, np.zeros((0, controls.shape[1]))), **terms}
