"""The trials that a command's flags pick out of its file."""

from pathlib import Path
from typing import Any

from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.words import choose, listed
from fieldtrial.workflow.request import Request


def picked(flags: dict[str, Any], request: Request) -> dict[str, Trial | TrialError]:
    """All of them, or the one that --trial names. If none can be read, the first fault is raised."""
    trials = request.read(Path(flags["file"]))
    if "trial" in flags:
        name = choose(flags["trial"], list(trials), "trial", "--trial")
        trials = {name: trials[name]}
    trials = request.excluding(trials)
    faults = [trial for trial in trials.values() if isinstance(trial, TrialError)]
    if len(faults) == len(trials):
        raise faults[0]
    return trials


def only(trials: dict[str, Trial | TrialError]) -> Trial:
    first = next(iter(trials.values()))
    if len(trials) > 1 or not isinstance(first, Trial):
        raise TrialError(f"the file holds {len(trials)} trials; choose one with --trial, out of {listed(trials)}")
    return first


def among(flags: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: flags[name] for name in names if name in flags}
