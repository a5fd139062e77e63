"""Analyses with independent residuals, by least squares or likelihood: y = treatment + replicate + blocks + e."""

from functools import partial

from fieldtrial.engine.solving.likelihood import Criterion
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.methods import anova
from fieldtrial.model.cautions import CRITERION_WORDS
from fieldtrial.model.fitting import maximise
from fieldtrial.model.options import Names, Options
from fieldtrial.model.sample import Sample
from fieldtrial.model.statement import Statement, state
from fieldtrial.results.fit import Extras, Fit


def rcbd(
    trial: Trial,
    trait: str | None = None,
    *,
    reps: str = "fixed",
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
) -> Fit:
    """Complete blocks: y = treatment + replicate + e. Without replicates, a completely randomised design."""
    options = Options.of(reps, (), covariates, treatments, checks, inference)
    sample = Sample(trial, trait, options.covariates, options.blocks)
    blocked = reps != "ignore" and sample.has("rep")
    extras = Extras(anova=partial(anova.table, sample, blocked, (), "treatments"))
    return maximise(state(sample, options)).fit("rcbd", "Complete blocks" if blocked else "No blocks", extras=extras)


def intrablock(
    trial: Trial,
    trait: str | None = None,
    *,
    reps: str = "fixed",
    blocks: Names | None = None,
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
) -> Fit:
    """Blocks fixed, so that treatments are compared within blocks only. Replicates lie within the blocks' effects."""
    options = Options.of(reps, blocks, covariates, treatments, checks, inference)
    sample = Sample(trial, trait, options.covariates, options.blocks)
    statement = state(sample, options, fixed_blocks=True)
    extras = Extras(anova=partial(anova.table, sample, reps != "ignore", needed_blocks(statement), "treatments"))
    return maximise(statement).fit("intrablock", "Intra-block analysis", extras=extras)


def reml(
    trial: Trial,
    trait: str | None = None,
    *,
    reps: str = "fixed",
    blocks: Names | None = None,
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
    allow_negative: bool = False,
) -> Fit:
    """Blocks random, their variances by residual maximum likelihood (Patterson and Thompson, 1971).

    `allow_negative` lets the variance of a single block factor fall below zero, down to
    -residual / largest block size.
    """
    options = Options.of(reps, blocks, covariates, treatments, checks, inference)
    return _random_blocks(Sample(trial, trait, options.covariates, options.blocks), options, "reml", allow_negative)


def ml(
    trial: Trial,
    trait: str | None = None,
    *,
    reps: str = "fixed",
    blocks: Names | None = None,
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
) -> Fit:
    """Blocks random, their variances by maximum likelihood and never negative (Kutner, 1971)."""
    options = Options.of(reps, blocks, covariates, treatments, checks, inference)
    return _random_blocks(Sample(trial, trait, options.covariates, options.blocks), options, "ml", False)


def _random_blocks(sample: Sample, options: Options, criterion: Criterion, negative: bool) -> Fit:
    statement = state(sample, options)
    if negative and len(statement.random) != 1:
        raise TrialError(
            "A negative variance is allowed with exactly one random block factor: choose it with --blocks."
        )
    fitted = maximise(statement, criterion, negative=negative)
    unblocked = options.blocks is None and not fitted.statement.options.blocks
    return fitted.fit(
        criterion,
        f"Block model by {CRITERION_WORDS[criterion]}",
        options={"allow_negative": negative} if criterion == "reml" else {},
        warnings=["The trial has no incomplete blocks, rows or columns to adjust for."] * unblocked,
    )


def needed_blocks(statement: Statement) -> tuple[str, ...]:
    """The block factors of a method that cannot do without."""
    if not statement.options.blocks:
        raise TrialError(
            "This analysis needs incomplete blocks, or rows and columns: name them with --block, or --row and --col."
        )
    return statement.options.blocks
