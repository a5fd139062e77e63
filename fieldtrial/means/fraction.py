"""A factorial whose treatments are told by fewer terms than its full cross has.

In a fraction, some terms are the same comparisons as others, their aliases, and each is kept under its simplest name.
With one plot of each combination, the terms above some order are left to serve as error.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import scipy.linalg

from fieldtrial.engine.linalg import Floats, Ints, Mask
from fieldtrial.means.cross import FactorCross, as_numbers

_ZERO = 1e-8
_HIGHEST_ALIAS = 3  # the order; any fraction has aliases without end, and those above are never looked at

Factors = tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class FractionCross(FactorCross):
    """A cell with no treatment has the mean that the terms give it."""

    order: int | None = None  # of the highest terms, where the rest are error

    @property
    def is_reduced(self) -> bool:
        return True

    @property
    def pools(self) -> bool:
        return self.order is not None

    @cached_property
    def _planned(self) -> Mask:
        return self.treatment >= 0

    @cached_property
    def estimable(self) -> dict[Factors, Floats]:
        """(cells, df) the contrasts of each term that simpler terms do not make. Those of the error are here too."""
        found, span = {}, np.full((self._planned.sum(), 1), self._planned.sum() ** -0.5)
        for term in super().terms:
            if span.shape[1] == len(span):
                break
            contrasts = self._contrasts(term)
            columns = contrasts[self._planned]
            left, sizes, directions = np.linalg.svd(columns - span @ (span.T @ columns), full_matrices=False)
            if (new := sizes > _ZERO * np.linalg.norm(contrasts)).any():
                found[term] = contrasts if new.sum() == contrasts.shape[1] else contrasts @ directions[new].T
                span = np.hstack([span, left[:, new]])
        return found

    @property
    def terms(self) -> list[Factors]:
        return [term for term in self.estimable if self.order is None or len(term) <= self.order]

    def is_whole(self, term: Factors) -> bool:
        return self.estimable[term].shape[1] == math.prod(len(self.levels[name]) - 1 for name in term)

    def effects(self) -> dict[str, Floats]:
        return {":".join(term): self.estimable[term] for term in self.terms}

    def _basis(self, factor: str) -> Floats:
        """Linear, quadratic and so on, where the levels are numbers."""
        x = as_numbers(self.levels[factor])
        if x is None:
            return super()._basis(factor)
        return np.linalg.qr(np.polynomial.legendre.legvander((x - x.mean()) / np.ptp(x) * 2, len(x) - 1))[0][:, 1:]

    @cached_property
    def _model(self) -> Floats:
        """(cells, 1 + df) the level and the terms, each of unit length."""
        columns = np.hstack([np.ones((len(self.treatment), 1)), *self.effects().values()])
        return columns / np.linalg.norm(columns, axis=0)

    def by_treatment(self, columns: Floats) -> Floats:
        """Columns over the cells, as columns over the trial's treatments. A control has zeros."""
        found = np.zeros((len(self.factors), columns.shape[1]))
        found[self.treatment[self._planned]] = columns[self._planned]
        return found

    def model_matrix(self, code: Ints) -> Floats:
        """(observed treatments, df) the terms, and a column for each control."""
        controls = np.eye(len(self.factors))[:, self.factors.index.isin(self.controls) & (code >= 0)]
        return np.hstack([self.by_treatment(self._model[:, 1:]), controls])[code >= 0]

    def on_estimates(self, columns: Floats, code: Ints) -> tuple[Floats, Floats]:
        """Through the terms' coefficients. The second part has the lines for those that lost plots leave unknown."""
        model = self.by_treatment(self._model)[code >= 0]
        wanted = self._model.T @ columns
        parts = np.linalg.pinv(model, rcond=_ZERO).T @ wanted, scipy.linalg.null_space(model, rcond=_ZERO).T @ wanted
        known, unknown = (np.where(np.abs(part) > _ZERO * np.abs(wanted).max(), part, 0) for part in parts)
        return known, unknown

    def less_ends(self, at_end: Mapping[str, int], factors: Collection[str]) -> FactorCross:
        return self

    @cached_property
    def aliases(self) -> dict[Factors, dict[Factors, bool]]:
        """Those that share only a part of a term are named if they are as simple as it is."""
        simple = [] if self._planned.all() else [term for term in super().terms if len(term) <= _HIGHEST_ALIAS]
        spans = {term: scipy.linalg.orth(self._contrasts(term)[self._planned], _ZERO) for term in simple}
        found: dict[Factors, dict[Factors, bool]] = {}
        for term, other in product(spans.keys() & set(self.terms), simple):
            shared = np.sum(np.linalg.svd(spans[term].T @ spans[other], compute_uv=False) > 1 - _ZERO)
            is_whole = bool(shared == spans[term].shape[1])
            if other != term and (is_whole or (shared and len(other) <= len(term))):
                found.setdefault(term, {})[other] = is_whole
        return found
