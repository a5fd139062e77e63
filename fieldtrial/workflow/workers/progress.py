"""How far a run has come, for whoever started it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STEPS = logging.getLogger("fieldtrial.progress")
CHECKING, WRITING = "checking", "writing"  # the stages that follow the fits, which go by their methods' names

_lock = threading.Lock()


class Progress:
    """Hears of a run, and does nothing. A front end overrides what it can show."""

    def step(self, text: str) -> None:
        """What is being done now to a single trial or a series, such as "yield: fitting reml"."""

    def trait(self, name: str, finished: int, total: int) -> None:
        """The trait of a single trial that is begun now, and how many are finished."""

    def stage(self, name: str) -> None:
        """The part of a single trial's work that is begun now."""

    def time_left(self, seconds: float) -> None:
        """A new guess at how long the run will still take."""

    def count(self, finished: int, total: int) -> None:
        """The trials of a batch that are finished, out of those known so far."""


SILENT = Progress()


class _Relay(logging.Handler):
    """The log is shared by all threads, so each run hears only its own."""

    def __init__(self, progress: Progress, level_before: int) -> None:
        super().__init__()
        self.level_before = level_before
        self._progress, self._thread = progress, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() == self._thread:
            self._progress.step(record.getMessage())
            if stage := getattr(record, "stage", None):
                self._progress.stage(stage)


@contextmanager
def following(progress: Progress) -> Iterator[None]:
    """Pass on the steps that the library logs in this thread."""
    if progress is SILENT:
        yield
        return
    with _lock:
        relay = _Relay(progress, next((other.level_before for other in _relays()), STEPS.level))
        STEPS.addHandler(relay)
        STEPS.setLevel(logging.INFO)
    try:
        yield
    finally:
        with _lock:
            STEPS.removeHandler(relay)
            if not _relays():
                STEPS.setLevel(relay.level_before)


def _relays() -> list[_Relay]:
    return [handler for handler in STEPS.handlers if isinstance(handler, _Relay)]
