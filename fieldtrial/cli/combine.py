"""`fieldtrial combine`."""

import json
from pathlib import Path
from typing import Any

from fieldtrial.cli import brief
from fieldtrial.cli.batch import news_of, of_files
from fieldtrial.cli.flags import among
from fieldtrial.cli.printing import paragraph, say, tell_season
from fieldtrial.methods.table import run_options
from fieldtrial.report.tables.files import series_results
from fieldtrial.words import listed
from fieldtrial.workflow.batches.combine_files import SeriesReport, run_series
from fieldtrial.workflow.requests.config_file import Plan
from fieldtrial.workflow.workers.time_left import on_terminal

_MOST_MEANS = 70


def run(flags: dict[str, Any]) -> int:
    plan = Plan.of(flags.get("config"), among(flags, run_options()))
    out = Path(flags["out"]) if "out" in flags else None
    with on_terminal(many=False) as progress:
        report = run_series(flags["sources"], out, plan, tuple(flags.get("without", ())), progress)
    if flags.get("json"):
        print(json.dumps(json.loads(series_results([report.season])), indent=2))
    elif flags.get("verbose"):
        _tell(report)
    else:
        _tell_briefly(report)
    if lost := report.season.lost:
        say(f"INCOMPLETE: there was not enough memory for {', '.join(lost)}", aside=True)
    return 1 if lost or any(entry.failure for entry in report.read) else 0


def _tell(report: SeriesReport) -> None:
    told: set[tuple[str, str]] = set()
    for entry in report.read:
        lines = [*news_of(entry, told), *(f"Warning: {text}" for text in entry.reading.warnings)]
        if lines:
            say("\n  ".join([f"{entry.place}:", *lines]))
    tell_season(report.season, _MOST_MEANS, with_sites=True)
    for warning in report.warnings:
        say(paragraph(f"Warning: {warning}"))
    say(f"\n{_written(report)}")


def _tell_briefly(report: SeriesReport) -> None:
    about: dict[str, list[str]] = {}
    for entry in report.read:
        for text in entry.reading.warnings:
            about.setdefault(text, []).append(entry.trial)
    of_sites = [f"at {listed(sites)}, {text}" for text, sites in about.items()]
    warnings = [*report.warnings, *brief.warnings_of_series(report.season, sites_told=False), *of_sites]
    sections = brief.of_series(report.season)
    brief.tell_briefly(of_files(report.read), warnings, sections, [_written(report)], kept=bool(report.season.lost))


def _written(report: SeriesReport) -> str:
    if not report.files:
        return "Add --out FOLDER for the page and all the tables."
    return f"Wrote {report.files[0]}, with {len(report.files) - 1} more files"
