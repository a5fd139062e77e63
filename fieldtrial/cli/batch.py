"""`fieldtrial batch`."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fieldtrial.cli.flags import among
from fieldtrial.cli.printing import say, tell_season
from fieldtrial.columns.table.reading import Reading
from fieldtrial.methods.table import run_options
from fieldtrial.words import counted
from fieldtrial.workflow.batches.index import BatchReport, passed_by, said_once
from fieldtrial.workflow.batches.job import BatchItem, Status
from fieldtrial.workflow.batches.run import AT_ONCE_ELSEWHERE, run_batch
from fieldtrial.workflow.requests.config_file import Plan
from fieldtrial.workflow.workers.pools import connected
from fieldtrial.workflow.workers.time_left import on_terminal

_FIRST_MEANS = 5


def run(flags: dict[str, Any]) -> int:
    plan = Plan.of(flags.get("config"), among(flags, run_options()), flags.get("combine"))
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
        if entry.failure is None and not entry.is_analysed:
            if news := news_of(entry, told):
                say("\n  ".join([f"{entry.place}:", *news]))
        elif entry.failure is None:
            say(f"{entry.place}: {'up to date' if entry.reused else entry.status}, {report.folder / entry.report}")
            for line in news_of(entry, told):
                say(f"  {line}")
        if entry.shortfall:
            say(f"{entry.status.upper()} {entry.place}: {entry.shortfall}", aside=True)
    remarks = [
        *(
            f"Note: {subjects}: {text}"
            for subjects, text in said_once(report.entries, routine=True) + passed_by(report.seasons)
        ),
        *(f"Warning: {subjects}: {text}" for subjects, text in said_once(report.entries, routine=False)),
        *(f"Warning: {text}" for text in report.warnings),
    ]
    if remarks:
        say("\n".join(["", *remarks]))
    for each in report.seasons:
        if each.season.traits:
            tell_season(each.season, _FIRST_MEANS)
        if each.shortfall:
            say(f"FAILED {each.season.name}: {each.shortfall}", aside=True)
    say(f"\n{_tally(report.entries)}. See {report.page}")
    return 1 if any(each.shortfall for each in report.entries) or any(each.shortfall for each in report.seasons) else 0


def _tally(entries: list[BatchItem]) -> str:
    count, reused = Counter(entry.status for entry in entries), sum(entry.reused for entry in entries)
    incomplete = f"{count[Status.INCOMPLETE]} incomplete, " if count[Status.INCOMPLETE] else ""
    plain = sum(entry.status is Status.DONE and not (entry.is_analysed or entry.reused) for entry in entries)
    analysed = f"{count[Status.DONE] - reused - plain} analysed"
    if plain:
        analysed += f" alone, {plain} kept as plain values"
    return (
        f"{counted(len(entries), 'trial')}: {analysed}, {reused} up to date, {incomplete}{count[Status.FAILED]} failed"
    )


def news_of(entry: BatchItem, told: set[tuple[str, str]]) -> list[str]:
    """How a file was read is told once, and the lines and plots that a trial is without every time."""
    reading = entry.reading
    of_file = str(Reading(source=reading.source, columns=reading.columns, notes=reading.notes)).splitlines()
    new = [line for line in of_file if (entry.file, line) not in told]
    told.update((entry.file, line) for line in new)
    return [*new, *str(Reading(set_aside=reading.set_aside, excluded=reading.excluded)).splitlines()]
