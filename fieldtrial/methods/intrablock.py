"""The intra-block analysis: y = treatment + blocks + e, with blocks fixed."""

from dataclasses import replace
from functools import partial

from fieldtrial.layout.trial import Trial
from fieldtrial.model import sums_of_squares
from fieldtrial.model.fitting import label, maximise
from fieldtrial.model.model import needed_blocks, state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.results.fit import Fit


@predicting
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
    scale: str | None = None,
    shift: float = 0,
    family: str | None = None,
    total: str | int | None = None,
    variances: str | None = None,
) -> Fit:
    """Blocks fixed, so that treatments are compared within blocks only. Replicates lie within the blocks' effects.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> ft.intrablock(ft.example("twin_pairs")).test["df1"]
    3
    """
    options = ModelOptions.of(locals())
    sample = Sample(trial, trait, options)
    model = state(sample, options, fixed_blocks=True, pooling=True)
    anova = partial(sums_of_squares.table, sample, reps != "ignore", needed_blocks(model), "treatments")
    return label(replace(maximise(model).outcome(), anova=anova), "intrablock", "Intra-block analysis")
