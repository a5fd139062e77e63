"""A series by itself: from a batch's folder or from files, with no report of each trial."""

from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import named
from fieldtrial.repeated.summaries import mean_of
from fieldtrial.report.tables.files import RANKING, RESULTS, SERIES_RESULTS, SERIES_WORKBOOK, series_files
from fieldtrial.workflow.batches.inputs import expand, jobs_by_source
from fieldtrial.workflow.batches.job import BatchItem
from fieldtrial.workflow.output.contents import SERIES_PAGE, Drawn
from fieldtrial.workflow.output.folder import Folder, edited_warnings, refusal
from fieldtrial.workflow.requests.config_file import Plan
from fieldtrial.workflow.requests.request import Request, Settings, as_keyword, check_presentation
from fieldtrial.workflow.trials.combine import refuse_fitting
from fieldtrial.workflow.trials.sites import (
    STORED,
    TRIALS,
    Combining,
    LazySite,
    LazySites,
    chosen_trait,
    chosen_traits,
    failure,
    leaving_out,
    of_batch,
    of_trial,
    season,
    site_names,
    traits_of,
    undoing,
)
from fieldtrial.workflow.workers.progress import SILENT, Progress, following


@dataclass(frozen=True, eq=False)
class SeriesReport:
    season: SeriesAnswer
    read: list[BatchItem]  # the trials that were read from files
    files: list[Path]  # the one to open first
    warnings: list[str]  # about the files


def run_series(
    sources: list[str], out: Path | None, plan: Plan, without: tuple[str, ...] = (), progress: Progress = SILENT
) -> SeriesReport:
    request, paths = Request.of(plan.common), [Path(source) for source in sources]
    if out is not None:
        _check(Folder(out))
    read: list[BatchItem] = []
    if any(map(_is_batch, paths)):
        sites, name = _stored(paths, plan), paths[0].resolve().name
    else:
        sites, read = _read(sources, plan)
        name = read[0].file if len({entry.file for entry in read}) == 1 else (out or paths[0]).resolve().name
    sites = leaving_out(sites, without)
    options, presentation = _options(sites, request.settings), request.settings.presentation
    check_presentation(presentation, traits_of(sites))
    with following(progress):
        found = replace(season(name, sites, options), presentation=presentation)
    if not found.traits:
        raise next(iter(found.not_combined.values()))
    if out is None:
        return SeriesReport(found, read, [], [])
    files = _written(found, Folder(out), request.settings)
    return SeriesReport(found, read, files, edited_warnings(Folder(out).instead()))


def _is_batch(path: Path) -> bool:
    """A copy may have lost its hidden files."""
    found = (path.glob(f"*/{name}") for name in (RESULTS, STORED))
    return Folder(path).wrote(TRIALS) or ((path / TRIALS).is_file() and any(chain(*found)))


def _check(folder: Folder) -> None:
    """What we write replaces all that we wrote there before."""
    if folder.wrote(TRIALS) or folder.wrote(RESULTS):
        raise refusal(
            f"{folder.path} holds the results of a batch or a trial; choose another folder, such as "
            f"{folder.path / 'combined'}"
        )
    folder.check([SERIES_PAGE, SERIES_WORKBOOK, RANKING, SERIES_RESULTS])


def _stored(paths: list[Path], plan: Plan) -> LazySites:
    if len(paths) > 1:
        message = "give one batch's folder, or files; to combine several batches, run one batch over all their files"
        raise TrialError(message, code=Fault.OPTION)
    request = Request.of(plan.common)
    refuse_fitting(request.settings)
    if unused := [name for name in (*request.reading, "exclude") if plan.common.get(name) is not None]:
        message = f"{named(unused[0])} is for reading files, and these trials are analysed already; run the batch again"
        raise TrialError(message, code=Fault.OPTION, option=unused[0])
    return of_batch(paths[0])


def _read(sources: list[str], plan: Plan) -> tuple[LazySites, list[BatchItem]]:
    plan.check(found := expand(sources))
    jobs = [each for jobs in jobs_by_source(found, plan, None) for each in jobs]
    names = site_names((entry.file, entry.trial) for entry, _ in jobs)
    sites: LazySites = {
        name: of_trial(job.trial, job.settings) if job else failure(entry.failure)
        for name, (entry, job) in zip(names, jobs, strict=True)
    }
    return sites, [entry for entry, _ in jobs]


def _options(sites: LazySites, settings: Settings) -> dict[str, Combining]:
    """Those of each trait that is wanted. A name that is no trait's is a slip."""
    by_option = {
        option: {trait: value for typed, value in values.items() for trait in _reached(sites, typed, option)}
        for option, values in settings.by_trait.items()
    }
    wanted = (
        [trait for typed in settings.traits for trait in chosen_traits(sites, typed)]
        or traits_of(sites)
        or [chosen_trait(sites, None)]
    )

    def combining(trait: str) -> Combining:
        own = {as_keyword(option): values[trait] for option, values in by_option.items() if trait in values}
        undone = undoing(settings.comparing.keywords | own)
        return Combining(settings.comparing, own.get("lower_is_better"), undone, settings.guessing)

    return {trait: combining(trait) for trait in wanted}


def _reached(sites: LazySites, typed: str, option: str) -> list[str]:
    """An option for a trait with dates holds for their mean, their area and each of them."""
    first, *_ = found = chosen_traits(sites, typed, option)
    whole = first.removesuffix(mean_of(""))
    dates = (date for site in sites.values() if isinstance(site, LazySite) for date in site.dates)
    return [*found, *(date for date in dates if whole != first and date.startswith(f"{whole} "))]


def _written(found: SeriesAnswer, folder: Folder, settings: Settings) -> list[Path]:
    files = series_files([found])
    if not settings.no_report:
        drawn = Drawn.of(found, settings.figures, set())
        files = {SERIES_PAGE: drawn.page(folder.places(files), {}), **files, **drawn.figure_files()}
    folder.write(files)
    instead = folder.instead()
    return [folder.path / instead.get(name, name) for name in files]
