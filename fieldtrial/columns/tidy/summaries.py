"""Find the lines that sum up others, such as totals, means and LSDs. As plots they would corrupt every figure."""

import re

import numpy as np
import pandas as pd

from fieldtrial.columns.table.cells import Cell, Column, Table, groups, sizes
from fieldtrial.columns.table.headers import NAMING, is_middle, is_statistic, is_summary, meaning, with_meaning
from fieldtrial.columns.table.looks import ROMAN, is_text, numbers
from fieldtrial.options.roles import BLOCKING, GROUPING, meanings_of

_LABEL_COLUMNS = 3  # a line of means is labelled in one of the first so many
_ROUNDING = 0.005
_NEARLY_ALL = 0.9  # of the treatments; scores can equal the means of fewer by chance
_SUMMARY = re.compile(
    r"((grand|overall|trial|general) )?(totals?|sum|means?|average|avg)\W*"
    r"|(lsd|l\.s\.d|c\.?v|s\.?e\.?[dm]|s\.?e(?= ?(\([md]\)|±)))\.? ?±? ?(\(.*\)|[\d.,]* ?%|0?[.,]\d+)? ?[±:]?"
    # The critical difference needs its level, since CD is also cow dung and the start of many varieties' names.
    r"|c\.?d\.? ?\(?(at |p ?[=<] ?)?([15] ?%|0?[.,]0[15])\)?:?",
    re.IGNORECASE,
)


def is_summary_word(cell: Cell) -> bool:
    return _is_english_summary(cell) or (isinstance(cell, str) and is_summary(cell))


def _is_english_summary(cell: Cell) -> bool:
    return isinstance(cell, str) and _SUMMARY.fullmatch(cell) is not None


def _margins(table: Table) -> np.ndarray:
    """Lines with a word such as Mean in place of their replicate, block or position."""
    found = np.zeros(len(table), dtype=bool)
    for header in with_meaning(table.headers, *meanings_of(*BLOCKING, "plot")):
        found |= table[header].each(is_summary_word)
    for header in with_meaning(table.headers, *GROUPING):
        found |= _among_numbers(table[header])
    return found


def _among_numbers(column: Column) -> np.ndarray:
    """SD among replicates 1, 2 and 3, with any other word that comes as often. Among NE and SW, SE is a block."""
    labels = column.labels
    is_numbered = np.array([label[-1:].isdecimal() or label.rpartition(" ")[2] in ROMAN for label in labels])
    is_known = ~is_numbered & column.each(lambda cell: is_summary_word(cell) or is_statistic(str(cell)))
    if len(set(labels[is_numbered])) < 2:
        return np.zeros(len(labels), dtype=bool)
    size = sizes(labels)
    return ~is_numbered & ~column.missing & np.isin(size, size[is_known])


def _summaries(table: Table) -> np.ndarray:
    """Lines that start with a word such as Total, and either close the table or lack the plots' cells."""
    words, gaps, seen_text = np.zeros((3, len(table)), dtype=bool)
    for column in table.columns:
        is_text = column.each(lambda cell: isinstance(cell, str) and cell[:1].isalpha())
        if (is_text & ~seen_text).any():
            # A foreign word on several lines is as likely to be the name of a variety.
            is_word = column.each(is_summary_word) & (column.each(_is_english_summary) | (sizes(column.codes) == 1))
            words |= is_word & ~seen_text & (np.mean(is_word) < 0.5)
        seen_text |= is_text
    if not words.any():
        return words
    for column in table.columns:
        if not column.missing[~words].any():
            gaps |= column.missing
    closing = np.logical_and.accumulate(words[::-1])[::-1]
    among_plots = words & ~closing & ~gaps
    # A word that also names a plot higher up, as a variety called Sem would, is a name throughout.
    for column in table.columns:
        for name in set(column.text[among_plots]):
            if is_summary_word(name):
                words &= column.text != name
    return words


def _means(table: Table) -> np.ndarray:
    """A line with a word that may also be a treatment's name, whose numbers are the means of the other lines."""
    found = np.zeros(len(table), dtype=bool)
    for column in table.columns[:_LABEL_COLUMNS]:
        found |= column.each(lambda cell: isinstance(cell, str) and cell[:1] in "Mm" and is_middle(cell))
    if found.sum() != 1:
        return np.zeros_like(found)
    values = pd.DataFrame(map(numbers, table.columns)).T
    off = (values[found] / values[~found].mean() - 1).abs().iloc[0].dropna()
    return found & (2 * np.sum(off < _ROUNDING) > len(off))


def of_treatments(table: Table) -> np.ndarray:
    """Lines with no replicate or plot that name a treatment, as "Oak" or "Oak Average", and hold its mean or total."""
    places = [table[header] for header in with_meaning(table.headers, *meanings_of(*BLOCKING, "plot"))]
    named = with_meaning(table.headers, *NAMING)
    if not places or not named or not (is_loose := np.all([each.missing for each in places], axis=0)).any():
        return np.zeros(len(table), dtype=bool)
    names = table[named[0]].text
    names = np.where(is_loose, [_less_summary_word(name) for name in names], names)
    fits = _sum_up(table, is_loose, names)
    measured = set(names[~is_loose & _values(table).notna().any(axis=1).to_numpy()])
    return fits & (len(set(names[fits])) >= _NEARLY_ALL * len(measured))


def _of_replicates(table: Table) -> np.ndarray:
    """Lines such as "Block total" among the treatments, that sum up their replicate or the lines above them."""
    found = np.zeros(len(table), dtype=bool)
    for column in (each for each in table.columns if meaning(each.header) in (None, *NAMING)):
        if is_text(column) and (has_word := column.each(_has_summary_word)).any():
            places = (table[header].groups for header in with_meaning(table.headers, *GROUPING, "site"))
            run = np.cumsum(np.diff(has_word.astype(int), prepend=0) < 0)
            fits = _sum_up(table, has_word, run) | _sum_up(table, has_word, groups(np.zeros_like(run), *places))
            found |= has_word & (np.bincount(column.codes, fits) > np.bincount(column.codes) / 2)[column.codes]
    return found


def _has_summary_word(cell: Cell) -> bool:
    return isinstance(cell, str) and any(is_summary_word(word) or is_middle(word) for word in cell.split())


def _less_summary_word(name: str) -> str:
    words = name.split()
    return " ".join(word for word in words if not is_summary_word(word)) if len(words) > 1 else name


def _values(table: Table) -> pd.DataFrame:
    traits = (table[header] for header in with_meaning(table.headers, None, "y", "value"))
    return pd.DataFrame({each.header: numbers(each) for each in traits if not is_text(each)}, range(len(table)))


def _sum_up(table: Table, lines: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Those of the `lines` that hold the means or the totals of the other lines with their key."""
    values, found = _values(table), np.zeros(len(table), dtype=bool)
    if values.empty or lines.all():
        return found
    plots, own = values[~lines].groupby(key[~lines]), values[lines]
    room = own.map(_half_a_step).min() + 1e-9 * own.abs()
    for summary in (plots.mean(), plots.sum(min_count=1)):
        is_near = (own - summary.reindex(key[lines]).to_numpy()).abs() <= room
        found[lines] |= (2 * is_near.sum(axis=1) >= own.count(axis=1)) & is_near.any(axis=1)
    return found


def _half_a_step(value: float) -> float:
    """Of its last figure."""
    return 10.0 ** -len(f"{value:.12g}".partition(".")[2]) / 2


FINDERS = (_margins, _of_replicates, _summaries, _means)
