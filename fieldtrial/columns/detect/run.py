"""Account for every column: by the options, by its header, and then by what it does in the table."""

import numpy as np

from fieldtrial.columns.detect.beds import take_beds
from fieldtrial.columns.detect.crossed import judge_crossing
from fieldtrial.columns.detect.crossover import refuse_crossover
from fieldtrial.columns.detect.evidence import Known
from fieldtrial.columns.detect.further import take_fraction, take_orthogonal, take_products
from fieldtrial.columns.detect.misleading import (
    refuse_counter_as_replicates,
    refuse_numbers_as_treatments,
    refuse_trials_as_factor,
    take_plots_as_factor,
)
from fieldtrial.columns.detect.named import find_roles
from fieldtrial.columns.detect.nested import judge_nested
from fieldtrial.columns.detect.plot_numbers import counts_on, find_plot_labels, refuse_labels_typed_once
from fieldtrial.columns.detect.treatments import find_treatment
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, Table, count, determines, firsts, groups, sizes
from fieldtrial.columns.table.headers import is_management, meaning, with_meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.looks import repeats_by_date
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.columns.tidy.fillers import is_filler
from fieldtrial.columns.tidy.reshape import LongForm
from fieldtrial.options.advice import Advice, choose
from fieldtrial.options.roles import GROUPING
from fieldtrial.words import listed, match, quoted

_NEARLY_ALL = 0.9


def account_for(table: Table, long: LongForm | None, sites: list[str], options: ReadOptions, log: Log) -> Known:
    """What each column of one trial's lines is. It stops early on finding that they are several trials."""
    known = name_columns(table, sites, options, log)
    if long:
        known.ignored += [long.variable, long.value]
    known.ignored += [column.header for column in looks.samples(table) if meaning(column.header) is None]
    _coarsen_plot(known)
    _find_date(known, long)
    known.table = _evidence(long.commonest(table) if long else table, known)
    if len(known.table) > 1:
        refuse_labels_typed_once(known)
        refuse_numbers_as_treatments(known)
        find_plot_labels(known)
        refuse_crossover(known)
        take_products(known)
        judge_crossing(known)
        take_orthogonal(known)
        take_fraction(known)
        _take_factors_of_other_sites(known)
        if "treatment" not in options.roles:
            known.factors[1:] = sorted(known.factors[1:], key=table.headers.index)
        if known.further_sites:
            return known
        take_beds(known)
        take_plots_as_factor(known)
        refuse_counter_as_replicates(known)
        refuse_trials_as_factor(known)
        _find_main_plots(known)
        if (position := known.position) is not None and count(position) < len(position):
            known.table = known.table.take(firsts(position, known.treatment))
        judge_nested(known)
    _doubt_management(known)
    return known


def name_columns(table: Table, sites: list[str], options: ReadOptions, log: Log) -> Known:
    """The roles that options and headers give, and the treatments."""
    roles = find_roles(table, options)
    known = Known(table, options, log, roles, sites)
    known.blocking = [choose(name, table.headers, "column", "blocking") for name in options.blocking or ()]
    known.ignored += [column.header for column in known.free(None, "other") if _groups_blocks(known, column)]
    if named := roles.pop("treatment", None):
        further = [choose(name, table.headers, "column", "treatment") for name in options.further_factors]
        known.factors = list(dict.fromkeys([named, *further]))
    else:
        known.factors = find_treatment(known)
    parts = [part for name in options.strata or () for part in (name, *name.split(":"))]
    units = [header for part in parts for header in match(part, table.headers)]
    for header in dict.fromkeys(units):
        if header not in known.taken:
            is_factor = named is None and _is_factor_to_find(known, table[header])
            (known.factors if is_factor else known.ignored).append(header)
    return known


def _groups_blocks(known: Known, column: Column) -> bool:
    """Whether labels only put whole blocks together, as a sequence does its animals. Those hold its effect."""
    if not known.blocking or looks.is_factor(column) or not (looks.is_text(column) or counts_on(column)):
        return False
    return any(determines(known.table[header].groups, column.groups) for header in known.blocking)


def _is_factor_to_find(known: Known, column: Column) -> bool:
    """A stratum may name a factor that was left to be found: its levels, unlike labels, come in each replicate."""
    if meaning(column.header) == "mainplot" or determines(known.treatment, column.groups):
        return False
    if looks.is_factor(column) or (rep := known.rep) is None:
        return looks.is_factor(column)
    unit = groups(rep, column.groups)
    labels_a_factor = any(determines(unit, other.groups) for other in known.free(None) if looks.is_factor(other))
    return count(unit) > max(count(rep), column.levels) and not labels_a_factor


def _take_factors_of_other_sites(known: Known) -> None:
    """Lost plots can hide a factor that the file's other trials show."""
    elsewhere = known.options.factors_elsewhere
    if not set(known.factors) < set(elsewhere):
        return
    for header in elsewhere:
        if header not in known.taken and not determines(known.treatment, known.table[header].groups):
            known.factors.append(header)
            known.log.notes.append(f"{quoted(header)} is read as a factor, as in the file's other trials")


def _evidence(table: Table, known: Known) -> Table:
    """The lines that are plots of the design."""
    treatment = table[known.factors[0]]
    outside = treatment.missing | treatment.each(is_filler)
    for role in known.roles.keys() & set(GROUPING):
        outside |= table[known.roles[role]].missing
    return table.take(~outside)


def _coarsen_plot(known: Known) -> None:
    """Where one column labels each plant and another its plot, the second is the plot."""
    table = known.table
    if "plot" not in known.roles or "plot" in known.options.roles:
        return
    if not looks.samples(table):
        return
    for column in sorted(known.free("plot"), key=lambda column: -column.levels):
        plot = groups(known.codes(*GROUPING), column.groups)
        coarser = count(plot) < count(known.codes(*GROUPING, "plot")) and not column.missing.any()
        if coarser and determines(plot, known.treatment):
            known.roles["plot"] = column.header
            return
    cell = groups(known.codes(*GROUPING), known.treatment)
    if known.roles.keys() & set(GROUPING) and count(known.codes(*GROUPING, "plot"), cell) == len(table):
        numbered = count(cell, *(column.groups for column in looks.samples(table))) == len(table)
        if numbered and count(cell) <= len(table) / 2:
            known.ignored.append(known.roles.pop("plot"))  # it labels the plants


def _find_date(known: Known, long: LongForm | None) -> None:
    """Lines of one plot that differ in their date are scores on several dates, and no subsamples."""
    table, position = known.table, known.position
    if not known.is_open("date") or (position is None and not long and not known.options.average):
        return
    if position is not None and (count(position) == len(table) or not known.holds_one_treatment(position)):
        return
    keys = [known.codes(*GROUPING) if position is None else position, known.treatment]
    keys += [table[long.variable].groups] if long else []
    keys += [column.groups for column in looks.samples(table)]
    if position is None:
        keys += [column.groups for column in known.free(None) if looks.is_factor(column)]
    observation = groups(*keys)
    if np.any(sizes(observation) > 1):
        dated = [column for column in known.free(None, "other") if repeats_by_date(column, observation)]
        if dated and (looks.is_text(dated[0]) or _is_schedule(dated[0].groups, observation)):
            known.roles["date"] = dated[0].header


def _is_schedule(day: np.ndarray, observation: np.ndarray) -> bool:
    """Days that most plots share, unlike the days to flowering of each plant."""
    visits, possible = count(day, observation), count(day) * count(observation)
    if visits < len(day):  # a few lines may have been typed twice, and are then refused by their numbers
        return visits >= _NEARLY_ALL * max(len(day), possible)
    return visits > possible / 2


def _find_main_plots(known: Known) -> None:
    """A column headed as the main plots; or the plot itself, where subplots with other treatments divide it."""
    if known.options.strata is not None:
        return
    table = known.table
    headed = [header for header in with_meaning(table.headers, "mainplot") if table[header].levels > 1]
    known.main_plots += [header for header in headed if header not in known.roles.values()][:1]
    if not known.main_plots and "plot" in known.roles and with_meaning(table.headers, "subplot"):
        plot = known.codes(*GROUPING, "plot")
        if count(plot, known.treatment) >= 2 * count(plot) - count(plot) // 2:
            known.main_plots.append(known.roles["plot"])


def _doubt_management(known: Known) -> None:
    if headers := [column.header for column in known.free("other") if is_management(column.header)]:
        known.log.warn(
            ReadingCode.SECOND_FACTOR,
            f"the plots differ in {listed(headers)}, which the analysis leaves out; "
            f"if {quoted(headers[0])} is a factor, use ",
            Advice(treatment=[*known.factors, headers[0]]),
        )
