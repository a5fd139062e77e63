"""The trials that a command's flags pick out of its file."""

from collections.abc import Iterable
from typing import Any

from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.trials.inputs import read_file


def picked(flags: dict[str, Any], request: Request) -> dict[str, Trial | TrialError]:
    return read_file(flags["file"], request, flags.get("trial")).trials


def among(flags: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: flags[name] for name in names if name in flags}
