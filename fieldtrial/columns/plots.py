"""The way from a table to the plots of each trial in it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.columns import doubts
from fieldtrial.columns.aside import drop_fillers, drop_unlabelled, surplus
from fieldtrial.columns.blocking import settle_blocks
from fieldtrial.columns.book import as_book, factor_names
from fieldtrial.columns.coordinates import place, settle_axes
from fieldtrial.columns.factors import FACTOR, levels_of, varying_factors, with_combinations
from fieldtrial.columns.keywords import ROLES, Options
from fieldtrial.columns.long_form import spread
from fieldtrial.columns.merge import Values, one_line_a_plot
from fieldtrial.columns.numbers import Notation, Numerals
from fieldtrial.columns.reading import Log, Reading
from fieldtrial.columns.roles import find_roles, is_marked
from fieldtrial.columns.roles_table import GROUPING
from fieldtrial.columns.sites import site_columns, split
from fieldtrial.columns.strata import STRATUM, named_strata
from fieldtrial.columns.table import Table, count
from fieldtrial.columns.tidy import tidy
from fieldtrial.columns.traits import read_traits, trait_candidates
from fieldtrial.errors import Answer, Fault, TrialError
from fieldtrial.words import argument, choose, listed, match, on_lines, quoted


@dataclass(frozen=True)
class Site:
    """The lines of one trial. `headers` told it from the table's other trials; with none, it has no name."""

    name: str | None
    headers: list[str]
    table: Table
    log: Log


def sites_of(table: Table, options: Options, log: Log) -> list[Site]:
    """The trials in a table, not yet read."""
    table = tidy(table, log)
    if not (headers := site_columns(table, options, log)):
        return [Site(None, [], table, log)]
    return [Site(name, headers, part, log.copy()) for name, part in split(table, headers).items()]


def only_site(table: Table, options: Options, log: Log) -> Site:
    """The trial in a table that must hold just one."""
    sites = sites_of(table, options, log)
    if len(sites) > 1:
        names, headers = listed(site.name for site in sites), sites[0].headers
        fault = f"there are {len(sites)} trials here, told apart by {listed(headers)} ({names})"
        smallest = min((site.table for site in sites), key=len)
        if len(smallest) <= 2:
            raise TrialError(
                f"{fault}; look for a mistyped label on {on_lines(smallest.lines)}, or use --site",
                code=Fault.CELL,
                option="site",
                lines=smallest.lines,
            )
        raise TrialError(
            f"{fault}; take them one by one with read_all or `fieldtrial batch`, or if they are one trial "
            f"use --rep {argument(headers[-1])} or --site none",
            code=Fault.QUESTION,
            option="site",
            answers=[
                Answer(f"{quoted(headers[-1])} holds the replicates of one trial", {"rep": headers[-1]}, headers[-1]),
                Answer("All lines are one trial", {"site": False}),
            ],
        )
    return sites[0]


def read_plots(site: Site, options: Options) -> tuple[pd.DataFrame, pd.DataFrame, Reading]:
    """The `plots`, `values` and `reading` of a `Trial`."""
    log = site.log
    table = spread(site.table, options, log) or site.table
    if table is site.table and not options.average:
        limits.check_plots(len(table))  # each line is a plot, so there is no need to read on
    options = as_book(table, options)
    roles = find_roles(table, options, log)
    further = [choose(name, table.headers, "column", "--treatment") for name in options.further_factors]
    factors = list(dict.fromkeys([roles["treatment"], *further]))
    units = [
        header
        for name in options.strata or ()
        for part in (name, *name.split(":"))
        for header in match(part, table.headers)
    ]
    traits = trait_candidates(table, roles, options)
    if options.traits is None:
        traits = [header for header in traits if header not in (*factors, *units)]
    table = drop_fillers(table, roles, options, log)
    factors = varying_factors(table, factors, log)
    table, roles["treatment"] = with_combinations(table, factors)
    roles = settle_axes(table, roles, options, log)
    table = drop_unlabelled(table, roles, traits, log)

    numerals = [Numerals.of(table[header], options.missing) for header in traits]
    notation = Notation.of(numerals, options.decimal)
    values = read_traits(table, numerals, notation, options, log)
    table, values = one_line_a_plot(table, roles, values, options, log)
    limits.check_plots(len(table))
    roles = settle_blocks(table, roles, options, log)
    table, values = _drop_surplus(table, roles, values, log)
    doubts.warn_of_discards(table, log)
    doubts.warn_of_second_factor(table, roles, log)

    plots = _factors(table, roles, log) | place(table, roles, notation, log)
    levels = {name: levels_of(table[header]) for name, header in zip(factor_names(factors), factors, strict=True)}
    if len(factors) > 1:
        plots |= {FACTOR + header: labels for header, labels in levels.items()}
    strata = named_strata(table, options.strata or (), levels, plots)
    plots |= {STRATUM + stratum.name: stratum.units for stratum in strata}
    index = pd.Index(_labels(table, roles, plots), name="plot")
    _mention_unused(table, [*roles.values(), *factors, *units, *values, *site.headers], log)
    columns = {role: roles[role] for role in ROLES if role in roles}
    columns["treatment"] = ", ".join(factors)
    columns |= {"strata": ", ".join(stratum.name for stratum in strata)} if strata else {}
    columns |= {"site": ", ".join(site.headers)} if site.headers else {}
    return (
        pd.DataFrame(plots, index=index),
        pd.DataFrame(values, index=index, dtype=float),
        log.close(columns),
    )


def _drop_surplus(table: Table, roles: dict[str, str], values: Values, log: Log) -> tuple[Table, Values]:
    if "rep" not in roles or not values:
        return table, values
    measured = np.asarray(np.isfinite(list(values.values())).any(axis=0))
    filler = surplus(table[roles["treatment"]].text, table[roles["rep"]].labels, measured)
    log.put_aside(table.lines[filler], "fillers: unmeasured extra plots of a treatment in its replicate")
    return table.take(~filler), {trait: numbers[~filler] for trait, numbers in values.items()}


def _factors(table: Table, roles: dict[str, str], log: Log) -> dict[str, np.ndarray]:
    factors = {"treatment": table[roles["treatment"]].text}
    factors |= {role: table[roles[role]].labels for role in GROUPING if role in roles}
    for role, labels in factors.items():
        doubts.warn_of_lookalikes(labels, table.lines, roles[role], log)
    doubts.warn_of_strays(factors["treatment"], table.lines, log)
    if "rep" in factors:
        doubts.warn_of_replicates(factors["treatment"], factors["rep"], roles["rep"], log)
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
        return [f"line{line}" for line in table.lines]
    places = [f"r{row}c{col}" for row, col in zip(plots["row"].tolist(), plots["col"].tolist(), strict=True)]
    if count(plots["panel"]) == 1:
        return places
    return [f"{panel}-{spot}" for panel, spot in zip(plots["panel"], places, strict=True)]


def _mention_unused(table: Table, used: list[str], log: Log) -> None:
    unused = [column for column in table.columns if column.header not in used]
    for column in unused:
        log.unusable.setdefault(
            column.header,
            f"{quoted(column.header)} was not read as a trait; name it with traits= (--trait) when reading",
        )
    if filled := [column.header for column in unused if not column.missing.all()]:
        log.notes.append(f"not used: {listed(filled)}")
