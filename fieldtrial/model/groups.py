"""The groups of treatments that `variances` names, each of which is to have an error variance of its own."""

from functools import partial

import numpy as np
import pandas as pd

from fieldtrial.columns.table.cells import as_text
from fieldtrial.engine.faults import attempted
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial, origin_of
from fieldtrial.options.advice import choose, named
from fieldtrial.options.table import EACH_TREATMENT
from fieldtrial.words import listed, match, quoted


def _checks(trial: Trial) -> list[str]:
    return [trial.reading.columns.get("check", "check")] if "check" in trial.plots else []


def _headers(trial: Trial) -> list[str]:
    return list(dict.fromkeys([*trial.factors.columns, *_checks(trial), *origin_of(trial).unused, *trial.values]))


def groupings(trial: Trial) -> list[str]:
    """The factors and columns that put the treatments into fewer groups."""
    found = {header: attempted(partial(groups_of, trial, header)) for header in _headers(trial)}
    return [name for name, each in found.items() if isinstance(each, pd.Series) and 1 < each.nunique() < len(each)]


def groups_of(trial: Trial, name: str) -> pd.Series:
    """By treatment, the name of its group. The series is named for what groups them."""
    treatments, origin, plots = trial.factors.index, origin_of(trial), trial.plots
    if name == EACH_TREATMENT:
        return pd.Series(treatments, treatments, name=name)
    if not match(name, _headers(trial)) and match(name, list(trial.reading.columns.values())):
        message = f"{named('variances')} takes groups of treatments, and {quoted(name)} is a part of the layout."
        raise TrialError(message, code=Fault.OPTION, option="variances")
    header = choose(name, _headers(trial), "column", "variances")
    if header in trial.factors.columns:
        return trial.factors[header]
    if header in _checks(trial):
        cells = np.where(plots["check"], "checks", "entries")
    elif header in origin.unused:
        cells = origin.cells(header, plots.index)
    else:
        cells = np.array([as_text(value) if np.isfinite(value) else "" for value in trial.values[header].tolist()])
    return _by_treatment(pd.Series(cells, plots["treatment"].to_numpy(), dtype=object), header)[treatments]


def _by_treatment(cells: pd.Series, header: str) -> pd.Series:
    """A group need only be written on one plot of its treatment."""
    pairs = pd.MultiIndex.from_arrays([cells.index, cells])
    found, fault = cells[(cells != "") & ~pairs.duplicated()], ""
    if len(mixed := found.index[found.index.duplicated()]):
        fault = f"{quoted(mixed[0])} has {listed(found[mixed[0]])} there"
    elif len(lacking := cells.index.difference(found.index)):
        fault = f"it is empty for {listed(lacking)}"
    if fault:
        message = f"For {named('variances')}, {quoted(header)} must put each treatment in one group, but {fault}."
        raise TrialError(message, code=Fault.CELL, option="variances")
    return found.rename(header)
