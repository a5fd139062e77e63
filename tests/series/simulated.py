"""Simulated series in complete blocks, as plots or as the means that a first stage would give."""

from itertools import product

import numpy as np
import pandas as pd

import fieldtrial as ft
from fieldtrial.series.first_stage import SiteMeans


def plots(sites="NSW", treatments="ABCDEF", reps=3, seed=0, interaction=1.0):
    """`treatments` may give each site its own. A treatment's merit follows from its name's first letter."""
    rng, lines = np.random.default_rng(seed), []
    for number, site in enumerate(sites):
        for name in treatments[site] if isinstance(treatments, dict) else treatments:
            cell = 40 + 10 * number + 2 * (ord(name[0].upper()) - ord("A")) + interaction * rng.normal()
            lines += [(site, rep, name, round(cell + rep + rng.normal(), 2)) for rep in range(1, reps + 1)]
    table = pd.DataFrame(lines, columns=["site", "rep", "treatment", "yield"])
    return table.sample(frac=1, random_state=seed).sort_values(["site", "rep"], kind="stable", ignore_index=True)


def trials(table, **keywords):
    return {site: ft.Trial.from_frame(part, name=site, **keywords) for site, part in table.groupby("site", sort=False)}


def site_means(values, covariance, factors, df, **rest):
    count = len(values)
    return SiteMeans(
        trait="y",
        method="rcbd",
        treatments=list(factors.index),
        values=values,
        covariance=covariance,
        groups=np.zeros(count, dtype=int),
        counts=np.full(count, 3),
        unadjusted=values,
        df=df,
        cv=np.nan,
        factors=factors,
        **rest,
    )


def crossed_factors(levels):
    lines = list(product(*([f"{name}{level}" for level in range(count)] for name, count in levels.items())))
    return pd.DataFrame(lines, [" / ".join(line) for line in lines], list(levels))


def null_series(rng, levels, locations, years=1, *, variances, missing=0.0, ratio=4, step=0.0):
    """Three replicates. A mean's error variance is about 1, and `ratio` times as large at one site as at another.

    No treatment is better than another, unless each is a `step` above the last.
    """
    factors, found = crossed_factors(levels), {}
    t, first = len(factors), pd.factorize(factors.iloc[:, 0])[0]
    draw = {name: np.sqrt(variances.get(name, 0)) for name in ("site", "year", "location", "factor")}
    by_year, by_location = rng.normal(size=(years, t)), rng.normal(size=(locations, t))
    errors = rng.permutation(np.geomspace(ratio**-0.5, ratio**0.5, years * locations))
    for error, (year, location) in zip(errors, product(range(years), range(locations)), strict=True):
        values = np.sqrt(error) * rng.normal(size=t) + draw["site"] * rng.normal(size=t)
        values += draw["year"] * by_year[year] + draw["location"] * by_location[location]
        values += draw["factor"] * rng.normal(size=t)[first] + step * np.arange(t)
        kept = (rng.random(t) >= missing) | (np.arange(t) < 2)
        df = 2 * (kept.sum() - 1)
        covariance = error * rng.chisquare(df) / df * np.eye(kept.sum())
        found[f"{year} {location}"] = site_means(
            values[kept], covariance, factors[kept], df, year=str(year), location=str(location)
        )
    return found
