"""The files of a trial's report and of a season's, as bytes."""

from collections.abc import Mapping
from dataclasses import dataclass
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
    return font_warnings(
        [*analysis.comparisons, *plots.columns, *labels, *analysis.trial.names.values()], settings.figures
    )


def _report(analysis: Analysis, figures: str | None) -> dict[str, bytes]:
    formats = {"svg", figures or "svg"}
    checks = next(iter(analysis.answers.values())).finding.checks
    layout = layout_picture(analysis.trial, formats, checks=checks) if "row" in analysis.trial.plots else None
    pictures = {trait: course_pictures(course, formats) for trait, course in analysis.courses.items()}
    for trait, answer in (analysis.answers if figures else analysis.in_full).items():
        STEPS.info("%s: drawing", trait, extra={"stage": WRITING})
        pictures[trait] = trait_pictures(answer, formats)
    STEPS.info("writing the report")
    files = {PAGE: trial_page(analysis, layout, pictures)}
    if figures:
        taken: set[str] = set()
        named = {"layout": layout} if layout else {}
        for trait, found in pictures.items():
            stem = file_name(trait, taken)
            named |= {f"{stem}-{name}": picture for name, picture in found.items()}
        files |= {f"figures/{name}.{figures}": picture.images[figures] for name, picture in named.items()}
    return files


@dataclass(frozen=True, eq=False)
class Drawn:
    """A season with its pictures, by trait and name. `figures` is the format in which they are saved too."""

    season: SeriesAnswer
    pictures: dict[str, dict[str, Picture]]
    figures: str | None

    @classmethod
    def of(cls, season: SeriesAnswer, figures: str | None) -> "Drawn":
        formats, season = {"svg", figures or "svg"}, season.without_dates
        return cls(season, {trait: season_pictures(each, formats) for trait, each in season.traits.items()}, figures)

    def page(self, places: Mapping[str, str], reports: Mapping[str, str], index: dict[str, Any] | None = None) -> bytes:
        """`places` says where each of the tables' files goes."""
        return season_page(self.season, self.pictures, places[SERIES_WORKBOOK], places[RANKING], reports, index)

    def figure_files(self, taken: set[str]) -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        for trait, pictures in self.pictures.items() if self.figures else ():
            stem = f"figures/{file_name(f'{self.season.name}-{trait}', taken)}"
            files |= {f"{stem}-{name}.{self.figures}": one.images[str(self.figures)] for name, one in pictures.items()}
        return files
