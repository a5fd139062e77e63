"""The model of a series, laid out so that its cost is linear in the sites.

    mean = treatment + site + treatment x site + further interactions + slopes x covariates + error

The sites are parted into bundles. A term that stays within bundles is a part of their covariance, and the
bundles are then independent given the treatments and the other terms. Only those have equations.

Each site's means are rotated, so that their errors are independent whatever the variance of the interaction.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy import sparse, special

from fieldtrial.engine.linalg import Floats, Ints, Mask, Matrix, group_means, indicator, runs, side_by_side


@dataclass(frozen=True, eq=False)
class RotatedSite:
    """The n means as their plain average, the `level`, and n - 1 orthonormal contrasts.

    The site's own effect is fixed, so only the contrasts tell of treatments. They are uncorrelated under the
    means' covariance V, and therefore also under V plus any multiple of the identity.
    """

    treatment: Ints  # (n,) each mean's place among the treatments of the series
    basis: Floats  # (n, n - 1)
    contrasts: Floats  # (n - 1,)
    variances: Floats  # (n - 1,)
    level: float
    level_variance: float
    level_covariance: Floats  # (n - 1,) with the contrasts
    df: float  # on which V was estimated
    weight: float  # in the average over sites
    covariates: Floats  # (n, k) each less its mean, and with one slope for all sites

    @classmethod
    def of(cls, treatment: Ints, means: Floats, covariance: Floats, df: float, weight: float = 1.0) -> "RotatedSite":
        with_level = covariance.mean(axis=1)
        centred = covariance - with_level - with_level[:, None] + with_level.mean()
        # The level is given an eigenvalue below all others, so that it comes first even where some are zero.
        centred -= (abs(centred.diagonal().max()) or 1.0) / len(means)
        values, vectors = scipy.linalg.eigh(centred, overwrite_a=True, driver="evd")
        basis, level = vectors[:, 1:], float(means.mean())
        return cls(
            treatment=treatment,
            basis=basis,
            contrasts=(means - level) @ basis,
            variances=np.maximum(values[1:], 0),
            level=level,
            level_variance=float(with_level.mean()),
            level_covariance=with_level @ basis,
            df=df,
            weight=weight,
            covariates=np.zeros((len(means), 0)),
        )

    @property
    def error(self) -> float:
        """The average error variance of a contrast."""
        return float(self.variances.mean())

    def with_error(self, error: float) -> "RotatedSite":
        """With V scaled to that average."""
        factor = error / self.error if error else 0.0
        return replace(
            self,
            variances=factor * self.variances,
            level_variance=factor * self.level_variance,
            level_covariance=factor * self.level_covariance,
        )


_LEAST_ERROR = 1e-7  # of the variance among means; a site with no error at all would have an infinite weight
_UNEQUAL_BELOW = 0.01  # p, that the sites have one error variance
_SPARSE_FROM = 100  # lines of a diagonal matrix


@dataclass(frozen=True, eq=False)
class Interaction:
    """A random effect for each group of treatments in each group of sites, such as treatment x year."""

    of_treatment: Ints  # (t,)
    of_site: Ints  # (s,)

    def codes(self, sites: list[RotatedSite]) -> list[Ints]:
        """For each site, the effect that each of its means has, numbered from 0 over the series."""
        width = self.of_treatment.max() + 1
        keys = [self.of_site[j] * width + self.of_treatment[site.treatment] for j, site in enumerate(sites)]
        occurring = np.unique(np.concatenate(keys))
        return [np.searchsorted(occurring, key) for key in keys]

    def stays_within(self, bundle: Ints) -> bool:
        return len(set(zip(self.of_site, bundle, strict=True))) == len(set(self.of_site))


def diagonal(values: Floats) -> Matrix:
    return np.diag(values) if len(values) < _SPARSE_FROM else sparse.diags_array(values, format="csr")


@dataclass(frozen=True, eq=False)
class Bundle:
    """Some sites. Each design has a line for each of their means, and a column for each effect that they have."""

    places: Ints  # of the sites in the series
    sites: list[RotatedSite]
    columns: Ints  # those of the equations that `design` has
    design: Matrix
    inner: list[Matrix]  # the design of each term that stays within the bundle

    @cached_property
    def lines(self) -> list[slice]:
        return runs([len(site.treatment) for site in self.sites])

    @cached_property
    def contrasts(self) -> Floats:
        return np.concatenate([site.contrasts for site in self.sites])

    def rotated(self, design: Matrix) -> Floats:
        """A design for the contrasts, from that for the means."""
        return np.vstack([(design[lines].T @ site.basis).T for site, lines in zip(self.sites, self.lines, strict=True)])


@dataclass(frozen=True, eq=False)
class SeriesProblem:
    """The variances are those of treatment x site, of each of `terms`, and of treatments if any is `random`."""

    sites: list[RotatedSite]
    terms: list[Interaction]
    group: Ints  # (t,) treatments that no chain of sites links are in different groups
    random: Mask  # (t,)

    @property
    def t(self) -> int:
        return len(self.group)

    @property
    def variances(self) -> int:
        return 1 + len(self.terms) + int(self.random.any())

    @property
    def interaction_df(self) -> int:
        return sum(len(site.contrasts) for site in self.sites) - self.t + int(self.group.max()) + 1 - self._covariates

    @property
    def _covariates(self) -> int:
        return self.sites[0].covariates.shape[1]

    @property
    def slopes(self) -> Ints:
        """The covariates' columns in the equations, which are the last."""
        return np.arange(self.unknowns - self._covariates, self.unknowns)

    @cached_property
    def has_errors(self) -> bool:
        """Without any, the means are a plain table, and treatment x site takes in their error."""
        return any(site.error for site in self.sites)

    def with_error(self, error: float) -> "SeriesProblem":
        """As if all sites were equally precise."""
        return replace(self, sites=[site.with_error(error) for site in self.sites])

    @property
    def errors_are_alike(self) -> bool:
        """Whether the sites' errors differ by no more than their estimates would by chance (Bartlett, 1937)."""
        errors, df = np.array([(site.error, site.df) for site in self.sites]).T
        if not (errors.all() and df.all()):
            return False
        ratio = df.sum() * np.log(np.average(errors, weights=df)) - df @ np.log(errors)
        correction = 1 + (np.sum(1 / df) - 1 / df.sum()) / (3 * (len(df) - 1))
        return bool(special.chdtrc(len(df) - 1, max(ratio, 0) / correction) >= _UNEQUAL_BELOW)

    @cached_property
    def spread(self) -> float:
        """The variance among the means of a site."""
        return float(np.mean([np.mean(site.contrasts**2) for site in self.sites])) or 1.0

    @cached_property
    def _mean_square(self) -> float:
        """That of the interaction in a full table, and roughly so in any other."""
        treatment = np.concatenate([site.treatment for site in self.sites])
        centred = np.concatenate([site.basis @ site.contrasts for site in self.sites])
        left = centred - group_means(centred, treatment)
        return max(float(left @ left) / self.interaction_df, _LEAST_ERROR * self.spread)

    @cached_property
    def least_error(self) -> float:
        return _LEAST_ERROR * (self.spread if self.has_errors else self._mean_square)

    @cached_property
    def unit(self) -> float:
        """A typical variance of a mean."""
        if not self.has_errors:
            return self._mean_square
        return max(float(np.median([site.error for site in self.sites])), self.least_error)

    @cached_property
    def shares(self) -> Floats:
        """(s, groups) each site's share in the average over the sites of its group."""
        weights = np.zeros((len(self.sites), self.group.max() + 1))
        for j, site in enumerate(self.sites):
            weights[j, self.group[site.treatment[0]]] = site.weight
        return weights / weights.sum(axis=0)

    @cached_property
    def pinned(self) -> Ints:
        """The sites take the level of a group with no random treatment, so its first effect is held at zero."""
        firsts = np.unique(self.group, return_index=True)[1]
        return firsts[np.bincount(self.group, self.random) == 0]

    @cached_property
    def _codes(self) -> list[list[Ints]]:
        return [term.codes(self.sites) for term in self.terms]

    @cached_property
    def _sizes(self) -> list[int]:
        return [max(int(each.max()) for each in codes) + 1 for codes in self._codes]

    @cached_property
    def _bundle(self) -> Ints:
        """Each site alone, or the sites of a year or a location together, whichever leaves the least work."""
        return min([np.arange(len(self.sites)), *(term.of_site for term in self.terms)], key=self._work)

    def _sides(self, bundle: Ints) -> tuple[int, Floats]:
        """The sizes of the equations and of each bundle."""
        outer = [size for term, size in zip(self.terms, self._sizes, strict=True) if not term.stays_within(bundle)]
        return self.t + sum(outer) + self._covariates, np.bincount(bundle, [len(site.treatment) for site in self.sites])

    def _work(self, bundle: Ints) -> float:
        equations, bundles = self._sides(bundle)
        return float(equations**3 + np.sum(bundles**3))

    @property
    def largest(self) -> int:
        """The side of the largest dense matrix."""
        equations, bundles = self._sides(self._bundle)
        return max(equations, int(bundles.max()))

    @cached_property
    def inner(self) -> list[int]:
        """The places among the variances of those within bundles, with treatment x site first."""
        return [0, *(k for k, term in enumerate(self.terms, 1) if term.stays_within(self._bundle))]

    @cached_property
    def outer(self) -> dict[int, Ints]:
        """For each other variance, its effects' columns in the equations. The treatments have the first t."""
        places = [k for k in range(1, len(self.terms) + 1) if k not in self.inner]
        parts = runs([self._sizes[k - 1] for k in places], self.t)
        found = {k: np.arange(part.start, part.stop) for k, part in zip(places, parts, strict=True)}
        return found | {self.variances - 1: np.flatnonzero(self.random)} if self.random.any() else found

    @property
    def unknowns(self) -> int:
        return self._sides(self._bundle)[0]

    @cached_property
    def bundles(self) -> list[Bundle]:
        return [self._bundled(np.flatnonzero(self._bundle == each)) for each in np.unique(self._bundle)]

    def _bundled(self, places: Ints) -> Bundle:
        codes = {k: np.concatenate([each[j] for j in places]) for k, each in enumerate(self._codes, 1)}
        effects = [np.concatenate([self.sites[j].treatment for j in places])]
        effects += [self.outer[k][own] for k, own in codes.items() if k in self.outer]
        columns = np.unique(np.concatenate(effects))
        design = sum(indicator(np.searchsorted(columns, each), len(columns)) for each in effects)
        if self._covariates:
            design = side_by_side([design, np.vstack([self.sites[j].covariates for j in places])])
        return Bundle(
            places=places,
            sites=[self.sites[j] for j in places],
            columns=np.append(columns, self.slopes),
            design=design,
            inner=[indicator(np.unique(codes[k], return_inverse=True)[1]) for k in self.inner[1:]],
        )
