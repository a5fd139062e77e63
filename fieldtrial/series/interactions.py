"""The random terms of a series besides treatment x site.

A variety can suit a year at all its locations, and a rate of nitrogen can suit a site in all varieties. Neither
averages out as treatment x site does, so without a term of its own each would pass for a true difference.
"""

from itertools import combinations, product

import numpy as np
import pandas as pd

from fieldtrial.engine.linalg import Ints
from fieldtrial.engine.series.problem import Interaction
from fieldtrial.errors import Notice
from fieldtrial.layout.nesting import linked_groups
from fieldtrial.series.linking import LinkedSites
from fieldtrial.series.notices import SeriesCode

TREATMENT, SITE, YEAR, LOCATION = "treatment", "site", "year", "location"
BASE = f"{TREATMENT}:{SITE}"
_HIGHEST_ORDER = 2  # of the factors' own terms


def interactions(series: LinkedSites) -> tuple[dict[str, Interaction], list[Notice]]:
    """Those that the series can estimate, by name."""
    of_sites, notices = _site_groupings(series)
    found = {}
    for (where, of_site), (what, of_treatment) in product(of_sites.items(), _treatment_groupings(series).items()):
        term = Interaction(of_treatment, of_site)
        if f"{what}:{where}" != BASE and _has_df(term, series):
            found[f"{what}:{where}"] = term
    for where in (YEAR, LOCATION):
        if where in of_sites and f"{TREATMENT}:{where}" not in found:
            text = (
                f"Too few treatments are repeated within and between {where}s to estimate {TREATMENT}:{where}, "
                "so the errors do not allow for it."
            )
            notices.append(Notice(SeriesCode.TERM_LEFT_OUT, text))
    return found, notices


def _site_groupings(series: LinkedSites) -> tuple[dict[str, Ints], list[Notice]]:
    """Years or locations count where there are several, and some site shares its own with another."""
    found, notices = {SITE: pd.factorize(pd.Series([part.site for part in series.parts]))[0]}, []
    for kind in (YEAR, LOCATION):
        labels = pd.Series({name: " ".join(getattr(s, kind).casefold().split()) for name, s in series.sites.items()})
        known = labels[labels != ""]
        if not 1 < known.nunique() < len(known):
            continue
        if len(known) < len(labels):
            text = f"Not every site has a {kind}, so the errors do not allow for {TREATMENT}:{kind}."
            notices.append(Notice(SeriesCode.TERM_LEFT_OUT, text))
        else:
            found[kind] = pd.factorize(labels[[part.site for part in series.parts]])[0]
    if YEAR in found and LOCATION in found and np.array_equal(found[YEAR], found[LOCATION]):
        del found[LOCATION]  # each year had a location of its own
    return found, notices


def _treatment_groupings(series: LinkedSites) -> dict[str, Ints]:
    factors = series.cross.factors.loc[series.observed]
    varying = [name for name in factors if factors[name].nunique() > 1]
    found = {TREATMENT: np.arange(len(factors))}
    for order in range(1, min(len(varying), _HIGHEST_ORDER + 1)):
        for names in combinations(varying, order):
            codes = factors.groupby(list(names), sort=False).ngroup().to_numpy()
            if not any(np.array_equal(codes, other) for other in found.values()):
                found[":".join(f"factor {name}" if name == TREATMENT else name for name in names)] = codes
    return found


def _has_df(term: Interaction, series: LinkedSites) -> bool:
    """Whether some contrast is repeated between its groups of sites, and some of its effects have several means."""
    part = np.repeat(np.arange(len(series.codes)), [len(codes) for codes in series.codes])
    what, where = term.of_treatment[np.concatenate(series.codes)], term.of_site[part]
    effects, effect = np.unique(np.column_stack([what, where]), axis=0, return_inverse=True)
    return _left_over(*effects.T) > 0 and _left_over(effect.ravel(), part) > 0


def _left_over(first: Ints, second: Ints) -> int:
    """The residual df of an additive model of two factors."""
    groups = len(set(linked_groups(first, second)))
    return len(first) - len(set(first)) - len(set(second)) + groups
