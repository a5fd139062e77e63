"""Find the columns of numbers that were not measured on the plots.

They stay among a trial's values, since they may serve as a total, a covariate or a grouping.
"""

import math

import numpy as np
import pandas as pd

from fieldtrial.columns.detect.evidence import SUSPECT, Known
from fieldtrial.columns.detect.plot_numbers import FEWEST_CODES
from fieldtrial.columns.table.cells import count, determines, firsts, groups
from fieldtrial.columns.table.dates import Readings
from fieldtrial.columns.table.factors import Labels
from fieldtrial.columns.table.headers import has_ontology, hint, is_statistic, names_identifier
from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.options.advice import Advice
from fieldtrial.options.roles import ROLE_TABLE
from fieldtrial.words import listed, quoted

_CONSTANT = "the same on every plot"
_OF_TREATMENTS = "the same on all plots of a treatment"
_SUMMARY = "given once for a treatment"
_RANKS = "only the order of another trait"
_BARCODE = 10**7


def not_traits(values: dict[str, np.ndarray], dated: dict[str, Readings], plots: Labels, known: Known) -> list[str]:
    """Their headers. A trait with dates is one as long as any of its dates is, and a trial keeps its last trait."""
    if known.options.traits is not None:
        return []
    reasons = {header: _reason(header, numbers, plots, known) for header, numbers in values.items()}
    reasons |= {header: _RANKS for header in values if _ranks_another(header, values)}
    for readings in dated.values():
        if not all(reasons[header] for header in readings.columns.values()):
            reasons |= dict.fromkeys(readings.columns.values())
    if all(reasons.values()):
        reasons = {header: reason for header, reason in reasons.items() if _is_looked_up(header, known)}
    found = {header: reason for header, reason in reasons.items() if reason}
    for reason in dict.fromkeys(found.values()):
        _tell([header for header in found if found[header] == reason], reason, known)
    return list(found)


def _tell(headers: list[str], reason: str, known: Known) -> None:
    """What was measured on a bulk of the replicates, and then typed for each, is easily taken for a trait."""
    for header in headers:
        if (
            reason not in (_CONSTANT, _SUMMARY, _RANKS)
            and hint(header) == "measured"
            and not _is_looked_up(header, known)
        ):
            text = f"{quoted(header)} is {reason}, so it has no error and is not analysed; to have it as a trait, use "
            known.log.warn(ReadingCode.NO_TRAIT, text, Advice(traits=header))
    known.log.notes.append(f"no traits, as each is {reason}: {listed(headers)}")


def _is_looked_up(header: str, known: Known) -> bool:
    return header in known.table.headers and known.table[header].is_looked_up


def _reason(header: str, numbers: np.ndarray, plots: Labels, known: Known) -> str | None:
    seen = np.isfinite(numbers)
    level = pd.factorize(numbers[seen])[0]
    if _is_looked_up(header, known):
        return _OF_TREATMENTS
    if len(level) < FEWEST_CODES or has_ontology(header):
        return None
    if count(level) == 1:
        return None if header in known.options.vary_elsewhere else _CONSTANT
    if _identifies(header, numbers[seen], known):
        return "a number that only labels the plots"
    treatment = groups(plots["treatment"])
    if is_statistic(header) and count(treatment[seen]) == len(level) and 2 * count(treatment) <= len(treatment):
        return _SUMMARY
    for role in ("treatment", "rep", "block", "row", "col"):
        if role not in plots:
            continue
        unit = groups(*(plots[name][seen] for name in (role, "panel") if name == role or role in ("row", "col")))
        if len(unit) - count(unit) >= FEWEST_CODES and determines(unit, level) and _is_beyond_chance(unit, level):
            one = ROLE_TABLE[role].words.removesuffix("s")
            return _OF_TREATMENTS if role == "treatment" else f"the same on all plots of a {one}"
    return None


def _ranks_another(header: str, values: dict[str, np.ndarray]) -> bool:
    """Whether it counts the plots from 1, in the order of another column."""
    seen = np.isfinite(values[header])
    own = values[header][seen]
    if len(np.unique(own)) < 2 * FEWEST_CODES or own.min() != 1 or not len(own) / 2 < own.max() <= len(own):
        return False
    others = (numbers[seen][np.argsort(own)] for numbers in values.values() if np.any(numbers[seen] != own))
    return any(np.ptp(each) > 0 and (np.all(np.diff(each) >= 0) or np.all(np.diff(each) <= 0)) for each in others)


def _is_beyond_chance(unit: np.ndarray, level: np.ndarray) -> bool:
    """A score that is nearly always 0 can well be 0 on every plot that has a replicate."""
    share = np.bincount(level) / len(level)
    return float((np.bincount(unit) - 1) @ np.log(share[level[firsts(unit)]])) < math.log(SUSPECT)


def _identifies(header: str, numbers: np.ndarray, known: Known) -> bool:
    """Whole numbers that never repeat, although they lie so close that measurements would."""
    if hint(header) == "measured" or np.any(numbers % 1) or np.unique(numbers).size < len(numbers):
        return False
    if names_identifier(header) or (numbers.min() >= _BARCODE and np.ptp(numbers) < numbers.min() / 100):
        return True
    density = np.mean(np.diff(np.sort(numbers)) == 1)
    unrepeated = np.sum(np.log1p(-density * np.arange(len(numbers)) / len(numbers)))
    stands_early = header in known.table.headers and known.among_roles(known.table[header])
    return bool(unrepeated < math.log(SUSPECT if stands_early else SUSPECT / 100))
