"""Means as they would be in a pure stand, where treatments compete with the plots beside them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fieldtrial.engine.threads import blas_threads
from fieldtrial.layout.trial import Trial
from fieldtrial.means.labelled import t_quantile
from fieldtrial.model.fitting import Optimum, label, maximise
from fieldtrial.model.model import state
from fieldtrial.model.neighbours import centred, neighbour_term, neighbour_test, with_neighbours, with_unknown_variance
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.sample import Sample
from fieldtrial.options.docstrings import with_shared_options
from fieldtrial.options.table import check_option
from fieldtrial.results.fit import Fit
from fieldtrial.results.parameters import Competition
from fieldtrial.words import check_choice


@with_shared_options
def competition(
    trial: Trial,
    trait: str | None = None,
    *,
    along: str = "row",
    reps: str = "fixed",
    blocks: Names | None = None,
    covariates: Names = (),
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
    variances: str | None = None,
) -> Fit:
    """Block REML with a random effect of each treatment on its neighbours. The means are those of a pure stand.

    Such a mean is a treatment's own effect, plus its effect on each of its neighbours. Border plots count as
    neighbours, and get no mean. The fit also has `neighbour_effects` and `neighbour_test`.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> fit = ft.competition(ft.example(), "yield", along="row")
    >>> list(fit.neighbour_effects), list(fit.neighbour_test)
    (['effect', 'se', 'df', 'lower', 'upper'], ['statistic', 'p'])
    """
    check_option("along", along)
    check_choice("inference", inference, ("auto", "residual"), "For the neighbour model, inference")
    options = ModelOptions.of(locals())
    sample = Sample(trial, trait, options)
    sample.refuse_weights()
    term, names = neighbour_term(sample, along)
    optimum = maximise(with_neighbours(state(sample, options), term))
    test = neighbour_test(optimum, maximise(optimum.model.without([term])).point.log_likelihood)
    outcome = optimum.outcome()
    if inference == "auto":
        with blas_threads():
            outcome = replace(outcome, estimates=with_unknown_variance(optimum, outcome.estimates))
    effects = partial(_effects, optimum, outcome.estimates.rule.name, names)
    parameters = replace(outcome.parameters, competition=Competition(along, test, effects))
    return label(replace(outcome, parameters=parameters), "competition", "Neighbour model by REML", {"along": along})


@blas_threads()
def _effects(optimum: Optimum, inference: str, names: list[str]) -> pd.DataFrame:
    """Each is taken from the mean of the treatments', since what all neighbours do alike cannot be seen."""
    treatments = optimum.model.sample.trial.treatments
    found = optimum.estimates_of(part := optimum.solution.problem.spans[0], inference)
    if optimum.model.options.inference == "auto":
        found = with_unknown_variance(optimum, found, part)
    found = found.mapped(centred(len(names), np.arange(len(treatments))))
    se = np.sqrt(found.covariance.diagonal.clip(0))
    df = np.broadcast_to(found.rule.of(lambda covariance: covariance.diagonal), se.shape).astype(float)
    half = se * t_quantile(0.95, df)
    columns = {"effect": found.values, "se": se, "df": df, "lower": found.values - half, "upper": found.values + half}
    return pd.DataFrame(columns, pd.Index(treatments, name="treatment"))
