"""Read the trials in a file."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Unpack

from fieldtrial.columns.keywords import Keywords, Options
from fieldtrial.columns.plots import Site, only_site, read_plots, sites_of
from fieldtrial.columns.reading import Log
from fieldtrial.columns.table import Table
from fieldtrial.errors import TrialError
from fieldtrial.files.field_maps import are_maps, trial_of_maps
from fieldtrial.files.sheet import Sheet
from fieldtrial.files.source import naming, open_sheets
from fieldtrial.layout.trial import Trial
from fieldtrial.words import listed, quoted


def read(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> Trial:
    """The one trial in a text file or workbook. `trial.reading` says how it was read.

    Whatever is not given is found from the file:

    treatment, rep, block, row, col, panel, plot, check
        The column that takes each role, or False (or "none") if the trial has no such role.
    site
        The column or columns that tell trials apart, or False if all lines are one trial.
    traits
        The columns to read as traits; no others are read.
    missing
        Further codes for a missing value in a trait, such as -9.
    fillers
        The names that filler plots carry, or False if there are none.
    decimal
        "." or ",".
    average
        Whether to average the lines that belong to one plot.
    sheet
        A worksheet's name, or its number counted from 1.
    encoding
        A text file's encoding, such as "cp1250".
    """
    path, options = Path(path), Options.of(keywords)
    with naming(path.name):
        sheets, log = _trial_sheets(path, sheet, encoding, options)
        if are_maps(sheets, options):
            return trial_of_maps(path.stem, sheets, options, log)
        if len(sheets) > 1:
            raise TrialError(
                f"the sheets {listed(found.name for found in sheets)} could each be the trial; choose one "
                "with --sheet, or take them all with read_all or `fieldtrial batch`"
            )
        site = only_site(_table(sheets[0], options, log), options, log)
        return _trial(site.name or path.stem, site, options)


def read_all(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> dict[str, Trial]:
    """Every trial in a file, by name: one for each sheet and site. The keywords are those of `read`."""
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
                raise TrialError(f"{path.name}: two trials would both be called {quoted(name)}; rename a sheet")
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
