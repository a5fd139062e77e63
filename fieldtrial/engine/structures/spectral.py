"""Covariance matrices on rectangles of plots that are diagonal in a Kronecker basis.

On each rectangle R = U diag(variance) U' with U = U_rows x U_cols, so R, its inverse and its
derivatives are applied by two small matrix products and R itself is never formed.
"""

from dataclasses import dataclass

import numpy as np

from fieldtrial.engine.linalg import Floats, Ints, Matrix, runs, slivers
from fieldtrial.engine.threads import over_parts

_OUTER_FROM, _FEW_CELLS = 2000, 3  # cells of the rectangle, and of a column


@dataclass(frozen=True, eq=False)
class Sections:
    """Independent rectangles of cells, those of one shape stored together and row by row."""

    shapes: list[tuple[int, int]]  # (rows, columns) of each distinct shape
    spans: list[slice]  # the cells that belong to each shape
    cell: Ints  # (n,) the cell of each observed plot

    @classmethod
    def around(cls, section: Ints, row: Ints, col: Ints) -> "Sections":
        """The smallest rectangle that holds each section's plots."""
        count = int(section.max()) + 1
        place = np.column_stack([row, col])
        corner = np.full((count, 2), np.iinfo(np.intp).max)
        np.minimum.at(corner, section, place)
        place = place - corner[section]
        size = np.zeros((count, 2), dtype=np.intp)
        np.maximum.at(size, section, place + 1)
        shapes, kind, members = np.unique(size, axis=0, return_inverse=True, return_counts=True)
        order = np.argsort(kind.ravel(), kind="stable")
        area = size.prod(axis=1)
        first = np.empty(count, dtype=np.intp)
        first[order] = np.cumsum(area[order]) - area[order]
        cell = first[section] + place[:, 0] * size[section, 1] + place[:, 1]
        return cls([(r, c) for r, c in shapes.tolist()], runs((shapes.prod(axis=1) * members).tolist()), cell)

    @property
    def cells(self) -> int:
        return self.spans[-1].stop

    @property
    def spread(self) -> tuple[bool, bool]:
        """Whether any plots lie side by side in a row, and in a column."""
        return any(cols > 1 for _, cols in self.shapes), any(rows > 1 for rows, _ in self.shapes)

    def embed(self, plots: Floats) -> Floats:
        """Columns over the observed plots, padded with zeros for the empty cells."""
        cells = np.zeros((self.cells, plots.shape[1]))
        cells[self.cell] = plots
        return cells


@dataclass(frozen=True)
class Derivative:
    """U' (dR / d parameter) U = diag(scale) (rows x cols), where a missing factor is the identity."""

    scale: Floats  # (r, c)
    rows: Floats | None = None  # (r, r)
    cols: Floats | None = None  # (c, c)

    def diagonal(self) -> Floats:
        by_row = 1.0 if self.rows is None else self.rows.diagonal()[:, None]
        by_col = 1.0 if self.cols is None else self.cols.diagonal()
        return self.scale * by_row * by_col


@dataclass(frozen=True)
class Spectrum:
    """R on one shape of rectangle."""

    rows: Floats  # (r, r) eigenvectors
    cols: Floats  # (c, c) eigenvectors
    variance: Floats  # (r, c) eigenvalues
    slopes: list[Derivative]  # one for each parameter


def _kronecker(rows: Floats | None, cols: Floats | None, shape: tuple[int, int], columns: Floats) -> Floats:
    """(I x rows x cols) @ columns."""
    width = columns.shape[1]
    if not width:
        return columns.copy()
    if width == 1 and rows is not None and cols is not None:
        return (rows @ columns.reshape(-1, *shape) @ cols.T).reshape(-1, 1)
    if rows is not None:
        columns = rows @ columns.reshape(-1, shape[0], shape[1] * width)
    if cols is not None:
        columns = cols @ columns.reshape(-1, shape[1], width)
    return columns.reshape(-1, width)


class Residuals:
    """R on all cells at one parameter value. Methods take and give arrays of (cells, m)."""

    def __init__(self, sections: Sections, spectra: list[Spectrum]) -> None:
        self.sections, self._spectra = sections, spectra
        self.parameters = len(spectra[0].slopes)
        self.variance = self._by_cell([spectrum.variance for spectrum in spectra])

    def _by_cell(self, values: list[Floats]) -> Floats:
        spans = self.sections.spans
        cells = np.empty(self.sections.cells)
        for value, span in zip(values, spans, strict=True):
            cells[span].reshape(-1, *value.shape)[:] = value
        return cells

    def _product(self, factors: list[tuple[Floats | None, Floats | None]], columns: Floats) -> Floats:
        parts = [
            _kronecker(*pair, shape, columns[span])
            for pair, shape, span in zip(factors, self.sections.shapes, self.sections.spans, strict=True)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def forward(self, columns: Floats) -> Floats:
        return self._product([(s.rows.T, s.cols.T) for s in self._spectra], columns)

    def rotated(self, matrix: Matrix, part: slice) -> Floats:
        """`forward` of some columns of a sparse matrix that is stored by column.

        On a single rectangle each cell turns into an outer product, which is quicker where a column has few.
        """
        starts, (rows, cols) = matrix.indptr[part.start : part.stop + 1], self.sections.shapes[0]
        counts = np.diff(starts)
        if rows * cols < max(self.sections.cells, _OUTER_FROM) or counts.max() > _FEW_CELLS or not counts.all():
            return self.forward(_columns(matrix, part))
        (spectrum,), depth = self._spectra, np.arange(counts.max())[:, None]
        entries = np.minimum(starts[:-1] + depth, starts[1:] - 1)
        row, col = np.divmod(matrix.indices[entries], cols)
        left, right = spectrum.rows.T[:, row] * (matrix.data[entries] * (depth < counts)), spectrum.cols.T[:, col]
        left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
        return np.einsum("aek,bek->abk", left, right).reshape(rows * cols, -1)

    def backward(self, columns: Floats) -> Floats:
        return self._product([(s.rows, s.cols) for s in self._spectra], columns)

    def shares_basis(self, other: "Residuals") -> bool:
        return all(a.rows is b.rows and a.cols is b.cols for a, b in zip(self._spectra, other._spectra, strict=True))  # noqa: SLF001

    def scaled(self, spectrum: Floats, columns: Floats) -> Floats:
        """U diag(spectrum) U' @ columns."""
        rotated = self.forward(columns)
        rotated *= spectrum[:, None]
        return self.backward(rotated)

    def power(self, exponent: float, columns: Floats) -> Floats:
        """R^exponent @ columns."""
        return self.scaled(self.variance**exponent, columns)

    def power_diagonal(self, exponent: float) -> Floats:
        return self._by_cell([s.rows**2 @ s.variance**exponent @ (s.cols**2).T for s in self._spectra])

    def _slope(self, j: int, rotated: Floats) -> tuple[Floats, Floats]:
        """U' dR_j U @ rotated, as a scale for each line and the columns to be scaled."""
        slopes = [spectrum.slopes[j] for spectrum in self._spectra]
        scale = self._by_cell([slope.scale for slope in slopes])
        return scale, self._product([(slope.rows, slope.cols) for slope in slopes], rotated)

    def slopes(self, columns: Floats) -> list[Floats]:
        """dR_j @ columns for each parameter."""
        rotated = self.forward(columns)
        parts = (self._slope(j, rotated) for j in range(self.parameters))
        return [self.backward(scale[:, None] * product) for scale, product in parts]

    def log_det_slopes(self) -> Floats:
        """tr(R^-1 dR_j)."""
        diagonals = [self._by_cell([s.slopes[j].diagonal() for s in self._spectra]) for j in range(self.parameters)]
        return np.array([(diagonal / self.variance).sum() for diagonal in diagonals])

    def sandwich(self, left: Matrix, exponent: float, right: Matrix) -> Floats:
        """left' R^exponent right for sparse matrices stored by column, a few columns at a time."""
        product, across = np.empty((right.shape[1], left.shape[1])), left.T
        spectrum = (self.variance**exponent)[:, None]

        def fill(part: slice) -> None:
            rotated = self.rotated(right, part)
            rotated *= spectrum
            product[part] = (across @ self.backward(rotated)).T  # whole lines are much quicker to write

        over_parts(fill, slivers(right.shape[1], right.shape[0]))
        return product if left is right else product.T

    def slope_traces(self, columns: Matrix, exponent: float, middle: Floats) -> Floats:
        """tr(middle B' dR_j B) with B = R^exponent columns, for a symmetric middle."""
        root, by_row = (self.variance**exponent)[:, None], columns.tocsr()

        def traces(part: slice) -> list[float]:
            left, right = self.rotated(columns, part), self.forward(by_row @ middle[part].T)
            left *= root
            right *= root
            slopes = (self._slope(j, left) for j in range(self.parameters))
            return [scale @ np.einsum("ij,ij->i", product, right) for scale, product in slopes]

        return np.sum(over_parts(traces, slivers(columns.shape[1], columns.shape[0])), axis=0)

    def leverages(self, columns: Matrix, exponent: float, middle: Floats) -> Floats:
        """The diagonal of B middle B' with B = R^exponent columns, for a symmetric middle."""
        by_row, spectrum = columns.tocsr(), (self.variance**exponent)[:, None]

        def diagonal(part: slice) -> Floats:
            left = self.backward(self.rotated(columns, part) * spectrum)
            return np.einsum("ij,ij->i", left, self.power(exponent, by_row @ middle[part].T))

        return np.sum(over_parts(diagonal, slivers(columns.shape[1], columns.shape[0])), axis=0)


def _columns(matrix: Matrix, part: slice) -> Floats:
    """Dense columns of a matrix stored by column; scipy's own slicing costs more than the products."""
    starts = matrix.indptr[part.start : part.stop + 1]
    entries, width = slice(starts[0], starts[-1]), len(starts) - 1
    columns = np.zeros((matrix.shape[0], width))
    columns[matrix.indices[entries], np.repeat(np.arange(width), np.diff(starts))] = matrix.data[entries]
    return columns
