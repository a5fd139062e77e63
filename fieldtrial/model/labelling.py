"""Turning a solved model into a Fit."""

import warnings as python_warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.inference.estimates import Estimates
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import TrialError
from fieldtrial.model.options import Options
from fieldtrial.model.sample import Sample
from fieldtrial.model.statement import Statement, state
from fieldtrial.results.diagnostics import PlotParts
from fieldtrial.results.fit import Extras, Fit
from fieldtrial.results.means import Means
from fieldtrial.words import listed


def label(
    method: str,
    words: str,
    statement: Statement,
    solution: Solution,
    estimates: Estimates,
    *,
    parameters: dict[str, float],
    extras: Extras,
    residual: Floats,
    options: dict[str, Any],
    warnings: Sequence[str] = (),
    log_likelihood: float | None = None,
    converged: bool = True,
) -> Fit:
    sample = statement.sample
    estimates = replace(estimates, apart=statement.block_groups())
    about_data = (*sample.warnings, *estimability_warnings(sample, estimates), *extras.data_warnings)
    notes = [*about_data, *warnings]
    if not converged:
        notes.insert(0, "The fit did not converge: its numbers are not to be relied on.")
        python_warnings.warn(f"{method} of {sample.trait!r}: {notes[0]}", stacklevel=2)
    slopes = list(slope_estimates(statement, solution).values())[len(statement.regressors) :]
    covariates = solution.fitted(slice(solution.problem.p - len(slopes), solution.problem.p))
    trend = sample.y - solution.means[sample.treatment] - covariates - residual
    ratio = parameters.get("treatment", np.nan) / solution.variance
    return Fit(
        method=method,
        model=f"{words} ({statement.in_words()})",
        trial=sample.trial,
        trait=sample.trait,
        options=asdict(statement.options) | options,
        parameters=parameters,
        log_likelihood=log_likelihood,
        heritability=solution.heritability(ratio) if solution.problem.has_random else None,
        converged=converged,
        warnings=notes,
        _means=Means(estimates, sample.trial.treatments, sample.code),
        _parts=PlotParts(
            sample.used, sample.treatment, sample.y, trend, residual, solution.standardised, solution.problem.df
        ),
        _extras=replace(
            extras,
            data_warnings=about_data,
            baseline=partial(complete_block_sed, sample),
            slopes=dict(zip(sample.covariates, slopes, strict=True)),
        ),
    )


def slope_estimates(statement: Statement, solution: Solution) -> dict[str, tuple[float, float]]:
    """Estimate and model-based error of each of the statement's slopes."""
    part = slice(solution.problem.p - len(statement.slopes), solution.problem.p)
    errors = np.sqrt(np.abs(solution.covariance.core.diagonal()[part]))
    return dict(
        zip(statement.slopes, zip(solution.coefficients[part].tolist(), errors.tolist(), strict=True), strict=True)
    )


def estimability_warnings(sample: Sample, estimates: Estimates) -> list[str]:
    groups = estimates.groups
    if not groups.any():
        return (
            []
            if estimates.estimable.all()
            else ["The means are not estimable in this model, although their differences are."]
        )
    members = [
        f"group {g + 1} ({listed(sample.names[i] for i in np.flatnonzero(groups == g))})"
        for g in range(min(groups.max() + 1, 6))
    ]
    more = f" and {groups.max() - 5} more groups" if groups.max() > 5 else ""
    return [
        f"The design is disconnected, and differences between its groups are not estimable: {'; '.join(members)}{more}."
    ]


def complete_block_sed(sample: Sample) -> float:
    """The average SED from treatments, replicates and covariates alone; NaN where that model has no error."""
    sample = Sample(sample.trial, sample.trait, tuple(sample.covariates), blocks=())
    with blas_threads():
        try:
            _, problem = state(sample, Options("fixed", (), (), "fixed", (), "residual")).problem()
        except TrialError:
            return np.nan
        equations = problem.equations(np.zeros(0))
        solution = Solution(problem, equations, equations.sum_of_squares / problem.df * problem.scale**2)
        return (
            float(np.sqrt(solution.covariance.over_pairs(np.zeros(sample.t, dtype=np.intp))))
            if not problem.null.size
            else np.nan
        )
