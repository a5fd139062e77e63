"""The analysis of block totals alone (Hinkelmann and Kempthorne, section 1.7)."""

from functools import partial

import numpy as np

from fieldtrial.engine.inference.estimates import Estimates, ResidualDf
from fieldtrial.engine.solving.block_totals import Totals, fit_totals
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model.fitting import label
from fieldtrial.model.model import Model, needed_blocks, state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.outcome import Outcome
from fieldtrial.model.sample import Sample
from fieldtrial.model.variances_by_moments import moment_estimates
from fieldtrial.options.docstrings import with_shared_options
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Parameters
from fieldtrial.words import check_choice

_BORROWED = Notice(
    FitCode.ERRORS_BORROWED,
    "The treatments use up all block totals, so the errors come from Yates' variance estimates.",
)


@with_shared_options
@blas_threads()
def interblock(
    trial: Trial,
    trait: str | None = None,
    *,
    reps: str = "fixed",
    blocks: Names | None = None,
    covariates: Names = (),
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
) -> Fit:
    """Treatment means from block totals, which are independent of the intra-block estimates.

    Totals of unequal blocks are weighted by Yates' variances. Errors come from the scatter of the totals
    about the fit; where treatments use up all the totals, they come from Yates' variances too.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> ft.interblock(ft.example("twin_pairs")).test["df2"]
    1.0
    """
    check_choice("inference", inference, ("auto", "residual"), "For block totals, inference")
    options = ModelOptions.of(locals(), inference="residual")
    sample = Sample(trial, trait, options)
    sample.refuse_strata("An analysis of block totals")
    model, totals, residual = block_totals(state(sample, options))
    variance, df = (
        (totals.remainder.mean, totals.remainder.df) if totals.remainder.df else (residual, totals.df_between)
    )
    covariance = totals.covariance(variance)
    estimates = Estimates(totals.means, covariance, ResidualDf(df), totals.null)
    if estimates.groups.max() + 1 == sample.t:
        raise TrialError(
            "No difference between treatments can be estimated from block totals: there are "
            f"{totals.count} independent totals for {sample.t} treatments.",
            code=Fault.NOT_ESTIMABLE,
        )
    outcome = Outcome(
        model=model,
        estimates=estimates,
        parameters=Parameters(),
        residual=totals.residual,
        standardised=partial(np.full, sample.n, np.nan),
        df=df,
        error_variance=np.nan,
        notices=() if totals.remainder.df else (_BORROWED,),
    )
    return label(outcome, "interblock", "Inter-block analysis of block totals")


def block_totals(model: Model) -> tuple[Model, Totals, float]:
    """The fit to the totals, and the intra-block variance that its weights are relative to."""
    model, problem = model.problem()
    needed_blocks(model)
    variances, error = moment_estimates(model)
    return (model, fit_totals(problem.model, np.maximum(list(variances.values()), 0) / error.mean), error.mean)
