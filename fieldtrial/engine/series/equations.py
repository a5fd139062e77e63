"""The mixed model equations of a series at given variances: the means, the REML deviance and its derivatives.

With P the REML projection and V_k the slope of the covariance in variance k, the gradient and the expected
information are

    tr(P V_k) - y' P V_k P y    and    tr(P V_k P V_l)

P is block diagonal over the bundles, less G C G', with G the weighted design and C the inverse of the equations.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from fieldtrial.engine.linalg import Cholesky, Floats, Matrix
from fieldtrial.engine.series.problem import Bundle, SeriesProblem, diagonal

_UNPREDICTED = 1e-7  # of the precision of a mean; with less left, its own effects fit it exactly


@dataclass(frozen=True, eq=False)
class WeightedBundle:
    """A bundle's contrasts under their covariance R, which is the errors' plus variance x Z Z' for each root Z."""

    bundle: Bundle
    design: Floats  # B
    roots: list[Matrix]  # in the order of the problem's inner variances
    precision: Matrix  # 1 / R
    log_det: float

    @classmethod
    def of(cls, bundle: Bundle, variances: Floats, least_error: float) -> "WeightedBundle":
        own = np.maximum(np.concatenate([site.variances for site in bundle.sites]), least_error) + variances[0]
        design, roots = bundle.rotated(bundle.design), [bundle.rotated(each) for each in bundle.inner]
        if roots:
            shared = sum(variance * (root @ root.T) for variance, root in zip(variances[1:], roots, strict=True))
            factor = Cholesky(np.diag(own) + shared)
            precision, log_det = factor.inverse, factor.log_det
        else:
            precision, log_det = diagonal(1 / own), float(np.log(own).sum())
        return cls(bundle, design, [diagonal(np.ones(len(own))), *roots], precision, log_det)

    @cached_property
    def weighted(self) -> Floats:
        """B over R."""
        return self.precision @ self.design

    def gram(self, columns: Floats) -> Floats:
        """X' X over R. Where R is diagonal it is a matrix times itself, which takes half the work."""
        if len(self.roots) > 1:
            return columns.T @ self.precision @ columns
        whitened = columns * np.sqrt(self.precision.diagonal())[:, None]
        return whitened.T @ whitened

    def residuals(self, effects: Floats) -> Floats:
        """P y: what the effects leave of the contrasts, over R."""
        return self.precision @ (self.bundle.contrasts - self.design @ effects[self.bundle.columns])


class SeriesEquations:
    """Bundles are weighed one at a time and never kept, so memory is the sites' bases and a few squares."""

    def __init__(self, problem: SeriesProblem, variances: Floats) -> None:
        self.problem, self.variances = problem, variances
        size, groups = problem.unknowns, problem.shares.shape[1]
        self.gram, self.right, self.deviance = np.zeros((size, size)), np.zeros(size), 0.0
        self._level, self._level_design = np.zeros(groups), np.zeros((groups, size))
        self._level_covariance = np.zeros((groups, groups))
        for part in self.parts():
            columns, contrasts = part.bundle.columns, part.bundle.contrasts
            self.gram[np.ix_(columns, columns)] += part.gram(part.design)
            self.right[columns] += (part.precision @ contrasts) @ part.design
            self.deviance += part.log_det + contrasts @ (part.precision @ contrasts)
            self._add_levels(part)
        self._solve()

    def parts(self) -> Iterator[WeightedBundle]:
        problem = self.problem
        return (
            WeightedBundle.of(bundle, self.variances[problem.inner], problem.least_error) for bundle in problem.bundles
        )

    def _solve(self) -> None:
        """Random effects are in units of their standard deviation, which lets that be zero."""
        problem = self.problem
        scale, prior = np.full(len(self.right), np.sqrt(problem.unit)), np.zeros(len(self.right))
        scale[problem.pinned], prior[problem.pinned] = 0, 1
        for k, columns in problem.outer.items():
            scale[columns], prior[columns] = np.sqrt(self.variances[k]), 1
        self._scale, self._factor = scale, Cholesky(self.gram * scale * scale[:, None] + np.diag(prior))
        self.effects = scale * self._factor.solve(scale * self.right)
        self.deviance += self._factor.log_det - self.effects @ self.right

    @cached_property
    def inverse(self) -> Floats:
        """The covariance of the effects' errors."""
        return self._factor.inverse * self._scale * self._scale[:, None]

    def _add_levels(self, part: WeightedBundle) -> None:
        """The average level of the sites, less its regression on their contrasts, of which it is then independent."""
        bundle, (between, *inner) = part.bundle, self.variances[self.problem.inner]
        shares, sizes = self.problem.shares[bundle.places], np.array([len(site.treatment) for site in bundle.sites])
        on_means = np.repeat(shares / sizes[:, None], sizes, axis=0)
        own = np.array([site.level_variance for site in bundle.sites]) + between / sizes
        variance = shares.T @ (own[:, None] * shares)
        cross = np.vstack([np.outer(site.level_covariance, shares[j]) for j, site in enumerate(bundle.sites)])
        for size, design, root in zip(inner, bundle.inner, part.roots[1:], strict=True):
            loading = design.T @ on_means
            variance += size * loading.T @ loading
            cross += size * root @ loading
        slopes = part.precision @ cross
        self._level += [site.level for site in bundle.sites] @ shares - bundle.contrasts @ slopes
        self._level_design[:, bundle.columns] += (bundle.design.T @ on_means).T - slopes.T @ part.design
        self._level_covariance += variance - cross.T @ slopes

    def means(self) -> tuple[Floats, Floats]:
        """Each treatment's effect plus the average effect of its group's sites, and their covariance."""
        t, group, design = self.problem.t, self.problem.group, self._level_design
        values = self.effects[:t] + (self._level - design @ self.effects)[group]
        shared = design @ self.inverse
        across, of_levels = shared[group, :t], shared @ design.T + self._level_covariance
        return values, self.inverse[:t, :t] - across - across.T + of_levels[np.ix_(group, group)]

    def surprises(self) -> list[tuple[Floats, Floats]]:
        """For each site, how far each mean is from what all other means predict, and the standard error of that.

        Both are NaN for a mean that nothing predicts, as that of a fixed treatment at its only site.
        """
        found = {}
        for part in self.parts():
            bundle, residuals, start = part.bundle, part.residuals(self.effects), 0
            inverse = self.inverse[np.ix_(bundle.columns, bundle.columns)]
            for place, site in zip(bundle.places, bundle.sites, strict=True):
                own = slice(start, start := start + len(site.contrasts))
                whole = np.einsum("ij,ji->i", site.basis, part.precision[own, own] @ site.basis.T)
                weighted = site.basis @ part.weighted[own]
                left = whole - np.einsum("ij,ij->i", weighted @ inverse, weighted)
                precision = np.where(left > _UNPREDICTED * whole, left, np.nan)
                found[place] = site.basis @ residuals[own] / precision, precision**-0.5
        return [found[place] for place in sorted(found)]


class Scores:
    """In units of the deviance, so `information` is twice Fisher's."""

    def __init__(self, equations: SeriesEquations) -> None:
        count, inner = equations.problem.variances, equations.problem.inner
        self._equations = equations
        self.traces, self._squares, self.information = np.zeros(count), np.zeros(count), np.zeros((count, count))
        self._spread = {k: np.zeros_like(equations.gram) for k in inner}  # G' V_k G
        for part in equations.parts():
            self._add_bundle(part)
        self._add_between_bundles()
        if equations.problem.outer:
            self._add_outer()
        self.gradient = self.traces - self._squares

    def _add_bundle(self, part: WeightedBundle) -> None:
        equations, own = self._equations, np.ix_(part.bundle.columns, part.bundle.columns)
        residuals, roots = part.residuals(equations.effects), dict(zip(self._spread, part.roots, strict=True))
        loadings = {k: root.T @ part.weighted for k, root in roots.items()}
        for k, root in roots.items():
            self._squares[k] += np.sum((root.T @ residuals) ** 2)
            self._spread[k][own] += loadings[k].T @ loadings[k]
        inverse = equations.inverse[own]
        for k, other in product(roots, repeat=2):
            middle = roots[k].T @ part.precision @ roots[other]
            crossed = loadings[k].T @ (middle @ loadings[other]) if k or other else part.gram(part.weighted)
            self.information[k, other] += (middle * middle).sum() - 2 * np.einsum("ij,ij->", inverse, crossed)
            if other == k:
                self.traces[k] += middle.trace()

    def _add_between_bundles(self) -> None:
        solved = {k: self._equations.inverse @ spread for k, spread in self._spread.items()}
        for k in solved:
            self.traces[k] -= solved[k].trace()
        for k, other in product(solved, repeat=2):
            self.information[k, other] += np.einsum("ij,ji->", solved[k], solved[other])

    def _add_outer(self) -> None:
        equations, outer = self._equations, self._equations.problem.outer
        residuals = equations.right - equations.gram @ equations.effects
        for k, columns in outer.items():
            left = -equations.inverse @ equations.gram[:, columns]
            left[columns, np.arange(len(columns))] += 1
            projected = equations.gram @ left  # B' P Z
            self.traces[k], self._squares[k] = projected[columns].trace(), np.sum(residuals[columns] ** 2)
            for other, lines in outer.items():
                self.information[k, other] = np.sum(projected[lines] ** 2)
            for other, spread in self._spread.items():
                self.information[k, other] = self.information[other, k] = np.vdot(left, spread @ left)
