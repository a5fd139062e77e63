"""The PS-ANOVA surface as a mixed model (Lee, Durban and Eilers, 2013; Rodriguez-Alvarez et al., 2018).

Each axis has cubic B-splines on equal segments with a second-difference penalty. In the basis of
the penalty's eigenvectors the straight lines go unpenalised, and the rest splits into five smooth
terms. Their columns are scaled so that each term has independent effects with one variance.
"""

from dataclasses import dataclass

import numpy as np

from fieldtrial.engine.linalg import Floats

SMOOTH_TERMS = ("f_row", "f_col", "col_h_row", "row_h_col", "f_row_col")


@dataclass(frozen=True)
class _Axis:
    level: float  # the constant, and
    line: Floats  # (n, 1) the straight line, each with coefficients of unit length
    curves: Floats  # (n, m)
    penalty: Floats  # (m,)


def _b_splines(share: Floats, segments: int) -> Floats:
    """(n, segments + 3) cubic B-splines at points between 0 and 1."""
    distance = np.abs(share[:, None] * segments - np.arange(-1, segments + 2))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def _axis(position: Floats, segments: int) -> _Axis:
    places, place = np.unique(position, return_inverse=True)
    size = segments + 3
    basis = _b_splines((places - places[0]) / max(places[-1] - places[0], 1), segments)
    differences = np.diff(np.eye(size), 2, axis=0)
    penalty, vectors = np.linalg.eigh(differences.T @ differences)
    ramp = np.arange(size) - (size - 1) / 2
    line = (basis @ ramp / np.linalg.norm(ramp))[:, None]
    curved = slice(2, None if len(places) > 2 else 2)  # two positions show no curve
    return _Axis(size**-0.5, line[place, : int(len(places) > 1)], (basis @ vectors[:, curved])[place], penalty[curved])


def _crossed(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def surface(row: Floats, col: Floats, segments: tuple[int, int]) -> tuple[Floats, dict[str, Floats]]:
    """The bilinear columns and the smooth terms on one panel. A term the panel cannot show has no columns."""
    down, along = _axis(row, segments[0]), _axis(col, segments[1])
    row_curves, col_curves = down.curves / np.sqrt(down.penalty), along.curves / np.sqrt(along.penalty)
    both = _crossed(down.curves, along.curves)
    both /= np.sqrt(np.add.outer(down.penalty, along.penalty).ravel())
    terms = [
        along.level * row_curves,
        down.level * col_curves,
        _crossed(along.line, row_curves),
        _crossed(down.line, col_curves),
        both,
    ]
    bilinear = np.hstack([(x - x.mean())[:, None][:, : axis.line.shape[1]] for x, axis in ((row, down), (col, along))])
    if bilinear.shape[1] == 2:
        bilinear = np.column_stack([bilinear, bilinear.prod(axis=1)])
    return bilinear, dict(zip(SMOOTH_TERMS, terms, strict=True))
