"""Tell years on the same plots, as of a perennial crop, from years that are separate trials.

The layout shows it where each plot keeps its treatment. Where the table has no layout, the values can: a plot that
is better than its treatment and replicate in one year is then better in the others too.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fieldtrial.columns.detect.evidence import BY_DESIGN, Known
from fieldtrial.columns.detect.plot_numbers import MOSTLY, is_systematic
from fieldtrial.columns.detect.run import name_columns
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.cells import Column, Table, count, determines, firsts, groups, sizes
from fieldtrial.columns.table.headers import site_kind, with_meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import Advice
from fieldtrial.options.roles import AXES, GROUPING
from fieldtrial.words import counted, match, on_lines, quoted

_WORTH_A_WORD = 0.05  # p, of plots that keep their rank from year to year
_SWEEPS = 10


def year_column(table: Table, options: ReadOptions) -> str | None:
    """The column of years or seasons, unless the user has said what it is, or that there are no dates."""
    if options.roles.get("date", "") is None:
        return None
    named = {header for name in options.named for header in match(name, table.headers)}
    years = [header for header in with_meaning(table.headers, "site") if site_kind(header) == "year"]
    varying = [header for header in years if table[header].levels > 1]
    is_clear = len(varying) == 1 and varying[0] not in named and not table[varying[0]].missing.any()
    return varying[0] if is_clear else None


@dataclass(frozen=True, eq=False)
class Repeats:
    """What one site's lines show of its years. `p` is the chance of that, were they separate trials."""

    year: str
    sites: list[str]
    lines: np.ndarray
    p: float = 1
    by_layout: bool = False
    within: str | None = None  # the column of the dates within each year, such as cuts
    idle_labels: bool = False  # whether the plot labels say nothing of the field
    keeps_numbers: bool = False  # each treatment has one plot, whose number may only be its place in a list
    has_new_plans: bool = False  # each year has its own plot numbers, and its own order of the treatments on them

    @property
    def are_dates(self) -> bool:
        return self.by_layout or (self.p < BY_DESIGN and not self.has_new_plans)

    @property
    def is_in_doubt(self) -> bool:
        return not self.are_dates and (self.keeps_numbers or self.p < _WORTH_A_WORD)

    def dated(self, table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
        """The site's lines with one column for the year and any dates within it, and the options that name it."""
        header = self.year
        if self.within:
            header, own = f"{self.year}, {self.within}", looks.days(table[self.within])
            if not determines(own, table[self.year].groups):
                own = table[self.year].labels + f" {self.within} " + own
            rest = [column for column in table.columns if column.header not in (self.year, self.within)]
            table = replace(table, columns=[*rest, Column.of(header, own.tolist())])
        idle = {"plot": None} if self.idle_labels else {}
        return table, replace(options, roles=idle | options.roles | {"date": header})

    def tell(self, log: Log) -> None:
        year, seen = quoted(self.year), "a plot that did well in one year did well in the others"
        if self.are_dates:
            seen = "each plot keeps its treatment" if self.by_layout else seen
            text = f"{year} is read as dates on the same plots, since {seen}; if each year had new land, use "
            log.warn(ReadingCode.REPEATED_PLOTS, text, Advice(site=[*self.sites, self.year]))
        elif self.is_in_doubt:
            seen = "each treatment keeps its plot number" if self.keeps_numbers else seen
            text = f"each {year} is read as a separate trial, although {seen}; if they had the same plots, use "
            idle = {"plot": False} if self.idle_labels else {}
            log.warn(ReadingCode.REPEATED_PLOTS, text, Advice({"date": self.year, **idle}))


def repeats_in(table: Table, year: str, sites: list[str], options: ReadOptions) -> Repeats:
    named = match(options.roles.get("date") or "", table.headers)
    nothing, options = Repeats(year, sites, table.lines, within=next(iter(named), None)), with_year(options, year)
    if table[year].levels < 2:
        return nothing
    one_year = table.take(table[year].groups == np.bincount(table[year].groups).argmax())
    try:
        known = name_columns(one_year, sites, options, Log(""))
    except TrialError:
        return nothing
    known = replace(known, table=table, factors=_with_further_factors(known))
    position = _position(known)
    if position is not None and np.mean(_years_of(position, known) > 1) > 1 / 2:
        keeps = count(position) >= MOSTLY * count(position, known.treatment)
        return replace(nothing, by_layout=keeps, within=nothing.within or _dates_within(known, position))
    if position is None and _has_single_plots(known) and determines(known.codes("plot"), known.treatment):
        return replace(nothing, keeps_numbers=True)
    if known.placed or not known.roles.keys() & set(GROUPING):
        return nothing
    is_relabelled = position is not None
    has_new_plans = is_relabelled and not _has_one_plan(known)
    return replace(nothing, p=_chance_of_values(known), idle_labels=is_relabelled, has_new_plans=has_new_plans)


def _has_one_plan(known: Known) -> bool:
    """Whether the plot numbers put the treatments in the same order every year, as a count of the lines would."""
    plot = groups(known.codes(*GROUPING), known.treatment)
    return is_systematic(plot, known.codes("date"), looks.ranks(known.table[known.roles["plot"]]))


def with_year(options: ReadOptions, year: str) -> ReadOptions:
    """With the year as the date."""
    return replace(options, roles=options.roles | {"date": year})


def _dates_within(known: Known, position: np.ndarray) -> str | None:
    """The column that dates a plot's several lines of one year."""
    visit = groups(position, known.codes("date"), *(column.groups for column in looks.samples(known.table)))
    dated = (column for column in known.free(None, "other") if looks.repeats_by_date(column, visit))
    return next((column.header for column in dated), None)


def _with_further_factors(known: Known) -> list[str]:
    further = [column for column in known.free(None, "treatment") if looks.is_factor(column)]
    return [*known.factors, *(column.header for column in further if column.levels <= len(known.table) / 2)]


def _years_of(position: np.ndarray, known: Known) -> np.ndarray:
    """For each line, in how many years its position has a line."""
    return np.bincount(position[firsts(position, known.codes("date"))])[position]


def _position(known: Known) -> np.ndarray | None:
    """Plot numbers that only follow the list of treatments show no places. Those of main plots show too few."""
    if known.placed:
        return known.codes(*GROUPING, "panel", *AXES)
    if "plot" not in known.roles or (plot := known.table[known.roles["plot"]]).missing.any():
        return None
    position, year = known.codes(*GROUPING, "plot"), known.codes("date")
    if not determines(groups(position, year), known.treatment):
        return None
    is_repeated = count(position) < count(position, year)
    return None if is_repeated and _follow_the_list(known, plot) else position


def _follow_the_list(known: Known, plot: Column) -> bool:
    """One plot of each treatment has no second replicate to show a list by, so there the names must be in order."""
    treatment, rep, number = known.treatment, known.codes("date", *GROUPING), looks.ranks(plot)
    if not is_systematic(treatment, rep, number):
        return False
    if not _has_single_plots(known):
        return True
    by_name = np.lexsort([looks.ranks(known.table[header]) for header in reversed(known.factors)])
    return bool(np.all(np.diff(number[by_name]) >= 0))


def _has_single_plots(known: Known) -> bool:
    return "plot" in known.roles and count(known.codes(*GROUPING, "plot")) == count(known.treatment)


def _chance_of_values(known: Known) -> float:
    """Of the trait that shows it most, allowing for their number."""
    plot = groups(known.codes(*GROUPING), known.treatment)
    if np.mean(sizes(plot, known.codes("date")) == 1) < MOSTLY:
        return 1
    traits = [known.table[h] for h in known.table.headers if h not in known.taken and _is_measured(known, h)]
    found = [_chance_of_trait(known, plot, column) for column in traits]
    return min(1, len(found) * min(found)) if found else 1


def _is_measured(known: Known, header: str) -> bool:
    """A value that a plot has in every year is a label, such as its number."""
    column = known.table[header]
    is_label = determines(groups(known.codes(*GROUPING), known.treatment), column.groups)
    return header in with_meaning(known.table.headers, None, "y") and not looks.is_text(column) and not is_label


def _chance_of_trait(known: Known, plot: np.ndarray, column: Column) -> float:
    """The F test of plots against plots x years, in what each year's treatments and replicates leave."""
    seen = np.isfinite(values := looks.numbers(column))
    if not seen.any():
        return 1
    year, plot, left = groups(known.codes("date")[seen]), groups(plot[seen]), values[seen]
    parts = [groups(year, codes[seen]) for codes in (known.treatment, known.codes(*GROUPING))]
    for part in parts * _SWEEPS:
        left = left - (np.bincount(part, left) / np.bincount(part))[part]
    spread = np.sqrt(np.bincount(year, left**2) / np.bincount(year))
    df = len(left) - sum(map(count, parts)) + count(year)
    between = count(plot) - count(known.treatment[seen]) - count(known.codes(*GROUPING)[seen]) + 1
    if not 0 < between < df or spread.min() <= 1e-9 * np.abs(values[seen]).max():
        return 1
    left = left / spread[year]
    shared = np.sum(np.bincount(plot, left) ** 2 / np.bincount(plot))
    return float(special.betainc((df - between) / 2, between / 2, max(1 - shared / np.sum(left**2), 0)))


def refuse_changing_treatments(table: Table, roles: dict[str, str]) -> None:
    """A plot with one treatment on each date must have the same on all."""
    places = AXES if all(axis in roles for axis in AXES) else ("plot",)
    if "date" not in roles or not roles.keys() >= set(places):
        return
    table = table.take(~table[roles[places[0]]].missing)
    position = groups(*(table[roles[role]].groups for role in (*GROUPING, "panel", *places) if role in roles))
    treatment, date = table[roles["treatment"]].text, table[roles["date"]]
    if determines(position, treatment) or not determines(groups(position, date.groups), treatment):
        return
    changes = sizes(position, treatment) < sizes(position)
    own = position == position[changes][0]
    names = " and then ".join(map(quoted, dict.fromkeys(treatment[own])))
    more = count(position[changes]) - 1
    others = f", as {'does' if more == 1 else 'do'} {counted(more, 'more plot')}" if more else ""
    raise TrialError(
        f"one plot changes its treatment between the dates in {quoted(date.header)}{others}: it has {names} on "
        f"{on_lines(table.lines[own])}; correct the treatment, or use {Advice(site=date.header)} if each date had a "
        "plan of its own",
        code=Fault.CELL,
        option="date",
        lines=table.lines[own],
    )
