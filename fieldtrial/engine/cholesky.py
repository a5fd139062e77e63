"""Factoring a symmetric matrix, and finding the columns that depend on earlier ones."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from fieldtrial.engine.arrays import Floats, Mask, chunks
from fieldtrial.engine.threads import all_cores, over_parts

_ALIASED_BELOW = 1e-9  # share of a column's sum of squares that the earlier columns leave
_JITTER = 1 + 1e-13
_IN_PLACE_FROM = 2000  # a factor this large gives up its memory to the inverse


class Cholesky:
    """M = L L' for a positive definite M, which is overwritten."""

    def __init__(self, matrix: Floats) -> None:
        with all_cores(len(matrix)):
            self._lower, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        self.log_det = 2 * float(np.log(self._lower.diagonal()).sum())

    def solve(self, right: Floats) -> Floats:
        if self._lower is None:
            return self.inverse @ right
        return lapack.dpotrs(self._lower, right, lower=True)[0] if right.size else right

    @cached_property
    def inverse_diagonal(self) -> Floats:
        if self._lower is None or not self._lower.size:
            return self.inverse.diagonal()
        with all_cores(len(self._lower)):
            root = lapack.dtrtri(self._lower, lower=True)[0]
        return np.einsum("ij,ij->j", root, root)

    @cached_property
    def inverse(self) -> Floats:
        if not self._lower.size:
            return self._lower
        in_place = len(self._lower) >= _IN_PLACE_FROM
        with all_cores(len(self._lower)):
            inverse = lapack.dpotri(self._lower, lower=True, overwrite_c=in_place)[0]
        if in_place:
            self._lower = None

        def mirror(part: slice) -> None:  # LAPACK fills the lower triangle only
            inverse[: part.start, part] = inverse[part, : part.start].T
            inverse[part, part] += np.tril(inverse[part, part], -1).T

        over_parts(mirror, chunks(len(inverse), len(inverse)))
        return inverse.T


def diagonal_of_inverse(matrix: Floats) -> Floats:
    """With no memory but the matrix's own, which is overwritten."""
    with all_cores(len(matrix)):
        lower, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        root = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
    return np.einsum("ij,ij->j", root, root)


class Indefinite:
    """The same operations where a negative variance component makes M indefinite."""

    def __init__(self, matrix: Floats) -> None:
        self.log_det = float(np.linalg.slogdet(matrix)[1])
        self.inverse = np.linalg.inv(matrix)
        self.inverse_diagonal = self.inverse.diagonal()

    def solve(self, right: Floats) -> Floats:
        return self.inverse @ right


def log_pivots(matrices: Floats) -> Floats:
    """For a stack of positive definite matrices, the logarithms whose sum is each one's log determinant."""
    np.einsum("dii->di", matrices)[:] *= _JITTER
    return 2 * np.log(np.einsum("dii->di", np.linalg.cholesky(matrices)))


def is_positive_definite(matrix: Floats) -> bool:
    return not lapack.dpotrf(matrix.T, lower=True, clean=False)[1]


def independent_columns(gram: Floats, sizes: Floats) -> Mask:
    """Which columns add to those before them, from their cross-products and raw sums of squares."""
    scale = 1 / np.sqrt(np.where(sizes > 0, sizes, np.inf))
    gram = gram * scale * scale[:, None]
    lower, failed = lapack.dpotrf(gram, lower=True)
    if not failed and np.all(lower.diagonal() ** 2 > _ALIASED_BELOW):
        return np.ones(len(gram), dtype=bool)
    lower = np.zeros_like(gram)
    for j in range(len(gram)):
        left = gram[j:, j] - lower[j:, :j] @ lower[j, :j]
        if left[0] > _ALIASED_BELOW:
            lower[j:, j] = left / np.sqrt(left[0])
    return lower.diagonal() > 0


def swept(gram: Floats, out: Mask) -> Floats:
    """Cross-products of all columns after regression on the independent columns `out`."""
    return gram - gram[:, out] @ Cholesky(gram[np.ix_(out, out)]).solve(gram[out])


def generalised_inverse(information: Floats) -> Floats:
    """The inverse of an information matrix, leaving out directions that the data say nothing about."""
    diagonal = information.diagonal()
    scale = 1 / np.sqrt(np.where(diagonal > 1e-20, diagonal, np.inf))
    values, vectors = np.linalg.eigh(information * scale * scale[:, None])
    known = values > 1e-9
    root = vectors[:, known] * scale[:, None] / np.sqrt(values[known])
    return root @ root.T
