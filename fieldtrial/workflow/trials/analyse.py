"""Analysing one trial: every trait compared and written in a folder, or one method fitted to one trait."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from fieldtrial.answers.presentation import Presentation
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import Analysis, yield_first
from fieldtrial.comparison.compare import Comparison, compare_with
from fieldtrial.engine.cache import shared_work
from fieldtrial.engine.faults import attempted
from fieldtrial.errors import Fault, TrialError, reworded
from fieldtrial.layout.trial import Trial, dated_traits, origin_of
from fieldtrial.methods.table import Method
from fieldtrial.repeated.course import Course, comparisons_of
from fieldtrial.repeated.summaries import mean_of
from fieldtrial.results.fit import Fit
from fieldtrial.words import match
from fieldtrial.workflow.output.contents import FILES, figure_warnings, file_names, render
from fieldtrial.workflow.output.folder import Folder, edited_warnings
from fieldtrial.workflow.requests.request import Request, Settings, check_presentation, traits_besides
from fieldtrial.workflow.trials.dates import Agenda
from fieldtrial.workflow.workers.progress import CHECKING, SILENT, STEPS, Progress, following
from fieldtrial.workflow.workers.time_left import Paced

_MOST_REASONS = 3


@shared_work()
def compare_traits(trial: Trial, settings: Settings, progress: Progress = SILENT) -> Analysis:
    """A trait that cannot be analysed is listed with the reason; only if none can is that an error."""
    agenda = Agenda.of(trial, settings)
    trial, dated = agenda.trial, list(dated_traits(trial))
    covariates = [name if match(name, dated) else trial.trait(name) for name in settings.covariates]
    traits, answers, faults = agenda.traits or [trial.trait(next(iter(covariates), None))], {}, dict(agenda.faults)
    for finished, name in enumerate(traits):
        progress.trait(name, finished, len(traits))
        found = attempted(partial(_answer, trial, name, settings))
        if isinstance(found, TrialError):
            faults[name] = found
        else:
            answers[trial.trait(name)] = found
    if not answers:
        raise _together(list(faults.values()))
    outcomes = {trait: answer.comparison for trait, answer in answers.items()} | faults
    courses = {
        name: Course(trial, name, curves, outcomes)
        for name, curves in agenda.curves.items()
        if mean_of(name) in answers
    }
    unread = {name: TrialError(fault, code=Fault.CELL) for name, fault in trial.reading.faulty.items()}
    unused = tuple(map(str, settings.unmatched(trial)))
    return Analysis(trial, answers, unread | faults, unused, courses, settings.presentation)


def _answer(trial: Trial, trait: str, settings: Settings) -> TraitAnswer:
    comparison = compare_with(trial, trait, settings.of_trait(trial, trait))
    STEPS.info("%s: testing and ranking", trait, extra={"stage": CHECKING})
    return TraitAnswer(comparison, settings.is_guessed(trial, trait)).completed()


def _together(faults: list[TrialError]) -> TrialError:
    reasons = list(dict.fromkeys(map(str, faults)))
    rest = ["The other traits fail too."] if len(reasons) > _MOST_REASONS else []
    return reworded(faults[0], " ".join([*reasons[:_MOST_REASONS], *rest]))


def gathered(results: Iterable[Comparison | Course], presentation: Presentation) -> Analysis:
    """Comparisons and courses that the user has made, which must be of one trial and of different traits."""
    given = list(results)
    if not given or not all(isinstance(each, Comparison | Course) for each in given):
        raise TypeError("a report is made from a Trial, or from one or more results of compare or over_time")
    trials = [each.trial if isinstance(each, Course) else each.recommended.trial for each in given]
    if not all(_is_same(trial, trials[0]) for trial in trials):
        raise TrialError(
            "A report is about one trial: make all its comparisons from the same Trial, or use batch.",
            code=Fault.OPTION,
            option="subject",
        )
    parts = [comparisons_of(each) if isinstance(each, Course) else {each.recommended.trait: each} for each in given]
    by_trait = {trait: found for part in parts for trait, found in part.items()}
    if len(by_trait) < sum(map(len, parts)):
        raise TrialError(
            "Two comparisons are of the same trait; give each a report of its own.", code=Fault.OPTION, option="subject"
        )
    check_presentation(presentation, [*trials[0].traits, *by_trait])
    ordered = {trait: by_trait[trait] for trait in yield_first(by_trait)}
    return Analysis(
        trials[0],
        {trait: TraitAnswer(found) for trait, found in ordered.items() if isinstance(found, Comparison)},
        {trait: found for trait, found in ordered.items() if isinstance(found, TrialError)},
        courses={each.trait: each for each in given if isinstance(each, Course)},
        presentation=presentation,
    )


def _is_same(trial: Trial, other: Trial) -> bool:
    """By content, since a comparison from another process or from a file has a copy of its own."""
    first, second = (each.values.drop(columns=list(origin_of(each).derived)) for each in (trial, other))
    return trial.name == other.name and trial.plots.equals(other.plots) and first.equals(second)


def want_of_memory(lost: list[str]) -> str:
    return f"there was not enough memory for {', '.join(lost)}; run again when more is free"


@dataclass(frozen=True)
class TrialReport:
    """What was found, and the names of the files in `folder` that tell it."""

    analysis: Analysis
    folder: Path
    files: tuple[str, ...]  # the page or else the workbook first, and any figures last
    warnings: list[str]  # about the files

    @property
    def page(self) -> Path:
        return self.folder / self.files[0]


def analyse_trial(
    trial: Trial, out: str | PathLike[str], settings: Settings, progress: Progress = SILENT
) -> TrialReport:
    settings.check(trial)
    folder = Folder(out)
    folder.check(file_names(settings))
    progress = progress if progress is SILENT else Paced(progress, trial, settings)
    with following(progress):
        return _written(compare_traits(trial, settings, progress), folder, settings)


def write_report(
    subject: Trial | Comparison | Course | Iterable[Comparison | Course],
    out: str | PathLike[str],
    *,
    figures: str | None = None,
    title: str | None = None,
    units: str | Mapping[str, str] | None = None,
    decimals: int | Mapping[str, int] | None = None,
) -> Path:
    """Write report.html, means.csv, results.xlsx and results.json in a folder.

    Parameters
    ----------
    subject : Trial, Comparison, Course, or a list of the last two
        Of a trial, every trait is compared with the default options. For other options pass the results
        of `compare` or `over_time`, one for each trait of one trial.
    out : str or path
        The folder, which is made if it is not there. Only fieldtrial's own files in it are replaced. One that
        you have edited is kept, with a warning, and the new one gets a name such as results-new.xlsx.
    figures : {"png", "svg", "pdf"}, optional
        Also save each figure as a file of this format, in the folder `figures`.
    title : str, optional
        The report's title. By default it is the name of the trial.
    units : str or dict, optional
        The unit of all traits, or of each by its name, such as {"yield": "t/ha"}.
    decimals : int or dict, optional
        The decimals of the means that are shown. The files keep them all.

    Returns
    -------
    pathlib.Path
        The page, report.html.

    Examples
    --------
    >>> comparison = ft.compare(ft.example("twin_pairs"), methods="reml")
    >>> page = ft.write_report(comparison, "report")
    >>> sorted(path.name for path in page.parent.glob("[!.]*"))
    ['means.csv', 'report.html', 'results.json', 'results.xlsx']
    """
    options = {"figures": figures, "title": title, "units": units, "decimals": decimals}
    settings = replace(Request.of(options).settings, guessing=False)
    if isinstance(subject, Trial):
        report = analyse_trial(subject, out, settings)
    else:
        (folder := Folder(out)).check(FILES)
        results = subject if isinstance(subject, Iterable) else [subject]
        report = _written(gathered(results, settings.presentation), folder, settings)
    if report.analysis.lost:
        warnings.warn(want_of_memory(report.analysis.lost), stacklevel=2)
    for text in report.warnings:
        warnings.warn(text, stacklevel=2)
    return report.page


def _written(analysis: Analysis, folder: Folder, settings: Settings) -> TrialReport:
    files = render(analysis, settings)
    folder.write(files)
    instead = folder.instead()
    return TrialReport(
        analysis,
        folder.path,
        tuple(instead.get(name, name) for name in files),
        [*edited_warnings(instead), *figure_warnings(analysis, settings)],
    )


def fit_trait(
    method: Method, trial: Trial, trait: str | None, options: Mapping[str, Any], progress: Progress = SILENT
) -> Fit:
    """With no `trait`, it is the only one that is not a covariate."""

    def completed() -> Fit:
        fit: Fit = method.fit(trial, trait or only_trait(trial, options.get("covariates", ())), **options)
        fit.to_dict()  # much of a fit is computed on first use, and may fail then
        return fit

    with following(progress):
        if isinstance(found := attempted(completed), TrialError):
            raise found
    return found


def only_trait(trial: Trial, helping: Iterable[str]) -> str | None:
    """A trait that could not be read still counts, or another would be analysed in its place."""
    rest = {*traits_besides(trial, helping), *trial.reading.faulty}
    return rest.pop() if len(rest) == 1 else None
