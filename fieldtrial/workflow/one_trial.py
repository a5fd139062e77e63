"""One trial's report, written in a folder."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from fieldtrial.answers.trial import Analysis
from fieldtrial.comparison.compare import Comparison
from fieldtrial.layout.trial import Trial
from fieldtrial.workflow.comparing import compare_traits, gathered, want_of_memory
from fieldtrial.workflow.folder import Folder, edited_warnings
from fieldtrial.workflow.pace import Paced
from fieldtrial.workflow.progress import SILENT, Progress, following
from fieldtrial.workflow.rendering import FILES, figure_warnings, file_names, render
from fieldtrial.workflow.request import Request
from fieldtrial.workflow.settings import Settings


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
    subject: Trial | Comparison | Iterable[Comparison],
    out: str | PathLike[str],
    *,
    figures: str | None = None,
) -> Path:
    """Write report.html, means.csv, results.xlsx and results.json in a folder.

    Parameters
    ----------
    subject : Trial, Comparison or iterable of Comparison
        Of a trial, every trait is compared with the default options. For other options pass the results
        of `compare`, one for each trait of one trial.
    out : str or path
        The folder, which is made if it is not there. Only fieldtrial's own files in it are replaced. One that
        you have edited is kept, with a warning, and the new one gets a name such as results-new.xlsx.
    figures : {"png", "svg", "pdf"}, optional
        Also save each figure as a file of this format, in the folder `figures`.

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
    settings = Request.of({"figures": figures}).settings
    if isinstance(subject, Trial):
        report = analyse_trial(subject, out, settings)
    else:
        (folder := Folder(out)).check(FILES)
        report = _written(gathered(subject if isinstance(subject, Iterable) else [subject]), folder, settings)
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
