"""`fieldtrial batch`."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fieldtrial.cli import brief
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

_FIRST_MEANS, _FIRST_FAILURES = 5, 10


def run(flags: dict[str, Any]) -> int:
    plan = Plan.of(flags.get("config"), among(flags, run_options()), flags.get("combine"))
    executor, workers = None, flags.get("workers")
    with ExitStack() as stack:
        if "scheduler" in flags:
            executor, threads = stack.enter_context(connected(flags["scheduler"]))
            workers = flags.get("workers", max(2 * threads, AT_ONCE_ELSEWHERE))
        progress = stack.enter_context(on_terminal(many=True))
        report = run_batch(flags["sources"], Path(flags["out"]), plan, progress, workers=workers, executor=executor)
    return tell(report, verbose=flags.get("verbose", False))


def tell(report: BatchReport, *, verbose: bool) -> int:
    """Print what came of the trials, and give the exit status."""
    (_tell if verbose else _tell_briefly)(report)
    return 1 if any(each.shortfall for each in report.entries) or any(each.shortfall for each in report.seasons) else 0


def _tell_briefly(report: BatchReport) -> None:
    """A series answers for its sites. Any other trial is told by its first trait."""
    entries, series = report.entries, [each.season for each in report.seasons if each.season.traits]
    failures = [f"{entry.status.upper()} {entry.place}: {entry.shortfall}" for entry in entries if entry.shortfall]
    failures += [f"FAILED {each.season.name}: {each.shortfall}" for each in report.seasons if each.shortfall]
    if len(failures) > _FIRST_FAILURES:
        failures[_FIRST_FAILURES - 1 :] = [f"... and {len(failures) - _FIRST_FAILURES + 1} more failed."]
    for line in failures:
        say(line, aside=True)
    told = {text for each in series for text in each.without_dates.warnings(sites_told=True)}
    of_sites = [each for each in said_once(entries, routine=False) if each[1] not in told]
    warnings = [
        *report.warnings,
        *(text for each in series for text in brief.warnings_of_series(each, sites_told=True)),
        *(f"{subjects}: {text}" for subjects, text in of_sites + passed_by(report.seasons)),
    ]
    in_series = {path for each in report.seasons if each.season.traits for path in each.reports.values()}
    alone = [_section(entry) for entry in entries if entry.is_analysed and entry.report not in in_series]
    sections = [*(section for each in series for section in brief.of_series(each)), *alone]
    tail = [f"{_tally(entries)}. See {report.page}"]
    brief.tell_briefly(of_files(entries), warnings, sections, tail, noun="result", kept=len(failures))


def _section(entry: BatchItem) -> brief.Section:
    first = next(line for line in entry.findings.summary if line["method"])
    title, leader = f"{entry.place}, {first['trait']}", first.get("leader_name") or first["leader"]
    return brief.Section.of(title, [first["verdict"]], leader, first["p"], first["alpha"])


def of_files(entries: list[BatchItem]) -> list[str]:
    """How each file was read, and then what any trial is without."""
    told: set[tuple[str, str]] = set()
    sound = [entry for entry in entries if entry.failure is None]
    return [
        *(line for entry in sound for line in _of_its_file(entry, told)),
        *(f"{entry.place}: {line}" for entry in sound for line in _left_out(entry)),
    ]


def _tell(report: BatchReport) -> None:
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
    return [*_of_its_file(entry, told), *_left_out(entry)]


def _left_out(entry: BatchItem) -> list[str]:
    return str(Reading(set_aside=entry.reading.set_aside, excluded=entry.reading.excluded)).splitlines()


def _of_its_file(entry: BatchItem, told: set[tuple[str, str]]) -> list[str]:
    reading = entry.reading
    of_file = str(Reading(source=reading.source, columns=reading.columns, notes=reading.notes)).splitlines()
    new = [line for line in of_file if (entry.file, line) not in told]
    told.update((entry.file, line) for line in new)
    return new
