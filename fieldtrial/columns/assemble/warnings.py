"""Warnings about tables that can be read, but may not say what their author meant."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from fieldtrial.columns.detect.named import is_marked
from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.cells import Column, Table, count, groups, sizes
from fieldtrial.columns.table.headers import with_meaning
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.options.advice import Advice
from fieldtrial.words import listed, natural_order, nearest, on_lines, quoted

_LOOSE = re.compile(r"[\s_\u2010-\u2015-]+|(?<=\d)\.0+$|\.$|^0+(?=\d)")
_SIGN = re.compile(r"(?:^|(?<= / ))-(?=\d)")  # of a number, or of one level in a combination
_CODES = (-1, -9, -99, -999, -9999, -99999, -9.9, -99.9, -999.9, 99, 999, 9999, 99999)
_MOST_WARNINGS = 10
_MOST_SLIPS = 3
_MOST_STRAY_LINES, _STRAY_AMONG = 2, 4  # and the usual site has this many times the lines


def lookalikes(labels: Iterable[str]) -> list[list[str]]:
    """The sets of labels that differ only by case, spaces, hyphens or leading zeros."""
    spellings = defaultdict(list)
    for label in set(labels):
        signed = _SIGN.sub("\N{MINUS SIGN}", unicodedata.normalize("NFKC", label).casefold())
        spellings[_LOOSE.sub("", signed)].append(label)
    return sorted(natural_order(names) for names in spellings.values() if len(names) > 1)


def warn_of_lookalikes(labels: np.ndarray, lines: np.ndarray, header: str, log: Log) -> None:
    alike = lookalikes(labels.tolist())
    for names in alike[:_MOST_WARNINGS]:
        rarest = min(names, key=lambda name: np.sum(labels == name))
        log.warn(
            ReadingCode.LOOKALIKES,
            f"{listed(names)} in {quoted(header)} look alike but are kept apart; if they are the same, "
            f"correct {quoted(rarest)} on {on_lines(lines[labels == rarest])}",
            lines=lines[labels == rarest],
        )
    if len(alike) > _MOST_WARNINGS:
        log.warn(
            ReadingCode.LOOKALIKES, f"{len(alike) - _MOST_WARNINGS} more sets of names in {quoted(header)} look alike"
        )


def warn_of_strays(treatment: np.ndarray, lines: np.ndarray, log: Log) -> None:
    """A name that occurs once, in a trial where nearly all are well replicated, is likely to be mistyped."""
    replication = np.bincount(groups(treatment))
    single = sizes(treatment) == 1
    if np.median(replication) >= 3 and 0 < single.sum() <= max(1, len(replication) / 5):
        log.warn(
            ReadingCode.STRAY_NAME,
            f"there is only one plot of {listed(treatment[single])} ({on_lines(lines[single])}), where most "
            f"treatments have {np.median(replication):.0f}; check the spelling",
            lines=lines[single],
        )


def warn_of_stray_sites(column: Column, lines: np.ndarray, log: Log) -> None:
    """A site of a line or two among much larger ones is likely to be a mistyped name."""
    size = sizes(column.labels)
    usual = np.median(size)
    is_stray = (size <= _MOST_STRAY_LINES) & (_STRAY_AMONG * size <= usual) & ~column.missing
    others = natural_order(column.labels[~is_stray].tolist())
    for name in natural_order(column.labels[is_stray].tolist())[:_MOST_WARNINGS]:
        own, meant = lines[column.labels == name], nearest(name, others)
        if meant or len(own) == 1:
            check = f"if it is {quoted(meant)} mistyped, correct it" if meant else "check the spelling"
            log.warn(
                ReadingCode.STRAY_NAME,
                f"{quoted(name)} in {quoted(column.header)} stands only on {on_lines(own)}, and is read as a trial of "
                f"its own; {check}",
                lines=own,
            )


def warn_of_slips(treatment: np.ndarray, rep: np.ndarray, labels: list[str], lines: np.ndarray, log: Log) -> None:
    """One treatment twice and another missing, in a replicate that should hold each once."""
    copies = sizes(treatment, rep)
    if copies.max() == 1 or count(rep) < 2 or not are_complete(treatment, rep):
        return
    code = groups(treatment)
    mostly_single = 2 * np.bincount(code, copies == 1) >= count(rep)
    doubled = (copies == 2) & mostly_single[code]
    usual = set(treatment[mostly_single[code]].tolist())
    for name in list(dict.fromkeys(rep[doubled]))[:_MOST_WARNINGS]:
        here = rep == name
        absent = natural_order(usual - set(treatment[here].tolist()))
        twice = natural_order(treatment[here & doubled].tolist())
        if 0 < len(absent) <= _MOST_SLIPS and len(twice) <= _MOST_SLIPS:
            plots = [labels[place] for place in np.flatnonzero(here & doubled)]
            log.warn(
                ReadingCode.SLIP,
                f"replicate {quoted(name)} has {listed(twice)} twice (plots {listed(plots)}, on "
                f"{on_lines(lines[here & doubled])}) and lacks {listed(absent)}; check for a mistyped name",
                lines=lines[here & doubled],
            )


def warn_of_discards(table: Table, log: Log) -> None:
    """Plots that the field book itself marks as not to be trusted."""
    for header in with_meaning(table.headers, "discarded"):
        if (marked := is_marked(table[header])).any():
            log.warn(
                ReadingCode.DISCARDED,
                f"{quoted(header)} marks {on_lines(table.lines[marked])}, but the values there are used; "
                "empty them to leave those plots out",
                lines=table.lines[marked],
            )


def warn_of_codes(values: np.ndarray, table: Table, log: Log) -> None:
    """Numbers such as -9 and 999 that lie far outside the rest, in the table's one column."""
    (column,) = table.columns
    suspect = np.isin(values, _CODES)
    rest = values[~suspect & ~np.isnan(values)]
    if not suspect.any() or rest.size < 2:
        return
    low, high = rest.min(), rest.max()
    for code in np.unique(values[suspect]):
        if code < 0 <= low or code < low - (high - low) or code > high + (high - low):
            log.warn(
                ReadingCode.MISSING_CODE,
                f"{quoted(column.header)} is {code:g} on {table.where(column, values == code)}, far from its other "
                "values; if that marks a lost plot, use ",
                Advice(missing=float(code)),
                lines=table.lines_of(column)[values == code],
            )


def warn_of_replicates(treatment: np.ndarray, rep: np.ndarray, header: str, log: Log) -> None:
    """A `rep` that merely counts each treatment's plots, as in augmented and partly replicated trials."""
    plots = np.bincount(groups(rep))
    if plots.min() < plots.max() / 2 and sizes(treatment, rep).max() == 1:
        log.warn(
            ReadingCode.REPLICATES,
            f"the replicates in {quoted(header)} have from {plots.min()} to {plots.max()} plots; if it only "
            "counts the plots of each treatment, use ",
            Advice(rep=False),
        )
