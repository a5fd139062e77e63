"""The menu above each column: what it shows, and the options that a choice in it stands for."""

from contextlib import suppress
from itertools import combinations, permutations
from typing import Any

from fieldtrial.columns.detect.named import find_roles
from fieldtrial.columns.table.cells import Table
from fieldtrial.columns.table.factors import FACTOR
from fieldtrial.columns.table.keywords import ReadOptions, texts
from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.columns.tidy.reshape import long_form
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial, measured
from fieldtrial.options.roles import AXES, ROLE_MENU, ROLE_TABLE
from fieldtrial.words import listed, quoted

TREATMENT, ONE_FACTOR, MAIN_PLOT, SITE, TRAIT, UNUSED = "treatment", "factor", "strata", "site", "trait", "unused"
BLOCKING = "blocking"
UNKNOWN, TRAIT_NAMES, TRAIT_VALUES, NAMES = "unknown", "names", "values", "treatment_names"

_SINGLE = tuple(role for role in ROLE_TABLE if role != TREATMENT)
MENU = {TREATMENT: ROLE_MENU[TREATMENT], ONE_FACTOR: "Factor", **ROLE_MENU, UNUSED: "Not used"}
ONLY_SHOWN = {UNKNOWN: "Not yet known", TRAIT_NAMES: "Names of traits", TRAIT_VALUES: "Values of traits"}
ONLY_SHOWN |= {NAMES: "Treatments' names"}
_MOST_FACTORS = 4  # for which every way to lay out main plots is offered


def roles_as_read(table: Table, trials: list[Trial], options: ReadOptions) -> dict[str, str]:
    """The role of each column. Where the trials differ, the first that uses the column decides."""
    roles: dict[str, str] = {}
    for trial in trials:
        names = set(trial.names.values())
        named = {NAMES: [each.header for each in table.columns if names and names <= set(each.text.tolist())]}
        named |= {role: _headers_in(text, table.headers) for role, text in trial.reading.columns.items()}
        named[TRAIT] = [*trial.traits, *measured(trial), *trial.reading.faulty]
        roles = _by_header(named) | roles
    return _completed(table, roles, UNUSED, options)


def roles_so_far(table: Table, options: ReadOptions) -> dict[str, str]:
    """For a table that cannot be read yet: what the user has said, and what the headers suggest."""
    found = {role: header for role, header in options.roles.items() if header}
    with suppress(TrialError):
        found = find_roles(table, options)
    named = {role: [header] for role, header in found.items()}
    named[TREATMENT] = [*named.get(TREATMENT, ()), *options.further_factors]
    named[BLOCKING] = [*(options.blocking or ())]
    named |= {MAIN_PLOT: [*(options.strata or ())], SITE: [*(options.site or ())], TRAIT: [*(options.traits or ())]}
    return _completed(table, _by_header(named), UNKNOWN, options)


def _by_header(named: dict[str, list[str]]) -> dict[str, str]:
    """A factor that lies on main plots is shown as a factor."""
    factors = named.get(TREATMENT, [])
    roles = {header: role for role, headers in named.items() for header in headers}
    return roles | dict.fromkeys(factors, ONE_FACTOR if len(factors) > 1 else TREATMENT)


def _completed(table: Table, roles: dict[str, str], otherwise: str, options: ReadOptions) -> dict[str, str]:
    with suppress(TrialError):
        if long := long_form(table, options):
            roles = roles | {long.variable: TRAIT_NAMES, long.value: TRAIT_VALUES}
    return {header: roles.get(header, otherwise) for header in table.headers}


def _headers_in(text: str, headers: list[str]) -> list[str]:
    """A reading lists several columns with commas between them, and a header may hold a comma too."""
    parts, found = text.split(", "), []
    while parts:
        size = next((size for size in range(len(parts), 1, -1) if ", ".join(parts[:size]) in headers), 1)
        found.append(", ".join(parts[:size]))
        del parts[:size]
    return found


def with_role(options: dict[str, Any], roles: dict[str, str], traits: list[str], column: str, new: str) -> dict:
    """The options once a column has a new role. `roles` and `traits` are as the page showed them before."""
    old = roles[column]
    if old == new:
        return options
    after = roles | {column: new}
    if new in (*_SINGLE, TREATMENT):
        rivals = (TREATMENT, ONE_FACTOR) if new == TREATMENT else (new,)
        instead = old if {old, new} == set(AXES) else UNUSED
        after |= {header: instead for header, role in roles.items() if role in rivals and header != column}

    def having(*wanted: str) -> list[str]:
        return [header for header, role in after.items() if role in wanted]

    changed = dict(options)
    for role in {old, new}:
        if role in _SINGLE:
            changed[role] = next(iter(having(role)), False)
        elif role in (TREATMENT, ONE_FACTOR):
            changed[TREATMENT] = having(TREATMENT, ONE_FACTOR) or None
            if not having(MAIN_PLOT):
                changed[MAIN_PLOT] = None  # they were stated in terms of the other factors
        elif role in (MAIN_PLOT, BLOCKING, SITE):
            changed[role] = having(role) or False
    if new in (TRAIT, UNUSED) or TRAIT in options:
        # Only naming the traits keeps the reader from taking a column for one, or from passing it over.
        kept = [name for name in texts(options.get(TRAIT, traits)) if name != column]
        if TRAIT in (old, new) or TRAIT in options or kept:
            changed[TRAIT] = [*kept, column] if new == TRAIT else kept
    if column in changed.get("covariates", ()):
        changed["covariates"] = [name for name in changed["covariates"] if name != column]
    return {name: value for name, value in changed.items() if value is not None}


def main_plot_menu(trial: Trial) -> list[dict[str, Any]]:
    """The usual ways to lay out several factors, each with its options. The one in force is among them."""
    factors = [name.removeprefix(FACTOR) for name in trial.plots if name.startswith(FACTOR)]
    if not factors:
        return []
    ways: dict[tuple[str, ...], str] = {(): "None: all combinations were randomised together"}
    ways |= {(name,): f"Split plot: {quoted(name)} on main plots" for name in factors}
    if len(factors) <= _MOST_FACTORS:
        pairs = list(combinations(factors, 2))
        ways |= {pair: f"Strips of {quoted(pair[0])} across strips of {quoted(pair[1])}" for pair in pairs}
        if len(factors) > 2:
            ways |= {(":".join(pair),): f"Split plot: {listed(pair)} on main plots" for pair in pairs}
            for first, second in permutations(factors, 2):
                ways[first, f"{first}:{second}"] = f"{quoted(first)} on main plots, {quoted(second)} on subplots"
    chosen = next((strata for strata in ways if set(strata) == set(trial.strata)), trial.strata)
    ways.setdefault(chosen, f"Main plots of {listed(chosen)}")
    named = _headers_in(trial.reading.columns[TREATMENT], [*factors, *(FACTOR + name for name in factors)])
    entries = [
        {"text": text, "options": {TREATMENT: named, MAIN_PLOT: list(strata) or False}, "chosen": strata == chosen}
        for strata, text in ways.items()
    ]
    if any(notice.code is ReadingCode.RANDOMISATION for notice in trial.reading.notices):
        # Only an entry that is not in force can be chosen, and choosing "None" settles the doubt.
        return [{"text": "Not known", "options": {}, "chosen": True}, *(each | {"chosen": False} for each in entries)]
    return entries
