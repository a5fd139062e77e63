"""Bring together the lines of one plot: its subsamples, its dates, and the traits of a long-form table.

Where the table does not show whether lines that share their labels are one plot, the user is asked.
"""

from dataclasses import replace

import numpy as np

from fieldtrial import limits
from fieldtrial.columns.assemble.repeats import refuse_changing_treatments
from fieldtrial.columns.assemble.traits import Observed
from fieldtrial.columns.detect.evidence import Known, spans, ways_together
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, Table, count, determines, firsts, groups, sizes
from fieldtrial.columns.table.dates import Readings, in_time_order, is_reordered, side_by_side
from fieldtrial.columns.table.headers import meaning
from fieldtrial.columns.table.looks import days, rounds
from fieldtrial.columns.table.reading import SEPARATE_PLOTS, SUBSAMPLES, ReadingCode, question
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.roles import AXES, GROUPING
from fieldtrial.words import listed, on_lines, quoted

# Subsamples are taken on nearly every plot; a few repeated lines are slips, or a much replicated check.
NEARLY_ALL = 0.8
# So few sets of repeated plots could lie side by side by chance.
_FEWEST_PAIRS = 6


def belong_together(
    table: Table,
    roles: dict[str, str],
    observed: dict[str, Observed],
    plot: np.ndarray,
    known: Known,
    long: bool,
    spread: bool,
) -> bool:
    """Whether the lines that share their labels are one plot. Where that cannot be seen, it asks."""
    options, by_trait = known.options, long or "date" in roles
    scored = {trait: one for trait, one in observed.items() if not (long and trait in table.headers)}
    repeats = _second_values(scored, plot) if by_trait else {"": sizes(plot) > 1}
    if not repeats:
        return True
    placed = any(axis in roles for axis in AXES)
    shown = placed or ("plot" in roles and not table[roles["plot"]].missing.any())
    if options.average and not (shown or roles.keys() & {*GROUPING, "panel", "plot"}):
        message = f"{Advice(average=True)} needs to know which lines share a plot; name its column with {named('plot')}"
        raise TrialError(message, code=Fault.OPTION, option="plot")
    if options.average or (
        options.average is None and shown and _are_subsamples(table, roles, observed, plot, repeats)
    ):
        text = f"{len(table)} lines are averaged into {plot.max() + 1} plots"
        if options.average or spread or looks.samples(table):
            known.log.notes.append(text if options.average else f"{text}, as they are subsamples of them")
        else:
            way = f"if they were scored on different dates, add a column for {named('date')}"
            known.log.warn(ReadingCode.SUBSAMPLES, f"{text}, as they share their plot; {way}", option="average")
        return True
    if by_trait:
        trait, repeated = next(iter(repeats.items()))
        lines = table.lines[repeated & (plot == plot[repeated][0])]
        seen = f"one plot has several values of {quoted(trait)}, on {on_lines(lines)}"
        ways = f"name the column that tells the plots apart with {named('plot')}, or the dates with {named('date')}"
        if "date" in roles:
            ways = f"correct the date or the plot, or name the column that tells the plots apart with {named('plot')}"
        raise TrialError(
            f"{seen}; use {Advice(average=True)} if they are subsamples, or {ways}",
            code=Fault.QUESTION,
            option="average",
            lines=lines,
            answers=[SUBSAMPLES],
            seen=seen,
        )
    if not all(axis in roles for axis in AXES):  # else placing the plots reports those on one position
        _doubt_repeats(table, roles, plot, known)
    return False


def _second_values(observed: dict[str, Observed], plot: np.ndarray) -> dict[str, np.ndarray]:
    """For the first trait that some plot has twice, those lines."""
    for trait, one in observed.items():
        places = one.known.places
        if (twice := sizes(plot[places]) > 1).any():
            return {trait: np.isin(np.arange(len(plot)), places[twice])}
    return {}


def _are_subsamples(
    table: Table, roles: dict[str, str], observed: dict[str, Observed], plot: np.ndarray, repeats: dict[str, np.ndarray]
) -> bool:
    """Plot labels that only number the treatments show no plots, unless there are blocks."""
    if count(plot) == count(table[roles["treatment"]].text) and not roles.keys() & {*GROUPING, *AXES}:
        return False
    trait, repeated = next(iter(repeats.items()))
    samples = [column.groups[repeated] for column in looks.samples(table)]
    if samples and count(plot[repeated], *samples) == repeated.sum():
        return True
    measured = plot[observed[trait].places] if trait in observed else plot
    return count(plot[repeated]) >= NEARLY_ALL * count(measured)


def _doubt_repeats(table: Table, roles: dict[str, str], plot: np.ndarray, known: Known) -> None:
    """With no coordinates, subsamples would pass for replicates and make every error too small."""
    repeated = sizes(plot) > 1
    if "plot" in roles:
        repeated &= ~table[roles["plot"]].missing
    if not repeated.any() or known.unnamed_factors:
        return
    lines = table.lines[plot == plot[repeated][0]]
    if "plot" in roles:
        raise question(
            f"{on_lines(lines)} are the same plot by {quoted(roles['plot'])}", [SUBSAMPLES, SEPARATE_PLOTS], lines
        )
    if "plot" in known.options.roles or known.options.average is False:
        return
    samples = [column for column in looks.samples(table) if not _are_subplots(column, known)]
    size = np.bincount(plot)
    regular = repeated.all() or (np.median(size) > 1 and np.mean(size == np.median(size)) >= NEARLY_ALL)
    blocks = [table[roles[role]].groups for role in GROUPING if role in roles]
    crossed = bool(blocks) and count(plot) > max(count(*blocks), table[roles["treatment"]].levels)
    fault = f"{on_lines(lines)}, and others like them, share a treatment and a block or replicate"
    if crossed and (samples or regular):
        raise question(fault, [SUBSAMPLES, SEPARATE_PLOTS], lines)
    if crossed and np.median(size) > 1 and np.sum(size > 1) > _FEWEST_PAIRS:
        text = f"{fault}, and are read as separate plots; if they are subsamples of one plot, use "
        known.log.warn(ReadingCode.SUBSAMPLES, text, Advice(average=True), lines=lines)
    if samples:
        text = f"each line of {quoted(samples[0].header)} is read as a plot of its own; if several share a plot"
        known.log.warn(ReadingCode.SUBSAMPLES, f"{text}, name its column with {named('plot')}", option="plot")


def _are_subplots(column: Column, known: Known) -> bool:
    return meaning(column.header) == "subplot" and bool(known.main_plots) and column.levels == len(known.table)


def refuse_adjacent_repeats(table: Table, plots: dict[str, np.ndarray], known: Known) -> None:
    """Lines of one treatment that lie side by side in every block were not randomised as separate plots."""
    blocking = [plots[role] for role in GROUPING if role in plots]
    if "row" not in plots or not blocking or known.unnamed_factors:
        return
    if "plot" in known.options.roles or known.options.average is not None:
        return
    if "plot" in known.roles and table[known.roles["plot"]].levels == len(table) and not looks.samples(table):
        return  # each has a plot label of its own
    within = groups(plots["panel"], *blocking)
    unit = groups(within, plots["treatment"])
    if np.mean(sizes(unit) > 1) < NEARLY_ALL or count(unit) < 2 * count(within):
        return
    (top, bottom), (left, right) = (spans(unit, plots[axis]) for axis in AXES)
    if (
        np.mean((bottom - top + 1) * (right - left + 1) == np.bincount(unit)) >= NEARLY_ALL
        and count(unit) > _FEWEST_PAIRS
    ):
        lines = table.lines[unit == 0]
        fault = f"{on_lines(lines)}, and others like them, have one treatment and lie side by side"
        raise question(fault, [SUBSAMPLES, SEPARATE_PLOTS], lines)


Values = dict[str, np.ndarray]


def one_line_a_plot(
    table: Table, roles: dict[str, str], observed: dict[str, Observed], known: Known, long: bool
) -> tuple[Table, Values, Values, dict[str, Readings]]:
    """The first line of each plot, the mean of each trait over its lines, `_lines_of` each trait, and the dates."""
    refuse_changing_treatments(table, roles)
    plot, spread = _plots(table, roles, known)
    dated = {} if "date" in known.options.roles or long else side_by_side(observed)
    if dated:
        known.log.notes.append(f"the headers of {listed(dated)} end in dates, on which the same plots were measured")
    dated |= _dated_by_tables(table, observed)
    if plot.max() + 1 < len(table):
        observed, dated = _by_date(table, roles, observed, plot, known) if "date" in roles else (observed, dated)
        if not belong_together(table, roles, observed, plot, known, long, spread):
            plot = np.arange(len(table))
    limits.check_plots(plots := int(plot.max()) + 1)
    limits.check_table(plots, len(observed))
    whole = _lines_of_whole_plots(table, plot)
    values = {trait: _means(plot, plots, one, whole) for trait, one in observed.items()}
    lines = {trait: _lines_of(plot, plots, one) for trait, one in observed.items()}
    if plots == len(table):
        return table, values, lines, dated
    for column in table.columns:
        if (differs := column.groups != column.groups[firsts(plot)][plot]).any():
            known.unsteady[column.header] = table.lines[plot == plot[differs][0]].tolist()
    if spread:
        axes = [roles[axis] for axis in AXES if axis in roles]
        table = replace(table, columns=[_bands(c, plot) if c.header in axes else c for c in table.columns])
    return table.take(firsts(plot)), values, lines, dated


def _dated_by_tables(table: Table, observed: dict[str, Observed]) -> dict[str, Readings]:
    """The traits whose dates each had a table."""
    found: dict[str, dict[str, str]] = {}
    for column in table.columns:
        if column.header in observed and column.source and column.source.dated:
            trait, date = column.source.dated
            found.setdefault(trait, {})[date] = column.header
    return {trait: Readings.of(columns) for trait, columns in found.items() if len(columns) > 1}


def _lines_of(plot: np.ndarray, plots: int, observed: Observed) -> np.ndarray:
    """(plots, 2) the first line that has a value for each plot, and how many have."""
    (places, _, lines), found = observed.known, np.zeros((plots, 2), dtype=np.int32)
    found[plot[places[::-1]], 0], found[:, 1] = lines[::-1], np.bincount(plot[places], minlength=plots)
    return found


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
) -> tuple[dict[str, Observed], dict[str, Readings]]:
    """A trait for each date, of those that were scored again."""
    day, unit = days(table[roles["date"]]), groups(plot, *(column.groups for column in looks.samples(table)))
    found, dated = {}, {}
    for trait, one in observed.items():
        places = one.known.places
        if count(unit[places], day[places]) == count(unit[places]):
            found[trait] = one.known
            continue
        parts = rounds(day[places], unit[places])
        dated[trait] = Readings.of({name: f"{trait} {name}" for name in parts if name != looks.UNDATED})
        for name in dict.fromkeys([*dated[trait].columns, *parts]):
            found[f"{trait} {name}"] = one.known.take(parts[name])
    in_file = [name for name in dict.fromkeys(day.tolist()) if name]
    if dated and not np.isnan(looks.numbers(table[roles["date"]])).any() and is_reordered(in_file):
        known.log.warn(
            ReadingCode.REPEATED_PLOTS,
            f"the dates in {quoted(roles['date'])} are read as numbers, in the order {listed(in_time_order(in_file))}, "
            "which is not that of the file; if they are days of the calendar, write them as 2025-06-01",
            option="date",
        )
    if dated:
        known.log.notes.append(f"each date in {quoted(roles['date'])} gives a trait of its own for {listed(dated)}")
    return found, {trait: readings for trait, readings in dated.items() if len(readings.columns) > 1}


def _lines_of_whole_plots(table: Table, plot: np.ndarray) -> np.ndarray:
    """Breedbase gives a plot a line of its own, with no number, beside those of its plants."""
    samples = looks.samples(table)
    whole = np.all([column.missing for column in samples], axis=0) if samples else np.zeros(len(plot), dtype=bool)
    return whole & (sizes(plot, whole) == 1) if whole.any() else whole


def _means(plot: np.ndarray, plots: int, observed: Observed, whole: np.ndarray) -> np.ndarray:
    """A value for the whole plot stands in place of the mean of its plants."""
    places, numbers, _ = observed.known
    counts = np.bincount(plot[places], minlength=plots)
    means = np.bincount(plot[places], numbers, plots) / np.where(counts > 0, counts, np.nan)
    means[plot[places[whole[places]]]] = numbers[whole[places]]
    return means
