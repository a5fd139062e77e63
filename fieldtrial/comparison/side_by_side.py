"""The table of methods: what each claims, how wrong it is judged to be, and how far it agrees with the report."""

from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.comparison.gains import judged_sed
from fieldtrial.comparison.judging import Judging
from fieldtrial.comparison.ranking import rank_in_groups, shared_groups
from fieldtrial.methods.table import METHODS
from fieldtrial.results.fit import Fit, parameters_of, parts_of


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
