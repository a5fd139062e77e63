"""A smooth surface over the field (Rodriguez-Alvarez et al., 2018), by REML.

y = treatment + replicate + bilinear + f(row) + f(col) + col h(row) + row h(col) + f(row, col) + row + col + e
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldtrial.engine.linalg import Floats, side_by_side
from fieldtrial.engine.solving.problem import check_size, dependent_columns
from fieldtrial.engine.structures.splines import SMOOTH_TERMS, surface
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model.fitting import label, maximise
from fieldtrial.model.model import Model, state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import Term, TermKind, block_term
from fieldtrial.results.fit import Fit

_MOST_SEGMENTS = 20  # by default
_AXES = ("row", "col")


@predicting
def spline(
    trial: Trial,
    trait: str | None = None,
    *,
    segments: int | Sequence[int] | None = None,
    reps: str = "fixed",
    blocks: Names = (),
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
    family: str | None = None,
    total: str | int | None = None,
    variances: str | None = None,
) -> Fit:
    """The PS-ANOVA surface with random field rows and columns, which are there whatever `blocks` adds.

    Each panel has its own surface, with shared variances. Means are taken with the surface at its
    average over the plots.

    Parameters
    ----------
    {shared}

    Notes
    -----
    The parameters are the variances `f_row`, `f_col`, `col_h_row`, `row_h_col` and `f_row_col` of the smooth terms,
    and `row`, `col` and `residual`. The segments are equal.

    Examples
    --------
    >>> ft.spline(ft.example()).options["segments"]
    (7, 7)
    """
    options = ModelOptions.of(locals(), blocks=blocks or ())
    sample = Sample(trial, trait, options)
    counts = _segments(sample, segments)
    with blas_threads():
        base = state(sample, replace(options, blocks=tuple(name for name in options.blocks or () if name not in _AXES)))
        bilinear, smooth = _surfaces(sample, counts)
        curves = (Term(name, name, z, TermKind.SMOOTH, optional=True) for name, z in smooth.items() if z.shape[1])
        model = base.plus(fixed=(_bilinear_term(base, bilinear),), random=(*_field_lines(sample), *curves))
    outcome = maximise(model).outcome()
    values = dict.fromkeys([*SMOOTH_TERMS, *_AXES], np.nan) | outcome.parameters.values
    outcome = replace(outcome, parameters=replace(outcome.parameters, values=values))
    return label(outcome, "spline", "PS-ANOVA spline surface, by REML", {"segments": counts})


def _field_lines(sample: Sample) -> list[Term]:
    lines = {axis: sample.field_lines(axis) for axis in _AXES}
    return [block_term(axis, codes, optional=True) for axis, codes in lines.items() if sample.n > codes.max() + 1 > 1]


def _segments(sample: Sample, segments: int | Sequence[int] | None) -> tuple[int, int]:
    shapes = sample.sections("field").shapes
    counts = np.clip(np.max(shapes, axis=0) // 2, 1, _MOST_SEGMENTS) if segments is None else np.ravel(segments)
    if counts.dtype.kind not in "iu" or len(counts) not in (1, 2) or counts.min() < 1:
        raise TrialError(
            f"segments must be one or two whole numbers of at least 1, as (rows, cols); it is {segments!r}.",
            code=Fault.OPTION,
            option="segments",
        )
    rows, cols = np.resize(counts, 2).tolist()
    check_size(sample.n, (rows + 3) * (cols + 3) * (int(sample.labels("panel").max()) + 1))
    return rows, cols


def _surfaces(sample: Sample, segments: tuple[int, int]) -> tuple[Floats, dict[str, Floats]]:
    """Each panel's columns side by side, zero on the other panels and centred on their own."""
    panel, (row, col) = sample.labels("panel"), sample.place
    members = [panel == code for code in range(panel.max() + 1)]
    parts = [surface(row[own].astype(float), col[own].astype(float), segments) for own in members]

    def joined(pieces: list[Floats]) -> Floats:
        if len(pieces) == 1:
            return np.subtract(pieces[0], pieces[0].mean(axis=0), out=pieces[0])
        columns, start = np.zeros((sample.n, sum(piece.shape[1] for piece in pieces))), 0
        for own, piece in zip(members, pieces, strict=True):
            columns[own, start : start + piece.shape[1]] = piece - piece.mean(axis=0)
            start += piece.shape[1]
        return columns

    return joined([bilinear for bilinear, _ in parts]), {
        name: joined([terms[name] for _, terms in parts]) for name in SMOOTH_TERMS
    }


def _bilinear_term(base: Model, bilinear: Floats) -> Term:
    """The columns that replicates do not already carry, as they do when each replicate is one column."""
    before = [term.columns for term in base.fixed]
    dependent = dependent_columns(
        np.zeros(base.sample.n, dtype=np.intp), np.zeros(1, dtype=bool), side_by_side([*before, bilinear])
    )
    kept = bilinear[:, ~dependent[len(dependent) - bilinear.shape[1] :]]
    return Term("bilinear", "bilinear trend", kept, TermKind.SMOOTH)
