"""What a series says of its sites, and of each treatment at each site."""

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.engine.linalg import Floats
from fieldtrial.means.days import date_column
from fieldtrial.series.linking import LinkedSites
from fieldtrial.series.stability import agreement

_FAR = 3.0  # standard errors
_BY_CHANCE = 0.5  # cells flagged in a whole table; a large one needs more than `_FAR` for that
_NOISY = 2.0  # times the median site's CV
_LOW_HERITABILITY = 0.2
_OTHER_UNIT = 8.0  # times the median site's mean, and its SED or the spread of its values
_LEAST_TO_CORRELATE = 8  # treatments


def cells(series: LinkedSites, surprises: list[tuple[Floats, Floats]], slopes: Floats) -> pd.DataFrame:
    """A line for each treatment at each site: its mean, and what all the other means lead one to expect."""
    tables = []
    for part, (excess, error) in zip(series.parts, surprises, strict=True):
        site, lines = series.sites[part.site], part.lines
        means = (site.values - series.covariates.columns[part.site] @ slopes)[lines]
        own = {"mean": means, "se": np.nan if site.unreplicated else np.sqrt(np.abs(site.covariance.diagonal()[lines]))}
        own |= {"n": site.counts[lines], "unadjusted": site.unadjusted[lines]}
        own |= {"expected": means - excess, "standardised": excess / error}
        own |= date_column(site.calendar, site.scale.back(means)[0] if site.scale else means)
        tables.append(pd.DataFrame({"site": part.site, "treatment": part.treatments, **own}))
    table = pd.concat(tables, ignore_index=True)
    limit = max(_FAR, -special.ndtri(_BY_CHANCE / 2 / len(table)))
    table.insert(table.columns.get_loc("standardised") + 1, "far", table["standardised"].abs() > limit)
    return table


def by_site(series: LinkedSites, table: pd.DataFrame) -> pd.DataFrame:
    """The means of `cells`, with treatments down and sites across."""
    means = table.pivot(index="treatment", columns="site", values="mean")
    return means.reindex(pd.Index(series.treatments, name="treatment"), columns=pd.Index(series.sites, name="site"))


def sites(series: LinkedSites, site_means: pd.DataFrame, checks: tuple[str, ...]) -> pd.DataFrame:
    lines = {
        name: {
            "year": site.year,
            "location": site.location,
            "method": site.method,
            "plots": int(site.counts.sum()),
            "treatments": len(site.treatments),
            "mean": site.values.mean(),
            "sed": site.sed if site.has_error else np.nan,
            "cv": site.cv,
            "heritability": site.heritability(checks) if site.has_error else np.nan,
            "trial_mean": site.trial_mean,
        }
        for name, site in series.sites.items()
    }
    table = pd.DataFrame.from_dict(lines, orient="index").rename_axis("site").assign(agreement=agreement(site_means))
    table = table.assign(note=_notes(table, table["sed"] if table["sed"].notna().all() else site_means.std()))
    dates = [site.calendar.filed(site.trial_mean) if site.calendar else "" for site in series.sites.values()]
    return table.assign(trial_mean_date=dates) if any(dates) else table


def _notes(table: pd.DataFrame, spread: pd.Series) -> list[str]:
    """What makes a site stand out. A low heritability does only where the other sites tell treatments apart."""
    sizes = pd.concat([table["mean"], spread], axis=1).where(lambda each: each > 0)
    ratios = sizes / sizes.quantile(0.5, interpolation="lower")
    usually_clear = table["heritability"].dropna().median() > 2 * _LOW_HERITABILITY
    signs = {
        "far from the other sites: check the unit": (ratios > _OTHER_UNIT).all(axis=1)
        | (ratios < 1 / _OTHER_UNIT).all(axis=1),
        "high CV": table["cv"] > _NOISY * table["cv"].dropna().median(),
        "low heritability": (table["heritability"] < _LOW_HERITABILITY) & usually_clear,
        "ranks treatments against the other sites": (table["agreement"] < 0)
        & (table["treatments"] >= _LEAST_TO_CORRELATE)
        & (table["agreement"].dropna().median() > 0),
    }
    return ["; ".join(words for words, holds in signs.items() if holds[name]) for name in table.index]
