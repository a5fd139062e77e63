"""`fieldtrial fit`."""

import json
from typing import Any

from fieldtrial.cli.flags import METHOD_OPTIONS
from fieldtrial.cli.terminal import say
from fieldtrial.cli.trials import among
from fieldtrial.errors import Fault, TrialError
from fieldtrial.methods.table import METHODS
from fieldtrial.workflow.one_fit import check_options, fit_trait, only_trait
from fieldtrial.workflow.progress_bar import on_terminal
from fieldtrial.workflow.request import READING, Request
from fieldtrial.workflow.trial_file import read_file


def run(flags: dict[str, Any]) -> int:
    method = METHODS[flags["method"]]
    options = among(flags, (flag.replace("-", "_") for flag in METHOD_OPTIONS))
    check_options(method, options)
    trait, *others = flags.get("trait", [None])
    if others:
        raise TrialError("fit takes one --trait; analyse takes several", code=Fault.OPTION, option="trait")
    request = Request.of(among(flags, (*READING, "trait", "blocks", "covariates", "scale", "shift", "exclude")))
    trial = read_file(flags["file"], request, flags.get("trial")).only()
    request.settings.check(trial)
    trait = trait or only_trait(trial, options.get("covariates", ()))
    options |= among(request.settings.keywords(trial, trait), options.keys() & {"blocks", "scale", "shift"})
    with on_terminal(many=False) as progress:
        fit = fit_trait(method, trial, trait, options, progress)
    text = json.dumps(fit.to_dict(), allow_nan=False) if "json" in flags else f"\n{fit}"
    say(trial.reading, aside="json" in flags)
    say(text)
    return 0
