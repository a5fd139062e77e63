"""A file's table as the reader sees it before any column has a role, for a user to look at."""

from contextlib import suppress
from dataclasses import dataclass

from fieldtrial.columns.table.cells import Table
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log
from fieldtrial.columns.tidy.reshape import stack_replicates
from fieldtrial.columns.tidy.tidy import tidy
from fieldtrial.errors import TrialError
from fieldtrial.files.choice import sheets_of_plots, visible_sheets
from fieldtrial.files.field_maps import are_maps
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.source import File, open_sheets


@dataclass(frozen=True)
class Preview:
    """The names of a workbook's sheets, and the first table of plots. Field maps and a broken file have none."""

    sheets: list[str]
    table: Table | None


def preview(file: File, sheet: str | int | None, encoding: str | None, options: ReadOptions) -> Preview:
    """As much as can be seen. A fault is left for the reading to report."""
    log, names, table = Log(""), [], None
    with suppress(TrialError):
        sheets = open_sheets(file, None, encoding, options, log)
        names = [found.name for found in sheets if found.delimiter is None]
        if sheet is not None:
            sheets = open_sheets(file, sheet, encoding, options, log)
        if first := _first_of_plots(sheets, options, log):
            table = tidy(first.table(options, log), log)
            table = stack_replicates(table, options, log)
    return Preview(names, table)


def _first_of_plots(sheets: list[Sheet], options: ReadOptions, log: Log) -> Sheet | None:
    visible = visible_sheets(sheets, options, log)
    if are_maps(visible, options):
        return None
    return sheets_of_plots(visible, [found for found in sheets if found.is_hidden], options, log)[0]
