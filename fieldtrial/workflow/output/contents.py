"""The files of one trial's report, as bytes."""

from fieldtrial.answers.trial import Analysis
from fieldtrial.report.drawing.picture import font_warnings
from fieldtrial.report.formats import file_name
from fieldtrial.report.page.trial import trial_page
from fieldtrial.report.plots.pictures import layout_picture, trait_pictures
from fieldtrial.report.tables import result_tables
from fieldtrial.report.tables.factor_tables import MARGINS, TERMS
from fieldtrial.report.tables.spreadsheets import as_csv, as_workbook
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.workers.progress import STEPS, WRITING

PAGE, MEANS, WORKBOOK, RESULTS = FILES = ("report.html", "means.csv", "results.xlsx", "results.json")


def file_names(settings: Settings) -> tuple[str, ...]:
    """The files that every trial gets. The first is the one to open."""
    return (WORKBOOK, MEANS, RESULTS) if settings.no_report else FILES


def render(analysis: Analysis, settings: Settings) -> dict[str, bytes]:
    """The content of every file, by name. Nothing touches the disk, so this can run on any machine."""
    files = {} if settings.no_report else _report(analysis, settings.figures)
    STEPS.info("writing the tables")
    means, factorial = result_tables.means_table(analysis), result_tables.factorial_tables(analysis)
    files |= {
        MEANS: as_csv(means),
        WORKBOOK: as_workbook(result_tables.sheets(analysis, means, factorial)),
        RESULTS: result_tables.results(analysis),
    }
    for sheet in (TERMS, MARGINS) if factorial else ():
        table = factorial[sheet].assign(trial=analysis.trial.name)
        files[f"{sheet.lower()}.csv"] = as_csv(table[["trial", *factorial[sheet]]])
    return {name: files[name] for name in file_names(settings)} | files


def figure_warnings(analysis: Analysis, settings: Settings) -> list[str]:
    if not settings.figures:
        return []
    plots = analysis.trial.plots
    labels = (str(label) for _, column in plots.items() for label in column.unique())
    return font_warnings([*analysis.comparisons, *plots.columns, *labels], settings.figures)


def _report(analysis: Analysis, figures: str | None) -> dict[str, bytes]:
    formats = {"svg", figures or "svg"}
    checks = next(iter(analysis.answers.values())).standing.checks
    layout = layout_picture(analysis.trial, formats, checks=checks) if "row" in analysis.trial.plots else None
    pictures = {}
    for trait, answer in analysis.answers.items():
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
