"""The files that tell the answer across sites, as bytes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.report.drawing.picture import Picture
from fieldtrial.report.formats import file_name
from fieldtrial.report.page.season import season_page
from fieldtrial.report.plots.season_charts import season_pictures
from fieldtrial.report.tables import season_tables
from fieldtrial.report.tables.spreadsheets import as_csv, as_workbook

STEM = "across-sites"
PAGE, RANKING, WORKBOOK, RESULTS = (f"{STEM}.{suffix}" for suffix in ("html", "csv", "xlsx", "json"))


def table_files(seasons: list[SeriesAnswer]) -> dict[str, bytes]:
    """One set for all the seasons."""
    if not seasons:
        return {}
    tables = season_tables.tables(seasons)
    files = {WORKBOOK: as_workbook(season_tables.sheets(seasons, tables)), RANKING: as_csv(tables.pop("Ranking"))}
    files |= {f"{STEM}-{name.lower()}.csv": as_csv(table) for name, table in tables.items()}
    return files | {RESULTS: season_tables.results(seasons)}


@dataclass(frozen=True, eq=False)
class Drawn:
    """A season with its pictures, by trait and name. `figures` is the format in which they are saved too."""

    season: SeriesAnswer
    pictures: dict[str, dict[str, Picture]]
    figures: str | None

    @classmethod
    def of(cls, season: SeriesAnswer, figures: str | None) -> "Drawn":
        formats = {"svg", figures or "svg"}
        return cls(season, {trait: season_pictures(each, formats) for trait, each in season.traits.items()}, figures)

    def page(self, places: Mapping[str, str], reports: Mapping[str, str], index: dict[str, Any] | None = None) -> bytes:
        """`places` says where each of the tables' files goes."""
        return season_page(self.season, self.pictures, places[WORKBOOK], places[RANKING], reports, index)

    def figure_files(self, taken: set[str]) -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        for trait, pictures in self.pictures.items() if self.figures else ():
            stem = f"figures/{file_name(f'{self.season.name}-{trait}', taken)}"
            files |= {f"{stem}-{name}.{self.figures}": one.images[str(self.figures)] for name, one in pictures.items()}
        return files
