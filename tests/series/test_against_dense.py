"""The second stage against REML written out on the full covariance of all means."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.optimize

from fieldtrial.engine.series import problem
from fieldtrial.series.combined import fixed_of
from fieldtrial.series.second_stage import second_stage
from tests.series.simulated import crossed_factors, site_means

CHECKS = ("a0", "a1")


def series(levels, years, locations):
    """Correlated errors, every kind of interaction, and a sixth of the cells missing."""
    rng, factors, sites = np.random.default_rng(4), crossed_factors(levels), {}
    t, first = len(factors), pd.factorize(factors.iloc[:, 0])[0]
    merit, by_year, by_location = (1.5 * rng.normal(size=(count, t)) for count in (1, years, locations))
    for year, location in product(range(years), range(locations)):
        kept = rng.random(t) > 1 / 6
        root = rng.normal(size=(kept.sum(), 30)) / 8 + rng.normal(size=30) / 8
        values = 20 + 5 * year + (2 * merit[0] + by_year[year] + by_location[location] + rng.normal(size=t))
        values = (values + rng.normal(size=t)[first])[kept] + root @ rng.normal(size=30)
        labels = {"year": str(year), "location": str(location)}
        sites[f"{year}-{location}"] = site_means(values, root @ root.T, factors[kept], 20, **labels)
    return sites


class Dense:
    def __init__(self, sites, terms, random):
        cells = pd.concat(
            site.factors.assign(treatment=site.treatments, site=name, year=site.year, location=site.location)
            for name, site in sites.items()
        )
        self.y = np.concatenate([site.values for site in sites.values()])
        self.errors = scipy.linalg.block_diag(*(site.covariance for site in sites.values()))
        of_treatment, of_site = (pd.get_dummies(cells[name], dtype=float) for name in ("treatment", "site"))
        self.names = of_treatment.columns
        fixed = self.names.isin(CHECKS) if random else np.arange(len(self.names)) > 0
        self.x = np.hstack([of_treatment.loc[:, fixed], of_site])
        self.wanted = np.hstack([np.eye(len(fixed))[:, fixed], np.full((len(fixed), len(sites)), 1 / len(sites))])
        self.entries = of_treatment.to_numpy() * ~fixed if random else 0 * of_treatment.to_numpy()
        keys = [cells[term.split(":")].agg("|".join, axis=1).to_numpy(str) for term in terms]
        self.slopes = [(key[:, None] == key).astype(float) for key in keys]
        if random:
            self.slopes[-1] = self.entries @ self.entries.T

    def at(self, variances):
        v = self.errors + np.tensordot(variances, self.slopes, 1)
        inverse = np.linalg.inv(v)
        c = np.linalg.inv(self.x.T @ inverse @ self.x)
        return v, inverse, c, inverse - inverse @ self.x @ c @ self.x.T @ inverse

    def deviance(self, variances):
        v, _, c, p = self.at(variances)
        return np.linalg.slogdet(v)[1] - np.linalg.slogdet(c)[1] + self.y @ p @ self.y

    def means(self, variances):
        v, inverse, c, p = self.at(variances)
        with_data = variances[-1] * self.entries.T
        weights = self.wanted @ c @ self.x.T @ inverse + with_data @ p
        own = np.diag(variances[-1] * self.entries.any(axis=0))
        return weights @ self.y, weights @ v @ weights.T - weights @ with_data.T - with_data @ weights.T + own


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(
    ("levels", "years", "locations", "random", "terms"),
    [
        ({"a": 9}, 1, 4, False, "treatment:site"),
        ({"a": 9}, 1, 4, True, "treatment:site treatment"),
        ({"a": 9}, 3, 4, False, "treatment:site treatment:year treatment:location"),
        ({"a": 9}, 3, 2, True, "treatment:site treatment:year treatment:location treatment"),
        ({"a": 3, "b": 4}, 1, 4, False, "treatment:site a:site b:site"),
    ],
)
def test_variances_means_errors_and_surprises(levels, years, locations, random, terms, sparse, monkeypatch):
    if sparse:
        monkeypatch.setattr(problem, "_SPARSE_FROM", 0)
        monkeypatch.setattr("fieldtrial.engine.linalg._SPARSE_FROM", 0)
    sites = series(levels, years, locations)
    found = second_stage(sites, random=random, checks=CHECKS if random else None)
    assert list(found.parameters) == terms.split()
    dense, variances = Dense(sites, terms.split(), random), np.array(list(found.parameters.values()))
    best = scipy.optimize.minimize(dense.deviance, np.ones(len(variances)), bounds=[(0, None)] * len(variances))
    assert dense.deviance(variances) < best.fun + 1e-6
    means, covariance = dense.means(variances)
    np.testing.assert_allclose(found.means["mean"][dense.names], means, rtol=1e-9)
    np.testing.assert_allclose(found.covariance.loc[dense.names, dense.names], covariance, atol=1e-9)
    p = dense.at(variances)[3]
    information = [[np.trace(p @ a @ p @ b) / 2 for a in dense.slopes] for b in dense.slopes]
    np.testing.assert_allclose(found.parameter_table["se"], np.sqrt(np.linalg.inv(information).diagonal()), rtol=1e-7)
    if fixed_of(found) is found:
        known = p.diagonal() > 1e-9
        cells = found.cells[known]
        np.testing.assert_allclose(cells["mean"] - cells["expected"], (p @ dense.y)[known] / p.diagonal()[known])
        np.testing.assert_allclose(cells["standardised"], (p @ dense.y)[known] / np.sqrt(p.diagonal()[known]))
        assert found.cells["expected"][~known].isna().all()
