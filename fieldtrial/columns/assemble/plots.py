"""The way from a table to the plots of each trial in it."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.columns.assemble import warnings
from fieldtrial.columns.assemble.borders import drop_borders, in_one_line, placed_borders
from fieldtrial.columns.assemble.coordinates import place, settle_axes
from fieldtrial.columns.assemble.leftovers import doubt_leftovers
from fieldtrial.columns.assemble.names import names_of
from fieldtrial.columns.assemble.not_traits import not_traits
from fieldtrial.columns.assemble.repeats import Repeats, repeats_in, with_year, year_column
from fieldtrial.columns.assemble.sites import (
    own_log,
    own_options,
    site_columns,
    site_labels,
    split,
    with_one_spelling,
    year_and_location,
)
from fieldtrial.columns.assemble.subsamples import Values, one_line_a_plot, refuse_adjacent_repeats
from fieldtrial.columns.assemble.traits import read_traits, trait_cells, trait_headers
from fieldtrial.columns.detect.evidence import Known
from fieldtrial.columns.detect.joined_labels import with_labels_parted
from fieldtrial.columns.detect.named import is_marked
from fieldtrial.columns.detect.plot_numbers import with_replicates_of_labels
from fieldtrial.columns.detect.run import account_for
from fieldtrial.columns.detect.strata import with_structure
from fieldtrial.columns.detect.strips import (
    doubt_named_strips,
    doubt_numbered_strips,
    unreplicated_factors,
    with_strips_in_names,
)
from fieldtrial.columns.table.blocking import settle_blocks
from fieldtrial.columns.table.cells import Column, Table, count, occurrence
from fieldtrial.columns.table.dates import Readings
from fieldtrial.columns.table.factors import (
    STRATUM,
    Labels,
    as_book,
    blocking_labels,
    varying_factors,
    with_combinations,
)
from fieldtrial.columns.table.keywords import ROLES, ReadOptions
from fieldtrial.columns.table.looks import samples
from fieldtrial.columns.table.origin import Origin, not_used, refuse_unsteady
from fieldtrial.columns.table.reading import ONE_TRIAL, Log, Reading, as_site, question
from fieldtrial.columns.tidy.fillers import drop_fillers, drop_unlabelled, surplus
from fieldtrial.columns.tidy.reshape import long_form, stack_replicates
from fieldtrial.columns.tidy.tidy import tidy
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.roles import GROUPING
from fieldtrial.words import listed, on_lines, quoted


@dataclass(frozen=True)
class SiteLines:
    """The lines of one trial. `headers` told it from the table's other trials; with none, it has no name."""

    name: str | None
    headers: list[str]
    table: Table
    log: Log
    options: ReadOptions | None = None  # in place of the file's


def sites_of(table: Table, options: ReadOptions, log: Log, *, wants_one: bool = False) -> list[SiteLines]:
    """The trials in a table, not yet read."""
    whole, table = table, with_one_spelling(stack_replicates(tidy(table, log), options, log), options, log)
    table = with_labels_parted(table, options, log)
    year = year_column(table, options)
    repeats = _repeats_by_site(table, year, options) if year else []
    if not year or not any(each.are_dates for each in repeats):
        sites = _parted(table, site_columns(table, options, log, wants_one=wants_one), whole, options, log)
        for site, shown in product(sites, (each for each in repeats if each.is_in_doubt)):
            if site.table.lines[0] in shown.lines:
                shown.tell(site.log)
        return sites
    found = []
    headers = site_columns(table, with_year(options, year), log)
    for site, shown in zip(_parted(table, headers, whole, with_year(options, year), log), repeats, strict=True):
        shown.tell(site.log)
        if shown.are_dates:
            lines, own = shown.dated(site.table, site.options or options)
            found.append(replace(site, table=lines, options=own))
        else:
            found += _parted(site.table, [*headers, year], whole, options, site.log)
    return found


def _parted(table: Table, headers: list[str], whole: Table, options: ReadOptions, log: Log) -> list[SiteLines]:
    if not headers:
        return [SiteLines(None, [], table, log)]
    parts = split(table, headers)
    logs, own = own_log(log, whole, parts, headers), own_options(table, parts, headers, options)
    return [SiteLines(name, headers, part, logs[name], own[name]) for name, part in parts.items()]


def _repeats_by_site(table: Table, year: str, options: ReadOptions) -> list[Repeats]:
    """For each trial that the table would hold, were its years dates."""
    dated = with_year(options, year)
    try:
        headers = site_columns(table, dated, Log(""))
    except TrialError:
        return []
    parts = split(table, headers).values() if headers else [table]
    return [repeats_in(part, year, headers, options) for part in parts]


def only_site(table: Table, options: ReadOptions, log: Log) -> SiteLines:
    """The trial in a table that must hold just one."""
    sites = sites_of(table, options, log, wants_one=True)
    if len(sites) > 1:
        names, headers = listed(site.name for site in sites), sites[0].headers
        fault = f"there are {len(sites)} trials here, told apart by {listed(headers)} ({names})"
        smallest = min((site.table for site in sites), key=len)
        if len(smallest) <= 2:
            raise TrialError(
                f"{fault}; look for a mistyped label on {on_lines(smallest.lines)}, or use {named('site')}",
                code=Fault.CELL,
                option="site",
                lines=smallest.lines,
            )
        raise TrialError(
            f"{fault}; take them one by one with read_all or `fieldtrial batch`, or if they are one trial "
            f"use {Advice(rep=headers[-1])} or {Advice(site=False)}",
            code=Fault.QUESTION,
            option="site",
            answers=[
                Choice(f"{quoted(headers[-1])} holds the replicates of one trial", {"rep": headers[-1]}, headers[-1]),
                ONE_TRIAL,
            ],
            seen=fault,
        )
    return sites[0]


def read_plots(site: SiteLines, options: ReadOptions) -> tuple[pd.DataFrame, pd.DataFrame, Reading, Origin]:
    """The parts of a `Trial`."""
    table, log, options = site.table, site.log, as_book(site.table, site.options or options)
    long = long_form(table, options)
    if not long and not options.average and not samples(table):
        limits.check_plots(len(table))  # each line is a plot, so there is no need to read on
    if long:
        log.notes.append(f"long form: traits are named in {quoted(long.variable)}, valued in {quoted(long.value)}")
        warnings.warn_of_lookalikes(table[long.variable].labels, table.lines, long.variable, log)
    known = account_for(table, long, site.headers, options, log)
    if known.further_sites:
        column = table[known.further_sites[0]]
        raise question(
            f"the plots start again at each level of {quoted(column.header)}", [as_site(site.headers, column)]
        )
    table = with_replicates_of_labels(table, known)
    traits = trait_headers(table, known, long)
    whole, known.roles = table, known.roles | in_one_line(table, known)
    table = drop_fillers(table, {"treatment": known.factors[0]}, options, log)
    known.factors = varying_factors(table, known.factors, log)
    factors = list(known.factors)
    table, treatment = with_combinations(table, known.factors)
    roles = settle_axes(table, {"treatment": treatment} | known.roles, options, log)
    table = drop_unlabelled(drop_borders(table, roles, known), roles, traits, log)

    observed, notation, day_zero = read_traits(table, trait_cells(table, traits, long, known), known)
    table, values, lines, dated = one_line_a_plot(table, roles, observed, known, long is not None)
    roles = settle_blocks(table, roles, options, log)
    if (is_surplus := _surplus(table, roles, values, log)).any():
        table = table.take(~is_surplus)
        values, lines = ({trait: each[~is_surplus] for trait, each in found.items()} for found in (values, lines))
    warnings.warn_of_discards(table, log)

    plots = _factors(table, roles, log) | place(table, roles, notation, log)
    refuse_adjacent_repeats(table, plots, known)
    plots = with_strips_in_names(known, with_structure(table, known, plots))
    for header in known.blocking:
        refuse_unsteady(header, known.unsteady, "blocking")
    plots |= blocking_labels(table, known.blocking, plots, log)
    aside = whole.take(np.isin(whole.lines, [line for lines in log.set_aside.values() for line in lines]))
    borders = placed_borders(aside, table, roles, factors, plots, notation) if len(aside) and "row" in plots else None
    strips = unreplicated_factors(known, plots)
    doubt_numbered_strips(table, known, plots)
    doubt_named_strips(table, known, plots)
    labels = _labels(table, roles, plots)
    if "rep" in plots:
        warnings.warn_of_slips(plots["treatment"], plots["rep"], labels, table.lines, log)
    unmeasured = not_traits(values, dated, plots, known)
    used = {*roles.values(), *known.factors, *known.main_plots, *known.blocking, *observed, *site.headers}
    used |= {*(options.strata or ()), *([long.variable, long.value] if long else [])}
    spare = [column for column in table.columns if column.header not in used]
    naming, names = names_of(table, treatment, spare, log) if len(known.factors) == 1 else (None, {})
    unused = _unused([column for column in spare if column.header != naming], log)
    doubt_leftovers(table, list(unused.values()), [name for name in values if name not in unmeasured], plots, known)
    index = pd.Index(labels, name="plot")
    origin = Origin(
        labels=index,
        lines={trait: each[:, 0] for trait, each in lines.items()},
        averaged=frozenset(trait for trait, each in lines.items() if each[:, 1].max(initial=0) > 1),
        unused=unused,
        dated={trait: each for trait, each in dated.items() if not set(each.columns.values()) & set(unmeasured)},
        unreplicated=strips,
        borders=borders,
        unsteady=known.unsteady,
        not_traits=frozenset(unmeasured),
        names=names,
        day_zero=_with_dates(day_zero, dated),
    )
    reading = log.close(_columns(roles, known, plots), *year_and_location(site_labels(site.table, site.headers)))
    return pd.DataFrame(plots, index=index), pd.DataFrame(values, index=index, dtype=float), reading, origin


def _with_dates(day_zero: dict[str, date], dated: dict[str, Readings]) -> dict[str, date]:
    """Heading may be noted in several years, each of which gives a trait."""
    return day_zero | {
        header: day_zero[trait] for trait in day_zero.keys() & dated.keys() for header in dated[trait].columns.values()
    }


def _columns(roles: dict[str, str], known: Known, plots: Labels) -> dict[str, str]:
    columns = {role: roles[role] for role in ROLES if role in roles and (role != "block" or role in plots)}
    strata = [name.removeprefix(STRATUM) for name in plots if name.startswith(STRATUM)]
    lists = {"treatment": known.factors, "strata": strata, "blocking": known.blocking, "site": known.sites}
    return columns | {name: ", ".join(headers) for name, headers in lists.items() if headers}


def _surplus(table: Table, roles: dict[str, str], values: Values, log: Log) -> np.ndarray:
    if "rep" not in roles or not values:
        return np.zeros(len(table), dtype=bool)
    measured = np.asarray(np.isfinite(list(values.values())).any(axis=0))
    filler = surplus(table[roles["treatment"]].text, table[roles["rep"]].labels, measured)
    log.put_aside(table.lines[filler], "fillers: unmeasured extra plots of a treatment in its replicate")
    return filler


def _factors(table: Table, roles: dict[str, str], log: Log) -> dict[str, np.ndarray]:
    factors = {"treatment": table[roles["treatment"]].text}
    factors |= {role: table[roles[role]].labels for role in GROUPING if role in roles}
    for role, labels in factors.items():
        warnings.warn_of_lookalikes(labels, table.lines, roles[role], log)
    warnings.warn_of_strays(factors["treatment"], table.lines, log)
    if "rep" in factors:
        warnings.warn_of_replicates(factors["treatment"], factors["rep"], roles["rep"], log)
        if "block" in factors:
            factors["block"] = factors["rep"] + "/" + factors["block"]
    if "check" in roles:
        checks = set(factors["treatment"][is_marked(table[roles["check"]])])
        factors["check"] = np.array([name in checks for name in factors["treatment"]], dtype=bool)
    return factors


def _labels(table: Table, roles: dict[str, str], plots: dict[str, np.ndarray]) -> list[str]:
    """The plot's id if each has its own, else its position, else its line."""
    if "plot" in roles and table[roles["plot"]].levels == len(table):
        return table[roles["plot"]].labels.tolist()
    if "row" not in plots:
        if count(table.lines) < len(table):  # replicates or tables stood side by side, or on several sheets
            is_told = "rep" in plots and count(table.lines, plots["rep"]) == len(table)
            parts = plots["rep"] if is_told else occurrence(table.lines) + 1
            return [f"line{line}-{part}" for line, part in zip(table.lines, parts, strict=True)]
        return [f"line{line}" for line in table.lines]
    places = [f"r{row}c{col}" for row, col in zip(plots["row"].tolist(), plots["col"].tolist(), strict=True)]
    if count(plots["panel"]) == 1:
        return places
    return [f"{panel}-{position}" for panel, position in zip(plots["panel"], places, strict=True)]


def _unused(unused: list[Column], log: Log) -> dict[str, Column]:
    """The columns that are not empty. They are mentioned too."""
    for column in unused:
        log.unusable.setdefault(
            column.header,
            f"{quoted(column.header)} was not read as a trait; name it with {named('traits')} when reading",
        )
    if filled := {column.header: column for column in unused if not column.missing.all()}:
        log.notes.append(not_used(filled))
    return filled
