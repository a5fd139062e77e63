"""Yates' recovery of inter-block information: moment estimates of the variances, then generalised least squares.

Each block factor's mean square, adjusted for treatments, replicates and the other factors, is set
to its expectation sigma^2 + sigma_k^2 tr(Z_k' S Z_k) / df.
"""

from functools import partial

import numpy as np
from scipy import sparse

from fieldtrial.engine.arrays import sparse_indicator
from fieldtrial.engine.inference.estimates import Estimates, ResidualDf
from fieldtrial.engine.solving.moments import Reduction, cunningham_henderson
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.methods import anova
from fieldtrial.methods.blocks import needed_blocks
from fieldtrial.model.labelling import label
from fieldtrial.model.options import Names, Options
from fieldtrial.model.sample import FACTOR_WORDS, Sample
from fieldtrial.model.statement import Statement, state
from fieldtrial.results.fit import Extras, Fit
from fieldtrial.words import check_choice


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
) -> Fit:
    """The combined intra- and inter-block analysis, with tests on the df of the intra-block error.

    `weights="yates"` turns a negative variance into zero, and `"graybill-weeks"` keeps it, which leaves
    the means unbiased. `"cunningham-henderson"` iterates their estimator for one block factor.
    With random treatments, their variance too comes from fitting constants (Kutner, 1971).
    """
    check_choice("weights", weights, ("yates", "graybill-weeks", "cunningham-henderson"))
    options = Options.of(reps, blocks, covariates, treatments, checks, inference)
    check_choice("For moment estimates, inference", inference, ("auto", "residual"))
    sample = Sample(trial, trait, options.covariates, options.blocks)
    statement, problem = state(sample, options).problem()
    factors = needed_blocks(statement)
    raw, error = moment_estimates(statement)
    kept = {
        name: max(value, 0.0) if weights != "graybill-weeks" or name == "treatment" else value
        for name, value in raw.items()
    }
    variance, converged = error.mean, True
    if weights == "cunningham-henderson":
        if len(raw) != 1:
            raise TrialError(
                "Cunningham and Henderson's estimator is for one random block factor and fixed treatments."
            )
        ratio, variance, converged = cunningham_henderson(problem)
        raw = kept = {factors[0]: ratio * variance}
    try:
        solution = Solution(problem, problem.equations(np.array(list(kept.values())) / variance), variance)
    except np.linalg.LinAlgError as failure:
        raise TrialError('The negative variance makes the weights infinite: use weights="yates".') from failure
    parameters = kept | {"residual": variance}
    notes = {name: "at zero" if kept[name] == 0 else "negative" for name, value in raw.items() if value <= 0}
    return label(
        "yates",
        "Recovery of inter-block information by moments",
        statement,
        solution,
        Estimates(solution.means, solution.covariance, ResidualDf(error.df), problem.null),
        parameters=parameters | _lattice_weights(statement, parameters),
        extras=Extras(
            variance, parameter_notes=notes, anova=partial(anova.table, sample, reps != "ignore", factors, "blocks")
        ),
        residual=solution.errors,
        options={"weights": weights},
        warnings=[_negative_warning(name, raw[name], kept[name]) for name in notes],
        converged=converged,
    )


def _negative_warning(name: str, raw: float, kept: float) -> str:
    then = "it is kept, and standard errors may be too small or missing" if kept else "zero is used"
    return f"The estimate of the variance of {FACTOR_WORDS[name]} ({name}) is {raw:.4g}; {then}."


def moment_estimates(statement: Statement) -> tuple[dict[str, float], Reduction]:
    """Each variance as its mean square gives it, negative or not, and the intra-block error."""
    blocks = list(needed_blocks(statement))
    fits, first = anova.constants(statement.sample, statement.options.reps != "ignore", tuple(blocks))
    error = fits.residual([*first, *blocks], treatments=True)
    if error.df < 1 or error.squares <= 1e-12 * fits.residual([], treatments=True).squares:
        raise TrialError(
            "No error is left within blocks once treatments are fitted, so the two variances cannot be "
            "told apart by moments."
        )

    def excess(name: str, line: Reduction) -> float:
        if line.df < 1:
            raise TrialError(
                f"The variance of {FACTOR_WORDS[name]} cannot be estimated by moments: they have no "
                "degrees of freedom of their own."
            )
        return line.squares - line.df * error.mean

    found = {}
    for name in blocks:
        others = [*first, *(other for other in blocks if other != name)]
        found[name] = excess(name, fits.residual(others, treatments=True) - error) / fits.coefficient(name, others)
    if "rep" in statement.random:
        # Blocks lie within replicates, so this mean square cannot be adjusted for them and carries their variances.
        rest = [name for name in first if name != "rep"]
        line = fits.residual(rest, treatments=True) - fits.residual(first, treatments=True)
        carried = sum(found[name] * (fits.coefficient(name, rest) - fits.coefficient(name, first)) for name in blocks)
        found = {"rep": (excess("rep", line) - carried) / fits.coefficient("rep", rest), **found}
    if statement.random_treatments.any():
        others = [*first, *blocks]
        if statement.options.checks:
            level = np.where(statement.random_treatments, -1, np.cumsum(~statement.random_treatments) - 1)
            fits, others = (
                fits.with_part("checks", sparse_indicator(level[statement.sample.treatment], level.max() + 1)),
                [*others, "checks"],
            )
        found["treatment"] = excess(
            "treatment", fits.residual(others, treatments=False) - error
        ) / fits.treatment_coefficient(others)
    return found, error


def _lattice_weights(statement: Statement, variances: dict[str, float]) -> dict[str, float]:
    """lambda_row and lambda_col of Draper and Faraggi's (3.4), where the trial is a whole lattice square.

    With w = 1 / sigma^2 and w_k = 1 / (sigma^2 + k sigma_k^2), lambda_k = (w - w_k) / (k I), where I is the
    information on a contrast that factor k confounds, summed over the replicates.
    """
    sample = statement.sample
    side, count = round(sample.t**0.5), int(sample.labels("rep").max()) + 1
    if (
        set(statement.random) != {"row", "col"}
        or statement.random_treatments.any()
        or sample.covariates
        or "rep" not in statement.fixed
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
