"""`fieldtrial describe`."""

import json
from typing import Any

from fieldtrial.answers.trial import yield_first
from fieldtrial.cli.flags import among
from fieldtrial.cli.printing import say
from fieldtrial.errors import TrialError
from fieldtrial.layout.describe import Design, describe
from fieldtrial.layout.trial import Trial
from fieldtrial.options.table import READING, of_stage
from fieldtrial.results.json import FORMAT_VERSION
from fieldtrial.words import quoted
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.trials.inputs import read_file


def run(flags: dict[str, Any]) -> int:
    found = read_file(flags["file"], Request.of(among(flags, of_stage(READING))), flags.get("trial")).trials
    blocks = () if flags.get("blocks") == ["none"] else flags.get("blocks")
    trials = {name: trial for name, trial in found.items() if isinstance(trial, Trial)}
    failed = {name: str(fault) for name, fault in found.items() if isinstance(fault, TrialError)}
    designs = {name: describe(trial, blocks=blocks) for name, trial in trials.items()}
    if "json" in flags:
        plain = {name: _plain(trial, designs[name]) for name, trial in trials.items()}
        say(json.dumps({"format_version": FORMAT_VERSION, "trials": plain, "failed": failed}))
    else:
        say("\n\n".join(_text(trial, designs[name]) for name, trial in trials.items()))
    for fault in failed.values():
        say(f"FAILED {fault}", aside=True)
    return 1 if failed else 0


def _plain(trial: Trial, design: Design) -> dict[str, Any]:
    return {
        "reading": trial.reading.to_dict(),
        "design": design.to_dict(),
        "traits": trial.values[yield_first(trial.traits)].count().to_dict(),
    }


def _text(trial: Trial, design: Design) -> str:
    traits = ", ".join(f"{quoted(name)} ({trial.values[name].count()} plots)" for name in yield_first(trial.traits))
    return f"== {trial.name} ==\n{trial.reading}\n{design}\nTraits: {traits or 'none yet'}"
