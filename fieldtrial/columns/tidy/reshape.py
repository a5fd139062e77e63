"""Recognise the tables that do not have one line for each plot.

A wide table has a line for each treatment and a column for each replicate. A long one has a line for each
observation, whose trait is named in one column and valued in another.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.table.cells import Column, Source, Table, as_text, count, firsts, groups, occurrence
from fieldtrial.columns.table.headers import AS_TRAIT, hint, is_stage, meaning, names_traits, with_meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.looks import ROMAN, days, is_date, is_text, numbers, repeats_by_date
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.roles import BLOCKING, meanings_of
from fieldtrial.words import listed, match, on_lines, quoted

_NUMBERED = re.compile(r"(?P<opening>.*?)(?:[ ._#-]*(?P<digits>\d{1,3})|(?:^|[ ._-]+|(?<=^[RB]))(?P<roman>[IVX]+))")
_LAST_WORD = re.compile(r"(?P<trait>.*?)[ ._-]*(?<![^ ._-])(?P<word>[^ ._-]*)")
NAMELESS = "value"
_SHORTEST_WORD = 3  # letters; Y1 and Y2 are traits
_ALIKE = 2  # no replicate has so many times the mean of another


def stack_replicates(table: Table, options: ReadOptions, log: Log) -> Table:
    """The table with a line for each plot, if its replicates stand side by side."""
    if any(map(options.roles.get, BLOCKING)) or with_meaning(table.headers, *meanings_of(*BLOCKING, "plot")):
        return table
    given = {header for name in options.named for header in match(name, table.headers)}
    traits: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.columns:
        if found := replicate_in(column.header):
            traits[found[0]][found[1]] = column
    traits = {trait: columns for trait, columns in traits.items() if len(columns) > 1}
    headers = [column.header for columns in traits.values() for column in columns.values()]
    if not traits and not given:
        _doubt_bare_numbers(table, log)
    if not traits and options.traits is None and "rep" not in options.roles:
        traits = _under_another_word(table, given, log)
        headers = [column.header for columns in traits.values() for column in columns.values()]
    if not traits or given & set(headers):
        return table
    reps = range(1, max(map(len, traits.values())) + 1)
    if any(sorted(columns) != list(reps) for columns in traits.values()):
        seen = f"{listed(headers)} look like a column for each replicate, but do not count 1, 2, 3"
        raise TrialError(
            f"{seen}; number them so, or if they are traits name them with {named('traits')}",
            code=Fault.QUESTION,
            option="traits",
            answers=[Choice("They are traits", {"traits": headers})],
            seen=seen,
        )
    limits.check_table(len(table) * len(reps), len(table.columns) - len(headers) + len(traits) + 1)
    rest = [column for column in table.columns if column.header not in headers]
    # A mean or a rank of the replicates is no measurement of a plot.
    kept = [column for column in rest if column.header in given or _is_label(column, len(table))]
    log.notes.append(f"each of {listed(headers)} is read as a replicate")
    if dropped := [column.header for column in rest if column not in kept and not column.missing.all()]:
        log.notes.append(f"not used, as they have one value for all replicates: {listed(dropped)}")
    return _stacked(table, kept, traits, reps)


def _under_another_word(table: Table, given: set[str], log: Log) -> dict[str, dict[int, Column]]:
    """Columns such as Strip 1, Strip 2, Strip 3, of like numbers, where each treatment has only one line."""
    numbered: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.columns:
        if (found := _NUMBERED.fullmatch(column.header)) and (number := _number(found)) and not is_text(column):
            numbered[found["opening"].casefold()][number] = column
    runs = {word: each for word, each in numbered.items() if sorted(each) == list(range(1, max(2, len(each)) + 1))}
    if len(runs) != 1 or with_meaning(table.headers, "site"):
        return {}
    ((word, columns),) = runs.items()
    headers = [column.header for column in columns.values()]
    labels = [c.groups for c in table.columns if c.header not in headers and _is_label(c, len(table))]
    if not labels or count(*labels) < len(table) or given & set(headers):
        return {}
    if len(word) < _SHORTEST_WORD or meaning(word) not in (None, "plot") or hint(word) or is_stage(word):
        return {}
    sizes = [np.nanmean(np.abs(numbers(column))) if column.levels else 0 for column in columns.values()]
    if not max(sizes) < _ALIKE * min(sizes):
        return {}
    text = f"each treatment has one line, so {listed(headers)} are read as its replicates; if they are traits, use "
    log.warn(ReadingCode.REPLICATES, text, Advice(traits=headers))
    return {NAMELESS: columns}


def _doubt_bare_numbers(table: Table, log: Log) -> None:
    """Columns headed 1, 2, 3 may be replicates, or as well weeks or cuts."""
    headers = [header for header in table.headers if header.isdecimal()]
    if len(headers) > 1 and headers == [str(number) for number in range(1, len(headers) + 1)]:
        log.warn(
            ReadingCode.DESIGN_COLUMN,
            f"{listed(headers)} are read as traits; if they are replicates, head them Rep 1, Rep 2 and so on",
        )


def _number(found: re.Match[str]) -> int | None:
    if found["digits"]:
        return int(found["digits"])
    return ROMAN.index(found["roman"]) + 1 if found["roman"] in ROMAN else None


def replicate_in(header: str) -> tuple[str, int] | None:
    """The trait and the replicate in a header such as Rep 1, Block II, III or yield_R2."""
    found = _NUMBERED.fullmatch(header)
    if not found or (number := _number(found)) is None:
        return None
    words = _LAST_WORD.fullmatch(found["opening"])
    if not words:
        return None
    if meaning(words["word"]) in ("rep", "block") or words["word"].casefold() == "r":
        return words["trait"] or NAMELESS, number
    bare = found["opening"].casefold() == "b" or (not found["opening"] and found["roman"])
    return (NAMELESS, number) if bare else None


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


@dataclass(frozen=True)
class LongForm:
    """The headers of the two columns."""

    variable: str
    value: str

    def traits(self, table: Table) -> dict[str, tuple[Column, np.ndarray]]:
        """Each trait's cells and the places of its lines, so that no trait costs more than its own lines."""
        variable, value = table[self.variable], table[self.value]
        code = groups(variable.text)
        found = {}
        for places in np.split(np.argsort(code, kind="stable"), np.cumsum(np.bincount(code))[:-1]):
            if not variable.missing[places[0]]:
                name = variable.text[places[0]]
                header = name + AS_TRAIT if name in table.headers and meaning(name) else name
                found[header] = replace(value.take(places), header=header), places
        return found

    def commonest(self, table: Table) -> Table:
        """The lines of the trait that has the most, which show the design as well as all would."""
        code = table[self.variable].groups
        return table.take(code == np.bincount(code).argmax())


def _names_traits(column: Column) -> bool:
    if meaning(column.header) not in (None, "name") or hint(column.header) == "factor":
        return False
    repeats = len(column.distinct) <= len(column.codes) / 2
    return repeats and is_text(column) and names_traits(column.header, list(map(as_text, column.distinct)))


def long_form(table: Table, options: ReadOptions) -> LongForm | None:
    """None if the table has a column for each trait."""
    given = {header for name in options.named for header in match(name, table.headers)}
    free = [header for header in table.headers if header not in given]
    variables, values = with_meaning(free, "variable"), with_meaning(table.headers, "value")
    if values and not variables:
        variables = [header for header in free if _names_traits(table[header])]
    if not variables or not values or table[variables[0]].missing.all():
        return None
    variable, value = table[variables[0]], table[values[0]]
    if (nameless := variable.missing & ~value.missing).any():
        lines = table.lines[nameless]
        raise TrialError(f"{quoted(variable.header)} names no trait on {on_lines(lines)}", code=Fault.CELL, lines=lines)
    return LongForm(variable.header, value.header)


def widened(table: Table, name: str, options: ReadOptions, log: Log) -> Table:
    """A long table with a column for each trait, so that it can be put beside others. Messages call it `name`."""
    if (long := long_form(table, options)) is None:
        return table
    rest = [column for column in table.columns if column.header not in (long.variable, long.value)]
    labels = (column.groups for column in rest if meaning(column.header) not in (None, "other"))
    unit = groups(np.zeros(len(table), dtype=np.intp), *labels)
    observation = groups(unit, table[long.variable].groups)
    unit = groups(unit, *(days(column) for column in rest if repeats_by_date(column, observation)))
    unit = groups(unit, *(c.groups for c in rest if meaning(c.header) is None and not is_date(c)))
    again = occurrence(unit, table[long.variable].groups)
    line, traits = groups(unit, again), long.traits(table)
    first = firsts(line)
    limits.check_table(len(first), len(rest) + len(traits))
    columns = [column.take(first) for column in rest]
    for header, (column, places) in traits.items():
        cells = np.full(len(first), "", dtype=object)
        cells[line[places]] = column.each(lambda cell: cell, object)
        lines = table.lines[first]
        lines[line[places]] = table.lines[places]
        columns.append(
            replace(Column.of(header, cells.tolist()), source=Source(np.full(len(first), name, dtype=object), lines))
        )
    log.notes.append(f"long form: traits are named in {quoted(long.variable)}, valued in {quoted(long.value)}")
    return Table(columns, table.lines[first], table.delimiter)
