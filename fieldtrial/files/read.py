"""Read the trials in a file."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Unpack

from fieldtrial import docstrings
from fieldtrial.columns.keywords import Keywords, Options
from fieldtrial.columns.plots import Site, only_site, read_plots, sites_of
from fieldtrial.columns.reading import Log
from fieldtrial.columns.table import Table
from fieldtrial.errors import Answer, Fault, TrialError
from fieldtrial.files.field_maps import are_maps, trial_of_maps
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.source import naming, open_sheets
from fieldtrial.layout.trial import Trial
from fieldtrial.words import listed, quoted

_FILE_DOCS = {
    "path": "str or path\n    A text file, or an xlsx, xls or ods workbook.",
    "sheet": "str or int, optional\n    A worksheet's name, or its number counted from 1.",
    "encoding": 'str, optional\n    The encoding of a text file, such as "cp1250".',
}


@docstrings.sharing(_FILE_DOCS, every=True)
def read(
    path: str | PathLike[str],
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
    """
    path, options = Path(path), Options.of(keywords)
    with naming(path.name):
        sheets, log = _trial_sheets(path, sheet, encoding, options)
        if are_maps(sheets, options):
            return trial_of_maps(path.stem, sheets, options, log)
        if len(sheets) > 1:
            raise TrialError(
                f"the sheets {listed(found.name for found in sheets)} could each be the trial; choose one "
                "with --sheet, or take them all with read_all or `fieldtrial batch`",
                code=Fault.QUESTION,
                option="sheet",
                answers=[Answer(f"read the sheet {quoted(found.name)}", {"sheet": found.name}) for found in sheets],
            )
        site = only_site(_table(sheets[0], options, log), options, log)
        return _trial(site.name or path.stem, site, options)


@docstrings.sharing(_FILE_DOCS, every=True)
def read_all(
    path: str | PathLike[str],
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
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> dict[str, Trial | TrialError]:
    """As `read_all`, but a faulty sheet or site gives its error in place of a trial.

    A file that cannot be opened still raises.
    """
    path, options = Path(path), Options.of(keywords)
    with naming(path.name):
        sheets, log = _trial_sheets(path, sheet, encoding, options)
        if are_maps(sheets, options):
            return {path.stem: trial_of_maps(path.stem, sheets, options, log)}
    outcomes: dict[str, Trial | TrialError] = {}
    for found in sheets:
        prefix = found.name if len(sheets) > 1 else None
        for name, outcome in _outcomes(path, found, prefix, options, log.copy()):
            if name in outcomes:
                raise TrialError(
                    f"{path.name}: two trials would both be called {quoted(name)}; rename a sheet",
                    code=Fault.FILE,
                    option="sheet",
                )
            outcomes[name] = outcome
    return outcomes


def _outcomes(
    path: Path, sheet: Sheet, prefix: str | None, options: Options, log: Log
) -> Iterator[tuple[str, Trial | TrialError]]:
    try:
        with naming(", ".join(filter(None, (path.name, prefix)))):
            sites = sites_of(_table(sheet, options, log), options, log)
    except TrialError as error:
        yield prefix or path.stem, error
        return
    for site in sites:
        name = "_".join(filter(None, (prefix, site.name)))
        outcome: Trial | TrialError
        try:
            with naming(", ".join(filter(None, (path.name, name)))):
                outcome = _trial(name or path.stem, site, options)
        except TrialError as error:
            outcome = error
        yield name or path.stem, outcome


def _trial_sheets(
    path: Path, sheet: str | int | None, encoding: str | None, options: Options
) -> tuple[list[Sheet], Log]:
    """The sheets that look most like a trial, leaving out notes, entry lists and tables of means."""
    log = Log(path.name)
    sheets = open_sheets(path, None if sheet is None else [sheet], encoding, options, log)
    if len(sheets) == 1 or are_maps(sheets, options):
        return sheets, log
    likeness = [found.likeness(options) for found in sheets]
    if others := [found.name for found, score in zip(sheets, likeness, strict=True) if score < max(likeness)]:
        log.notes.append(f"sheets not read, as their headers are not a trial's: {listed(others)}")
    return [found for found in sheets if found.name not in others], log


def _table(sheet: Sheet, options: Options, log: Log) -> Table:
    if sheet.delimiter is None:
        log.source += f", sheet {quoted(sheet.name)}"
    return sheet.table(options, log)


def _trial(name: str, site: Site, options: Options) -> Trial:
    plots, values, reading = read_plots(site, options)
    return Trial(plots, values, name, reading)
