"""Which folder of a batch each trial gets. A folder belongs to its trial for good.

A trial is known by its file's path and its own name. Where the path cannot tell, because the file has
moved or the folder does not record one, it is known by its data. In doubt it gets a new folder, since
that loses nothing.
"""

import csv
import hashlib
import json
import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.report.formats import file_name
from fieldtrial.report.tables.files import RESULTS
from fieldtrial.words import natural_order
from fieldtrial.workflow.output.folder import Owner, Record
from fieldtrial.workflow.trials.sites import TRIALS

_LONGEST_STEM = 24  # letters of a file's name that go before a site's


@dataclass(frozen=True)
class _Candidate:
    """A folder that holds a trial of the same name, from a file of the same name."""

    folder: str
    owner: Owner | None
    listed: Path | None = None  # without an owner: its file, if the list of trials gives more than the name


class Ownership:
    """The folders in `out`, shared out among the trials of one run's sources."""

    def __init__(self, out: Path, sources: list[Path | Trial]) -> None:
        self._out, self._owners, self._listed = out, dict(_owners(out)), _listed(out)
        self._paths = [source for source in sources if isinstance(source, Path)]
        self._present = {digest for path in self._paths for digest in self._digests(path)}
        self._namesakes = Counter(source.name for source in sources)
        self._taken = {"figures", *map(str.casefold, self._owners)}

    def claim(self, path: Path | None, name: str, trial: Trial) -> tuple[str, Owner]:
        """The trial's folder, which no other will get, and the owner to record in it."""
        owner = Owner(path.name, name, *self._digests(path)) if path else Owner("", name)
        title = name if path is None or name == path.stem else f"{path.stem[:_LONGEST_STEM]}-{name}"
        candidates = list(self._candidates(owner, title))
        if found := next(self._by_evidence(candidates, owner, path, trial), None):
            del self._owners[found.folder]
            return found.folder, owner
        return file_name(title, self._taken), owner

    def _candidates(self, owner: Owner, title: str) -> Iterator[_Candidate]:
        names = _folder_names(title)
        for folder, known in self._owners.items():
            if known is not None:
                if (known.file, known.trial) == (owner.file, owner.trial):
                    yield _Candidate(folder, known)
            elif names.fullmatch(unicodedata.normalize("NFC", folder)) and _may_be_of(
                _results(self._out / folder), owner
            ):
                listed = Path(self._listed.get(folder, owner.file))
                if listed.name == owner.file:
                    yield _Candidate(folder, None, listed if len(listed.parts) > 1 else None)

    def _by_evidence(
        self, candidates: list[_Candidate], owner: Owner, path: Path | None, trial: Trial
    ) -> Iterator[_Candidate]:
        """Those that are this trial's, from the surest."""
        if path is not None:
            yield from (each for each in candidates if each.owner and each.owner.path == owner.path)
            yield from (each for each in candidates if each.listed and self._meant_by(each.listed) == [path])
            yield from (each for each in candidates if each.owner and _moved_with_out(each.owner, owner, self._present))
        free = [each for each in candidates if not self._is_anothers(each)]
        alike = {each: _same_data(_results(self._out / each.folder), trial) for each in free}
        yield from (each for each in free if alike[each])
        if len(candidates) == len(free) == self._namesakes[owner.file or owner.trial] == 1:
            # The name is all that is known, and only one folder and one trial have it.
            (only,) = free
            if path is None or (only.owner is None and only.listed is None and alike[only] is None):
                yield only

    def _is_anothers(self, candidate: _Candidate) -> bool:
        if candidate.owner:
            return bool({candidate.owner.path, candidate.owner.path_from_out} & self._present)
        return candidate.listed is not None and len(self._meant_by(candidate.listed)) == 1

    def _meant_by(self, listed: Path) -> list[Path]:
        """The sources that a path may stand for, which was typed in a working folder that is not known."""
        namesakes = [path for path in self._paths if path.name == listed.name]
        same = [path for path in namesakes if os.path.realpath(path) == os.path.realpath(listed)]
        return same or [path for path in namesakes if path.absolute().parts[-len(listed.parts) :] == listed.parts]

    def _digests(self, path: Path) -> tuple[str, str]:
        whole = relative = os.path.normcase(os.path.realpath(path))
        with suppress(ValueError):  # no path leads from one drive to another
            relative = Path(os.path.relpath(whole, os.path.realpath(self._out))).as_posix()
        return _digest(whole), _digest(relative)


def _digest(path: str) -> str:
    return hashlib.sha256(os.fsencode(path)).hexdigest()


def _moved_with_out(known: Owner, owner: Owner, present: set[str]) -> bool:
    return known.path_from_out == owner.path_from_out and known.path not in present


def _owners(out: Path) -> Iterator[tuple[str, Owner | None]]:
    """Each folder that holds results. One whose record is damaged is refused when it is written to."""
    for name in natural_order(path.name for path in out.glob("*")):
        with suppress(TrialError):
            if (record := Record.of(out / name)).files:
                yield name, record.owner


def _listed(out: Path) -> dict[str, str]:
    """The file of each folder by the last run's list, which a spreadsheet may have saved in a form of its own."""
    try:
        with (out / TRIALS).open(encoding="utf-8-sig", newline="") as file:
            lines = [line for line in csv.DictReader(file) if line["report"]]
        return {PurePosixPath(line["report"]).parent.name: line["file"].removeprefix("'") for line in lines}
    except (OSError, ValueError, KeyError, AttributeError, csv.Error):
        return {}


def _folder_names(title: str) -> re.Pattern[str]:
    """Folders that record no owner may have `_` for the marks that some scripts write vowels with."""
    unmarked = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", title))
    stems = (re.escape(file_name(text, set())) for text in (title, unmarked))
    return re.compile(rf"({'|'.join(stems)})(-\d+)?")


def _results(folder: Path) -> dict[str, Any] | None:
    """The trial, source and plain means of each trait that a folder's results tell of, if they can be read."""
    try:
        found = json.loads((folder / RESULTS).read_bytes())
        means = {
            trait: {name: line["unadjusted"] for name, line in comparison["recommended"]["means"].items()}
            for trait, comparison in found["traits"].items()
        }
        return {"trial": found["trial"], "source": str(found["reading"]["source"]), "means": means}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _may_be_of(results: dict[str, Any] | None, owner: Owner) -> bool:
    return results is None or (results["trial"] == owner.trial and results["source"].startswith(owner.file))


def _same_data(results: dict[str, Any] | None, trial: Trial) -> bool | None:
    """Whether most plain means of some trait are as they were, as after a correction; None with no trait in common.

    Equal means count once, since two trials can well share a score that is 0 nearly everywhere.
    """
    verdicts = []
    for trait, then in results["means"].items() if results else ():
        if trait in trial.values:
            now = trial.values[trait].groupby(trial.plots["treatment"]).mean()
            then = {name: mean for name, mean in then.items() if mean is not None}
            kept = {mean for name, mean in then.items() if math.isclose(mean, now.get(name, math.nan))}
            verdicts.append(2 * len(kept) > max(len(set(then.values())), 2))
    return any(verdicts) if verdicts else None
