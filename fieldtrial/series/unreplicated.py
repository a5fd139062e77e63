"""What a series does for its sites of one replicate: the error that they borrow, their covariates, and their words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldtrial.engine.linalg import Floats
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.model.constant import constant_treatments
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.notices import SeriesCode
from fieldtrial.series.stability import interaction
from fieldtrial.words import listed, quoted

Sites = Mapping[str, SiteMeans]

LEAST_DISTINCT = 4  # values of a site, before their likeness to others is more than chance
_ALIASED = 1e-8  # of a covariate's spread
_FINE = 0.1  # the last digit of the values, over their standard deviation
_MOST_DECIMALS = 6


def borrowed_error(sites: Sites) -> float:
    """The variance of one plot, pooled over the replicated sites by their df. With none of those it is 0."""
    lenders = [site for site in sites.values() if not site.unreplicated]
    errors = [site.sed**2 / 2 / np.mean(1 / site.counts) for site in lenders]
    return float(np.average(errors, weights=[site.df for site in lenders])) if lenders else 0.0


def constant_over_sites(sites: Sites) -> set[str]:
    """The treatments that may be the same on every plot. One value cannot show that, but the other sites can."""
    found = {name for site in sites.values() for name in site.constant}
    if plain := [site for site in sites.values() if site.unreplicated]:
        codes, names = pd.factorize(pd.Series([name for site in plain for name in site.treatments]))
        found |= set(names[constant_treatments(np.concatenate([site.values for site in plain]), codes)])
    return found


@dataclass(frozen=True, eq=False)
class SharedCovariates:
    """Those whose slope the sites of one replicate share. A replicated site has been adjusted by a slope of its own."""

    names: list[str]
    spreads: Floats  # (k,) by which the columns were divided
    columns: dict[str, Floats]  # (n, k) for each site, less its own mean

    @classmethod
    def of(cls, sites: Sites) -> "SharedCovariates":
        varying = {
            (name, covariate): np.array(values) - np.mean(values)
            for name, site in sites.items()
            for covariate, values in zip(site.covariates, site.covariate_values, strict=False)
            if np.ptp(values)
        }
        names = {covariate.casefold(): covariate for _, covariate in varying}
        columns = {name: np.zeros((len(site.values), len(names))) for name, site in sites.items()}
        for (name, covariate), values in varying.items():
            columns[name][:, list(names).index(covariate.casefold())] = values
        spreads = np.vstack([*columns.values()]).std(axis=0)
        found = cls(list(names.values()), spreads, {name: each / spreads for name, each in columns.items()})
        found._check(sites)
        return found

    def _check(self, sites: Sites) -> None:
        left = []
        for k, covariate in enumerate(self.names):
            table = pd.DataFrame(
                {name: pd.Series(self.columns[name][:, k], site.treatments) for name, site in sites.items()}
            )
            left.append(interaction(table).fillna(0).to_numpy().ravel())
            if np.linalg.matrix_rank(np.array(left), _ALIASED * np.sqrt(table.size)) <= k:
                message = (
                    f"The covariate {quoted(covariate)} says nothing beyond treatments, sites and other covariates, "
                    "so its slope cannot be estimated."
                )
                raise TrialError(message, code=Fault.NOT_ESTIMABLE, option="covariates")


def on_unreplicated(sites: Sites, covariates: SharedCovariates) -> Iterator[Notice]:
    if not (plain := {name: site for name, site in sites.items() if site.unreplicated}):
        return
    if len(plain) == len(sites):
        text = (
            "Each site has one value for each treatment, so the interaction with sites cannot be told apart from the "
            "error of the plots. The tests use the two together."
        )
    else:
        has, borrows = ("has", "it borrows") if len(plain) == 1 else ("have", "they borrow")
        lenders = "site" if len(sites) - len(plain) == 1 else "sites"
        text = (
            f"{listed(plain)} {has} one plot of each treatment, so {borrows} the error of a plot from the replicated "
            f"{lenders}."
        )
    if covariates.names:
        where = "over all sites" if len(plain) == len(sites) else "for all sites of one replicate"
        text += f" The adjustment for {listed(covariates.names)} is estimated once, {where}."
    yield Notice(SeriesCode.UNREPLICATED, text)
    values = np.concatenate([site.values for site in plain.values()])
    if 2 * np.unique(values, return_counts=True)[1].max() > len(values):
        text = "Most of the single values are the same, so intervals and p-values are only a rough guide."
        yield Notice(SeriesCode.VALUES_IN_DOUBT, text)
    yield from _on_summaries(sites)


def _on_summaries(sites: Sites) -> Iterator[Notice]:
    """A sheet of means beside its plots, or the column of averages in a table of means, would count the data twice."""
    table = pd.DataFrame({name: pd.Series(site.unadjusted, site.treatments) for name, site in sites.items()})
    total, count = table.sum(axis=1), table.count(axis=1)
    replicated = {quoted(name): table[name] for name, site in sites.items() if not site.unreplicated}
    for name, site in sites.items():
        if not site.unreplicated or len(set(site.values)) < LEAST_DISTINCT:
            continue
        own, others = table[name].dropna(), {"the other sites": (total - table[name]) / (count - 1)}
        measured = site.scale.back(own.to_numpy())[0] if site.scale else own.to_numpy()
        room = min(_last_digit(measured) / measured.std(), _FINE) * own.std()
        for source, means in (replicated | (others if len(sites) > 2 else {})).items():
            if ((own - means[own.index]).abs() <= room).all():
                text = (
                    f"The values of {quoted(name)} are the means of {source}, and it counts as a site. If it is only a "
                    "summary, leave it out: it makes the differences look more certain than they are."
                )
                yield Notice(SeriesCode.COPIES, text)
                break


def _last_digit(values: Floats) -> float:
    steps = 10.0 ** -np.arange(_MOST_DECIMALS + 1)
    return next((step for step in steps if np.allclose(values / step, np.round(values / step), 0, 1e-6)), steps[-1])
