"""One trial's work, which carries all it needs and so can run on a machine that shares no disk."""

import hashlib
import sys
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass
from typing import Any

import fieldtrial
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, TrialError, failed_computation, reworded
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.table import compared
from fieldtrial.report.software import versions
from fieldtrial.words import one_line
from fieldtrial.workflow.comparing import compare_traits
from fieldtrial.workflow.rendering import render
from fieldtrial.workflow.settings import Settings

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
            versions(),
            [method.name for method in compared()],
            self.settings,
            trial.name,
            trial.reading,
            trial.traits,
            trial.plots.to_csv(),
        )
        return hashlib.sha256(ascii(words).encode() + trial.values.to_numpy(float).tobytes()).hexdigest()


def work(job: Job) -> Product:
    if job.version != fieldtrial.__version__:
        raise TrialError(
            f"a worker has fieldtrial {fieldtrial.__version__}, not {job.version}; install the same one",
            code=Fault.WORKER,
        )
    with blas_threads():
        analysis = compare_traits(job.trial, job.settings)
        return render(analysis, job.settings.figures), analysis.summary()


def as_fault(error: BaseException) -> TrialError:
    """Why a trial failed, in one line, and with no traceback to keep the trial's data alive."""
    if isinstance(error, TrialError):
        return reworded(error, one_line(error))
    if isinstance(error, MemoryError):
        return failed_computation(error)
    if isinstance(error, CancelledError):
        return TrialError("the work was cancelled before it was done", code=Fault.WORKER)
    if isinstance(error, _deaths()):
        return TrialError("the worker was killed or crashed, perhaps for want of memory", code=Fault.WORKER)
    return TrialError(one_line(f"{type(error).__name__}: {error}"), code=Fault.OTHER)


def _deaths() -> tuple[type[BaseException], ...]:
    """What executors raise for a dead worker. Dask is optional, and can have raised only if it is loaded."""
    dask = sys.modules.get("distributed")
    return (BrokenExecutor,) if dask is None else (BrokenExecutor, dask.KilledWorker)
