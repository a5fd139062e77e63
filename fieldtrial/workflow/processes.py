"""Worker processes on this machine.

A pool of many breaks as a whole when one of them is killed. Here each is a pool of its own, so that a
death costs one trial, and it is known which.
"""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any

from loky import ProcessPoolExecutor

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class WorkerProcesses(Executor):
    """As many processes as there have been tasks at once."""

    def __init__(self) -> None:
        self._latest: dict[ProcessPoolExecutor, Future] = {}

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future:
        for lane in [lane for lane, future in self._latest.items() if future.done()]:
            try:
                self._latest[lane] = lane.submit(function, *args, **keywords)
                return self._latest[lane]
            except BrokenExecutor:
                del self._latest[lane]
                lane.shutdown(wait=False)
        lane = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
        self._latest[lane] = lane.submit(function, *args, **keywords)
        return self._latest[lane]

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Work still running is abandoned: a batch leaves early only when it is interrupted."""
        for lane, future in self._latest.items():
            lane.shutdown(wait, kill_workers=not future.done())


def _serve(parent: int) -> None:
    """Ctrl-C is for the parent to act on, and a worker must not outlive a parent that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
