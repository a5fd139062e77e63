"""Which plots are neighbours, as sparse matrices of 0 and 1."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from fieldtrial import limits
from fieldtrial.columns.table.cells import groups
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.nesting import bounded_by, codes_of, factor_codes
from fieldtrial.layout.trial import Trial, require_coordinates
from fieldtrial.options.advice import named
from fieldtrial.options.table import check_option
from fieldtrial.words import check_choice, listed, quoted

# (rows down, columns across) to a neighbour; the opposite steps follow by symmetry.
_STEPS = {"adjacent": ((0, 1), (1, 0)), "second": ((0, 2), (2, 0)), "diagonal": ((1, 1), (1, -1))}
_LONGEST_STEP = 2
_KINDS = ("line", "adjacent", "second", "diagonal", "block")


@dataclass(frozen=True, eq=False, repr=False)
class Neighbours:
    """Symmetric 0/1 matrices with an empty diagonal, whose rows and columns follow the labels in `plots`.

    Attributes
    ----------
    kind : str
        Which plots count as neighbours.
    plots : pandas.Index
        The plots' labels.
    matrix, row, col : scipy.sparse.csr_array
        Every pair of neighbours, those that lie in one field row, and those in one field column.
        Diagonal neighbours share neither, and are found in `matrix` alone.

    Examples
    --------
    >>> ft.neighbours(ft.example(), "adjacent")
    <Neighbours 'adjacent': 336 pairs among 196 plots>
    """

    kind: str
    plots: pd.Index
    matrix: sparse.csr_array
    row: sparse.csr_array
    col: sparse.csr_array

    def of(self, plot: str) -> list[str]:
        """The labels of one plot's neighbours.

        Parameters
        ----------
        plot : str
            The plot's label.

        Examples
        --------
        >>> ft.neighbours(ft.example(), "adjacent").of("101")
        ['102', '108']
        """
        if str(plot) not in self.plots:
            raise TrialError(
                f"there is no plot {quoted(plot)}; labels look like {listed(self.plots[:2])}",
                code=Fault.UNKNOWN_NAME,
                option="plot",
            )
        return self.plots[np.sort(self.matrix[[self.plots.get_loc(str(plot))]].indices)].tolist()

    def __repr__(self) -> str:
        return f"<Neighbours {self.kind!r}: {self.matrix.nnz // 2} pairs among {len(self.plots)} plots>"


def neighbours(trial: Trial, kind: str = "line", *, within: str = "rep", wrap: bool = False) -> Neighbours:
    """The neighbours of each plot, lost plots included.

    Parameters
    ----------
    trial : Trial
        A trial with coordinates or, for block neighbours, with blocks.
    kind : {"line", "adjacent", "second", "diagonal", "block"}
        All other plots of the row or column; the next plot; the next but one; the four at the
        corners; or all other plots of the block.
    within : {"rep", "field"}
        Neighbours share a replicate and a panel, or only a panel.
    wrap : bool
        Join the opposite edges of the smallest rectangle round each replicate or panel, as on a torus.

    Notes
    -----
    The second-order and diagonal matrices are those of Draper and Faraggi, section 6. More than 20,000,000 entries
    are refused.

    Examples
    --------
    >>> len(ft.neighbours(ft.example(), "line").of("101"))
    12
    """
    check_choice("kind", kind, _KINDS)
    check_option("within", within)
    plots = trial.plots
    if kind == "block":
        return _in_blocks(plots)
    require_coordinates(trial, f"finding {kind} neighbours")
    section = codes_of(plots, bounded_by(within))
    return on_grid(kind, plots.index, section, plots["row"].to_numpy(), plots["col"].to_numpy(), wrap=wrap)


def on_grid(
    kind: str, plots: pd.Index, section: np.ndarray, row: np.ndarray, col: np.ndarray, *, wrap: bool
) -> Neighbours:
    """The neighbours among any plots, from each one's section, row and column."""
    lines = groups(section, row), groups(section, col)
    if kind == "line":
        matrix = _sharing(lines[0]) + _sharing(lines[1])
    else:
        matrix = _stepping(section, row, col, _STEPS[kind], wrap)
    return Neighbours(kind, plots, matrix, _along(matrix, lines[0]), _along(matrix, lines[1]))


@dataclass(frozen=True)
class AlongALine:
    """The neighbours in one line of plots, from which those of a whole rectangle follow."""

    kind: str
    wrap: bool

    @property
    def is_whole(self) -> bool:
        return self.kind == "line"

    def links(self, size: int) -> np.ndarray:
        return _line_of(self.kind, self.wrap, size)


@lru_cache(maxsize=16)
def _line_of(kind: str, wrap: bool, size: int) -> np.ndarray:
    same = np.zeros(size, dtype=int)
    return on_grid(kind, pd.RangeIndex(size), same, same, np.arange(size), wrap=wrap).row.toarray()


def _in_blocks(plots: pd.DataFrame) -> Neighbours:
    if "block" not in plots:
        raise TrialError(
            f"block neighbours need blocks, and this trial has none; name them with {named('block')} when reading",
            code=Fault.LAYOUT,
            option="block",
        )
    matrix = _sharing(factor_codes(plots, "block"))
    if "row" not in plots:
        return Neighbours("block", plots.index, matrix, sparse.csr_array(matrix.shape), sparse.csr_array(matrix.shape))
    row, col = (_along(matrix, codes_of(plots, ("panel", axis))) for axis in ("row", "col"))
    return Neighbours("block", plots.index, matrix, row, col)


def _sharing(group: np.ndarray) -> sparse.csr_array:
    if (pairs := np.sum(np.bincount(group) ** 2)) > limits.NEIGHBOUR_PAIRS:
        message = f"{pairs:,} pairs of neighbours are past the limit of {limits.NEIGHBOUR_PAIRS:,}"
        raise TrialError(f"{message}; use adjacent neighbours", code=Fault.TOO_LARGE, option="neighbours")
    size = len(group)
    member = sparse.csr_array((np.ones(size), (np.arange(size), group)))
    first, second = (member @ member.T).tocoo().coords
    return _binary(first, second, size=size)


def _stepping(
    section: np.ndarray, row: np.ndarray, col: np.ndarray, steps: tuple[tuple[int, int], ...], wrap: bool
) -> sparse.csr_array:
    def key(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """A number for each cell of a grid whose margin is as wide as any step."""
        height, width = np.ptp(row) + 2 * _LONGEST_STEP + 1, np.ptp(col) + 2 * _LONGEST_STEP + 1
        return (section * height + rows - row.min()) * width + cols - col.min()

    cells = pd.Index(key(row, col))
    found = [
        cells.get_indexer(key(_moved(row, down, section, wrap), _moved(col, across, section, wrap)))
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


def _along(matrix: sparse.csr_array, line: np.ndarray) -> sparse.csr_array:
    first, second = matrix.tocoo().coords
    same = line[first] == line[second]
    return _binary(first[same], second[same], size=len(line))
