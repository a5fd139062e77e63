"""The analysis of block totals alone (Hinkelmann and Kempthorne, section 1.7)."""

from dataclasses import asdict
from functools import partial

import numpy as np

from fieldtrial.engine.inference.estimates import Estimates, ResidualDf
from fieldtrial.engine.solving.totals import Totals, fit_totals
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.blocks import needed_blocks
from fieldtrial.methods.yates import moment_estimates
from fieldtrial.model.labelling import complete_block_sed, estimability_warnings
from fieldtrial.model.options import Names, Options
from fieldtrial.model.sample import Sample
from fieldtrial.model.statement import Statement, state
from fieldtrial.results.diagnostics import PlotParts
from fieldtrial.results.fit import Extras, Fit
from fieldtrial.results.means import Means
from fieldtrial.words import check_choice


@blas_threads()
def interblock(
    trial: Trial,
    trait: str | None = None,
    *,
    reps: str = "fixed",
    blocks: Names | None = None,
    covariates: Names = (),
    inference: str = "auto",
) -> Fit:
    """Treatment means from block totals, which are independent of the intra-block estimates.

    Totals of unequal blocks are weighted by Yates' variances. Errors come from the scatter of the totals
    about the fit; where treatments use up all the totals, they come from Yates' variances too.
    """
    check_choice("For block totals, inference", inference, ("auto", "residual"))
    options = Options.of(reps, blocks, covariates, "fixed", None, "residual")
    sample = Sample(trial, trait, options.covariates, options.blocks)
    statement, totals, residual = block_totals(state(sample, options))
    variance, df = (
        (totals.remainder.mean, totals.remainder.df) if totals.remainder.df else (residual, totals.df_between)
    )
    covariance = totals.covariance(variance)
    estimates = Estimates(totals.means, covariance, ResidualDf(df), totals.null, statement.block_groups())
    if estimates.groups.max() + 1 == sample.t:
        raise TrialError(
            "No difference between treatments can be estimated from block totals: there are "
            f"{totals.count} independent totals for {sample.t} treatments."
        )
    borrowed = ["The treatments use up all block totals, so the errors come from Yates' variance estimates."]
    return Fit(
        method="interblock",
        model=f"Inter-block analysis of block totals ({statement.in_words()})",
        trial=trial,
        trait=sample.trait,
        options=asdict(statement.options),
        parameters={},
        log_likelihood=None,
        heritability=None,
        converged=True,
        warnings=[*sample.warnings, *estimability_warnings(sample, estimates), *borrowed * (not totals.remainder.df)],
        _means=Means(estimates, trial.treatments, sample.code),
        _parts=PlotParts(
            sample.used,
            sample.treatment,
            sample.y,
            totals.trend,
            totals.residual,
            partial(np.full, sample.n, np.nan),
            df,
        ),
        _extras=Extras(baseline=partial(complete_block_sed, sample)),
    )


def block_totals(statement: Statement) -> tuple[Statement, Totals, float]:
    """The fit to the totals, and the intra-block variance that its weights are relative to."""
    statement, problem = statement.problem()
    needed_blocks(statement)
    variances, error = moment_estimates(statement)
    return (statement, fit_totals(problem.model, np.maximum(list(variances.values()), 0) / error.mean), error.mean)
