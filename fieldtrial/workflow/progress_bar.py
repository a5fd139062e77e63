"""Signs of life on a terminal. Anywhere else they print nothing."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as rich
from rich.console import Console
from rich.text import Text

from fieldtrial.words import shortened
from fieldtrial.workflow.progress import SILENT, Progress

_LONGEST_STEP = 64  # letters
_LEAST_TOLD, _IN_MINUTES_FROM = 3, 90  # seconds


class _TimeLeft(rich.ProgressColumn):
    """It counts down between guesses, and says nothing when the end is near or overdue."""

    def render(self, task: rich.Task) -> Text:
        left = task.fields.get("due", 0) - time.monotonic()
        if left < _LEAST_TOLD:
            return Text()
        return Text(f"about {left:.0f} s left" if left < _IN_MINUTES_FROM else f"about {left / 60:.0f} min left")


class _TerminalProgress(Progress):
    def __init__(self, display: rich.Progress, first_step: str) -> None:
        self._display, self._task = display, display.add_task(first_step, total=None)

    def step(self, text: str) -> None:
        self._display.update(self._task, description=shortened(text, _LONGEST_STEP))

    def time_left(self, seconds: float) -> None:
        self._display.update(self._task, due=time.monotonic() + seconds)

    def count(self, finished: int, total: int) -> None:
        self._display.update(self._task, completed=finished, total=total)


@contextmanager
def on_terminal(*, many: bool) -> Iterator[Progress]:
    """The latest step and the time left, after a bar if there are `many` trials."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield SILENT
        return
    bar = (rich.TextColumn("Trials"), rich.BarColumn(), rich.MofNCompleteColumn())
    with rich.Progress(
        *(bar if many else [rich.SpinnerColumn("line")]),
        rich.TextColumn("{task.description}", markup=False),
        rich.TimeElapsedColumn(),
        _TimeLeft(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as display:
        yield _TerminalProgress(display, "" if many else "starting")
