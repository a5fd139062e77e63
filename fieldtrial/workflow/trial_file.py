"""A file, read with a request's options."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.words import choose, listed
from fieldtrial.workflow.request import Request
from fieldtrial.workflow.settings import Settings
from fieldtrial.workflow.wildcards import matching


@dataclass(frozen=True)
class TrialFile:
    """Each trial of a file by name, or why it could not be read, and how they are to be analysed."""

    path: Path
    trials: dict[str, Trial | TrialError]
    settings: Settings

    def only(self) -> Trial:
        first = next(iter(self.trials.values()))
        if len(self.trials) > 1 or not isinstance(first, Trial):
            raise TrialError(
                f"the file holds {len(self.trials)} trials; choose one with --trial, out of {listed(self.trials)}",
                code=Fault.QUESTION,
                option="trial",
            )
        return first


def read_file(path: str | PathLike[str], request: Request, trial: str | None = None) -> TrialFile:
    """All of its trials, or the one that is named. If none can be read, the first fault is raised."""
    path, *others = matching(Path(path))
    if others:
        names = listed(match.name for match in (path, *others))
        raise TrialError(f"the pattern matches {names}; name one file, or use fieldtrial batch", code=Fault.FILE)
    trials = request.read(path)
    if trial is not None:
        name = choose(trial, list(trials), "trial", "--trial")
        trials = {name: trials[name]}
    trials = request.excluding(trials)
    faults = [found for found in trials.values() if isinstance(found, TrialError)]
    if len(faults) == len(trials):
        raise faults[0]
    return TrialFile(path, trials, request.settings)
