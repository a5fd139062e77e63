"""One trial's work, which carries all it needs and so can run on a machine that shares no disk."""

import hashlib
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass
from typing import Any

import fieldtrial
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.report.tables import tidy as tables
from fieldtrial.words import one_line
from fieldtrial.workflow.settings import Settings
from fieldtrial.workflow.traits import analyse

Product = tuple[dict[str, bytes], list[dict[str, Any]]]  # the files, and a line of summary for each trait


@dataclass(frozen=True, eq=False)
class Job:
    trial: Trial
    settings: Settings
    version: str = fieldtrial.__version__

    def key(self) -> str:
        """A digest of all that the results depend on."""
        trial = self.trial
        words = (
            tables.versions(),
            self.settings,
            trial.name,
            trial.reading,
            trial.traits,
            trial.plots.to_csv(),
        )
        return hashlib.sha256(ascii(words).encode() + trial.values.to_numpy(float).tobytes()).hexdigest()


def work(job: Job) -> Product:
    from fieldtrial.workflow.write import render  # only a worker needs matplotlib

    if job.version != fieldtrial.__version__:
        raise TrialError(f"a worker has fieldtrial {fieldtrial.__version__}, not {job.version}; install the same one")
    with blas_threads():
        analysis = analyse(job.trial, job.settings)
        return render(analysis, job.settings.figures), tables.summary(analysis)


def cause(error: BaseException) -> str:
    """Why a trial failed, in one line."""
    if isinstance(error, TrialError):
        return one_line(error)
    if isinstance(error, CancelledError):
        return "the work was cancelled before it was done"
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        return one_line(f"the worker was killed or crashed, perhaps for want of memory ({type(error).__name__})")
    return one_line(f"{type(error).__name__}: {error}")
