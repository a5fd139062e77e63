"""A whole season: every trial and trait in any number of files."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from loky import cpu_count

from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.workflow import progress
from fieldtrial.workflow.folder import Folder
from fieldtrial.workflow.index import INDEX_FILES, index_files, outcomes
from fieldtrial.workflow.job import Job, Product, cause, work
from fieldtrial.workflow.lanes import Lanes
from fieldtrial.workflow.request import Plan
from fieldtrial.workflow.settings import FILES
from fieldtrial.workflow.sources import Entry, Source, expand, jobs_by_source

AT_ONCE_ELSEWHERE = 64  # trials handed to an executor whose size is not known

Started = tuple[Entry, str]  # with the job's key


def batch(
    sources: Source | Iterable[Source],
    out: str | PathLike[str],
    *,
    config: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Write a report for each trial in these files, folders or Trials, with index.html and one means.csv.

    `options` have the names of the flags of `fieldtrial batch`, and `config` is a TOML file of them.
    Trials run `workers` at a time, in processes on all cores or else on the `executor`, which is left open.
    Those already done with the same data and options are not done again.

    A trial that fails raises nothing. The table that comes back has a line for each trial: file, trial,
    status ("done" or "failed"), report (its path within `out`), message, and whether it was reused.
    """
    return outcomes(run(sources, Path(out), Plan.of(config, options), workers, executor))


def run(
    sources: Source | Iterable[Source], out: Path, plan: Plan, workers: int | None, executor: Executor | None
) -> list[Entry]:
    if workers is not None and workers < 1:
        raise TrialError(f"--workers must be at least 1; it is {workers}")
    found = expand(sources)
    plan.check(found)
    Folder(out).check(INDEX_FILES)
    at_once = workers or (cpu_count() if executor is None else AT_ONCE_ELSEWHERE)
    with progress.bar() as show, Lanes() if executor is None else nullcontext(executor) as pool:
        season = _Season(out, show)
        season.run(season.to_do(found, plan), pool, at_once)
    Folder(out).write(index_files(season.entries, out))
    return season.entries


class _Season:
    """Files are read and results written here; only the analysis goes to the workers."""

    def __init__(self, out: Path, show: Callable[[int, int], None]) -> None:
        self.entries: list[Entry] = []
        self._out, self._show = out, show
        self._finished = self._unread = 0

    def to_do(self, sources: list[Path | Trial], plan: Plan) -> Iterator[tuple[Job, Started]]:
        for number, jobs in enumerate(jobs_by_source(sources, plan), 1):
            self.entries += [entry for entry, _ in jobs]
            self._unread = len(sources) - number
            self._count(0)
            for entry, job in jobs:
                if job and self._is_needed(entry, key := job.key()):
                    yield job, (entry, key)
                else:
                    self._count(1)

    def run(self, jobs: Iterator[tuple[Job, Started]], executor: Executor, at_once: int) -> None:
        """A worker gets its next trial before its last is written, and no more than that is held."""
        running: dict[Future, Started] = {}
        try:
            for job, started in jobs:
                ready = wait(running, return_when=FIRST_COMPLETED).done if len(running) >= at_once else ()
                running[_submitted(executor, job)] = started
                for future in ready:
                    self._finish(future, *running.pop(future))
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._finish(future, *running.pop(future))
        finally:
            for future in running:
                future.cancel()

    def _is_needed(self, entry: Entry, key: str) -> bool:
        folder = Folder(self._out / entry.folder)
        try:
            if folder.path.is_symlink():
                raise TrialError(f"{folder.path} is a link to somewhere else; move it, or choose another --out")
            folder.check(FILES)
            note = folder.note()
        except TrialError as error:
            entry.failure = cause(error)
            return False
        if isinstance(note, dict) and note.get("key") == key:
            entry.reused, entry.summary = True, note["summary"]
        return not entry.reused

    def _finish(self, future: "Future[Product]", entry: Entry, key: str) -> None:
        try:
            files, summary = future.result()
            Folder(self._out / entry.folder).write(files, {"key": key, "summary": summary})
            entry.summary = summary
        except Exception as error:
            entry.failure = cause(error)
        self._count(1)

    def _count(self, finished: int) -> None:
        self._finished += finished
        self._show(self._finished, len(self.entries) + self._unread)


def _submitted(executor: Executor, job: Job) -> "Future[Product]":
    """An executor that is broken or shut down fails the trial, like any other cause."""
    try:
        return executor.submit(work, job)
    except Exception as error:
        failed: Future[Product] = Future()
        failed.set_exception(error)
        return failed
