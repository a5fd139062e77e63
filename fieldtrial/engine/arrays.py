"""Array types, and the few operations that must work alike on dense and sparse matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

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


def runs(sizes: list[int], start: int = 0) -> list[slice]:
    """Consecutive slices of the given sizes."""
    edges = np.cumsum([start, *sizes]).tolist()
    return [slice(edges[i], edges[i + 1]) for i in range(len(sizes))]


def chunks(count: int, height: int) -> list[slice]:
    """Slices over `count` columns, narrow enough for `height` lines of each to stay in the cache."""
    width = max(48, 2**17 // max(height, 1))
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


def slivers(count: int, height: int) -> list[slice]:
    """Narrower still, for work with many temporary arrays: the system takes back large ones, which is slow."""
    width = max(8, 2**17 // max(height, 1))
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]
