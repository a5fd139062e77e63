"""The table of methods: what each claims, what it really gains, and how far it agrees with the report.

A method's own SED is only what it claims. Seen from the best analysis, the error of another is that
analysis's variance plus the squared distance between their means.
"""

from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.findings.ranking import Judging, rank_in_groups, shared_groups
from fieldtrial.findings.sentences import rounded
from fieldtrial.methods.table import METHODS
from fieldtrial.results.fit import Fit, parts_of
from fieldtrial.results.result import parameters_of

NOTABLE = 1.05  # a ratio of errors nearer to 1 than this is within what the estimates themselves vary by
_HARDLY_MOVED = 0.01  # SEDs
_MOSTLY_ERROR = 2  # the gain in claimed precision, over that in the means themselves
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_REPLICATED = 1.9  # plots a treatment
# Where the analyses' own SEDs, which stand in a table nearby, seem to say otherwise.
_DESPITE_ITS_SED = " The simpler analysis claims the smaller SED, but that SED leaves out the pattern that it misses."
_TOO_BOLD = " It claims the smaller SED, but its means lie further from those of the recommended analysis."
_ALIKE_MEANS = ": their means are about equally precise, although their SEDs differ"


def judged_sed(fit: Fit, best: Fit) -> float:
    """The root mean squared error of the fit's differences, over the pairs that both can compare."""
    if fit.neighbour_test and fit is not best:
        return np.nan  # the means of pure stands answer another question
    apart, groups = fit.means["mean"].to_numpy() - best.means["mean"].to_numpy(), shared_groups(fit, best)
    known = np.isfinite(apart + groups)
    apart, codes = apart[known], np.unique(groups[known], return_inverse=True)[1]
    sizes = np.bincount(codes)
    if not (pairs := np.sum(sizes * (sizes - 1))):
        return np.nan
    squares = np.bincount(codes, (apart - (np.bincount(codes, apart) / sizes)[codes]) ** 2)
    return float(np.sqrt(best.average_sed**2 + 2 * np.sum(sizes * squares) / pairs))


def gain(after: Fit, before: Fit, best: Fit) -> float:
    with np.errstate(all="ignore"):
        return float((np.float64(judged_sed(before, best)) / judged_sed(after, best)) ** 2)


def loses_precision(after: Fit, before: Fit, best: Fit) -> bool:
    return gain(after, before, best) < 1 / NOTABLE


def gain_in_words(subject: str, after: Fit, baseline: str, before: Fit, best: Fit) -> str:
    """`after` against `before`, as the plots that the worse of them would need to match the better."""
    ratio = gain(after, before, best)
    if not 0 < ratio < np.inf:
        return ""
    replicates = best.n / (best.means["n"] > 0).sum()
    opening = f"Compared with {baseline}, {subject}"
    claimed = (before.average_sed / after.average_sed) ** 2 if after.average_sed else np.inf
    if ratio > NOTABLE:
        why = _DESPITE_ITS_SED if claimed <= 1 else ""
        return f"{opening} is worth about {_more(ratio, replicates)}.{why}"
    if ratio < 1 / NOTABLE:
        why = _TOO_BOLD if claimed >= 1 else ""
        return f"{opening} loses precision: it would need about {_more(1 / ratio, replicates)}.{why}"
    why = "" if 1 / NOTABLE <= claimed <= NOTABLE else _ALIKE_MEANS
    return f"{opening} makes little difference{why}."


def out_of_the_error(factors: str, after: Fit, before: Fit, best: Fit) -> str:
    """Blocks that hold the treatments evenly, or nearly so, do their work on the error and not on the means."""
    if not (after.average_sed and before.average_sed**2 > NOTABLE * after.average_sed**2):
        return ""
    moved = (after.means["mean"] - before.means["mean"]).std(ddof=0) / after.average_sed
    if moved < _HARDLY_MOVED:
        effect = "leaves the means as they are, but takes"
    elif (before.average_sed / after.average_sed) ** 2 > _MOSTLY_ERROR * gain(after, before, best):
        effect = "takes"
    else:
        return ""
    seds = (rounded(fit.average_sed, after.average_sed) for fit in (before, after))
    falls = "the standard error of a difference falls from {} to {}".format(*seds)
    return f"Adjusting for {factors} {effect} their variation out of the error: {falls}."


def _more(ratio: float, replicates: float) -> str:
    extra = replicates * (ratio - 1)
    if replicates < _REPLICATED or extra < 1 / 3:
        return f"{ratio - 1:.0%} more plots"
    whole = 0 if extra < 0.75 else round(extra)
    if whole == 0:
        return "half a replicate more"
    return f"{_NUMBERS[whole] if whole < len(_NUMBERS) else whole} more replicate{'s' if whole > 1 else ''}"


def side_by_side(
    fits: dict[str, Fit], left_out: dict[str, str], reported: Fit, best: Fit, judging: Judging
) -> pd.DataFrame:
    places, aic = _places(reported, judging), _aic(fits)
    found = {fit: _line(fit, best, places, judging) for fit in dict.fromkeys([*fits.values(), reported])}
    lines: dict[str, dict[str, Any]] = {name: {"note": f"Left out: {reason}"} for name, reason in left_out.items()}
    lines |= {name: found[fit] | {"aic": aic.get(name, np.nan)} for name, fit in fits.items()}
    order = [name for name in METHODS if name in lines]
    index = pd.Index([*order, "recommended"], name="method")
    return pd.DataFrame([*map(lines.get, order), found[reported]], index, list(found[reported]))


def _aic(fits: dict[str, Fit]) -> dict[str, float]:
    """Comparable methods can still differ in fixed effects: complete blocks fixed in one, random in another."""
    fits = {name: fit for name, fit in fits.items() if METHODS[name].likelihood_comparable}
    counts = [parts_of(fit).df for fit in fits.values()]
    return {
        name: 2 * (parameters_of(fit).estimated - fit.log_likelihood)
        for name, fit in fits.items()
        if parts_of(fit).df == counts[0] and fit.log_likelihood is not None
    }


def _places(fit: Fit, judging: Judging) -> np.ndarray:
    return rank_in_groups(fit, shared_groups(fit, fit), judging)


def _line(fit: Fit, best: Fit, reported_places: np.ndarray, judging: Judging) -> dict[str, Any]:
    moran = fit.diagnostics.moran() if "row" in fit.trial.plots else {"row": np.nan, "col": np.nan}
    places, top = _places(fit, judging), _top_tenth(reported_places)
    known = np.isfinite(places + reported_places)
    order = np.array([_mid_ranks(each[known]) for each in (places, reported_places)])
    ranked = known.sum() > 1 and np.ptp(order, axis=1).all()
    return {
        "sed": fit.average_sed,
        "judged_sed": judged_sed(fit, best),
        "efficiency": fit.efficiency,
        "aic": np.nan,
        "moran_row": moran["row"],
        "moran_col": moran["col"],
        "rank_agreement": np.corrcoef(order)[0, 1] if ranked else np.nan,
        "top_agreement": _top_tenth(places)[top].mean() if ranked else np.nan,
        "note": " ".join(fit.warnings),
    }


def _mid_ranks(places: np.ndarray) -> np.ndarray:
    """Spearman's, in which ties share the middle of their places."""
    ordered = np.sort(places)
    return (np.searchsorted(ordered, places, "left") + np.searchsorted(ordered, places, "right")) / 2


def _top_tenth(places: np.ndarray) -> np.ndarray:
    """The best treatments: a tenth of them, rounded up, and any that tie with those."""
    return places <= np.ceil(np.isfinite(places).sum() / 10)
