"""Wildcards in a path, which the shells of Windows pass on as they were typed."""

import glob
import os
from pathlib import Path

from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import natural_order
from fieldtrial.workflow.folder import Folder


def matching(path: Path) -> list[Path]:
    """What a path stands for: itself, if it is there or has no wildcard."""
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
