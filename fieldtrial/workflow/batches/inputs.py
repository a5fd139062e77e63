"""From the files and folders that a user names to the trials in them, one file at a time."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from fieldtrial.errors import Fault, TrialError, reworded
from fieldtrial.layout.trial import Trial
from fieldtrial.words import natural_order, one_line
from fieldtrial.workflow.batches.job import BatchItem, Job, as_fault
from fieldtrial.workflow.batches.ownership import Ownership
from fieldtrial.workflow.requests.config_file import Plan
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.trials.inputs import TrialFile, is_passed_over, matching

BatchSource: TypeAlias = str | PathLike[str] | Trial
Input: TypeAlias = Path | Trial | TrialFile

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def expand(sources: BatchSource | Iterable[BatchSource | TrialFile]) -> list[Input]:
    """Each file once, with folders opened to any depth."""
    found: dict[object, Input] = {}
    if isinstance(sources, Mapping):  # as `read_all` gives
        sources = sources.values()
    for source in [sources] if isinstance(sources, str | PathLike | Trial) else sources:
        if isinstance(source, Trial | TrialFile):
            found[id(source)] = source
        else:
            for path in _files(Path(source)):
                found.setdefault(os.path.realpath(path), path)
    if not found:
        raise TrialError("there is nothing to analyse: name at least one file or folder", code=Fault.FILE)
    return list(found.values())


def _files(typed: Path) -> list[Path]:
    files: list[Path] = []
    try:
        for path in matching(typed):
            path.stat()
            files += _within(path) if path.is_dir() else [path]
    except OSError as error:
        raise TrialError(f"{error.filename or typed}: cannot open it ({error.strerror})", code=Fault.FILE) from None
    if not files:
        raise TrialError(f"{typed}: the folder has no trial file ({', '.join(_SUFFIXES)})", code=Fault.FILE)
    return files


def _within(folder: Path) -> Iterator[Path]:
    """Linked folders are not followed."""
    for name in natural_order(path.name for path in folder.iterdir()):
        path = folder / name
        if is_passed_over(path):
            continue
        if path.is_dir():
            yield from () if path.is_symlink() else _within(path)
        elif path.suffix.lower() in _SUFFIXES:
            yield path


def jobs_by_source(sources: list[Input], plan: Plan, out: Path | None) -> Iterator[list[tuple[BatchItem, Job | None]]]:
    """The trials of each source in turn. One that could not be read has no job, and its entry says why.

    With no `out`, they get no folders.
    """
    ownership = out and Ownership(out, [each.path if isinstance(each, TrialFile) else each for each in sources])
    namesakes = Counter(path.name for path in map(_path, sources) if path)
    for source in sources:
        file, stem, jobs = "", _stem(source), []
        if path := _path(source):
            # Results are sent on, so they show the user's folders only where a name alone would not do.
            file = path.as_posix() if namesakes[path.name] > 1 else path.name
        trials, settings = _read(source, plan)
        in_series = len(trials) > 1 or bool(plan.combine)
        sown = {name for trial in trials.values() if isinstance(trial, Trial) for name in trial.treatments}
        for name, trial in trials.items():
            entry = BatchItem(file, name, settings)
            if isinstance(trial, Trial):
                entry.reading = trial.reading
                if ownership:
                    entry.folder, entry.owner = ownership.claim(path, name, trial)
            else:
                # The entry says which file and trial it is, so its cause need not.
                named = Path(file).name if name == stem else f"{Path(file).name}, {name}"
                entry.failure = reworded(trial, one_line(trial).removeprefix(f"{named}: "))
            job = Job(trial, _with_own_checks(settings, trial, sown), in_series) if isinstance(trial, Trial) else None
            jobs.append((entry, job))
        yield jobs


def _with_own_checks(settings: Settings, trial: Trial, sown: set[str]) -> Settings:
    """A check need not be at every site of its file. One that is at none is a slip, and fails the trial."""
    if (checks := settings.comparing.model.checks) is None:
        return settings
    own = tuple(name for name in checks if name in trial.treatments or name not in sown)
    return replace(settings, comparing=settings.comparing.with_model(checks=own))


def _path(source: Input) -> Path | None:
    if isinstance(source, Trial):
        return None
    return source.path if isinstance(source, TrialFile) else source


def _stem(source: Input) -> str:
    if isinstance(source, Trial):
        return source.name
    return source.path.stem if isinstance(source, TrialFile) else source.stem


def _read(source: Input, plan: Plan) -> tuple[dict[str, Trial | TrialError], Settings]:
    if isinstance(source, TrialFile):
        return source.trials, source.settings
    request = plan.request(source)
    try:
        trials = request.excluding(request.read(source) if isinstance(source, Path) else {source.name: source})
    except Exception as error:  # whatever one file does, the others go on
        trials = {_stem(source): as_fault(error)}
    return trials, request.settings
