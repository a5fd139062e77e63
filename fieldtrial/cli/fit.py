"""`fieldtrial fit`."""

import inspect
import json
from typing import Any

from numpy.linalg import LinAlgError

import fieldtrial
from fieldtrial.cli.flags import METHOD_OPTIONS
from fieldtrial.cli.terminal import say
from fieldtrial.cli.trials import among, only, picked
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.workflow import progress
from fieldtrial.workflow.request import READING, Request
from fieldtrial.workflow.traits import unreadable


def run(flags: dict[str, Any]) -> int:
    method = getattr(fieldtrial, flags["method"])
    options = among(flags, tuple(flag.replace("-", "_") for flag in METHOD_OPTIONS))
    _refuse_foreign(flags["method"], options, list(inspect.signature(method).parameters)[2:])
    trait, *others = flags.get("trait", [None])
    if others:
        raise TrialError("fit takes one --trait; analyse takes several")
    request = Request.of(among(flags, (*READING, "trait", "blocks", "covariates", "exclude")))
    if "blocks" in options:
        options["blocks"] = request.settings.blocks
    trial = only(picked(flags, request))
    with progress.steps():
        try:
            fit = method(trial, trait or _besides(trial, options.get("covariates", [])), **options)
            text = json.dumps(fit.to_dict(), allow_nan=False) if "json" in flags else f"\n{fit}"
        except LinAlgError as error:
            raise TrialError(f"the computation failed ({error}); try a simpler model") from None
    say(trial.reading, aside="json" in flags)
    say(text)
    return 0


def _besides(trial: Trial, covariates: list[str]) -> str | None:
    """The only trait that is not a covariate. One that could not be read still counts."""
    rest = {*trial.traits, *unreadable(trial)} - set(map(trial.trait, covariates))
    return rest.pop() if len(rest) == 1 else None


def _refuse_foreign(method: str, options: dict[str, Any], taken: list[str]) -> None:
    if foreign := [name for name in options if name not in taken]:
        given, own = (", ".join(f"--{name.replace('_', '-')}" for name in names) for names in (foreign, taken))
        raise TrialError(f"{method} does not take {given}; its options are {own}")
