"""From a path as it was typed to the trials in its file."""

import glob
import os
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.options.advice import choose, named
from fieldtrial.words import listed, natural_order
from fieldtrial.workflow.output.folder import Folder
from fieldtrial.workflow.requests.request import Request, Settings


def matching(path: Path) -> list[Path]:
    """What a path stands for: itself, if it is there or has no wildcard. The shells of Windows expand none."""
    text = str(path)
    if os.path.lexists(path) or not set(text) & set("*?["):
        return [path]
    # On Windows a bracket is an ordinary letter, and in other shells it opens a set of letters.
    for pattern in (text.replace("[", "[[]"), text):
        matches = map(Path, natural_order(glob.glob(pattern, recursive=True)))  # noqa: PTH207 - it may be absolute
        if found := [match for match in matches if not is_passed_over(match)]:
            return found
    if set(text) & set("*?"):
        raise TrialError(f"{path}: no file matches this pattern", code=Fault.FILE)
    return [path]


def is_passed_over(path: Path) -> bool:
    """Hidden files, a spreadsheet's lock files and the results of an earlier run are no trials."""
    return path.name.startswith((".", "~$")) or Folder(path.parent).wrote(path.name)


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
                f"the file holds {len(self.trials)} trials; choose one with {named('trial')}, "
                f"out of {listed(self.trials)}{self._or_as_blocks()}",
                code=Fault.QUESTION,
                option="trial",
            )
        return first

    def _or_as_blocks(self) -> str:
        trials = [each for each in self.trials.values() if isinstance(each, Trial)]
        header = trials[0].reading.columns.get("site") if trials else None
        if not header or not all(each.plots["treatment"].is_unique for each in trials):
            return ""
        return f"; or if they are the blocks of one trial, name their column with {named('block')}"


def read_file(path: str | PathLike[str], request: Request, trial: str | None = None) -> TrialFile:
    """All of its trials, or the one that is named. If none can be read, the first fault is raised."""
    path, *others = matching(Path(path))
    if others:
        names = listed(match.name for match in (path, *others))
        raise TrialError(f"the pattern matches {names}; name one file, or use fieldtrial batch", code=Fault.FILE)
    trials = request.read(path)
    if trial is not None:
        name = choose(trial, list(trials), "trial", "trial")
        trials = {name: trials[name]}
    trials = request.excluding(trials)
    faults = [found for found in trials.values() if isinstance(found, TrialError)]
    if len(faults) == len(trials):
        raise faults[0]
    return TrialFile(path, trials, request.settings)
