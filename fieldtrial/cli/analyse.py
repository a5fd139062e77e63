"""`fieldtrial analyse`."""

from typing import Any

import pandas as pd

from fieldtrial.cli import batch
from fieldtrial.cli.terminal import paragraph, say, table
from fieldtrial.cli.trials import among
from fieldtrial.comparison.compare import Comparison
from fieldtrial.report.page import evidence
from fieldtrial.report.page.answer import outlying
from fieldtrial.workflow.comparing import want_of_memory
from fieldtrial.workflow.one_trial import TrialReport
from fieldtrial.workflow.option_table import all_options
from fieldtrial.workflow.progress_bar import on_terminal
from fieldtrial.workflow.request import Request
from fieldtrial.workflow.trial_file import read_file
from fieldtrial.workflow.whole_file import analyse_file

_MOST_MEANS, _FIRST_MEANS = 64, 25


def run(flags: dict[str, Any]) -> int:
    file = read_file(flags["file"], Request.of(among(flags, all_options())), flags.get("trial"))
    if many := len(file.trials) > 1:
        say(f"{file.path.name} holds {len(file.trials)} trials, so each gets a folder of its own.")
    else:
        say(file.only().reading)
    with on_terminal(many=many) as progress:
        report = analyse_file(file, flags["out"], progress)
    return _tell(report) if isinstance(report, TrialReport) else batch.tell(report)


def _tell(report: TrialReport) -> int:
    analysis = report.analysis
    say(analysis.design)
    for trait, comparison in analysis.comparisons.items():
        say(f"\n== {trait} ==\n")
        _tell_trait(comparison, analysis.rankings[trait])
    for trait, reason in analysis.not_analysed.items():
        say(f"\n== {trait} ==\n\n{paragraph(f'Not analysed: {reason}')}")
    for warning in report.warnings:
        say(f"\n{paragraph(f'Warning: {warning}')}")
    _, *others = (name for name in report.files if "/" not in name)
    if figures := len(report.files) - len(others) - 1:
        others.append(f"and {figures} files in figures")
    say(f"\nWrote {report.page}, with {', '.join(others)}")
    if analysis.lost:
        say(f"INCOMPLETE: {want_of_memory(analysis.lost)}", aside=True)
    return 1 if analysis.lost else 0


def _tell_trait(comparison: Comparison, ranking: pd.DataFrame) -> None:
    shown = len(ranking) if len(ranking) <= _MOST_MEANS else _FIRST_MEANS
    columns = evidence.side_by_side(comparison, ranking, shown)
    say(f"{paragraph(comparison.verdict)}\n\n{table(columns)}")
    if shown < len(ranking):
        say(f"... the first {shown} of {len(ranking):,}; means.csv has them all.")
    notes = [f"{names}: {note}" for names, note in evidence.method_notes(comparison).items()]
    if outliers := outlying(comparison.recommended):
        notes.append(f"Possible outliers, kept in the analysis (see --exclude): {outliers}")
    if notes:
        say("\n".join(["", *map(paragraph, notes)]))
