"""Give a column to the headings that part a table into its replicates, sites or treatments."""

from dataclasses import replace

import numpy as np

from fieldtrial.columns.table.cells import Column, Table, determines, groups
from fieldtrial.columns.table.headers import meaning, with_meaning
from fieldtrial.columns.table.looks import is_text
from fieldtrial.columns.table.reading import Log
from fieldtrial.columns.tidy.reshape import replicate_in
from fieldtrial.words import on_lines, quoted


def with_sections(table: Table, log: Log) -> Table:
    """Headings are single cells in one column, of which the first stands above all plots."""
    filled = np.array([~column.where("") for column in table.columns])
    is_alone = filled.sum(axis=0) == 1
    if not is_alone[:1].any() or np.median(filled.sum(axis=0)) < 2:
        return table
    column = table.columns[filled[:, 0].argmax()]
    is_heading = is_alone & ~column.where("") & ~np.append(is_alone[1:], True)
    headings = column.take(is_heading)
    if not is_heading[0] or not 1 < headings.levels == is_heading.sum() or not is_text(headings):
        return table
    if set(headings.text) & set(column.text[~is_alone]):
        return table  # they are lost plots, which have only their names
    section = (np.cumsum(is_heading) - 1)[~is_heading]
    plots, header = table.take(~is_heading), _header(headings.text.tolist(), table)
    is_plot = ~is_alone[~is_heading]
    repeating = (each for each in plots.take(is_plot).columns if each.levels < is_plot.sum())
    labels = [each.groups for each in repeating if meaning(each.header) or is_text(each)]
    # They add nothing unless the same labels come again under each.
    if header in table.headers or not labels or determines(groups(*labels), section[is_plot]):
        return table
    log.notes.append(f"the headings on {on_lines(table.lines[is_heading])} are read as a column {quoted(header)}")
    cells = np.where(is_plot, headings.text[section], "")
    return replace(plots, columns=[Column.of(header, cells.tolist()), *plots.columns])


def _header(headings: list[str], table: Table) -> str:
    if all(map(replicate_in, headings)) and not with_meaning(table.headers, "rep", "block"):
        return "rep"
    are_sites = all(meaning(heading.replace(":", " ").partition(" ")[0]) == "site" for heading in headings)
    return "site" if are_sites else "section"
