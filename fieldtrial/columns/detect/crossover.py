"""Find a pair of columns that both block the plots, as the animals and the periods of a crossover trial do."""

import numpy as np

from fieldtrial.columns.detect.evidence import Known, levels_within
from fieldtrial.columns.detect.plot_numbers import FEWEST_CODES, MOSTLY, counts_on
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, count
from fieldtrial.columns.table.reading import as_blocking, as_role, question
from fieldtrial.errors import Choice
from fieldtrial.options.roles import BLOCKING
from fieldtrial.words import quoted


def refuse_crossover(known: Known) -> None:
    """Each subject has one line in each period, and its treatment changes from one to the next."""
    if known.options.blocking is not None or known.options.roles.keys() & set(BLOCKING) or known.position is not None:
        return
    if known.roles.keys() & set(BLOCKING) or len(known.table) <= FEWEST_CODES:
        return
    labels = [column for column in known.free(None, "other") if _is_label(known, column)]
    for subject in labels:
        for period in labels:
            if period.levels < subject.levels and _cross_over(known, subject, period):
                who, when = quoted(subject.header), quoted(period.header)
                seen = f"each {who} has a line in each {when}, and changes its treatment"
                neither = Choice("Neither of them groups the plots", {"blocking": False})
                raise question(seen, [as_blocking([subject, period]), as_role("rep", subject), neither])


def _is_label(known: Known, column: Column) -> bool:
    if column.missing.any() or column.levels > len(known.table) / 2 or looks.is_factor(column):
        return False
    if looks.counts_replicates(column):
        return False
    return looks.is_text(column) or (looks.is_whole(column) and (counts_on(column) or known.among_roles(column)))


def _cross_over(known: Known, subject: Column, period: Column) -> bool:
    lines = len(known.table)
    if count(subject.groups, period.groups) < lines or lines < MOSTLY * subject.levels * period.levels:
        return False
    both_vary = (levels_within(column.groups, known.treatment) > 1 for column in (subject, period))
    return all(np.mean(varies) >= MOSTLY for varies in both_vary)
