"""`fieldtrial batch`."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fieldtrial.cli.terminal import say
from fieldtrial.cli.trials import among
from fieldtrial.columns.reading import Reading
from fieldtrial.words import counted
from fieldtrial.workflow.batch import AT_ONCE_ELSEWHERE, run_batch
from fieldtrial.workflow.batch_index import BatchReport
from fieldtrial.workflow.cluster import connected
from fieldtrial.workflow.entry import Entry, Status
from fieldtrial.workflow.option_table import all_options
from fieldtrial.workflow.plan import Plan
from fieldtrial.workflow.progress_bar import on_terminal


def run(flags: dict[str, Any]) -> int:
    plan = Plan.of(flags.get("config"), among(flags, all_options()))
    executor, workers = None, flags.get("workers")
    with ExitStack() as stack:
        if "scheduler" in flags:
            executor, threads = stack.enter_context(connected(flags["scheduler"]))
            workers = flags.get("workers", max(2 * threads, AT_ONCE_ELSEWHERE))
        progress = stack.enter_context(on_terminal(many=True))
        report = run_batch(flags["sources"], Path(flags["out"]), plan, progress, workers=workers, executor=executor)
    return tell(report)


def tell(report: BatchReport) -> int:
    """Print what came of each trial, and give the exit status."""
    told: set[tuple[str, str]] = set()
    for entry in report.entries:
        if entry.failure is not None:
            say(f"FAILED {entry.place}: {entry.failure}", aside=True)
            continue
        say(f"{entry.place}: {_outcome(entry)}, {report.folder / entry.report}")
        for line in _news(entry, told):
            say(f"  {line}")
        for remark in entry.remarks:
            say(f"  Warning: {remark}")
    for warning in report.warnings:
        say(f"Warning: {warning}")
    count = Counter(map(_outcome, report.entries))
    say(
        f"\n{counted(len(report.entries), 'trial')}: {count[Status.DONE]} analysed, "
        f"{count['up to date']} up to date, {count[Status.FAILED]} failed. See {report.page}"
    )
    return 0 if all(entry.status is Status.DONE for entry in report.entries) else 1


def _outcome(entry: Entry) -> str:
    return "up to date" if entry.reused else entry.status


def _news(entry: Entry, told: set[tuple[str, str]]) -> list[str]:
    """How a file was read is told once, and the lines and plots that a trial is without every time."""
    reading = entry.reading
    of_file = str(Reading(source=reading.source, columns=reading.columns, notes=reading.notes)).splitlines()
    new = [line for line in of_file if (entry.file, line) not in told]
    told.update((entry.file, line) for line in new)
    return [*new, *str(Reading(set_aside=reading.set_aside, excluded=reading.excluded)).splitlines()]
