"""Part a table into the trials it holds, each with the year and location by which a series tells them apart."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fieldtrial.columns.assemble.warnings import warn_of_lookalikes, warn_of_stray_sites
from fieldtrial.columns.detect.evidence import Known
from fieldtrial.columns.detect.named import find_roles
from fieldtrial.columns.detect.run import account_for, name_columns
from fieldtrial.columns.table.cells import Column, Table, count, groups, sizes
from fieldtrial.columns.table.factors import with_combinations
from fieldtrial.columns.table.headers import hint, meaning, site_kind, with_meaning
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log, ReadingCode, question
from fieldtrial.columns.tidy.reshape import long_form
from fieldtrial.columns.tidy.tidy import REPEATED_HEADER
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.options.advice import Advice, choose, named
from fieldtrial.options.roles import BLOCKING, GROUPING, meanings_of
from fieldtrial.words import listed, match, natural_order, on_lines, quoted

_MOSTLY = 0.75  # of the lines
_TRIALS_ASKED = 4
_GPS_POINT = re.compile(r"-?\d+\.\d+\s*[;, ]\s*-?\d+\.\d+.*")


def site_columns(table: Table, options: ReadOptions, log: Log, *, wants_one: bool = False) -> list[str]:
    """The headers that tell the table's trials apart; none if it is one trial.

    Sites of one replicate make a series. To a reader who `wants_one` trial, they may well be its blocks.
    """
    if options.site is not None:
        headers = list(dict.fromkeys(choose(name, table.headers, "column", "site") for name in options.site))
        for header in headers:
            _refuse_blanks(table, table[header], table[header].missing)
        _doubt_further_sites(table, headers, options, log)
    else:
        headers = _varying(table, _candidates(table, options))
        _refuse_blocks_as_sites(table, headers, options, wants_one=wants_one)
        while further := _unheaded(table, headers, options):
            log.notes.append(f"the plots start again at each level of {listed(further)}, so each is a trial")
            headers += further
    for header in headers:
        warn_of_lookalikes(table[header].labels, table.lines, header, log)
        warn_of_stray_sites(table[header], table.lines, log)
    return headers


def _doubt_further_sites(table: Table, headers: list[str], options: ReadOptions, log: Log) -> None:
    """A year or a location that varies within the sites that were named would go into their error."""
    if not headers:
        return
    trial = groups(*(table[header].groups for header in headers))
    for column in _candidates(table, options):
        if _varies_within(column, trial):
            log.warn(
                ReadingCode.DESIGN_COLUMN,
                f"{quoted(column.header)} varies within {listed(headers)}, and its effect is left in the error; use ",
                Advice(site=[*headers, column.header]),
                f" if it parts the trials, or else {Advice(rep=column.header)}",
            )


def split(table: Table, headers: list[str]) -> dict[str, Table]:
    """Each trial's lines, under a name made of its labels."""
    keys = [table[header].labels for header in headers]
    codes = groups(*keys)
    parts: dict[str, Table] = {}
    for lines in np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]):
        name = "_".join(filter(None, (key[lines[0]] for key in keys))) or "unnamed"
        while name in parts:
            name += "_"
        parts[name] = table.take(lines)
    return {name: parts[name] for name in natural_order(parts)}


def _unheaded(table: Table, headers: list[str], options: ReadOptions) -> list[str]:
    """A column that parts the largest trial further, though its header is no usual one for sites."""
    free = [c for c in table.columns if meaning(c.header) in (None, "other") and hint(c.header) != "measured"]
    if not any(1 < len(column.distinct) <= len(table) / 2 for column in free):
        return []
    if headers:
        trial = groups(*(table[header].groups for header in headers))
        table = table.take(trial == np.bincount(trial).argmax())
    try:
        position = Known(table, options, Log(""), find_roles(table, options), headers).position
        if position is None or count(position) == len(position):
            return []  # only places that come again can show a site beyond doubt
        return account_for(table, long_form(table, options), headers, options, Log("")).further_sites
    except TrialError:
        return []  # reading the trial will say so, under its name


def own_options(
    table: Table, parts: dict[str, Table], headers: list[str], options: ReadOptions
) -> dict[str, ReadOptions]:
    """The options for each trial.

    One replicate hardly shows which columns are its treatments. A replicated site shows it, and so do sites of one
    replicate together. A site of one replicate that finds only some of those columns by itself is told them all.
    """
    varying = {column.header for part in parts.values() for column in part.columns if column.levels > 1}
    options = replace(
        options, factors_elsewhere=_usual_factors(parts, headers, options), vary_elsewhere=frozenset(varying)
    )
    found = dict.fromkeys(parts, options)
    single = [name for name, part in parts.items() if _is_one_block(part, options)]
    if "treatment" in options.roles or not single:
        return found
    if blocked := [part for name, part in parts.items() if name not in single]:
        shared = _factors(max(blocked, key=len), headers, options)
    else:
        shared = _factors_over_sites(table, headers, options)
    for name in single if shared else ():
        part = parts[name]
        is_unreplicated = count(*(part[header].groups for header in shared)) == len(part)
        if is_unreplicated and set(_factors(part, headers, options)) < set(shared):
            roles = options.roles | {"treatment": shared[0]}
            found[name] = replace(options, roles=roles, further_factors=tuple(shared[1:]))
    return found


def _usual_factors(parts: dict[str, Table], headers: list[str], options: ReadOptions) -> tuple[str, ...]:
    """The longest list of factors that half of the largest trials show."""
    largest = sorted(parts.values(), key=len, reverse=True)[:_TRIALS_ASKED]
    if "treatment" in options.roles or len(largest) < 2:
        return ()
    found = Counter(tuple(_factors(part, headers, options)) for part in largest)
    return max((factors for factors, trials in found.items() if 2 * trials >= len(largest)), key=len, default=())


def with_one_spelling(table: Table, options: ReadOptions, log: Log) -> Table:
    """The table with a site's name put right on the few lines that have it in other capitals or spacing."""
    named = [header for name in options.site or () for header in match(name, table.headers)]
    for header in named if options.site is not None else [column.header for column in _candidates(table, options)]:
        column, usual, right = table[header], dict[str, tuple[str, int]](), dict[str, str]()
        for label, lines in Counter(column.text.tolist()).most_common():
            name, most = usual.setdefault("".join(label.casefold().split()), (label, lines))
            if 2 * lines <= most:
                right[label], odd = name, table.lines[column.text == label]
                text = f"{quoted(label)} on {on_lines(odd)} of {quoted(header)} is read as {quoted(name)}"
                log.warn(ReadingCode.LOOKALIKES, f"{text}; if it is another site, give it another name", lines=odd)
        if right:
            mended = Column.of(header, [right.get(label, label) for label in column.text])
            table = replace(table, columns=[mended if each is column else each for each in table.columns])
    return table


def _is_one_block(part: Table, options: ReadOptions) -> bool:
    named = [header for role in GROUPING for header in match(options.roles.get(role) or "", part.headers)]
    return all(part[header].levels < 2 for header in (*named, *with_meaning(part.headers, *meanings_of(*GROUPING))))


def _factors_over_sites(table: Table, headers: list[str], options: ReadOptions) -> list[str]:
    """With the sites as the replicates of one trial, whose plots have no places."""
    whole, site = with_combinations(table, headers)
    roles = options.roles | dict.fromkeys(("block", "row", "col", "plot")) | {"rep": site}
    return _factors(whole, [header for header in headers if header != site], replace(options, roles=roles))


def _factors(table: Table, sites: list[str], options: ReadOptions) -> list[str]:
    try:
        return account_for(table, long_form(table, options), sites, options, Log("")).factors
    except TrialError:
        return []


def own_log(log: Log, whole: Table, parts: dict[str, Table], headers: list[str]) -> dict[str, Log]:
    """A log for each trial, with only its own lines among those set aside. Lines above all plots concern all."""
    owner = {line: name for name, part in parts.items() for line in part.lines.tolist()}
    kept, place = np.array(sorted(owner)), {line: at for at, line in enumerate(whole.lines.tolist())}
    keys = [whole[header].labels for header in headers if header in whole.headers]
    by_label = {tuple(key[place[part.lines[0]]] for key in keys): name for name, part in parts.items()}
    logs = {name: replace(log, set_aside={}).copy() for name in parts}
    for reason, lines in log.set_aside.items():
        for line in lines:
            name = by_label.get(tuple(key[place[line]] for key in keys)) if keys and line in place else None
            if name is None and line > kept[0]:
                after = int(np.searchsorted(kept, line))
                name = owner[kept[min(after, len(kept) - 1) if reason == REPEATED_HEADER else after - 1]]
            for own in logs.values() if name is None else [logs[name]]:
                own.put_aside([line], reason)
    return logs


def _candidates(table: Table, options: ReadOptions) -> list[Column]:
    taken = {header for name in options.named for header in match(name, table.headers)}
    columns = [table[header] for header in with_meaning(table.headers, "site") if header not in taken]
    columns = [column for column in columns if column.levels > 1 and _groups_lines(column) and not _is_gps(column)]
    return sorted(columns, key=lambda column: column.missing.any())


def _groups_lines(column: Column) -> bool:
    """Two lines for each level will do, and so will pairs of strips of which a few have lost one."""
    lines = len(column.groups)
    return column.levels <= lines / 2 or bool(np.sum(sizes(column.groups)[~column.missing] > 1) > _MOSTLY * lines)


def _is_gps(column: Column) -> bool:
    return any(_GPS_POINT.fullmatch(str(cell)) for cell in column.distinct)


def _varies_within(column: Column, trial: np.ndarray) -> bool:
    known = ~column.missing
    return count(trial[known], column.labels[known]) > count(trial[known])


def _varying(table: Table, candidates: list[Column]) -> list[str]:
    """The columns that each part the trials further than those before them."""
    headers = []
    trial = np.zeros(len(table), dtype=int)
    for column in candidates:
        if _varies_within(column, trial):
            _refuse_blanks(table, column, column.missing & np.isin(trial, trial[~column.missing]))
            trial = groups(trial, column.labels)
            headers.append(column.header)
    return headers


def _refuse_blanks(table: Table, column: Column, blank: np.ndarray) -> None:
    if blank.any():
        raise TrialError(
            f"{quoted(column.header)} tells the trials apart but is empty on {on_lines(table.lines[blank])}; "
            f"fill it in on every line, or name other columns with {named('site')}",
            code=Fault.CELL,
            option="site",
            lines=table.lines[blank],
        )


def _refuse_blocks_as_sites(table: Table, headers: list[str], options: ReadOptions, *, wants_one: bool) -> None:
    """Sites with no layout and no replication cannot be analysed one by one. A series can do without that."""
    if not headers or not _lacks_layout(table, options):
        return
    keys = [table[header].labels for header in headers]
    try:
        known = name_columns(table, headers, options, Log(""))
    except TrialError:
        if wants_one:
            raise
        return  # each site is read by itself, and will say so
    if not wants_one and not _are_balanced_blocks(known.treatment, groups(*keys)):
        return
    if "row" not in known.roles and sizes(*keys, known.treatment).max() == 1:
        header = max(headers, key=lambda header: table[header].levels)
        seen = f"no treatment is repeated within any of the {count(*keys)} groups of {listed(headers)}"
        answers = [
            Choice(f"{quoted(header)} holds the blocks of one trial", {"block": header}, header),
            Choice(f"{quoted(header)} tells separate trials apart", {"site": header}, header),
        ]
        text = (
            f"{seen}; if they are the blocks of one trial use {Advice(block=header)}, and if "
            f"they are separate trials use {Advice(site=header)}"
        )
        if len(headers) > 1:  # the other columns would still part the trials
            answers.insert(1, Choice("All lines are one trial in such blocks", {"block": header, "site": False}))
            answers[0] = replace(answers[0], text=f"{quoted(header)} holds the blocks of each of several trials")
            text = str(question(seen, answers))
        raise TrialError(text, code=Fault.QUESTION, option="site", answers=answers, seen=seen)


def _are_balanced_blocks(treatment: np.ndarray, site: np.ndarray) -> bool:
    """Whether every pair of treatments meets equally often, although no site holds them all. That takes a plan."""
    if np.ptp(sizes(site)) or np.ptp(sizes(treatment)) or not 1 < sizes(site)[0] < count(treatment) <= count(site):
        return False
    incidence = np.zeros((count(treatment), count(site)))
    incidence[treatment, site] = 1
    return bool(np.ptp((incidence @ incidence.T)[np.triu_indices(len(incidence), 1)]) == 0)


def _lacks_layout(table: Table, options: ReadOptions) -> bool:
    return not with_meaning(table.headers, *meanings_of(*BLOCKING)) and not any(map(options.roles.get, BLOCKING))


_YEAR = re.compile(r"(19|20)\d\d([/-]\d\d(\d\d)?)?")


def site_labels(table: Table, headers: list[str]) -> dict[str, str]:
    """One trial's label in each column that parts trials, or that would in a file with more of them."""
    columns = (table[header] for header in dict.fromkeys([*with_meaning(table.headers, "site"), *headers]))
    return {each.header: str(each.labels[0]) for each in columns if each.levels == 1 and not each.missing.any()}


def year_and_location(labels: Mapping[str, str]) -> tuple[str, str]:
    """Each is empty where it is not known. The seasons of one year count as years of their own."""
    when = [header for header in labels if site_kind(header) == "year"]
    when = when or [header for header, label in labels.items() if _YEAR.fullmatch(label)][:1]
    rest = [header for header in labels if header not in when]
    where = [header for header in rest if site_kind(header) == "location"]
    where += [header for header in rest if meaning(header) != "site"]  # named as a site by the user
    return " ".join(labels[header] for header in when), labels[where[0]] if where else ""
