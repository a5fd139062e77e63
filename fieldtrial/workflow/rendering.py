"""The files of one trial's report, as bytes."""

from fieldtrial.comparison.analysis import Analysis
from fieldtrial.report.formats import file_name
from fieldtrial.report.tables import result_tables
from fieldtrial.report.tables.spreadsheets import as_csv, as_workbook
from fieldtrial.workflow.progress import STEPS

PAGE, MEANS, WORKBOOK, RESULTS = FILES = ("report.html", "means.csv", "results.xlsx", "results.json")


def render(analysis: Analysis, figures: str | None) -> dict[str, bytes]:
    """The content of every file, by name. Nothing touches the disk, so this can run on any machine."""
    # Neither a refusal nor the process that only hands out a batch's trials should wait for matplotlib.
    from fieldtrial.report.page.trial_page import trial_page
    from fieldtrial.report.plots.pictures import layout_picture, trait_pictures

    formats = {"svg", figures or "svg"}
    layout = layout_picture(analysis.trial, formats) if "row" in analysis.trial.plots else None
    pictures = {}
    for trait, comparison in analysis.comparisons.items():
        STEPS.info("%s: drawing", trait)
        pictures[trait] = trait_pictures(comparison, formats)
    STEPS.info("writing the report")
    means = result_tables.means_table(analysis)
    files = {
        PAGE: trial_page(analysis, layout, pictures),
        MEANS: as_csv(means),
        WORKBOOK: as_workbook(result_tables.sheets(analysis, means)),
        RESULTS: result_tables.results(analysis),
    }
    if figures:
        taken: set[str] = set()
        named = {"layout": layout} if layout else {}
        for trait, found in pictures.items():
            stem = file_name(trait, taken)
            named |= {f"{stem}-{name}": picture for name, picture in found.items()}
        files |= {f"figures/{name}.{figures}": picture.images[figures] for name, picture in named.items()}
    return files
