"""What each adjustment really gained.

A method's own SED is only what it claims. Seen from the best analysis, the error of another is that
analysis's variance plus the squared distance between their means.
"""

import numpy as np

from fieldtrial.comparison.ranking import shared_groups
from fieldtrial.results.fit import Fit

_NOTABLE = 1.05  # a ratio of errors nearer to 1 than this is within what the estimates themselves vary by
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_REPLICATED = 1.9  # plots a treatment


def judged_sed(fit: Fit, best: Fit) -> float:
    """The root mean squared error of the fit's differences, over the pairs that both can compare."""
    apart, groups = fit.means["mean"].to_numpy() - best.means["mean"].to_numpy(), shared_groups(fit, best)
    known = np.isfinite(apart + groups)
    apart, codes = apart[known], np.unique(groups[known], return_inverse=True)[1]
    sizes = np.bincount(codes)
    if not (pairs := np.sum(sizes * (sizes - 1))):
        return np.nan
    squares = np.bincount(codes, (apart - (np.bincount(codes, apart) / sizes)[codes]) ** 2)
    return float(np.sqrt(best.average_sed**2 + 2 * np.sum(sizes * squares) / pairs))


def gain_in_words(subject: str, after: Fit, baseline: str, before: Fit, best: Fit) -> str:
    """`after` against `before`, as the plots that the worse of them would need to match the better."""
    with np.errstate(all="ignore"):
        ratio = (np.float64(judged_sed(before, best)) / judged_sed(after, best)) ** 2
    if not np.isfinite(ratio):
        return ""
    replicates = best.n / (best.means["n"] > 0).sum()
    if ratio > _NOTABLE:
        return f"Compared with {baseline}, {subject} is worth about {_more(ratio, replicates)}."
    if ratio < 1 / _NOTABLE:
        return (
            f"Compared with {baseline}, {subject} loses precision: it would need about {_more(1 / ratio, replicates)}."
        )
    return f"Compared with {baseline}, {subject} makes little difference."


def _more(ratio: float, replicates: float) -> str:
    extra = replicates * (ratio - 1)
    if replicates < _REPLICATED or extra < 1 / 3:
        return f"{ratio - 1:.0%} more plots"
    whole = 0 if extra < 0.75 else round(extra)
    if whole == 0:
        return "half a replicate more"
    return f"{_NUMBERS[whole] if whole < len(_NUMBERS) else whole} more replicate{'s' if whole > 1 else ''}"
