"""What a blocking leaves of the information on treatments (Hinkelmann and Kempthorne, chapter 1).

With X the plots' treatments and Z their blocks, R = X'X, N = X'Z and C = R - N (Z'Z)^- N'.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fieldtrial import limits
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.nesting import linked_groups

_ZERO = 1e-9
_CHUNK = 256


def indicator(codes: np.ndarray) -> sparse.csr_array:
    """Plots by levels."""
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


@dataclass(frozen=True, eq=False)
class Information:
    """Codes from 0 for each plot's treatment, and for its level of each blocking factor."""

    treatment: np.ndarray
    factors: list[np.ndarray]

    @cached_property
    def replication(self) -> np.ndarray:
        return np.bincount(self.treatment)

    @cached_property
    def blocks(self) -> sparse.csr_array:
        """Z."""
        return sparse.hstack([indicator(factor) for factor in self.factors], format="csr")

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """N."""
        return (indicator(self.treatment).T @ self.blocks).tocsr()

    @cached_property
    def _root(self) -> np.ndarray | sparse.csr_array:
        """L such that LL' is a generalised inverse of Z'Z."""
        gram = self.blocks.T @ self.blocks
        if len(self.factors) == 1:
            return sparse.diags_array(gram.diagonal() ** -0.5, format="csr")
        _check_side(gram.shape[0], "rows and columns")
        values, vectors = np.linalg.eigh(gram.toarray())
        kept = values > _ZERO * values[-1]
        return vectors[:, kept] / np.sqrt(values[kept])

    def c_matrix(self) -> np.ndarray:
        _check_side(len(self.replication), "treatments")
        absorbed = self.incidence @ self._root
        return np.diag(self.replication) - _dense(absorbed @ absorbed.T)

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """Those of C in rising order, without the zero that every design has.

        C = R - UU' with U = NL. Among treatments of one replication r, every direction outside the span
        of their rows of U has the eigenvalue r, so no more rows than there are blocks need be kept.
        """
        width = self._root.shape[1]
        levels, counts = np.unique(self.replication, return_counts=True)
        kept = np.minimum(counts, width)
        _check_side(max(kept.sum(), int(np.sqrt(kept.sum() * width))), "blocks")
        absorbed = np.vstack([self._rows(self.replication == level) for level in levels])
        reduced = np.linalg.eigvalsh(np.diag(np.repeat(levels, kept)) - absorbed @ absorbed.T)
        values = np.sort(np.concatenate([reduced, np.repeat(levels, counts - kept)]))[1:]
        return np.where(values > _ZERO * levels[-1], values, 0.0)

    def _rows(self, members: np.ndarray) -> np.ndarray:
        """The members' rows of U, or fewer rows with the same cross-product."""
        incidence = self.incidence[members]
        if incidence.shape[0] <= self._root.shape[1]:
            return _dense(incidence @ self._root)
        values, vectors = np.linalg.eigh(_dense(self._root.T @ ((incidence.T @ incidence) @ self._root)))
        return (vectors * np.sqrt(values.clip(0))).T

    @cached_property
    def groups(self) -> np.ndarray:
        """A code for each treatment, shared by those whose differences can be estimated within blocks."""
        if len(self.factors) == 1:
            return linked_groups(self.treatment, self.factors[0])
        # Block effects that treatment effects can mimic are the null space of Z'Z - N'R^-1 N.
        _check_side(self.blocks.shape[1], "rows and columns")
        means = sparse.diags_array(1 / self.replication) @ self.incidence
        values, vectors = np.linalg.eigh((self.blocks.T @ self.blocks - self.incidence.T @ means).toarray())
        null = vectors[:, values < _ZERO * max(values[-1], 1)]
        mimicked = means @ (null @ np.random.default_rng(0).normal(size=(null.shape[1], 2)))
        return np.unique(np.column_stack([_ties(x) for x in mimicked.T]), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def concurrences(self) -> tuple[int, ...]:
        """The different numbers of blocks in which a pair of treatments meets."""
        meets = self.incidence.sign().astype(int)
        meets.sort_indices()
        # Treatments in the very same blocks are taken once, which makes complete blocks trivial.
        patterns = [meets.indices[a:b].tobytes() for a, b in zip(meets.indptr[:-1], meets.indptr[1:], strict=True)]
        _, first, copies = np.unique(np.array(patterns, dtype=object), return_index=True, return_counts=True)
        meets = meets[first]
        found = set(np.diff(meets.indptr)[copies > 1].tolist())
        transposed = meets.T.tocsr()
        for start in range(0, len(first), _CHUNK):
            pairs = (meets[start : start + _CHUNK] @ transposed).tocoo()
            found |= set(np.flatnonzero(np.bincount(pairs.data[pairs.row + start != pairs.col])).tolist())
            if pairs.nnz < pairs.shape[0] * pairs.shape[1]:
                found.add(0)
        return tuple(sorted(found))


def _ties(values: np.ndarray) -> np.ndarray:
    """A code shared by values that differ only by rounding."""
    order = np.argsort(values)
    codes = np.empty(len(values), dtype=int)
    codes[order] = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > 1e-8)
    return codes


def _dense(matrix: np.ndarray | sparse.csr_array) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _check_side(side: int, what: str) -> None:
    if side > limits.DENSE_SIDE:
        raise TrialError(
            f"there are too many {what} for this figure: it needs a matrix of side {side:,}, "
            f"past the limit of {limits.DENSE_SIDE:,}",
            code=Fault.TOO_LARGE,
        )
