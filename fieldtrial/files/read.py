"""Read the trials in a file, or only its table, for a user to look at before any column has a role."""

import warnings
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
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.files.choose_sheets import visible_sheets, which_sheet
from fieldtrial.files.field_maps import are_maps, trial_of_maps
from fieldtrial.files.notices import FileCode
from fieldtrial.files.source import File, name_of, naming, open_sheets
from fieldtrial.files.tables.fates import Fates, Use, Uses
from fieldtrial.files.tables.relate import Found, Related, related
from fieldtrial.layout.trial import Trial, with_notices
from fieldtrial.options import docstrings
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.docstrings import KEYWORD_DOCS
from fieldtrial.words import listed, quoted

_FILE_DOCS = {
    "path": "str, path, bytes or open file\n    A text file, or an xlsx, xls or ods workbook.\n"
    '    An open file is read from where it stands, and is left open. Open a workbook with "rb".\n'
    "    A str is always a path, so put text in an io.StringIO.",
    **docstrings.FILE_DOCS,
}


@docstrings.sharing(_FILE_DOCS | KEYWORD_DOCS, every=True)
def read(
    path: File,
    *,
    sheet: str | int | None = None,
    tables: Uses = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> Trial:
    """The one trial in a text file or workbook. `trial.reading` says how it was read.

    Whatever is not given is found from the file. Warnings are not printed: they are in `trial.reading.warnings`.
    The trial is named after its file, or "trial" if the file has no name.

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
    opened = _opened(path, sheet, tables, encoding, options)
    if isinstance(opened, Trial):
        return opened
    with naming(file):
        if len(opened.found) > 1:
            raise _which_trial(opened)
        (found,) = opened.found
        with _naming_sheets(found):
            site = only_site(_table(found), options, found.log)
            return _trial(site.name or _stem(file), site, options)


def _which_trial(opened: Related) -> TrialError:
    """A sheet can be named only if it is the whole of its trial."""
    names, all_of = [found.name for found in opened.found], "take them all with read_all or `fieldtrial batch`"
    if all(found.tables == found.sheets == [found.name] for found in opened.found):
        seen = f"the sheets {listed(names)} could each be the trial"
        return which_sheet(seen, f"choose one with {named('sheet')}, or {all_of}", names)
    fates, every = Fates(opened.uses, Log("")), [name for found in opened.found for name in found.tables]
    answers = [
        fates.choice(f"read {quoted(found.name)}", [name for name in every if name not in found.tables], Use.ASIDE)
        for found in opened.found
    ]
    seen = f"{listed(names)} could each be the trial"
    message = f"{seen}; choose one, as with {Advice(answers[0].options)}, or {all_of}"
    return TrialError(message, code=Fault.QUESTION, option="tables", answers=answers, seen=seen)


@docstrings.sharing(_FILE_DOCS | KEYWORD_DOCS, every=True)
def read_all(
    path: File,
    *,
    sheet: str | int | None = None,
    tables: Uses = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> dict[str, Trial]:
    """Every trial in a file, by name: one for each site, and for each table that has plots of its own.

    Where one of several sheets cannot be read, it is left out with a warning.

    Parameters
    ----------
    {shared}

    Returns
    -------
    dict of Trial
        A file of one trial gives one entry, named after the file. Each lists only its own lines as set aside.

    Examples
    --------
    >>> trials = ft.read_all("data/season.csv", traits="height")
    >>> list(trials), trials["North"].traits
    (['East', 'North', 'South', 'West'], ['height'])
    """
    file, options = name_of(path), ReadOptions.of(keywords)
    by_table = _by_table(file, _opened(path, sheet, tables, encoding, options), options)
    broken = [outcomes for outcomes in by_table if all(map(_is_unreadable, outcomes.values()))]
    left_out = [fault for outcomes in broken for fault in outcomes.values()] if len(broken) < len(by_table) else []
    trials = {}
    for name, outcome in (item for outcomes in by_table for item in outcomes.items()):
        if isinstance(outcome, Trial):
            trials[name] = outcome
        elif outcome not in left_out:
            raise outcome
    notices = [Notice(FileCode.SHEET_NOT_READ, f"a sheet is left out: {fault}", "sheet") for fault in left_out]
    for notice in notices:
        warnings.warn(notice.text, stacklevel=2)
    return {name: with_notices(trial, notices) for name, trial in trials.items()} if notices else trials


def _is_unreadable(outcome: Trial | TrialError) -> bool:
    """A question, or a slip in an option, is for the user to settle."""
    settled = (Fault.QUESTION, Fault.OPTION, Fault.UNKNOWN_NAME)
    return isinstance(outcome, TrialError) and outcome.code not in settled


def read_each(
    path: File,
    *,
    sheet: str | int | None = None,
    tables: Uses = None,
    encoding: str | None = None,
    **keywords: Unpack[Keywords],
) -> dict[str, Trial | TrialError]:
    """As `read_all`, but a faulty sheet or site gives its error in place of a trial.

    A file that cannot be opened still raises.
    """
    options = ReadOptions.of(keywords)
    by_table = _by_table(name_of(path), _opened(path, sheet, tables, encoding, options), options)
    return {name: outcome for outcomes in by_table for name, outcome in outcomes.items()}


def _opened(
    path: File, sheet: str | int | None, tables: Uses, encoding: str | None, options: ReadOptions
) -> Related | Trial:
    """The tables for the reader, or the one trial of a workbook of maps."""
    file = name_of(path)
    log = Log(file or "a file with no name")
    with naming(file):
        sheets = open_sheets(path, sheet, encoding, options, log)
        visible = visible_sheets(sheets, options, log)
        if not tables and are_maps(visible, options):
            return trial_of_maps(_stem(file), visible, options, log)
        opened = related(visible, [each for each in sheets if each.is_hidden], tables, options, log)
        if opened.question:
            raise opened.question
    return opened


def _by_table(file: str, opened: Related | Trial, options: ReadOptions) -> list[dict[str, Trial | TrialError]]:
    if isinstance(opened, Trial):
        return [{_stem(file): opened}]
    by_table, taken = [], set[str]()
    for found in opened.found:
        by_table.append(dict(_outcomes(file, found, found.name if len(opened.found) > 1 else None, options)))
        if twice := taken & by_table[-1].keys():
            with naming(file):
                message = f"two trials would both be called {quoted(min(twice))}; rename the sheet {quoted(found.name)}"
                raise TrialError(message, code=Fault.FILE, option="sheet")
        taken |= by_table[-1].keys()
    return by_table


def _outcomes(
    file: str, found: Found, prefix: str | None, options: ReadOptions
) -> Iterator[tuple[str, Trial | TrialError]]:
    try:
        with naming(", ".join(filter(None, (file, prefix)))), _naming_sheets(found):
            sites = sites_of(_table(found), options, found.log)
    except TrialError as error:
        yield prefix or _stem(file), error
        return
    for site in sites:
        name = "_".join(filter(None, (prefix, site.name)))
        outcome: Trial | TrialError
        try:
            with naming(", ".join(filter(None, (file, name)))), _naming_sheets(found):
                outcome = _trial(name or _stem(file), site, options)
        except TrialError as error:
            outcome = error
        yield name or _stem(file), outcome


def _stem(file: str) -> str:
    return Path(file).stem or "trial"


def _sheets_of(found: Found) -> str:
    return f"{'sheet' if len(found.sheets) == 1 else 'sheets'} {listed(found.sheets)}"


def _naming_sheets(found: Found) -> AbstractContextManager[None]:
    return naming(f"in {_sheets_of(found)}" if found.sheets else "", ", ")


def _table(found: Found) -> Table:
    if isinstance(found.table, TrialError):
        raise found.table
    if found.sheets:
        found.log.source += f", {_sheets_of(found)}"
    return found.table


def _trial(name: str, site: SiteLines, options: ReadOptions) -> Trial:
    plots, values, reading, origin = read_plots(site, options)
    return Trial(plots, values, name, reading, origin)


@dataclass(frozen=True)
class Preview:
    """The names of a workbook's sheets, what became of each table, and the first table of plots.

    Field maps and a broken file have no table.
    """

    sheets: list[str]
    related: Related | None
    table: Table | None


def preview(file: File, sheet: str | int | None, tables: Uses, encoding: str | None, options: ReadOptions) -> Preview:
    """As much as can be seen. A fault is left for the reading to report."""
    log, names, opened, table = Log(""), [], None, None
    with suppress(TrialError):
        sheets = open_sheets(file, None, encoding, options, log)
        names = [found.name for found in sheets if found.delimiter is None]
        if sheet is not None:
            sheets = open_sheets(file, sheet, encoding, options, log)
        visible = visible_sheets(sheets, options, log)
        if tables or not are_maps(visible, options):
            opened = related(visible, [each for each in sheets if each.is_hidden], tables, options, log)
            for first in [found.table for found in opened.found if isinstance(found.table, Table)][:1]:
                table = tidy(first, log)
                table = stack_replicates(table, options, log)
    return Preview(names, opened, table)
