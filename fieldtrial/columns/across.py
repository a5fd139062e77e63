"""Tables with a line for each treatment and a column for each replicate."""

import re
from collections import defaultdict

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.cells import Column, Table
from fieldtrial.columns.headers import AS_TRAIT, hint, meaning, with_meaning
from fieldtrial.columns.keywords import ReadOptions
from fieldtrial.columns.looks import ROMAN, is_text
from fieldtrial.columns.reading import Log, ReadingCode
from fieldtrial.columns.roles_table import BLOCKING, meanings_of
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.words import listed, match

_NUMBERED = re.compile(r"(?P<opening>.*?)(?:[ ._#-]*(?P<digits>\d{1,3})|(?:^|[ ._-]+|(?<=^[RB]))(?P<roman>[IVX]+))")
_LAST_WORD = re.compile(r"(?P<trait>.*?)[ ._-]*(?<![^ ._-])(?P<word>[^ ._-]*)")
_NAMELESS = "value"


def stack_replicates(table: Table, options: ReadOptions, log: Log) -> Table:
    """The table with a line for each plot, if its replicates stand side by side."""
    if any(map(options.roles.get, BLOCKING)) or with_meaning(table.headers, *meanings_of(*BLOCKING, "plot")):
        return table
    named = {header for name in options.named for header in match(name, table.headers)}
    traits: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.columns:
        if found := _replicate(column.header):
            traits[found[0]][found[1]] = column
    traits = {trait: columns for trait, columns in traits.items() if len(columns) > 1}
    headers = [column.header for columns in traits.values() for column in columns.values()]
    if not traits and not named:
        _doubt_bare_numbers(table, log)
    if not traits or named & set(headers):
        return table
    reps = range(1, max(map(len, traits.values())) + 1)
    if any(sorted(columns) != list(reps) for columns in traits.values()):
        seen = f"{listed(headers)} look like a column for each replicate, but do not count 1, 2, 3"
        raise TrialError(
            f"{seen}; number them so, or if they are traits name them with --trait",
            code=Fault.QUESTION,
            option="traits",
            answers=[Choice("They are traits", {"traits": headers})],
            seen=seen,
        )
    limits.check_table(len(table) * len(reps), len(table.columns) - len(headers) + len(traits) + 1)
    rest = [column for column in table.columns if column.header not in headers]
    # A mean or a rank of the replicates is no measurement of a plot.
    kept = [column for column in rest if column.header in named or _is_label(column, len(table))]
    log.notes.append(f"each of {listed(headers)} is read as a replicate")
    if dropped := [column.header for column in rest if column not in kept and not column.missing.all()]:
        log.notes.append(f"not used, as they have one value for all replicates: {listed(dropped)}")
    return _stacked(table, kept, traits, reps)


def _doubt_bare_numbers(table: Table, log: Log) -> None:
    """Columns headed 1, 2, 3 may be replicates, or as well weeks or cuts."""
    headers = [header for header in table.headers if header.isdecimal()]
    if len(headers) > 1 and headers == [str(number) for number in range(1, len(headers) + 1)]:
        log.warn(
            ReadingCode.DESIGN_COLUMN,
            f"{listed(headers)} are read as traits; if they are replicates, head them Rep 1, Rep 2 and so on",
        )


def _replicate(header: str) -> tuple[str, int] | None:
    """The trait and the replicate in a header such as Rep 1, Block II, III or yield_R2."""
    found = _NUMBERED.fullmatch(header)
    if not found or (found["roman"] and found["roman"] not in ROMAN):
        return None
    number = int(found["digits"]) if found["digits"] else ROMAN.index(found["roman"]) + 1
    words = _LAST_WORD.fullmatch(found["opening"])
    if not words:
        return None
    if meaning(words["word"]) in ("rep", "block") or words["word"].casefold() == "r":
        return words["trait"] or _NAMELESS, number
    bare = found["opening"].casefold() == "b" or (not found["opening"] and found["roman"])
    return (_NAMELESS, number) if bare else None


def _is_label(column: Column, lines: int) -> bool:
    is_factor = hint(column.header) == "factor" or (column.levels <= lines / 2 and hint(column.header) is None)
    return bool(meaning(column.header)) or is_text(column) or is_factor


def _stacked(table: Table, kept: list[Column], traits: dict[str, dict[int, Column]], reps: range) -> Table:
    lines = np.tile(np.arange(len(table)), len(reps))
    columns = [Column.of("rep", np.repeat(reps, len(table)).tolist()), *(column.take(lines) for column in kept)]
    for trait, parts in traits.items():
        cells = [parts[rep].distinct[code] for rep in reps for code in parts[rep].codes]
        taken = any(column.header == trait for column in columns) or meaning(trait) not in (None, "y", "value")
        columns.append(Column.of(trait + AS_TRAIT if taken else trait, cells))
    return Table(columns, table.lines[lines], table.delimiter)
