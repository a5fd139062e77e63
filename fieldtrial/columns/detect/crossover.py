"""Find a pair of columns that both block the plots, as the animals and the periods of a crossover trial do."""

from itertools import combinations

import numpy as np

from fieldtrial.columns.detect.evidence import Known, in_order, levels_within
from fieldtrial.columns.detect.plot_numbers import FEWEST_CODES, MOSTLY, counts_on
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, count
from fieldtrial.columns.table.headers import is_period
from fieldtrial.columns.table.reading import as_blocking, as_role, question
from fieldtrial.errors import Choice
from fieldtrial.options.roles import BLOCKING
from fieldtrial.words import quoted

_MOST_LABELS = 8  # columns, since each three of them are tried


def refuse_crossover(known: Known) -> None:
    """Each subject has one line in each period, and its treatment changes from one to the next."""
    if known.options.blocking is not None or known.options.roles.keys() & set(BLOCKING) or known.position is not None:
        return
    if known.roles.keys() & set(BLOCKING) or len(known.table) <= FEWEST_CODES:
        return
    labels = [column for column in known.free(None, "other") if _is_label(known, column)]
    for subject in labels:
        for period in labels:
            # Replicates and the places within them cross too, so bare counts need the header to speak for them.
            is_plain = is_period(period.header) or not any(map(looks.counts_replicates, (subject, period)))
            if is_plain and period.levels < subject.levels and _cross_over(known.treatment, subject, period):
                who, when = quoted(subject.header), quoted(period.header)
                seen = f"each {who} has a line in each {when}, and changes its treatment"
                neither = Choice("Neither of them groups the plots", {"blocking": False})
                raise question(seen, [as_blocking([subject, period]), as_role("rep", subject), neither])


def crossover_readings(known: Known) -> list[Choice]:
    """Where no header names the treatments: each column that could, with two others that cross as blocks.

    In a Latin square all three could. The one whose levels come in no fixed order is the likeliest.
    """
    if known.options.blocking is not None or known.roles.keys() & set(BLOCKING):
        return []
    labels = [column for column in known.free(None, "other") if _is_label(known, column)][:_MOST_LABELS]
    found = []
    for column in sorted(labels, key=in_order):
        pairs = combinations((other for other in labels if other is not column), 2)
        if pair := next((pair for pair in pairs if _cross_over(column.groups, *pair)), None):
            blocks = as_blocking(list(pair))
            text = f"{quoted(column.header)} holds the treatments, and {blocks.text}"
            found.append(Choice(text, {"treatment": column.header, **blocks.options}))
    return found


def _is_label(known: Known, column: Column) -> bool:
    if column.missing.any() or column.levels > len(known.table) / 2 or looks.is_factor(column):
        return False
    return looks.is_text(column) or (looks.is_whole(column) and (counts_on(column) or known.among_roles(column)))


def _cross_over(treatment: np.ndarray, subject: Column, period: Column) -> bool:
    lines = len(treatment)
    if count(subject.groups, period.groups) < lines or lines < MOSTLY * subject.levels * period.levels:
        return False
    both_vary = (levels_within(column.groups, treatment) > 1 for column in (subject, period))
    return all(np.mean(varies) >= MOSTLY for varies in both_vary)
