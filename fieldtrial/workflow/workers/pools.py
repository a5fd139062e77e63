"""Executors for a batch, on this machine's processes or on a dask.distributed cluster.

A pool of many processes breaks as a whole when one of them is killed. Here each is a pool of its own, so that a
death costs one trial, and it is known which. A cluster is watched, so that a run never waits in silence.
"""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from loky import ProcessPoolExecutor

from fieldtrial.errors import Fault, TrialError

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


PATIENCE = 60.0  # seconds for a worker to come back, or for the scheduler to answer
_BETWEEN_LOOKS = 0.5  # seconds


@contextmanager
def connected(address: str) -> Iterator[tuple[Executor, int]]:
    """The cluster's executor, and how many threads its workers have now."""
    try:
        from distributed import Client
    except ImportError:
        message = '--scheduler needs Dask: in the checkout, run pip install ".[dask]"'
        raise TrialError(message, code=Fault.OPTION, option="scheduler") from None
    with _without_dasks_log():
        try:
            client = Client(address, set_as_default=False)
            threads = sum(client.nthreads().values())
        except (OSError, ValueError, TypeError) as error:
            raise _fault(f"cannot reach a Dask scheduler at {address} ({error})") from None
        with _Watched(client, address, threads) as executor:
            yield executor, threads


class _Watched(Executor):
    """Dask waits for ever for a worker, and cancels all work without a reason when its scheduler goes."""

    def __init__(self, client: Any, address: str, threads: int) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._running: set[Future] = set()
        self._fault: TrialError | None = None
        self._lock, self._closed = threading.Lock(), threading.Event()
        if not threads:
            _say(f"The scheduler at {address} has no workers yet; waiting for them.")
        threading.Thread(target=self._watch, args=(threads > 0,), daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future:
        if self._client.status != "running":
            self._give_up(self._lost())
        future: Future = Future()
        with self._lock:
            if self._fault is not None:
                raise _fault(str(self._fault))
            task = self._executor.submit(function, *args, **keywords)
            self._running.add(future)
        task.add_done_callback(partial(self._settle, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Closing the client abandons what is still running."""
        self._closed.set()
        with suppress(OSError):
            self._client.close(timeout=PATIENCE / 10)

    def _settle(self, future: Future, task: Future) -> None:
        with suppress(InvalidStateError):  # it has been given up or cancelled
            try:
                future.set_result(task.result())
            except BaseException as error:  # a cancellation too, or the batch would wait for ever
                future.set_exception(error if self._client.status == "running" else self._lost())
        with self._lock:
            self._running.discard(future)

    def _watch(self, had_workers: bool) -> None:
        """A cluster that has had no worker yet may be in a queue, so it is waited for without end."""
        deserted_at = None
        while not self._closed.wait(_BETWEEN_LOOKS):
            try:
                has_workers = bool(self._client.nthreads(callback_timeout=PATIENCE))
            except Exception:  # what Dask raises depends on how far it has come in closing
                return self._give_up(self._lost())
            if has_workers:
                had_workers, deserted_at = True, None
            elif had_workers and deserted_at is None:
                deserted_at = time.monotonic()
                _say(f"The scheduler at {self._address} has lost its last worker; waiting {PATIENCE:g} s for one.")
            elif deserted_at is not None and time.monotonic() > deserted_at + PATIENCE:
                message = f"the Dask scheduler at {self._address} has no worker left; start one, and run again"
                return self._give_up(_fault(message))
        return None

    def _lost(self) -> TrialError:
        return _fault(f"the connection to the Dask scheduler at {self._address} was lost; run again when it is back")

    def _give_up(self, fault: TrialError) -> None:
        with self._lock:
            self._fault = self._fault or fault
            waiting, self._running = self._running, set()
        for future in waiting:
            with suppress(InvalidStateError):
                future.set_exception(self._fault)


def _fault(message: str) -> TrialError:
    return TrialError(message, code=Fault.WORKER, option="scheduler")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """It has a traceback for each fault that a trial's failure tells in one line."""
    logs = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)
