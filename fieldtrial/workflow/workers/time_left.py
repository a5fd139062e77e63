"""Tell how far a run has come and how long it has left. It shows on a terminal, and prints nothing anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate

from rich import progress as rich
from rich.console import Console
from rich.text import Text

from fieldtrial.comparison.compare import wanted
from fieldtrial.layout.trial import Trial
from fieldtrial.words import shortened
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.workers.progress import CHECKING, SILENT, WRITING, Progress

# Rough seconds for one trait of a trial of `_PLOTS` plots, and how they grow with the plots.
_PLOTS, _GROWTH = 10_000, 1.8
_OF_SPATIAL = {"sar": 4.0, "sar_reml": 3.0, "ar1": 9.0, "spline": 1.0, "blend": 5.0}
_OF_ANOTHER, _OF_WRITING = 0.1, 3.0
_CHECKING_SHARE = 0.5  # of the time that the fits took
_TRUST = 0.15  # the first guess weighs as much as this share of a trait's measured time


class Paced(Progress):
    """Passes on what it hears of a single trial, and at each stage also the time left.

    That is at first by the trial's size, and more and more by its pace so far.
    """

    def __init__(
        self, heard_by: Progress, trial: Trial, settings: Settings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        spatial = _OF_SPATIAL if "row" in trial.plots else {}
        methods = wanted(settings.comparing.methods, settings.comparing.method)
        work = {method.name: spatial.get(method.name, _OF_ANOTHER) for method in methods}
        work[CHECKING] = _CHECKING_SHARE * sum(work.values())
        self._before = dict(zip(work, accumulate(work.values(), initial=0.0), strict=False))
        self._of_trait = self._before[WRITING] = sum(work.values())
        self._first_guess = (len(trial.plots) / _PLOTS) ** _GROWTH
        self._heard_by, self._clock, self._start = heard_by, clock, clock()
        self._finished, self._traits, self._done = 0, 1, 0.0

    def step(self, text: str) -> None:
        self._heard_by.step(text)

    def trait(self, name: str, finished: int, total: int) -> None:
        self._finished, self._traits = finished, total
        self._heard_by.trait(name, finished, total)

    def stage(self, name: str) -> None:
        # Predictions fit a method again while the results are checked, which is no step back.
        self._done = max(self._done, self._finished * self._of_trait + self._before.get(name, 0))
        weight = _TRUST * self._of_trait
        pace = (self._clock() - self._start + weight * self._first_guess) / (self._done + weight)
        self._heard_by.time_left(pace * (self._traits * (self._of_trait + _OF_WRITING) - self._done))


class BatchPace:
    """The time left in a batch, from the trials analysed so far. Those that were up to date say nothing of it."""

    def __init__(self, at_once: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._at_once, self._clock = at_once, clock
        self._start, self._begun, self._analysed = 0.0, 0, 0

    def begin_trial(self) -> None:
        if not self._begun:
            self._start = self._clock()
        self._begun += 1

    def end_trial(self, to_come: float) -> float:
        """The seconds that the trials `to_come` will take. When the first trial ends, those beside it nearly have."""
        self._analysed += 1
        return to_come * (self._clock() - self._start) / max(self._analysed, min(self._begun, self._at_once))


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
