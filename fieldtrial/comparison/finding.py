"""The answer in plain words: whether treatments differ, which lead, and which cannot be told from the leader."""

import numpy as np
import pandas as pd

from fieldtrial.comparison.ranking import SIGNIFICANT, ranks
from fieldtrial.results.fit import Fit
from fieldtrial.results.overall import BASIS_WORDS
from fieldtrial.results.tables import MeanTables
from fieldtrial.words import listed, quoted

_MOST_NAMED = 6


def p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def rounded(value: float, error: float) -> str:
    """To the second figure of its error."""
    decimals = max(0, 1 - int(np.floor(np.log10(error)))) if 0 < error < np.inf else None
    return f"{value:z.{decimals}f}" if decimals is not None and decimals < 9 and abs(value) < 1e12 else f"{value:.4g}"


def evidence(fit: Fit) -> str:
    """Whether the treatments differ, by a fit in which they are fixed."""
    if fit.test is None:
        return "No two treatments can be compared."
    differ = fit.test["p"] < SIGNIFICANT
    finding = "The treatments differ" if differ else "There is no clear evidence that the treatments differ"
    groups = " within their groups" if fit.groups.max() > 1 else ""
    basis = f", by {BASIS_WORDS[fit.test_basis]}" if fit.test_basis in BASIS_WORDS else ""
    return f"{finding}{groups} ({p_in_words(fit.test['p'])}{basis})."


def leaders(fit: Fit, *, by_chance: bool) -> list[str]:
    """Which lead. With `by_chance` the overall test found nothing, and no pair is called different."""
    if fit.groups.max() > 1:
        return ["The design is disconnected, so no treatment can be said to lead them all."]
    rank = ranks(fit, fit)["rank"].dropna().sort_values(kind="stable")
    if len(rank) < 2:
        return []
    if rank.max() == 1:
        return ["All are predicted alike." if fit.random_treatments else "All have the same mean."]
    return lead_in_words(fit, rank, by_chance=by_chance)


def lead_in_words(tables: MeanTables, rank: pd.Series, *, by_chance: bool) -> list[str]:
    """`rank` is sorted, and ties in it are equal."""
    first = list(rank.index[rank == 1])
    kind = "predicted mean" if tables.random_treatments else "mean"
    mean = rounded(tables.means.at[first[0], "mean"], tables.average_sed)
    lead = f"{_some(first)} {'has' if len(first) == 1 else 'share'} the highest {kind} ({mean})"
    if by_chance:
        return [f"{lead}, but that may be chance."]
    p = tables.against(first[0], "none")["p"]
    close = [name for name in rank.index[rank > 1] if not p[name] < SIGNIFICANT]
    lsd = f"the least significant difference is {rounded(tables.lsd(), tables.average_sed)} at 5%"
    if not close:
        return [f"{lead}, clearly above all the rest ({lsd})."]
    others = "None of the others can" if len(close) == len(rank) - len(first) > 1 else f"{_some(close)} cannot"
    return [f"{lead}.", f"{others} be told from {'it' if len(first) == 1 else 'them'} ({lsd})."]


def _some(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return listed(names)
    return f"{', '.join(map(quoted, names[: _MOST_NAMED - 1]))} and {len(names) - _MOST_NAMED + 1} more"
