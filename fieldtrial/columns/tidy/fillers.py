"""Set aside the lines that are no plots of the trial: fillers, and lines that lack their labels."""

import re

import numpy as np
import pandas as pd

from fieldtrial.columns.table.cells import Column, Table, as_text, groups, sizes
from fieldtrial.columns.table.headers import with_meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.numbers import is_number
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.roles import ON_EVERY_PLOT, ROLE_TABLE
from fieldtrial.words import listed, on_lines, quoted

_FILLER = re.compile(r"(fill|filler|border|guard)s?([ _-]?(plot|row))?[ _-]?\d*", re.IGNORECASE)
_FEW = 0.2


def drop_fillers(table: Table, roles: dict[str, str], options: ReadOptions, log: Log) -> Table:
    """The table without the plots that are called fillers."""
    treatment = table[roles["treatment"]]
    if options.fillers is None:
        marks = [treatment, *(table[header] for header in with_meaning(table.headers, "check", "filler"))]
        filler = np.any([column.each(is_filler) for column in marks], axis=0)
    else:
        filler = treatment.each(lambda cell: as_text(cell) in (options.fillers or ()))
        if absent := sorted(set(options.fillers) - set(treatment.text)):
            log.warn(
                ReadingCode.FILLERS,
                f"{named('fillers')} names {listed(absent)}, which no plot of this trial carries",
                option="fillers",
            )
    if filler.all():
        raise TrialError(
            f"every plot is a filler; use {Advice(fillers=False)} if these are the treatments",
            code=Fault.NO_DATA,
            option="fillers",
        )
    log.put_aside(table.lines[filler], "filler plots")
    return table.take(~filler)


def is_filler(cell: object) -> bool:
    return isinstance(cell, str) and _FILLER.fullmatch(cell) is not None


def drop_unlabelled(table: Table, roles: dict[str, str], traits: list[str], log: Log) -> Table:
    """The table without the lines that lack a label. A measured plot is never dropped without a warning."""
    for role in ON_EVERY_PLOT:
        if role not in roles or not (column := table[roles[role]]).missing.any():
            continue
        measured = np.zeros(len(table), dtype=bool)
        for header in traits:
            measured |= table[header].each(is_number)
        lacking = _no_treatment(column, measured, log) if role == "treatment" else column.missing
        _refuse_or_warn(table, role, column.header, lacking, measured, log)
        if role != "treatment":
            _warn_of_lost_treatments(table[roles["treatment"]].text, role, lacking, measured, log)
        log.put_aside(table.lines[lacking & ~measured], f"no {role} and nothing measured, as for a filler")
        log.put_aside(table.lines[lacking & measured], f"no {role}")
        table = table.take(~lacking)
    return table


def _no_treatment(column: Column, measured: np.ndarray, log: Log) -> np.ndarray:
    """A code such as NA or - is a treatment's name if it is measured and replicated like the others."""
    lacking = column.missing.copy()
    replication = sizes(column.text)
    usual = np.median(replication[~lacking]) if not lacking.all() else 0
    for name in sorted(set(column.text[lacking & measured & (replication == usual) & (usual > 1)]) - {""}):
        text = f"{quoted(name)} is read as a treatment; if it marks fillers, use "
        log.warn(ReadingCode.FILLERS, text, Advice(fillers=name))
        lacking &= column.text != name
    return lacking


def _refuse_or_warn(table: Table, role: str, header: str, lacking: np.ndarray, measured: np.ndarray, log: Log) -> None:
    lost = lacking & measured
    # Plots outside every replicate are commonly harvested fillers; a plot inside one must have a place.
    tolerated = _FEW * len(table) if ROLE_TABLE[role].blank_on_fillers else 0
    if lost.sum() > tolerated or (lacking.mean() > 0.5 and not measured.any()) or lacking.all():
        way_out = "" if role == "treatment" else f", or use {Advice({role: False})}"
        lines = table.lines[lost if lost.any() else lacking]
        raise TrialError(
            f"{quoted(header)} is empty on {on_lines(lines)}; fill in every plot's {role}{way_out}",
            code=Fault.CELL,
            option=role,
            lines=lines,
        )
    if lost.any():
        log.warn(
            ReadingCode.UNLABELLED,
            f"values with no {role} are left out: {on_lines(table.lines[lost])}",
            lines=table.lines[lost],
        )


def _warn_of_lost_treatments(names: np.ndarray, role: str, lacking: np.ndarray, measured: np.ndarray, log: Log) -> None:
    """A control whose replicates were left blank would vanish from the trial."""
    if lost := sorted(set(names[lacking & measured]) - set(names[~lacking])):
        log.warn(
            ReadingCode.UNLABELLED,
            f"no plot of {listed(lost)} has a {role}, so the analysis lacks it altogether; unless it is a filler, "
            f"fill in its {role}, or use ",
            Advice({role: False}),
        )


def surplus(treatment: np.ndarray, rep: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Fillers that carry a variety's name: unmeasured extra plots of one that most replicates hold once."""
    cell = groups(treatment, rep)
    copies = np.bincount(cell)[cell]
    extra = (copies > 1) & ~measured
    if not extra.any() or not measured.any():
        return np.zeros(len(cell), dtype=bool)
    code = groups(treatment)
    single, held = np.bincount(code, copies == 1), np.bincount(code, 1 / copies).round()
    extra &= (2 * single >= held)[code]
    # Where the true plot was lost as well, one line stays to stand for it.
    stands_in = (np.bincount(cell, measured)[cell] == 0) & ~pd.Index(cell).duplicated()
    return extra & ~stands_in
