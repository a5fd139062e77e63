"""Read the trials in a file, or only its table, for a user to look at before any column has a role."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from fieldtrial.columns.assemble.plots import SiteLines, only_site, read_plots, sites_of
from fieldtrial.columns.table.cells import Table
from fieldtrial.columns.table.keywords import Keywords, ReadOptions
from fieldtrial.columns.table.reading import Log
from fieldtrial.columns.tidy.reshape import stack_replicates
from fieldtrial.columns.tidy.tidy import tidy
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.choose_sheets import sheets_of_plots, visible_sheets, which_sheet
from fieldtrial.files.field_maps import are_maps, trial_of_maps
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.source import File, name_of, naming, open_sheets
from fieldtrial.layout.trial import Trial
from fieldtrial.options import docstrings
from fieldtrial.options.advice import named
from fieldtrial.options.docstrings import KEYWORD_DOCS
from fieldtrial.words import listed, quoted

_FILE_DOCS = {
    "path": "str, path, bytes or open file\n    A text file, or an xlsx, xls or ods workbook.\n"
    "    An open file is read from where it stands, and is left open.",
    **docstrings.FILE_DOCS,
}


@docstrings.sharing(_FILE_DOCS | KEYWORD_DOCS, every=True)
def read(
    path: File,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> Trial:
    """The one trial in a text file or workbook. `trial.reading` says how it was read.

    Whatever is not given is found from the file.

    Parameters
    ----------
    {shared}

    Returns
    -------
    Trial

    Raises
    ------
    TrialError
        If the file holds several trials, has a fault, or can be read in several ways.

    Examples
    --------
    >>> trial = ft.read("data/lattice_square.csv")
    >>> len(trial.plots), len(trial.treatments), trial.traits
    (196, 49, ['yield'])
    >>> "row" in ft.read("data/lattice_square.csv", row=False).plots
    False
    >>> with open("data/twin_pairs.csv", "rb") as file:
    ...     ft.read(file).name
    'twin_pairs'
    """
    file, options = name_of(path), ReadOptions.of(keywords)
    with naming(file):
        sheets, log = _trial_sheets(path, sheet, encoding, options)
        if are_maps(sheets, options):
            return trial_of_maps(_stem(file), sheets, options, log)
        if len(sheets) > 1:
            names = [found.name for found in sheets]
            raise which_sheet(
                f"the sheets {listed(names)} could each be the trial",
                f"choose one with {named('sheet')}, or take them all with read_all or `fieldtrial batch`",
                names,
            )
        with _naming_sheet(sheets[0]):
            site = only_site(_table(sheets[0], options, log), options, log)
            return _trial(site.name or _stem(file), site, options)


@docstrings.sharing(_FILE_DOCS | KEYWORD_DOCS, every=True)
def read_all(
    path: File,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> dict[str, Trial]:
    """Every trial in a file, by name: one for each sheet and site.

    Parameters
    ----------
    {shared}

    Returns
    -------
    dict of Trial
        A file of one trial gives one entry, named after the file.

    Examples
    --------
    >>> trials = ft.read_all("data/season.csv", traits="height")
    >>> list(trials), trials["North"].traits
    (['East', 'North', 'South', 'West'], ['height'])
    """
    trials = {}
    for name, outcome in read_each(path, sheet=sheet, encoding=encoding, **keywords).items():
        if isinstance(outcome, TrialError):
            raise outcome
        trials[name] = outcome
    return trials


def read_each(
    path: File,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> dict[str, Trial | TrialError]:
    """As `read_all`, but a faulty sheet or site gives its error in place of a trial.

    A file that cannot be opened still raises.
    """
    file, options = name_of(path), ReadOptions.of(keywords)
    with naming(file):
        sheets, log = _trial_sheets(path, sheet, encoding, options)
        if are_maps(sheets, options):
            return {_stem(file): trial_of_maps(_stem(file), sheets, options, log)}
    outcomes: dict[str, Trial | TrialError] = {}
    for found in sheets:
        prefix = found.name if len(sheets) > 1 else None
        for name, outcome in _outcomes(file, found, prefix, options, log.copy()):
            if name in outcomes:
                with naming(file):
                    message = f"two trials would both be called {quoted(name)}; rename the sheet {quoted(found.name)}"
                    raise TrialError(message, code=Fault.FILE, option="sheet")
            outcomes[name] = outcome
    return outcomes


def _outcomes(
    file: str, sheet: Sheet, prefix: str | None, options: ReadOptions, log: Log
) -> Iterator[tuple[str, Trial | TrialError]]:
    try:
        with naming(", ".join(filter(None, (file, prefix)))), _naming_sheet(sheet):
            sites = sites_of(_table(sheet, options, log), options, log)
    except TrialError as error:
        yield prefix or _stem(file), error
        return
    for site in sites:
        name = "_".join(filter(None, (prefix, site.name)))
        outcome: Trial | TrialError
        try:
            with naming(", ".join(filter(None, (file, name)))), _naming_sheet(sheet):
                outcome = _trial(name or _stem(file), site, options)
        except TrialError as error:
            outcome = error
        yield name or _stem(file), outcome


def _stem(file: str) -> str:
    return Path(file).stem or "trial"


def _naming_sheet(sheet: Sheet) -> AbstractContextManager[None]:
    return naming("" if sheet.delimiter else f"in sheet {quoted(sheet.name)}", ", ")


def _trial_sheets(
    path: File, sheet: str | int | None, encoding: str | None, options: ReadOptions
) -> tuple[list[Sheet], Log]:
    """The sheets that hold plots, or all the maps."""
    log = Log(name_of(path) or "a file with no name")
    sheets = open_sheets(path, sheet, encoding, options, log)
    visible = visible_sheets(sheets, options, log)
    if are_maps(visible, options):
        return visible, log
    return sheets_of_plots(visible, [found for found in sheets if found.is_hidden], options, log), log


def _table(sheet: Sheet, options: ReadOptions, log: Log) -> Table:
    if sheet.delimiter is None:
        log.source += f", sheet {quoted(sheet.name)}"
    return sheet.table(options, log)


def _trial(name: str, site: SiteLines, options: ReadOptions) -> Trial:
    plots, values, reading, origin = read_plots(site, options)
    return Trial(plots, values, name, reading, origin)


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
