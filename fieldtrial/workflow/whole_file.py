"""The trials of a file that has been read, analysed into a folder."""

from concurrent.futures import Executor
from os import PathLike
from pathlib import Path

from fieldtrial.workflow.batch import run_batch
from fieldtrial.workflow.batch_index import BatchReport
from fieldtrial.workflow.one_trial import TrialReport, analyse_trial
from fieldtrial.workflow.plan import Plan
from fieldtrial.workflow.progress import SILENT, Progress
from fieldtrial.workflow.trial_file import TrialFile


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
