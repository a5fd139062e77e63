"""Linear algebra for the engine: products that work alike on dense and sparse matrices, and symmetric factoring."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack

from fieldtrial.engine.threads import all_cores, over_parts

Floats = NDArray[Any]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Matrix = Any  # a dense array or a scipy sparse array

_SPARSE_FROM = 30_000  # below this many cells, the set-up of a sparse matrix costs more than it saves


def dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def sparse_indicator(codes: Ints, levels: int) -> Matrix:
    """A 0/1 matrix with a 1 at (i, codes[i]); a negative code gives an empty line."""
    present = codes >= 0
    starts = np.concatenate([[0], np.cumsum(present)])
    return sparse.csr_array((np.ones(starts[-1]), codes[present], starts), shape=(len(codes), levels))


def indicator(codes: Ints, levels: int | None = None) -> Matrix:
    """The same matrix, in whichever storage suits its size."""
    levels = int(codes.max()) + 1 if levels is None else levels
    if len(codes) * levels >= _SPARSE_FROM:
        return sparse_indicator(codes, levels)
    return (codes[:, None] == np.arange(levels)).astype(float)


def side_by_side(parts: list[Matrix]) -> Matrix:
    """Join columns, keeping sparse storage when nearly all entries are zero."""
    filled = sum(part.nnz if sparse.issparse(part) else part.size for part in parts)
    if filled < 0.1 * sum(part.shape[0] * part.shape[1] for part in parts):
        return sparse.hstack([sparse.csr_array(part) for part in parts], format="csr")
    return np.hstack([dense(part) for part in parts])


def scale_rows(matrix: Matrix, factors: Floats) -> Matrix:
    if not sparse.issparse(matrix):
        return matrix * factors[:, None]
    scaled = sparse.csr_array(matrix, copy=True)
    scaled.data *= np.repeat(factors, np.diff(scaled.indptr))
    return scaled


def row_products(left: Matrix, right: Floats) -> Floats:
    """The diagonal of left @ right.T."""
    if not sparse.issparse(left):
        return np.einsum("ij,ij->i", left, right)
    entries = left.tocoo()
    return np.bincount(entries.row, entries.data * right[entries.row, entries.col], left.shape[0])


def column_squares(matrix: Matrix) -> Floats:
    """The diagonal of matrix.T @ matrix."""
    if not sparse.issparse(matrix):
        return np.einsum("ij,ij->j", matrix, matrix)
    rows = sparse.csr_array(matrix)
    return np.bincount(rows.indices, rows.data**2, rows.shape[1])


def group_means(values: Floats, codes: Ints) -> Floats:
    """For each value, the mean of those that share its code."""
    return np.bincount(codes, values)[codes] / np.bincount(codes)[codes]


def runs(sizes: list[int], start: int = 0) -> list[slice]:
    """Consecutive slices of the given sizes."""
    edges = np.cumsum([start, *sizes]).tolist()
    return [slice(edges[i], edges[i + 1]) for i in range(len(sizes))]


def chunks(count: int, height: int, narrowest: int = 48) -> list[slice]:
    """Slices over `count` columns, narrow enough for `height` lines of each to stay in the cache."""
    width = max(narrowest, 2**17 // max(height, 1))
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


def slivers(count: int, height: int) -> list[slice]:
    """Narrower still, for work with many temporary arrays: the system takes back large ones, which is slow."""
    return chunks(count, height, narrowest=8)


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

    def inverse_diagonal(self, *, overwrite: bool = False) -> Floats:
        """With `overwrite` it needs no further memory, and the factor cannot be used again."""
        if self._lower is None or not self._lower.size:
            return self.inverse.diagonal()
        with all_cores(len(self._lower)):
            root = lapack.dtrtri(self._lower, lower=True, overwrite_c=overwrite)[0]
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


class Indefinite:
    """The same operations where a negative variance component makes M indefinite."""

    def __init__(self, matrix: Floats) -> None:
        self.log_det = float(np.linalg.slogdet(matrix)[1])
        self.inverse = np.linalg.inv(matrix)

    def inverse_diagonal(self) -> Floats:
        return self.inverse.diagonal()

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
