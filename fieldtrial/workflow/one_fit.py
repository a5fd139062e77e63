"""One method of the table, fitted to one trait."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from numpy.linalg import LinAlgError

from fieldtrial.errors import Fault, TrialError, failed_computation
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.table import Method
from fieldtrial.results.fit import Fit
from fieldtrial.workflow.progress import SILENT, Progress, following


def check_options(method: Method, options: Iterable[str]) -> None:
    """Refuse the options that are another method's."""
    _, _, *parameters = inspect.signature(method.function).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return
    taken = [parameter.name for parameter in parameters]
    if foreign := [name for name in options if name not in taken]:
        given, own = (", ".join(f"--{name.replace('_', '-')}" for name in names) for names in (foreign, taken))
        message = f"{method.name} does not take {given}; its options are {own}"
        raise TrialError(message, code=Fault.OPTION, option=foreign[0])


def fit_trait(
    method: Method, trial: Trial, trait: str | None, options: Mapping[str, Any], progress: Progress = SILENT
) -> Fit:
    """With no `trait`, it is the only one that is not a covariate."""
    with following(progress):
        try:
            fit: Fit = method.fit(trial, trait or only_trait(trial, options.get("covariates", ())), **options)
            fit.to_dict()  # much of a fit is computed on first use, and may fail then
        except (LinAlgError, MemoryError) as error:
            raise failed_computation(error) from None
    return fit


def only_trait(trial: Trial, covariates: Iterable[str]) -> str | None:
    """A trait that could not be read still counts, or another would be analysed in its place."""
    rest = {*trial.traits, *trial.reading.faulty} - set(map(trial.trait, covariates))
    return rest.pop() if len(rest) == 1 else None
