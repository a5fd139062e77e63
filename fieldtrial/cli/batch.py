"""`fieldtrial batch`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fieldtrial.cli.terminal import say
from fieldtrial.cli.trials import among
from fieldtrial.words import counted
from fieldtrial.workflow import batch as season
from fieldtrial.workflow.cluster import connected
from fieldtrial.workflow.index import remarks
from fieldtrial.workflow.request import OPTIONS, Plan
from fieldtrial.workflow.sources import Entry


def run(flags: dict[str, Any]) -> int:
    out, plan = Path(flags["out"]), Plan.of(flags.get("config"), among(flags, OPTIONS))
    executor, workers = None, flags.get("workers")
    with ExitStack() as stack:
        if "scheduler" in flags:
            executor, threads = stack.enter_context(connected(flags["scheduler"]))
            workers = flags.get("workers", max(2 * threads, season.AT_ONCE_ELSEWHERE))
        entries = season.run(flags["sources"], out, plan, workers, executor)
    _tell(entries, out)
    failed, reused = (
        sum(entry.failure is not None for entry in entries),
        sum(entry.reused for entry in entries),
    )
    say(
        f"\n{counted(len(entries), 'trial')}: {len(entries) - failed - reused} analysed, "
        f"{reused} up to date, {failed} failed. See {out / 'index.html'}"
    )
    return 1 if failed else 0


def _tell(entries: list[Entry], out: Path) -> None:
    """How each file was read comes once, and then whatever is a trial's own."""
    told: set[tuple[str, str]] = set()
    for entry in entries:
        if entry.failure is not None:
            say(f"FAILED {entry.place}: {entry.failure}", aside=True)
            continue
        say(f"{entry.place}: {'up to date' if entry.reused else 'done'}, {out / entry.folder / 'report.html'}")
        for line in entry.reading.splitlines():
            repeated = (entry.file, line) in told and not line.startswith(("Set aside", "Excluded"))
            if not repeated and not line.startswith("Warning"):
                told.add((entry.file, line))
                say(f"  {line}")
        for remark in remarks(entry):
            say(f"  Warning: {remark}")
