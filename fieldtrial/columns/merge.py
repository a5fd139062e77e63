"""Bring together the lines that belong to one plot: subsamples, dates, and the traits of a long-form table."""

from dataclasses import replace

import numpy as np

from fieldtrial import limits
from fieldtrial.columns import looks
from fieldtrial.columns.cells import Column, Table, count, determines, firsts, groups, sizes
from fieldtrial.columns.chance import spans, ways_together
from fieldtrial.columns.dates import days, rounds
from fieldtrial.columns.known import Known
from fieldtrial.columns.roles_table import AXES, GROUPING
from fieldtrial.columns.subsamples import NEARLY_ALL, belong_together
from fieldtrial.columns.traits import Observed
from fieldtrial.words import listed, quoted

Values = dict[str, np.ndarray]


def one_line_a_plot(
    table: Table, roles: dict[str, str], observed: dict[str, Observed], known: Known, long: bool
) -> tuple[Table, Values]:
    """The first line of each plot, and the mean of each trait over its lines."""
    plot, spread = _plots(table, roles, known)
    if plot.max() + 1 < len(table):
        observed = _by_date(table, roles, observed, plot, known)
        if not belong_together(table, roles, observed, plot, known, long, spread):
            plot = np.arange(len(table))
    limits.check_plots(plots := int(plot.max()) + 1)
    limits.check_table(plots, len(observed))
    whole = _lines_of_whole_plots(table, plot)
    values = {trait: _means(plot, plots, one, whole) for trait, one in observed.items()}
    if plots == len(table):
        return table, values
    if spread:
        axes = [roles[axis] for axis in AXES if axis in roles]
        table = replace(table, columns=[_bands(c, plot) if c.header in axes else c for c in table.columns])
    return table.take(firsts(plot)), values


def _plots(table: Table, roles: dict[str, str], known: Known) -> tuple[np.ndarray, bool]:
    """A code for each plot, and whether a plot spreads over several positions, as the rows within it do."""

    def codes(*names: str) -> np.ndarray:
        keys = (table[roles[name]].groups for name in names if name in roles)
        return groups(np.zeros(len(table), dtype=int), *keys)

    treatment, within = table[roles["treatment"]].text, codes(*GROUPING, "panel")
    axes = [axis for axis in AXES if axis in roles]
    by_place = groups(treatment, within, codes(*axes, *(["plot"] if len(axes) < len(AXES) else [])))
    if not axes or known.options.average is False or not ("plot" in roles or known.options.average):
        return by_place, False
    label = groups(within, codes("plot")) if "plot" in roles else groups(within, treatment)
    if not count(treatment) < count(label) < count(by_place) or np.mean(sizes(label) > 1) < NEARLY_ALL:
        return by_place, False
    row, col = (looks.ranks(table[roles[axis]]) if axis in roles else np.zeros_like(label) for axis in AXES)
    if determines(label, treatment) and ways_together(label, within, row, col):
        return label, True
    return by_place, False


def _bands(column: Column, plot: np.ndarray) -> Column:
    """An axis that counts plots, where it counted the rows or plants within them."""
    low, high = spans(plot, ranks := looks.ranks(column))
    if np.all(low == high):
        return column
    reach = np.arange(ranks.max() + 1)
    np.maximum.at(reach, low, high)
    ends = np.maximum.accumulate(reach) == np.arange(len(reach))
    return Column.of(column.header, (1 + np.cumsum(ends) - ends)[ranks].tolist())


def _by_date(
    table: Table, roles: dict[str, str], observed: dict[str, Observed], plot: np.ndarray, known: Known
) -> dict[str, Observed]:
    """A trait for each date, of those that were scored again."""
    if "date" not in roles:
        return observed
    day, unit = days(table[roles["date"]]), groups(plot, *(column.groups for column in looks.samples(table)))
    dated, again = {}, []
    for trait, (places, numbers) in observed.items():
        places, numbers = places[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
        if count(unit[places], day[places]) == count(unit[places]):
            dated[trait] = Observed(places, numbers)
            continue
        again.append(trait)
        for name, part in rounds(day[places], unit[places]).items():
            dated[f"{trait} {name}"] = Observed(places[part], numbers[part])
    if again:
        known.log.notes.append(f"each date in {quoted(roles['date'])} gives a trait of its own for {listed(again)}")
    return dated


def _lines_of_whole_plots(table: Table, plot: np.ndarray) -> np.ndarray:
    """Breedbase gives a plot a line of its own, with no number, beside those of its plants."""
    samples = looks.samples(table)
    whole = np.all([column.missing for column in samples], axis=0) if samples else np.zeros(len(plot), dtype=bool)
    return whole & (sizes(plot, whole) == 1) if whole.any() else whole


def _means(plot: np.ndarray, plots: int, observed: Observed, whole: np.ndarray) -> np.ndarray:
    """A value for the whole plot stands in place of the mean of its plants."""
    seen = ~np.isnan(observed.numbers)
    places, numbers = observed.places[seen], observed.numbers[seen]
    counts = np.bincount(plot[places], minlength=plots)
    means = np.bincount(plot[places], numbers, plots) / np.where(counts > 0, counts, np.nan)
    means[plot[places[whole[places]]]] = numbers[whole[places]]
    return means
