"""The single effects of an unreplicated factorial, for Daniel's (1959) half-normal plot."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.engine.linalg import dense, independent_columns, indicator
from fieldtrial.layout.nesting import factor_codes
from fieldtrial.layout.trial import further_blocks
from fieldtrial.means.cross import as_numbers
from fieldtrial.means.fraction import FractionCross
from fieldtrial.options.roles import GROUPING
from fieldtrial.results.factorial import cross_of
from fieldtrial.results.fit import Fit, parts_of

_DEGREES = ("linear", "quadratic", "cubic")


def single_effects(fit: Fit) -> pd.DataFrame | None:
    """By effect, from the largest: its size, its half-normal quantile, and whether it is in the error.

    Each is a contrast of the plots with unit length, after the blocks and the effects before it. So one that is only
    error has the standard deviation of a plot. None unless the fit takes interactions as its error.
    """
    cross, parts = cross_of(fit), parts_of(fit)
    if not isinstance(cross, FractionCross) or not cross.pools:
        return None
    plots = fit.trial.plots[parts.used]
    place = cross.factors.index.get_indexer(plots["treatment"])
    blocking = [*(name for name in GROUPING if name in plots), *further_blocks(plots)]
    first = [np.ones((len(plots), 1)), *(dense(indicator(factor_codes(plots, name))) for name in blocking)]
    first += [(plots[["treatment"]] == name).to_numpy(float) for name in cross.controls]
    terms = [(term, name) for term in cross.estimable for name in _names(cross, term)]
    columns = np.hstack([*first, *(cross.by_treatment(each)[place] for each in cross.estimable.values())])
    new = independent_columns(columns.T @ columns, np.sum(columns**2, axis=0))
    shown = new[-len(terms) :]
    sizes = np.abs(np.linalg.qr(columns[:, new])[0].T @ parts.observed)[-shown.sum() :]
    lines = [(name, term not in cross.terms) for (term, name), is_new in zip(terms, shown, strict=True) if is_new]
    table = pd.DataFrame(lines, columns=["effect", "in_error"]).set_index("effect")
    table = table.assign(size=sizes).sort_values("size", ascending=False, kind="stable")
    quantiles = special.ndtri(1 - (np.arange(len(table)) + 1 / 2) / len(table) / 2)
    return table.assign(quantile=quantiles)[["size", "quantile", "in_error"]]


def _names(cross: FractionCross, term: tuple[str, ...]) -> list[str]:
    def parts(factor: str) -> list[str]:
        levels = cross.levels[factor]
        if len(levels) == 2:
            return [factor]
        words = _DEGREES if as_numbers(levels) is not None else ()
        return [f"{factor} {words[k] if k < len(words) else f'part {k + 1}'}" for k in range(len(levels) - 1)]

    if not cross.is_whole(term):
        return [f"{cross.in_words(':'.join(term))} part {k + 1}" for k in range(cross.estimable[term].shape[1])]
    return [" \N{MULTIPLICATION SIGN} ".join(each) for each in product(*map(parts, term))]
