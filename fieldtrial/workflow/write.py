"""The report and its tables, as files."""

import logging
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from fieldtrial.comparison.analysis import Analysis
from fieldtrial.comparison.compare import Comparison
from fieldtrial.layout.trial import Trial
from fieldtrial.report.formats import file_name
from fieldtrial.report.page.trial import page
from fieldtrial.report.plots.figures import layout_picture, trait_pictures
from fieldtrial.report.tables import tidy as tables
from fieldtrial.report.tables.spreadsheets import as_csv, as_workbook
from fieldtrial.workflow.folder import Folder
from fieldtrial.workflow.settings import FILES, Settings
from fieldtrial.workflow.traits import analyse, gathered

_log = logging.getLogger("fieldtrial.progress")


def write_report(
    subject: Trial | Comparison | Iterable[Comparison],
    out: str | PathLike[str],
    *,
    figures: str | None = None,
) -> Path:
    """Write report.html, means.csv, results.xlsx and results.json in `out`, and return the page's path.

    Of a trial, every trait is compared with the default options. For other options pass the results of
    `compare`, one for each trait. `figures`, "png", "svg" or "pdf", also saves each figure as a file.
    """
    settings, folder = Settings(figures=figures), Folder(out)
    folder.check(FILES)
    if isinstance(subject, Trial):
        analysis = analyse(subject, settings)
    else:
        analysis = gathered(subject if isinstance(subject, Iterable) else [subject])
    folder.write(render(analysis, figures))
    return folder.path / "report.html"


def render(analysis: Analysis, figures: str | None) -> dict[str, bytes]:
    """The content of every file, by name. Nothing touches the disk, so this can run on any machine."""
    formats = {"svg", figures or "svg"}
    layout = layout_picture(analysis.trial, formats) if "row" in analysis.trial.plots else None
    pictures = {}
    for trait, comparison in analysis.comparisons.items():
        _log.info("%s: drawing", trait)
        pictures[trait] = trait_pictures(comparison, formats)
    _log.info("writing the report")
    means = tables.means_table(analysis)
    files = {
        "report.html": page(analysis, layout, pictures),
        "means.csv": as_csv(means),
        "results.xlsx": as_workbook(tables.sheets(analysis, means)),
        "results.json": tables.results(analysis),
    }
    if figures:
        taken: set[str] = set()
        named = {"layout": layout} if layout else {}
        for trait, found in pictures.items():
            stem = file_name(trait, taken)
            named |= {f"{stem}-{name}": picture for name, picture in found.items()}
        files |= {f"figures/{name}.{figures}": picture.images[figures] for name, picture in named.items()}
    return files
