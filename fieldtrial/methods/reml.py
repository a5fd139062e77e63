"""Random blocks by residual maximum likelihood: y = treatment + replicate + blocks + e."""

from dataclasses import replace

from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model.fitting import fit_model
from fieldtrial.model.model import state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.options.advice import named
from fieldtrial.results.fit import Fit


@predicting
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
    scale: str | None = None,
    shift: float = 0,
    family: str | None = None,
    total: str | int | None = None,
    variances: str | None = None,
) -> Fit:
    """Blocks random, their variances by REML (Patterson and Thompson, 1971).

    Parameters
    ----------
    {shared}

    Notes
    -----
    The `log_likelihood` is the one that lme4 prints. Kutner's minimum-variance combination in balanced incomplete
    blocks, the first two terms of his (4.17) iterated, gives the same variances as `treatments="random"`. With no
    genetic variance all predictions tie, and have the standard error of the overall mean.

    Examples
    --------
    >>> fit = ft.reml(ft.example("unequal_blocks"))
    >>> {name: round(value, 2) for name, value in fit.parameters.items()}
    {'block': 3.96, 'residual': 2.52}
    """
    options = ModelOptions.of(locals())
    sample = Sample(trial, trait, options)
    model = replace(state(sample, options, pooling=True), negative=allow_negative)
    if allow_negative and len(model.random) != 1:
        message = (
            f"A negative variance is allowed with exactly one random block factor: choose it with {named('blocks')}."
        )
        raise TrialError(message, code=Fault.OPTION, option="allow_negative")
    if allow_negative and options.is_weighted:
        message = f"A negative variance cannot go with {named('family' if options.family else 'variances')}."
        raise TrialError(message, code=Fault.OPTION, option="allow_negative")
    words = "Block model by REML" if model.fixed or model.random else "Model without blocks"
    return fit_model(model, "reml", words, allow_negative=allow_negative)
