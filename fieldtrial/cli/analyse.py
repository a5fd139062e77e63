"""`fieldtrial analyse`."""

from pathlib import Path
from typing import Any

import pandas as pd

from fieldtrial.cli import batch
from fieldtrial.cli.terminal import paragraph, say, table
from fieldtrial.cli.trials import among, only, picked
from fieldtrial.comparison.compare import Comparison
from fieldtrial.report.page import evidence
from fieldtrial.report.page.answer import outlying
from fieldtrial.workflow import progress
from fieldtrial.workflow.folder import Folder
from fieldtrial.workflow.request import OPTIONS, Request
from fieldtrial.workflow.settings import FILES
from fieldtrial.workflow.traits import analyse

_MOST_MEANS, _FIRST_MEANS = 64, 25


def run(flags: dict[str, Any]) -> int:
    request, folder = Request.of(among(flags, OPTIONS)), Folder(flags["out"])
    trials = picked(flags, request)
    if len(trials) > 1:
        say(f"{Path(flags['file']).name} holds {len(trials)} trials, so each gets a folder of its own.")
        return batch.run(flags | {"sources": [flags["file"]]})
    trial = only(trials)
    folder.check(FILES)
    say(trial.reading)
    with progress.steps():
        analysis = analyse(trial, request.settings)
        from fieldtrial.workflow.write import render  # a refusal should not wait for matplotlib

        files = render(analysis, request.settings.figures)
    folder.write(files)
    say(analysis.design)
    for trait, comparison in analysis.comparisons.items():
        say(f"\n== {trait} ==\n")
        _tell(comparison, analysis.rankings[trait])
    for trait, reason in analysis.not_analysed.items():
        say(f"\n== {trait} ==\n\n{paragraph(f'Not analysed: {reason}')}")
    figures = f", and {len(files) - len(FILES)} files in figures" * (len(files) > len(FILES))
    say(f"\nWrote {folder.path / FILES[0]}, with {', '.join(FILES[1:])}{figures}")
    return 0


def _tell(comparison: Comparison, ranking: pd.DataFrame) -> None:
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
