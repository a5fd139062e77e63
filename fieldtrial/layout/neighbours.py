"""Which plots are neighbours, as sparse matrices of 0 and 1."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from fieldtrial import limits
from fieldtrial.columns.table import groups
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial, require_coordinates
from fieldtrial.words import listed, quoted

# (rows down, columns across) to a neighbour; the opposite steps follow by symmetry.
_STEPS = {"adjacent": ((0, 1), (1, 0)), "second": ((0, 2), (2, 0)), "diagonal": ((1, 1), (1, -1))}
_KINDS = ("line", "adjacent", "second", "diagonal", "block")


@dataclass(frozen=True, eq=False, repr=False)
class Neighbours:
    """Symmetric 0/1 matrices with an empty diagonal, whose rows and columns follow the labels in `plots`.

    `matrix` marks every pair of neighbours, `row` those that lie in one field row, and `col` those in
    one field column. Diagonal neighbours share neither, and are found in `matrix` alone.
    """

    kind: str
    plots: pd.Index
    matrix: sparse.csr_array
    row: sparse.csr_array
    col: sparse.csr_array

    def of(self, plot: str) -> list[str]:
        """The labels of one plot's neighbours."""
        if str(plot) not in self.plots:
            raise TrialError(f"there is no plot {quoted(plot)}; labels look like {listed(self.plots[:2])}")
        return self.plots[np.sort(self.matrix[[self.plots.get_loc(str(plot))]].indices)].tolist()

    def __repr__(self) -> str:
        return f"<Neighbours {self.kind!r}: {self.matrix.nnz // 2} pairs among {len(self.plots)} plots>"


def neighbours(trial: Trial, kind: str = "line", *, within: str = "rep", wrap: bool = False) -> Neighbours:
    """The neighbours of each plot, lost plots included.

    kind
        "line": all other plots of the row or column. "adjacent": the next plot. "second": the next
        but one. "diagonal": the four at the corners. "block": all other plots of the block.
    within
        "rep": neighbours share a replicate and a panel. "field": they share a panel.
    wrap
        Join the opposite edges of the smallest rectangle round each replicate or panel, as on a torus.
    """
    if kind not in _KINDS:
        raise TrialError(f"--neighbours is {listed(_KINDS, 'or')}, not {quoted(kind)}")
    if within not in ("rep", "field"):
        raise TrialError(f"--within is 'rep' or 'field', not {quoted(within)}")
    plots = trial.plots
    if kind == "block":
        if "block" not in plots:
            raise TrialError("block neighbours need blocks, and this trial has none; name them with --block")
        matrix = _sharing(groups(plots["block"].to_numpy()))
    else:
        require_coordinates(trial, f"finding {kind} neighbours")
        parts = ["panel", "rep"] if within == "rep" and "rep" in plots else ["panel"]
        section = groups(*(plots[part].to_numpy() for part in parts))
        row, col = plots["row"].to_numpy(), plots["col"].to_numpy()
        if kind == "line":
            matrix = _sharing(groups(section, row)) + _sharing(groups(section, col))
        else:
            matrix = _stepping(section, row, col, _STEPS[kind], wrap)
    return Neighbours(kind, plots.index, matrix, _along(matrix, plots, "row"), _along(matrix, plots, "col"))


def _sharing(group: np.ndarray) -> sparse.csr_array:
    if (pairs := np.sum(np.bincount(group) ** 2)) > limits.NEIGHBOUR_PAIRS:
        raise TrialError(
            f"{pairs:,} pairs of neighbours are past the limit of {limits.NEIGHBOUR_PAIRS:,}; use --neighbours adjacent"
        )
    size = len(group)
    member = sparse.csr_array((np.ones(size), (np.arange(size), group)))
    first, second = (member @ member.T).tocoo().coords
    return _binary(first, second, size=size)


def _stepping(
    section: np.ndarray, row: np.ndarray, col: np.ndarray, steps: tuple[tuple[int, int], ...], wrap: bool
) -> sparse.csr_array:
    cells = pd.MultiIndex.from_arrays([section, row, col])
    found = [
        cells.get_indexer(
            pd.MultiIndex.from_arrays([section, _moved(row, down, section, wrap), _moved(col, across, section, wrap)])
        )
        for down, across in steps
    ]
    here, there = np.tile(np.arange(len(row)), len(steps)), np.concatenate(found)
    here, there = here[there >= 0], there[there >= 0]
    if all(down and across for down, across in steps):
        # On a torus one plot wide, a diagonal step lands in the same line, which is no diagonal.
        apart = (row[here] != row[there]) & (col[here] != col[there])
        here, there = here[apart], there[apart]
    return _binary(np.append(here, there), np.append(there, here), size=len(row))


def _moved(position: np.ndarray, step: int, section: np.ndarray, wrap: bool) -> np.ndarray:
    if not wrap:
        return position + step
    by_section = pd.Series(position).groupby(section)
    low, high = (by_section.transform(end).to_numpy() for end in ("min", "max"))
    return low + (position + step - low) % (high - low + 1)


def _binary(first: np.ndarray, second: np.ndarray, size: int) -> sparse.csr_array:
    """A small torus reaches a plot from both sides, or the plot itself; neither may count twice."""
    other = first != second
    matrix = sparse.csr_array((np.ones(other.sum()), (first[other], second[other])), shape=(size, size))
    matrix.data[:] = 1
    return matrix


def _along(matrix: sparse.csr_array, plots: pd.DataFrame, axis: str) -> sparse.csr_array:
    if axis not in plots:
        return sparse.csr_array(matrix.shape)
    line = groups(plots["panel"].to_numpy(), plots[axis].to_numpy())
    first, second = matrix.tocoo().coords
    same = line[first] == line[second]
    return _binary(first[same], second[same], size=len(plots))
