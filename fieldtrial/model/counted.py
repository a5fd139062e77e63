"""A trait that is counted: its totals, what is refused, and a column that looks like its total."""

from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd

from fieldtrial.columns.table.headers import is_total, may_be_count
from fieldtrial.engine.linalg import Floats, Mask
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.trial import Trial, measured_as, origin_of
from fieldtrial.means.days import calendar_of
from fieldtrial.options.advice import Advice, named
from fieldtrial.results.notices import FitCode
from fieldtrial.words import listed, match, on_lines, quoted

_WHOLE = 1e-9  # a spreadsheet's formula may miss a whole number by this share
_OFTEN_ALL = 0.15  # of the plots; a count that so often equals a column, and never passes it, is out of that column


def is_whole(values: Floats) -> Mask:
    return np.abs(values - values.round()) <= _WHOLE * np.abs(values)


def total_column(total: str | float | None) -> str | None:
    """The header that `total` names. A number is no header, but the total of every plot."""
    return None if total is None or isinstance(total, Real) or str(total).isdecimal() else str(total)


def totals_of(trial: Trial, trait: str, total: str | float | None) -> Floats:
    """For each of the trial's plots, after refusing any count that cannot be one. With no `total` they are 1."""
    counts = trial.values[trait].to_numpy(float)
    _check_counts(trial, trait, np.isfinite(counts))
    if total is None:
        return np.ones(len(counts))
    if (header := total if isinstance(total, str) and total in trial.values else total_column(total)) is None:
        totals, of = np.full(len(counts), float(total)), f"its total of {float(total):g}"
    else:
        header = _other_trait(trial, trait, header)
        totals, of = trial.values[header].to_numpy(float), f"its total {quoted(header)}"
        _check_counts(trial, header, np.isfinite(counts + totals))
    if (above := counts.round() > totals.round()).any():
        figures = f"{counts[above][0]:g} out of {totals[above][0]:g}"
        raise _refusal(trial, trait, above, f"is above {of} ({figures})", "Correct the count or the total.")
    return totals.round()


def _other_trait(trial: Trial, trait: str, header: str) -> str:
    if not match(header, [*trial.values, *trial.reading.unusable]):
        message = f"There is no column {quoted(header)} for {named('total')}; the traits are {listed(trial.traits)}."
        raise TrialError(message, code=Fault.UNKNOWN_NAME, option="total")
    if (found := trial.trait(header)) == trait:
        raise TrialError(f"{quoted(trait)} cannot be its own total.", code=Fault.OPTION, option="total")
    return found


def _check_counts(trial: Trial, trait: str, used: Mask) -> None:
    values = trial.values[trait].to_numpy(float)
    if (negative := used & (values < 0)).any():
        way = f"A count cannot be: correct it, or name a code for lost plots with {named('missing')}."
        raise _refusal(trial, trait, negative, f"is negative ({values[negative][0]:g})", way)
    if (fractional := used & ~is_whole(values)).any():
        way = f"Correct it, or give {named('family')} and {named('total')} only for the traits that are counts."
        if trait in origin_of(trial).averaged:
            way = "The lines of each plot were averaged. For counts, give each plot one line with their sum."
        raise _refusal(trial, trait, fractional, f"is not a whole number ({values[fractional][0]:.10g})", way)


def _refusal(trial: Trial, trait: str, plots: Mask, fault: str, way: str) -> TrialError:
    labels = trial.plots.index[plots]
    lines = origin_of(trial).lines_of(trait, labels)
    first, others = (on_lines(lines[:1]), on_lines(lines[1:])) if lines else (f"plot {quoted(labels[0])}", "")
    rest = f"; the same holds on {others or listed(labels[1:])}" if len(labels) > 1 else ""
    return TrialError(f"{quoted(trait)} {fault} on {first}{rest}. {way}", code=Fault.CELL, option="family", lines=lines)


def on_total(trial: Trial, trait: str) -> list[Notice]:
    """Advice, where another column may say out of how many each plot's count is."""
    counts = trial.values[trait].to_numpy(float)
    used = np.isfinite(counts)
    if calendar_of(trial, trait):
        return []
    if is_total(trait) or not may_be_count(trait) or counts[used].min() < 0 or not is_whole(counts[used]).all():
        return []
    for header, totals in _other_columns(trial, trait):
        both = used & np.isfinite(totals)
        some, whole = counts[both], totals[both]
        if 2 * both.sum() <= used.sum() or not is_whole(whole).all() or np.any(some > whole) or np.all(some == whole):
            continue
        if is_total(header) or (may_be_count(header) and np.mean((some == whole) & (some > 1)) >= _OFTEN_ALL):
            advice = Advice(family="binomial", total=header)
            text = (
                f"This analysis ignores {quoted(header)}, and may mislead if {quoted(trait)} is counted out of it: "
                f"in that case use {advice}."
            )
            return [Notice(FitCode.HAS_TOTAL, text, "total", advice=advice)]
    return []


def _other_columns(trial: Trial, trait: str) -> Iterator[tuple[str, Floats]]:
    """The other traits, those headed like a total first, and any such column that was not read as a trait."""
    origin, what = origin_of(trial), measured_as(trial)
    for header in sorted(trial.values, key=lambda name: not is_total(name)):
        if what.get(header, header) != what.get(trait, trait) and not calendar_of(trial, header):
            yield header, trial.values[header].to_numpy(float)
    for header in filter(is_total, origin.unused):
        yield header, np.asarray(pd.to_numeric(origin.cells(header, trial.plots.index), errors="coerce"), dtype=float)
