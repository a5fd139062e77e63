"""`fieldtrial analyse`."""

from typing import Any

from fieldtrial.cli import batch, brief
from fieldtrial.cli.flags import among
from fieldtrial.cli.printing import paragraph, say, tell_course, tell_trait
from fieldtrial.layout.describe import in_words
from fieldtrial.methods.table import run_options
from fieldtrial.report.shown.factorial import strata_in_words
from fieldtrial.report.shown.ranking import shown_as
from fieldtrial.words import counted
from fieldtrial.workflow.batches.run import analyse_file
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.trials.analyse import TrialReport, want_of_memory
from fieldtrial.workflow.trials.inputs import read_file
from fieldtrial.workflow.workers.time_left import on_terminal


def run(flags: dict[str, Any]) -> int:
    file = read_file(flags["file"], Request.of(among(flags, run_options())), flags.get("trial"))
    if (many := len(file.trials) > 1) and flags.get("verbose"):
        say(f"{file.path.name} holds {len(file.trials)} trials, so each gets a folder of its own.")
    elif flags.get("verbose"):
        say(file.only().reading)
    with on_terminal(many=many) as progress:
        report = analyse_file(file, flags["out"], progress)
    if not isinstance(report, TrialReport):
        return batch.tell(report, verbose=flags.get("verbose", False))
    (_tell if flags.get("verbose") else _tell_briefly)(report)
    if lost := report.analysis.lost:
        say(f"INCOMPLETE: {want_of_memory(lost)}", aside=True)
    return 1 if lost else 0


def _tell_briefly(report: TrialReport) -> None:
    analysis, design = report.analysis, report.analysis.design
    kind = f"{in_words(design)}; {counted(design.n, 'plot')}, {counted(design.t, 'treatment')}"
    source, columns, *notes = brief.of_reading(analysis.trial.reading)
    warnings = [*report.warnings, *brief.warnings_of_trial(analysis)]
    head = [source, columns, f"Design: {kind}", *notes]
    brief.tell_briefly(head, warnings, brief.of_trial(analysis), [_written(report)], kept=bool(analysis.lost))


def _written(report: TrialReport) -> str:
    _, *others = (name for name in report.files if "/" not in name)
    if figures := len(report.files) - len(others) - 1:
        others.append(f"and {figures} files in figures")
    return f"Wrote {report.page}, with {', '.join(others)}"


def _tell(report: TrialReport) -> None:
    analysis = report.analysis
    say(analysis.design)
    if strata := strata_in_words(analysis.trial, analysis.design):
        say(paragraph(strata))
    for trait, answer in analysis.in_full.items():
        if course := analysis.course_before(trait):
            say(f"\n== {course.trait} over time ==\n")
            tell_course(course, answer.guesses)
        say(f"\n== {trait} ==\n")
        with shown_as(analysis.measures[trait]):
            tell_trait(answer)
    for trait, reason in analysis.not_analysed.items():
        say(f"\n== {trait} ==\n\n{paragraph(f'Not analysed: {reason}')}")
    for warning in report.warnings:
        say(f"\n{paragraph(f'Warning: {warning}')}")
    say(f"\n{_written(report)}")
