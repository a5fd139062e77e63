"""Yates' recovery of inter-block information: moment estimates of the variances, then generalised least squares.

Each block factor's mean square, adjusted for treatments, replicates and the other factors, is set
to its expectation sigma^2 + sigma_k^2 tr(Z_k' S Z_k) / df.
"""

from functools import partial

import numpy as np
from scipy import sparse

from fieldtrial.engine.inference.estimates import Estimates, ResidualDf
from fieldtrial.engine.solving.moments import cunningham_henderson
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model import sums_of_squares
from fieldtrial.model.fitting import label
from fieldtrial.model.model import Model, needed_blocks, state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.outcome import outcome_of
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.model.variances_by_moments import moment_estimates
from fieldtrial.options.advice import Advice
from fieldtrial.options.table import check_option
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Boundary, Parameters
from fieldtrial.words import check_choice


@predicting
@blas_threads()
def yates(
    trial: Trial,
    trait: str | None = None,
    *,
    weights: str = "yates",
    reps: str = "fixed",
    blocks: Names | None = None,
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
    variances: str | None = None,
) -> Fit:
    """The combined intra- and inter-block analysis, with tests on the df of the intra-block error.

    With random treatments, their variance too comes from fitting constants (Kutner, 1971).

    Parameters
    ----------
    {shared}

    Notes
    -----
    A whole lattice square also has the parameters `lambda_row` and `lambda_col`. They are the weights with which
    `first_order`, Draper and Faraggi's (3.4), gives Yates' means. For a semi-balanced or repeated square that is not
    the scaling of their Appendix A. Cunningham and Henderson's weights iterate gamma = beta'Z'Sy / (sigma^2 tr Z'SZ).

    Examples
    --------
    >>> list(ft.yates(ft.example()).parameters)
    ['row', 'col', 'residual', 'lambda_row', 'lambda_col']
    """
    check_option("weights", weights)
    options = ModelOptions.of(locals())
    sample = Sample(trial, trait, options)
    sample.refuse_weights()
    sample.refuse_strata("Yates' recovery")
    check_choice("inference", inference, ("auto", "residual"), "For moment estimates, inference")
    model, problem = state(sample, options).problem()
    raw, error = moment_estimates(model)
    variance, converged = error.mean, True
    if weights == "cunningham-henderson":
        if len(raw) != 1:
            raise TrialError(
                "Cunningham and Henderson's estimator is for one random block factor and fixed treatments.",
                code=Fault.OPTION,
                option="weights",
            )
        ratio, variance, converged = cunningham_henderson(problem)
        raw = dict.fromkeys(raw, ratio * variance)
    may_be_negative = [term.name for term in model.random] if weights == "graybill-weeks" else []
    kept = {name: value if name in may_be_negative else max(value, 0.0) for name, value in raw.items()}
    solution, values = _solved(problem, kept, variance), kept | {"residual": variance}
    places = {name: Boundary.NEGATIVE if kept[name] else Boundary.ZERO for name, value in raw.items() if value <= 0}
    outcome = outcome_of(
        model,
        solution,
        Estimates(solution.means, solution.covariance, ResidualDf(error.df), problem.null),
        Parameters(values=values | _lattice_weights(model, values), places=places),
        anova=partial(sums_of_squares.table, sample, reps != "ignore", needed_blocks(model), "blocks"),
        notices=tuple(_on_negative(model, name, raw[name], kept[name]) for name in places),
        converged=converged,
    )
    return label(outcome, "yates", "Recovery of inter-block information by moments", {"weights": weights})


def _solved(problem: Problem, variances: dict[str, float], residual: float) -> Solution:
    try:
        return Solution(problem, problem.equations(np.array(list(variances.values())) / residual), residual)
    except np.linalg.LinAlgError as failure:
        raise TrialError(
            f"The negative variance makes the weights infinite: use {Advice(weights='yates')}.",
            code=Fault.NOT_ESTIMABLE,
            option="weights",
        ) from failure


def _on_negative(model: Model, name: str, raw: float, kept: float) -> Notice:
    then = "it is kept, and standard errors may be too small or missing" if kept else "zero is used"
    return Notice(
        FitCode.BOUNDARY, f"The estimate of the variance of {model.variance_words[name]} is {raw:.4g}; {then}."
    )


def _lattice_weights(model: Model, variances: dict[str, float]) -> dict[str, float]:
    """lambda_row and lambda_col of Draper and Faraggi's (3.4), where the trial is a whole lattice square.

    With w = 1 / sigma^2 and w_k = 1 / (sigma^2 + k sigma_k^2), lambda_k = (w - w_k) / (k I), where I is the
    information on a contrast that factor k confounds, summed over the replicates.
    """
    sample = model.sample
    side, count = round(sample.t**0.5), int(sample.labels("rep").max()) + 1
    if (
        {term.name for term in model.random} != {"row", "col"}
        or model.random_treatments.any()
        or sample.covariates
        or not model.fixed
    ):
        return {}
    if side**2 != sample.t or sample.n != count * sample.t or 2 * count % (side + 1):
        return {}
    if any(np.any(np.bincount(sample.factor(axis)) != side) for axis in ("row", "col")):
        return {}
    rows, cols = (_meetings(sample, axis) for axis in ("row", "col"))
    w = 1 / variances["residual"]
    loss = {axis: w - 1 / (variances["residual"] + side * variances[axis]) for axis in ("row", "col")}
    if np.ptp(rows) == 0 and np.ptp(cols) == 0:  # balanced: each contrast is confounded with both, equally often
        information = dict.fromkeys(loss, count * w - rows[0] * sum(loss.values()))
    elif np.ptp(rows + cols) == 0 and not np.any(rows * cols):  # semi-balanced: with rows or with columns
        information = {axis: count * w - rows.max() * loss[axis] for axis in loss}
    else:
        return {}
    return {f"lambda_{axis}": float(loss[axis] / (side * information[axis])) for axis in loss}


def _meetings(sample: Sample, axis: str) -> np.ndarray:
    """How often each pair of treatments shares a row, or a column."""
    incidence = sparse.csr_array((np.ones(sample.n), (sample.treatment, sample.factor(axis))))
    return (incidence @ incidence.T).toarray()[np.triu_indices(sample.t, 1)]
