"""Bring together the lines that belong to one plot: subsamples, and the traits of a long-form table."""

import numpy as np

from fieldtrial.columns.headers import with_meaning
from fieldtrial.columns.keywords import Options
from fieldtrial.columns.reading import Doubt, Log
from fieldtrial.columns.table import Table, groups, sizes
from fieldtrial.errors import Answer, Fault, TrialError
from fieldtrial.words import on_lines, quoted

Values = dict[str, np.ndarray]

SUBSAMPLES = Answer("They are subsamples of one plot", {"average": True})


def one_line_a_plot(
    table: Table, roles: dict[str, str], values: Values, options: Options, log: Log
) -> tuple[Table, Values]:
    """The first line of each plot, and the mean of each trait over its lines."""
    placed = "row" in roles and "col" in roles
    identity = [header for role, header in roles.items() if role != "check" and not (placed and role == "plot")]
    plot = groups(table[roles["treatment"]].text, *(table[header].labels for header in identity))
    long_form = any(column.is_trait for column in table.columns)
    if plot.max() + 1 == len(table):
        return table, values
    if not options.average and not long_form:
        if not placed:
            _doubt_repeats(table, roles, plot, log)
        return table, values
    if options.average:
        if len(identity) == 1:
            raise TrialError(
                "--average needs to know which lines share a plot; name its column with --plot",
                code=Fault.OPTION,
                option="plot",
            )
        log.notes.append(f"{len(table)} lines are averaged into {plot.max() + 1} plots")
    else:
        _refuse_second_values(table, plot, values)
    first = np.unique(plot, return_index=True)[1]
    return table.take(first), {trait: _means(plot, numbers) for trait, numbers in values.items()}


def _means(plot: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    seen = ~np.isnan(numbers)
    counts = np.bincount(plot, seen)
    return np.bincount(plot, np.where(seen, numbers, 0)) / np.where(counts > 0, counts, np.nan)


def _refuse_second_values(table: Table, plot: np.ndarray, values: Values) -> None:
    for trait, numbers in values.items():
        seen = ~np.isnan(numbers)
        if (repeated := np.flatnonzero(np.bincount(plot, seen) > 1)).size:
            raise TrialError(
                f"one plot has several values of {quoted(trait)}, on "
                f"{on_lines(table.lines[seen & (plot == repeated[0])])}; use --average if they are "
                "subsamples, or name the column that tells the plots apart with --plot",
                code=Fault.QUESTION,
                option="average",
                lines=table.lines[seen & (plot == repeated[0])],
                answers=[SUBSAMPLES],
            )


def _doubt_repeats(table: Table, roles: dict[str, str], plot: np.ndarray, log: Log) -> None:
    """With no coordinates, subsamples would pass for replicates and make every error too small."""
    repeated = sizes(plot) > 1
    if "plot" in roles:
        repeated &= ~table[roles["plot"]].missing
    if not repeated.any():
        return
    first = table.lines[plot == plot[repeated][0]]
    lines = on_lines(first)
    samples = [header for header in with_meaning(table.headers, "sample") if table[header].levels > 1]
    blocked = "rep" in roles or "block" in roles
    if "plot" in roles:
        raise TrialError(
            f"{lines} are the same plot by {quoted(roles['plot'])}; use --average if they are subsamples, "
            "or --plot none if they are separate plots",
            code=Fault.QUESTION,
            option="average",
            lines=first,
            answers=[SUBSAMPLES, Answer("They are separate plots", {"plot": False})],
        )
    if blocked and (samples or repeated.all()):
        log.warn(
            Doubt.SUBSAMPLES,
            f"{lines} and others like them share a treatment and a block or replicate, and are read as "
            "separate plots; if they are subsamples of one plot, use --average",
            option="average",
            lines=first,
        )
