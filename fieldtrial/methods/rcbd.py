"""Complete blocks: y = treatment + replicate + e."""

from dataclasses import replace
from functools import partial

from fieldtrial.layout.trial import Trial
from fieldtrial.model import sums_of_squares
from fieldtrial.model.fitting import label, maximise
from fieldtrial.model.model import state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.results.fit import Fit


@predicting
def rcbd(
    trial: Trial,
    trait: str | None = None,
    *,
    reps: str = "fixed",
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
    """Treatments and replicates only. Without replicates, a completely randomised design.

    The strata of a split or strip plot are random terms, as they are in every method that takes them.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> ft.rcbd(ft.example(), "yield").anova["df"].to_dict()
    {'replicates': 3, 'treatments': 48, 'error': 144, 'total': 195}
    """
    options = ModelOptions.of(locals(), blocks=())
    sample = Sample(trial, trait, options)
    blocked = reps != "ignore" and sample.has("rep")
    outcome = maximise(state(sample, options, pooling=True)).outcome()
    anova = partial(sums_of_squares.table, sample, blocked, (), "treatments")
    return label(replace(outcome, anova=anova), "rcbd", "Complete blocks" if blocked else "No blocks")
