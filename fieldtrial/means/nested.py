"""A factor whose levels differ from one level of another to the next, as each product has rates of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.linalg

from fieldtrial.engine.linalg import Floats, Mask
from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.cross import FactorCross
from fieldtrial.words import crossed, quoted


@dataclass(frozen=True, eq=False, kw_only=True)
class NestedCross(FactorCross):
    """The `inner` factor has no effect of its own. Its term with the `outer` compares its levels within each of those.

    The cells are those of the full cross, and the combinations that were never meant to be have no weight.
    """

    outer: str
    inner: str

    @cached_property
    def _exists(self) -> Mask:
        """(outer, inner) the combinations of the two that some treatment has."""
        inside = self.factors.drop(index=list(self.controls))
        found = np.zeros((len(self.levels[self.outer]), len(self.levels[self.inner])), dtype=bool)
        found[tuple(pd.Index(self.levels[name]).get_indexer(inside[name]) for name in self.nesting)] = True
        return found

    @property
    def nesting(self) -> tuple[str, ...]:
        return self.outer, self.inner

    @property
    def terms(self) -> list[tuple[str, ...]]:
        divides = self._exists.sum(axis=1).max() > 1
        return [term for term in super().terms if self.inner not in term or (self.outer in term and divides)]

    def order_of(self, term: tuple[str, ...]) -> int:
        return len(term) - (self.inner in term)

    def in_words(self, term: str) -> str:
        parts = term.split(":")
        if term in self.names or not set(self.nesting) <= set(parts) <= set(self.names):
            return crossed(term, self.names)
        others = [name for name in parts if name not in self.nesting]
        return " \N{MULTIPLICATION SIGN} ".join([f"{self.inner} within {self.outer}", *others])

    def averages(self, factors: list[str]) -> tuple[pd.DataFrame, Floats]:
        self._refuse_alone(factors)
        levels, weights = super().averages(factors)
        meant = weights.any(axis=0)
        return levels[meant], weights[:, meant]

    def polynomials(self, factor: str) -> dict[str, Floats]:
        self._refuse_alone([factor])
        return super().polynomials(factor)

    def _refuse_alone(self, factors: list[str]) -> None:
        if self.inner in factors and self.outer not in factors:
            message = (
                f"Each {quoted(self.outer)} has its own levels of {quoted(self.inner)}, so those can be compared only "
                "within it."
            )
            raise TrialError(message, code=Fault.OPTION, option="factor")

    def _contrasts(self, term: tuple[str, ...]) -> Floats:
        if self.inner not in term:
            return super()._contrasts(term)
        within = [np.eye(len(own))[:, own] @ scipy.linalg.helmert(own.sum()).T for own in self._exists]
        others = {name: self._basis(name) for name in term if name not in self.nesting}
        return self._with_pair(scipy.linalg.block_diag(*within), others)

    def _kronecker(self, parts: dict[str, Floats]) -> Floats:
        exists = self._exists
        if self.inner in parts:
            return super()._kronecker(parts) * self._spread(exists * 1.0)
        share = exists.mean(axis=1, keepdims=True) if self.outer in parts else exists.mean()
        return super()._kronecker(parts) * self._spread(exists / share)

    def _spread(self, values: Floats) -> Floats:
        """(cells, 1) from a value for each combination of the two factors."""
        places = np.unravel_index(np.arange(len(self.treatment)), [len(each) for each in self.levels.values()])
        return values[tuple(places[self.names.index(name)] for name in self.nesting)][:, None]

    def _with_pair(self, pair: Floats, others: dict[str, Floats]) -> Floats:
        """Each column over the two factors' combinations, times each column of the others."""
        own = np.hstack([self._spread(column.reshape(self._exists.shape)) for column in pair.T])
        return (own[:, :, None] * super()._kronecker(others)[:, None, :]).reshape(len(own), -1)
