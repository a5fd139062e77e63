"""From the files and folders that a user names to the trials in them, one file at a time."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.report.formats import file_name
from fieldtrial.words import natural_order
from fieldtrial.workflow.folder import Folder
from fieldtrial.workflow.job import Job, cause
from fieldtrial.workflow.request import Plan, Request

Source: TypeAlias = str | PathLike[str] | Trial

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass
class Entry:
    """One trial's place in a batch, and what came of it. It holds no data, so a batch can keep them all."""

    file: str
    trial: str
    folder: str
    reading: str = ""
    doubts: tuple[str, ...] = ()
    failure: str | None = None
    reused: bool = False
    summary: list[dict[str, Any]] = field(default_factory=list)  # a line for each trait

    @property
    def place(self) -> str:
        name = Path(self.file)
        return self.file if name.stem == self.trial else ", ".join(filter(None, (self.file, self.trial)))


def expand(sources: Source | Iterable[Source]) -> list[Path | Trial]:
    """Each file once, with folders opened to any depth."""
    found: dict[object, Path | Trial] = {}
    if isinstance(sources, Mapping):  # as `read_all` gives
        sources = sources.values()
    for source in [sources] if isinstance(sources, str | PathLike | Trial) else sources:
        if isinstance(source, Trial):
            found[source] = source
        else:
            for path in _files(Path(source)):
                found.setdefault(os.path.realpath(path), path)
    if not found:
        raise TrialError("there is nothing to analyse: name at least one file or folder")
    return list(found.values())


def _files(path: Path) -> list[Path]:
    try:
        path.stat()
        files = list(_within(path)) if path.is_dir() else [path]
    except OSError as error:
        raise TrialError(f"{error.filename or path}: cannot open it ({error.strerror})") from None
    if not files:
        raise TrialError(f"{path}: the folder has no trial file ({', '.join(_SUFFIXES)})")
    return files


def _within(folder: Path) -> Iterator[Path]:
    """Not hidden files, a spreadsheet's lock files, linked folders, or the results of an earlier run."""
    for name in natural_order(path.name for path in folder.iterdir()):
        path = folder / name
        if name.startswith((".", "~$")):
            continue
        if path.is_dir():
            yield from () if path.is_symlink() else _within(path)
        elif path.suffix.lower() in _SUFFIXES and not Folder(folder).wrote(name):
            yield path


def jobs_by_source(sources: list[Path | Trial], plan: Plan) -> Iterator[list[tuple[Entry, Job | None]]]:
    """The trials of each source in turn. One that could not be read has no job, and its entry says why."""
    taken = {"figures"}
    namesakes = Counter(source.name for source in sources if isinstance(source, Path))
    for source in sources:
        request, jobs = plan.request(source), []
        file, stem = "", source.name
        if isinstance(source, Path):
            # Results are sent on, so they show the user's folders only where a name alone would not do.
            file, stem = source.as_posix() if namesakes[source.name] > 1 else source.name, source.stem
        for name, trial in _trials(source, stem, request).items():
            entry = Entry(file, name, file_name(name if name == stem else f"{stem[:24]}-{name}", taken))
            if isinstance(trial, Trial):
                entry.reading, entry.doubts = str(trial.reading), trial.reading.warnings
            else:
                # The entry says which file and trial it is, so its cause need not.
                named = Path(file).name if name == stem else f"{Path(file).name}, {name}"
                entry.failure = cause(trial).removeprefix(f"{named}: ")
            jobs.append((entry, Job(trial, request.settings) if isinstance(trial, Trial) else None))
        yield jobs


def _trials(source: Path | Trial, stem: str, request: Request) -> dict[str, Trial | Exception]:
    try:
        return dict(request.excluding(request.read(source) if isinstance(source, Path) else {stem: source}))
    except Exception as error:  # whatever one file does, the others go on
        return {stem: error}
