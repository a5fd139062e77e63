"""Signs of life on a terminal. Anywhere else they print nothing."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    SpinnerColumn,
    TextColumn,
    TimeElapsedColumn,
)

from fieldtrial.words import shortened


@contextmanager
def bar() -> Iterator[Callable[[int, int], None]]:
    """Gives a function that takes the number of trials finished, and the number known of."""
    with _display(TextColumn("Trials"), BarColumn(), MofNCompleteColumn()) as display:
        task = display.add_task("", total=None)
        yield lambda finished, total: display.update(task, completed=finished, total=total)


@contextmanager
def steps() -> Iterator[None]:
    """Shows the library's latest message on what it is doing."""
    log = logging.getLogger("fieldtrial.progress")
    with _display(SpinnerColumn("line"), TextColumn("{task.description}", markup=False)) as display:
        handler, level = _Latest(display), log.level
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            yield
        finally:
            log.removeHandler(handler)
            log.setLevel(level)


class _Latest(logging.Handler):
    def __init__(self, display: Progress) -> None:
        super().__init__()
        self._display, self._task = display, display.add_task("starting", total=None)

    def emit(self, record: logging.LogRecord) -> None:
        self._display.update(self._task, description=shortened(record.getMessage(), 64))


@contextmanager
def _display(*columns: ProgressColumn) -> Iterator[Progress]:
    display = Progress(
        *columns,
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    if sys.stderr is not None and sys.stderr.isatty():
        with display:
            yield display
    else:
        yield display
