"""Signs of life on a terminal. Anywhere else they print nothing."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as rich
from rich.console import Console

from fieldtrial.words import shortened
from fieldtrial.workflow.progress import SILENT, Progress

_LONGEST_STEP = 64  # letters


class _Shown(Progress):
    def __init__(self, display: rich.Progress) -> None:
        self._display, self._task = display, display.add_task("starting", total=None)

    def step(self, text: str) -> None:
        self._display.update(self._task, description=shortened(text, _LONGEST_STEP))

    def count(self, finished: int, total: int) -> None:
        self._display.update(self._task, completed=finished, total=total)


@contextmanager
def on_terminal(*, many: bool) -> Iterator[Progress]:
    """A bar for `many` trials, or else the latest step."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield SILENT
        return
    bar = (rich.TextColumn("Trials"), rich.BarColumn(), rich.MofNCompleteColumn())
    step = (rich.SpinnerColumn("line"), rich.TextColumn("{task.description}", markup=False))
    with rich.Progress(
        *(bar if many else step),
        rich.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as display:
        yield _Shown(display)
