"""`fieldtrial analyse`."""

from typing import Any

from fieldtrial.cli import batch
from fieldtrial.cli.flags import among
from fieldtrial.cli.printing import paragraph, say, tell_course, tell_trait
from fieldtrial.methods.table import run_options
from fieldtrial.report.shown.factorial import strata_in_words
from fieldtrial.workflow.batches.run import analyse_file
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.trials.analyse import TrialReport, want_of_memory
from fieldtrial.workflow.trials.inputs import read_file
from fieldtrial.workflow.workers.time_left import on_terminal


def run(flags: dict[str, Any]) -> int:
    file = read_file(flags["file"], Request.of(among(flags, run_options())), flags.get("trial"))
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
    if strata := strata_in_words(analysis.trial, analysis.design):
        say(paragraph(strata))
    for trait, answer in analysis.in_full.items():
        if course := analysis.course_before(trait):
            say(f"\n== {course.trait} over time ==\n")
            tell_course(course, answer.guesses)
        say(f"\n== {trait} ==\n")
        tell_trait(answer)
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
