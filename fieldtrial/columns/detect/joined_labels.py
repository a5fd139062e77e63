"""Part plot labels such as T3R2 or Skyfall_R1, where nothing else in the table names the treatments."""

import re
from dataclasses import replace
from string import digits

import numpy as np

from fieldtrial.columns.detect.run import name_columns
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.cells import Column, Table, count
from fieldtrial.columns.table.headers import NAMING, meaning, with_meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.errors import TrialError
from fieldtrial.options.roles import GROUPING
from fieldtrial.words import quoted, squash

_REPLICATE = r"(?P<rep>(?P<mark>replicate|rep|r|block|blk|b)[ _.-]?\d+)"
_ORDERS = (rf"(?P<name>.+?)[ _./-]*{_REPLICATE}", rf"{_REPLICATE}[ _./-]*(?P<name>\D.*)")
_PATTERNS = [re.compile(order, re.IGNORECASE) for order in _ORDERS]
_TREATMENT_LETTERS = ("t", "v", "g")


def with_labels_parted(table: Table, options: ReadOptions, log: Log) -> Table:
    """The table with a column of treatments and, unless it has one, a column of replicates."""
    if "treatment" in options.roles or with_meaning(table.headers, *NAMING):
        return table
    for column in (table[header] for header in with_meaning(table.headers, "plot", "sample", "other", None)):
        if (parts := _parts(column)) and not _has_treatments(table, options):
            names, reps = parts
            added = [Column.of("treatment", names.tolist())]
            if not with_meaning(table.headers, *GROUPING) and not options.roles.keys() & set(GROUPING):
                added.append(Column.of("replicate", reps.tolist()))
            log.warn(
                ReadingCode.DESIGN_COLUMN,
                f"no column names the treatments, so {quoted(column.text[0])} in {quoted(column.header)} is read as "
                f"treatment {quoted(names[0])} in replicate {quoted(reps[0])}, and the other labels likewise; if that "
                "is wrong, add a column for each",
            )
            return replace(table, columns=[*table.columns, *added])
    return table


def _parts(column: Column) -> tuple[np.ndarray, np.ndarray] | None:
    """Each line's treatment and replicate, if the labels have every treatment in every replicate."""
    for pattern in _PATTERNS if looks.is_text(column) else ():
        found = [one for label in column.text if (one := pattern.fullmatch(label))]
        if len(found) < len(column.text) or len({one["mark"].casefold() for one in found}) > 1:
            continue
        names, reps = (np.array([one[part] for one in found], dtype=object) for part in ("name", "rep"))
        if min(count(names), count(reps)) > 1 and are_complete(names, reps) and _are_names(names):
            return names, reps
    return None


def _are_names(names: np.ndarray) -> bool:
    """A bare count, or one such as C3 or P3, may as well be the column or the plot within a row or a replicate."""
    prefixes = {name.rstrip(digits).casefold() for name in names}
    if len(prefixes) > 1:
        return True
    prefix = squash(prefixes.pop())
    return prefix in _TREATMENT_LETTERS or meaning(prefix) in NAMING


def _has_treatments(table: Table, options: ReadOptions) -> bool:
    try:
        name_columns(table, [], options, Log(""))
    except TrialError:
        return False
    return True
