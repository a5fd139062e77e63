"""Random blocks by maximum likelihood: y = treatment + replicate + blocks + e."""

from dataclasses import replace

from fieldtrial.layout.trial import Trial
from fieldtrial.model.fitting import fit_model
from fieldtrial.model.model import state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.results.fit import Fit


@predicting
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
    scale: str | None = None,
    shift: float = 0,
    variances: str | None = None,
) -> Fit:
    """Blocks random, their variances by maximum likelihood and never negative (Kutner, 1971).

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> round(ft.ml(ft.example("unequal_blocks")).parameters["residual"], 2)
    2.35
    """
    options = ModelOptions.of(locals())
    sample = Sample(trial, trait, options)
    sample.refuse_weights()
    return fit_model(
        replace(state(sample, options, pooling=True), criterion="ml"), "ml", "Block model by maximum likelihood"
    )
