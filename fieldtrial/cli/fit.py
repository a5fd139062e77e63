"""`fieldtrial fit`."""

import json
from typing import Any

from fieldtrial.cli.flags import among
from fieldtrial.cli.printing import paragraph, say, tell_table
from fieldtrial.errors import Fault, TrialError
from fieldtrial.methods.table import METHODS
from fieldtrial.options.table import FITTING, METHOD, PICKING, READING, of_stage
from fieldtrial.report.shown import factorial, responses
from fieldtrial.results.factors import Factors
from fieldtrial.results.responses import responses_of
from fieldtrial.results.result import factors_of, finding_of
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.trials.analyse import fit_trait, only_trait
from fieldtrial.workflow.trials.inputs import read_file
from fieldtrial.workflow.workers.time_left import on_terminal


def run(flags: dict[str, Any]) -> int:
    method = METHODS[flags["method"]]
    options = among(flags, of_stage(FITTING, METHOD))
    method.check(options)
    trait, *others = flags.get("trait", [None])
    if others:
        raise TrialError("fit takes one --trait; analyse takes several", code=Fault.OPTION, option="trait")
    request = Request.of(among(flags, of_stage(READING, PICKING, FITTING)))
    trial = read_file(flags["file"], request, flags.get("trial")).only()
    request.settings.check(trial)
    trait = trait or only_trait(trial, request.settings.helping)
    options |= among(vars(request.settings.of_trait(trial, trait).model), options.keys() & of_stage(FITTING))
    with on_terminal(many=False) as progress:
        fit = fit_trait(method, trial, trait, options, progress)
    text = json.dumps(fit.to_dict(), allow_nan=False) if "json" in flags else f"\n{fit}"
    say(trial.reading, aside="json" in flags)
    say(text)
    if "json" not in flags and (factors := factors_of(fit, finding_of(fit))):
        _tell_factors(factors)
    for part in () if "json" in flags else responses.tables(responses_of(fit)):
        tell_table(part)
    return 0


def _tell_factors(factors: Factors) -> None:
    """What a printed fit leaves unsaid. It has the terms and the margins, but not their way back from a scale."""
    if factors.fit.back_transformed is None:
        for caution in filter(None, (factorial.caution(factors, name) for name in factors.margins)):
            say(f"\n{paragraph(caution)}")
    margins = [] if factors.fit.back_transformed is None else factorial.margins(factors)
    for part in (*margins, *factorial.two_ways(factors)):
        tell_table(part)
