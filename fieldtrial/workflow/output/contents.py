"""The files of a trial's report and of a season's, as bytes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.answers.trial import Analysis
from fieldtrial.report.drawing.picture import Picture, font_warnings
from fieldtrial.report.formats import file_name
from fieldtrial.report.page.season import season_page
from fieldtrial.report.page.trial import trial_page
from fieldtrial.report.plots.pictures import course_pictures, layout_picture, trait_pictures
from fieldtrial.report.plots.season_charts import season_pictures
from fieldtrial.report.tables.files import MEANS, RANKING, RESULTS, SERIES, SERIES_WORKBOOK, WORKBOOK, trial_files
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.workers.progress import STEPS, WRITING

PAGE, SERIES_PAGE = "report.html", f"{SERIES}.html"
FILES = (PAGE, MEANS, WORKBOOK, RESULTS)


def file_names(settings: Settings) -> tuple[str, ...]:
    """The files that every trial gets. The first is the one to open."""
    return (WORKBOOK, MEANS, RESULTS) if settings.no_report else FILES


def render(analysis: Analysis, settings: Settings) -> dict[str, bytes]:
    """The content of every file, by name. Nothing touches the disk, so this can run on any machine."""
    files = {} if settings.no_report else _report(analysis, settings.figures)
    STEPS.info("writing the tables")
    files |= trial_files(analysis)
    return {name: files[name] for name in file_names(settings)} | files


def figure_warnings(analysis: Analysis, settings: Settings) -> list[str]:
    if not settings.figures:
        return []
    plots = analysis.trial.plots
    labels = (str(label) for _, column in plots.items() for label in column.unique())
    units = (measure.unit for measure in analysis.measures.values())
    return font_warnings(
        [*analysis.comparisons, *units, *plots.columns, *labels, *analysis.trial.names.values()], settings.figures
    )


def _report(analysis: Analysis, figures: str | None) -> dict[str, bytes]:
    formats = {"svg", figures or "svg"}
    checks = next(iter(analysis.answers.values())).finding.checks
    layout = layout_picture(analysis.trial, formats, checks=checks) if "row" in analysis.trial.plots else None
    layout, measures = layout and replace(layout, file="layout"), analysis.measures
    drawn = {trait: course_pictures(each, formats, measures[trait].unit) for trait, each in analysis.courses.items()}
    for trait, answer in (analysis.answers if figures else analysis.in_full).items():
        STEPS.info("%s: drawing", trait, extra={"stage": WRITING})
        drawn[trait] = trait_pictures(answer, formats, measures[trait].unit)
    taken: set[str] = set()
    pictures = {trait: _named(found, file_name(trait, taken)) for trait, found in drawn.items()}
    STEPS.info("writing the report")
    saved = _figure_files([{"layout": layout} if layout else {}, *pictures.values()], figures)
    return {PAGE: trial_page(analysis, layout, pictures), **saved}


def _named(pictures: dict[str, Picture], stem: str) -> dict[str, Picture]:
    return {name: replace(picture, file=f"{stem}-{name}") for name, picture in pictures.items()}


def _figure_files(groups: Iterable[dict[str, Picture]], form: str | None) -> dict[str, bytes]:
    if form is None:
        return {}
    return {f"figures/{each.file}.{form}": each.images[form] for pictures in groups for each in pictures.values()}


@dataclass(frozen=True, eq=False)
class Drawn:
    """A season with its pictures, by trait and name. `figures` is the format in which they are saved too."""

    season: SeriesAnswer
    pictures: dict[str, dict[str, Picture]]
    figures: str | None

    @classmethod
    def of(cls, season: SeriesAnswer, figures: str | None, taken: set[str]) -> "Drawn":
        """The names of its figures are added to those `taken`."""
        formats, season = {"svg", figures or "svg"}, season.without_dates
        pictures = {
            trait: _named(
                season_pictures(each, formats, season.measures[trait].unit), file_name(f"{season.name}-{trait}", taken)
            )
            for trait, each in season.traits.items()
        }
        return cls(season, pictures, figures)

    def page(self, places: Mapping[str, str], reports: Mapping[str, str], index: dict[str, Any] | None = None) -> bytes:
        """`places` says where each of the tables' files goes."""
        return season_page(self.season, self.pictures, places[SERIES_WORKBOOK], places[RANKING], reports, index)

    def figure_files(self) -> dict[str, bytes]:
        return _figure_files(self.pictures.values(), self.figures)
