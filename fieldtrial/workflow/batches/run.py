"""Running a batch: every trial and trait in any number of files."""

import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from loky import cpu_count

from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import named
from fieldtrial.report.tables.files import WORKBOOK
from fieldtrial.workflow.batches.index import INDEX_FILES, BatchReport, outcomes, seasons_of, write_index
from fieldtrial.workflow.batches.inputs import BatchSource, Input, expand, jobs_by_source
from fieldtrial.workflow.batches.job import BatchItem, IndexLine, Job, Product, as_fault, work
from fieldtrial.workflow.output.contents import FILES
from fieldtrial.workflow.output.folder import Folder, refusal
from fieldtrial.workflow.requests.config_file import Plan
from fieldtrial.workflow.trials.analyse import TrialReport, analyse_trial
from fieldtrial.workflow.trials.inputs import TrialFile
from fieldtrial.workflow.workers.pools import WorkerProcesses
from fieldtrial.workflow.workers.progress import SILENT, Progress, following
from fieldtrial.workflow.workers.time_left import BatchPace, on_terminal

AT_ONCE_ELSEWHERE = 64  # trials handed to an executor whose size is not known

Started = tuple[BatchItem, str]  # with the job's key


def batch(
    sources: BatchSource | Iterable[BatchSource],
    out: str | PathLike[str],
    *,
    config: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    combine: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Write a report for each trial in many files, with index.html, one means.csv, and the answer across sites.

    Trials that are already done, with the same data and options, are not done again. A trial that fails
    raises nothing, so look at the status that comes back.

    Parameters
    ----------
    sources : str, path, Trial, or an iterable of them
        Files, folders of files, patterns such as "2026/*.csv", or trials that have been read.
    out : str or path
        The folder to write to. Each trial gets a folder of its own in it, and keeps it from run to run.
    config : str or path, optional
        A TOML file of options, for all files or for some.
    workers : int, optional
        How many trials run at a time. By default it is one for each core, or 64 on an `executor`.
    executor : concurrent.futures.Executor, optional
        Where the trials run, in place of processes on this machine. It is left open.
    combine : bool, optional
        By default the sites of each file are combined, if they have treatments in common. True combines all
        the trials as one series, and False none.
    **options
        The reading and analysis flags of `fieldtrial batch`, by name, such as `trait` and `methods`.

    Returns
    -------
    pandas.DataFrame
        A line for each trial: `file`, `trial`, `status`, `report` (its path within `out`), `message`, whether it
        was `reused`, and the `spatial_gain` of the trait `gain_of`. The status is "done", "failed", or "incomplete"
        if a trait or method was lost for want of memory.

    Notes
    -----
    A script needs no `if __name__ == "__main__"` guard. A `Trial` has no path, so its folder is known by its name, or
    by its numbers among namesakes.

    An `executor` is left open, and is handed `workers` trials at a time, 64 by default. Python's own
    ProcessPoolExecutor breaks for good when one worker is killed: every trial not yet done then fails, and is done by
    the rerun. An executor of your own is not watched, and waits for as long as it is set to.

    Examples
    --------
    >>> done = ft.batch("data/twin_pairs.csv", "season", methods="reml", workers=1)
    >>> done[["trial", "status", "report"]]
            trial status                  report
    0  twin_pairs   done  twin_pairs/report.html
    """
    plan = Plan.of(config, options, combine)
    with on_terminal(many=True) as progress:
        report = run_batch(sources, Path(out), plan, progress, workers=workers, executor=executor)
    for text in [*report.warnings, *(each.shortfall for each in report.seasons if each.shortfall)]:
        warnings.warn(text, stacklevel=2)
    return outcomes(report.entries)


def run_batch(
    sources: BatchSource | Iterable[BatchSource | TrialFile],
    out: Path,
    plan: Plan,
    progress: Progress = SILENT,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
) -> BatchReport:
    if workers is not None and workers < 1:
        raise TrialError(f"{named('workers')} must be at least 1; it is {workers}", code=Fault.OPTION, option="workers")
    found = expand(sources)
    plan.check(found)
    Folder(out).check(INDEX_FILES)
    at_once = workers or (cpu_count() if executor is None else AT_ONCE_ELSEWHERE)
    with WorkerProcesses() if executor is None else nullcontext(executor) as pool:
        running = _Batch(out, progress, BatchPace(at_once))
        running.run(running.to_do(found, plan), pool, at_once)
    with following(progress):
        seasons = list(seasons_of(running.entries, out, plan.combine))
    return write_index(running.entries, out, seasons)


class _Batch:
    """Files are read and results written here; only the analysis goes to the workers."""

    def __init__(self, out: Path, progress: Progress, pace: BatchPace) -> None:
        self.entries: list[BatchItem] = []
        self._out, self._progress, self._pace = out, progress, pace
        self._finished = self._read = self._unread = 0

    def to_do(self, sources: list[Input], plan: Plan) -> Iterator[tuple[Job, Started]]:
        for number, jobs in enumerate(jobs_by_source(sources, plan, self._out), 1):
            self.entries += [entry for entry, _ in jobs]
            self._read, self._unread = number, len(sources) - number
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
                self._pace.begin_trial()
                running[_submitted(executor, job)] = started
                for future in ready:
                    self._finish(future, *running.pop(future))
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._finish(future, *running.pop(future))
        finally:
            for future in running:
                future.cancel()

    def _is_needed(self, entry: BatchItem, key: str) -> bool:
        folder = Folder(self._out / entry.folder)
        try:
            if folder.path.is_symlink():
                raise refusal(f"{folder.path} is a link to somewhere else; move it, or choose another folder")
            folder.check(FILES)
            note = folder.note(may_be_edited=[WORKBOOK])  # nothing reads it, and a spreadsheet saves it unasked
            if (findings := IndexLine.noted(note, key)) and entry.owner:
                folder.assign(entry.owner)
                entry.reused, entry.findings, entry.instead = True, findings, folder.instead()
        except TrialError as error:
            entry.failure = as_fault(error)
            return False
        return not entry.reused

    def _finish(self, future: "Future[Product]", entry: BatchItem, key: str) -> None:
        try:
            files, findings = future.result()
            folder = Folder(self._out / entry.folder)
            folder.write(files, findings.note(key), entry.owner)
            entry.findings, entry.instead = findings, folder.instead()
        except Exception as error:
            entry.failure = as_fault(error)
        self._count(1)
        in_unread_files = self._unread * len(self.entries) / self._read
        self._progress.time_left(self._pace.end_trial(len(self.entries) - self._finished + in_unread_files))

    def _count(self, finished: int) -> None:
        self._finished += finished
        self._progress.count(self._finished, len(self.entries) + self._unread)


def _submitted(executor: Executor, job: Job) -> "Future[Product]":
    """An executor that is broken or shut down fails the trial, like any other cause."""
    try:
        return executor.submit(work, job)
    except Exception as error:
        failed: Future[Product] = Future()
        failed.set_exception(error)
        return failed


def analyse_file(
    file: TrialFile,
    out: str | PathLike[str],
    progress: Progress = SILENT,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
) -> TrialReport | BatchReport:
    """One trial's report goes in `out` itself. Several are run as a batch. Either outcome has a `page` to open."""
    if len(file.trials) == 1:
        return analyse_trial(file.only(), out, file.settings, progress)
    return run_batch([file], Path(out), Plan({}, {}), progress, workers=workers, executor=executor)
