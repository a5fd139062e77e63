"""Fitting every method that is wanted, each once, and keeping the reason why any gave no fit."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from fieldtrial.comparison.average import MEMBERS
from fieldtrial.comparison.recommend import recommend, without_the_blend
from fieldtrial.errors import Fault, TrialError, failed_computation, reworded
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.table import AVERAGE, BLEND, METHODS, Method, compared, reportable
from fieldtrial.model.options import ModelOptions, Names, names
from fieldtrial.model.sample import Sample
from fieldtrial.results.fit import Fit, lighten
from fieldtrial.words import check_choice

_log = logging.getLogger("fieldtrial.progress")


@dataclass(frozen=True)
class Fitted:
    fits: dict[str, Fit]
    faults: dict[str, TrialError]
    reported: Fit
    best: Fit  # the recommendation, even where another method is reported


def fitted(trial: Trial, trait: str | None, options: ModelOptions, methods: Names | None, method: str | None) -> Fitted:
    to_fit = wanted(methods, method)
    sample = Sample(trial, trait, replace(options, blocks=None))
    for factor in options.blocks or ():
        sample.factor(factor)  # a factor that the trial lacks is the user's slip, not a method's failure
    has_blend = METHODS[BLEND] in to_fit and "row" in trial.plots
    needed = {BLEND, method} if has_blend and method != AVERAGE else {method, *MEMBERS}
    outcomes = {each.name: attempt(each, sample, options, light=each.name not in needed) for each in to_fit}
    fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}
    faults = {name: fault for name, fault in outcomes.items() if isinstance(fault, TrialError)}
    if method is not None and method in faults:
        raise reworded(faults[method], f"{method} cannot be fitted. {faults[method]}")
    if not fits:
        raise min(faults.values(), key=lambda fault: fault.code != Fault.MEMORY)  # that one is worth another try
    if method is None:
        _check_for_error(fits, faults)
    reported = best = recommend(fits, outcomes, sample)
    if method is not None:
        reported = without_the_blend(fits, outcomes, sample) if method == AVERAGE else fits[method]
    return Fitted(fits, faults, reported, best)


def _check_for_error(fits: dict[str, Fit], faults: dict[str, TrialError]) -> None:
    """Where replicates leave no error, a spatial model without them would take their differences for its field."""
    plain = faults.get("rcbd")
    if plain is not None and plain.code is Fault.NOT_ESTIMABLE and all(METHODS[name].spatial for name in fits):
        raise plain


def wanted(methods: Names | None, method: str | None) -> list[Method]:
    known = [each.name for each in compared()]
    for name in names(methods) or ():
        check_choice("methods", name, known, "A method to compare")
    if method is not None:
        check_choice("method", method, reportable(), "The method to report")
    chosen = {*(names(methods) or known), *(MEMBERS if method == AVERAGE else [method])}
    return [each for each in compared() if each.name in chosen]


def attempt(method: Method, sample: Sample, options: ModelOptions, *, light: bool = False) -> Fit | TrialError:
    """A `light` fit is one whose pairs are unlikely to be asked for."""
    _log.info("%s: fitting %s", sample.trait, method.name, extra={"stage": method.name})
    try:
        fit = method.fit(sample.trial, sample.trait, **{name: getattr(options, name) for name in method.options})
        if light:
            lighten(fit)
    except TrialError as error:
        return reworded(error, str(error))  # a new one, whose traceback holds no arrays
    except (np.linalg.LinAlgError, MemoryError) as error:
        return failed_computation(error)
    return fit
