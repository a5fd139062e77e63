"""The deviance at many values of a field's parameters at once, from the cross-products of [T, empty cells, X, Z, y]."""

import itertools

import numpy as np

from fieldtrial.engine.arrays import Floats, dense
from fieldtrial.engine.cholesky import log_pivots
from fieldtrial.engine.solving.absorb import LEAST_RATIO
from fieldtrial.engine.solving.gridded import Gridded
from fieldtrial.engine.solving.mixed_model import Criterion, Structure
from fieldtrial.engine.solving.problem import Problem


def side(problem: Problem, structure: Structure) -> int:
    """That of the cross-products."""
    return problem.t + structure.sections.cells - problem.n + problem.columns.shape[1]


def deviances(problem: Problem, criterion: Criterion, structure: Structure, ratios: Floats, xs: Floats) -> Floats:
    """At each line of `xs`, for these variance ratios. Columns that maximum likelihood integrates out go first."""
    grid = problem.absorber
    assert isinstance(grid, Gridded)
    columns = np.hstack([dense(grid.incidence), structure.sections.embed(grid.columns)])
    variances = np.full(columns.shape[1], np.inf)
    variances[np.flatnonzero(problem.model.random)] = ratios[-1] if problem.has_random else 0
    for span, ratio in zip(problem.spans, ratios, strict=False):
        variances[grid.incidence.shape[1] :][span] = ratio
    variances = np.maximum(variances, LEAST_RATIO)
    integrated = np.isfinite(variances)
    integrated[problem.t : grid.incidence.shape[1]] = True
    order, df = np.argsort(~integrated, kind="stable"), problem.df if criterion == "reml" else problem.n
    counted, found = len(order) - 1 if criterion == "reml" else integrated.sum(), []
    for log_dets, grams in structure.grams(columns[:, order], xs):
        pivots = log_pivots(grams + np.diag(1 / variances[order]))
        log_dets = log_dets + np.log(variances[np.isfinite(variances)]).sum() + pivots[:, :counted].sum(axis=1)
        of_squares = df * (pivots[:, -1] + 1 + np.log(2 * np.pi / df))
        found.append(of_squares if criterion == "least-squares" else of_squares + log_dets)
    return np.concatenate(found)


def local_minima(
    problem: Problem, criterion: Criterion, structure: Structure, ratios: Floats
) -> list[tuple[float, Floats]]:
    """The deviance and x of each point of the structure's grid that lies below all next to it, the lowest first."""
    grid = structure.grid()
    inside, values = np.isfinite(grid[..., 0]), np.full(grid.shape[:-1], np.inf)
    values[inside] = deviances(problem, criterion, structure, ratios, grid[inside])
    padded, lowest = np.pad(values, 1, constant_values=np.inf), inside
    for axis, step in itertools.product(range(values.ndim), (-1, 1)):
        lowest = lowest & (values <= np.roll(padded, step, axis)[(slice(1, -1),) * values.ndim])
    return sorted(zip(values[lowest].tolist(), grid[lowest], strict=True), key=lambda each: each[0])
