"""One trait's answer: the means that lead its report, its factors, and its key figures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.comparison.compare import Comparison, checks_of, judging_of, predictions_that_lead, verdict_of
from fieldtrial.findings.factors import Factors
from fieldtrial.findings.finding import Standing
from fieldtrial.findings.ranking import Judging, may_be_chance
from fieldtrial.means.scales import Scale
from fieldtrial.means.tables import means_of
from fieldtrial.methods.table import by_preference
from fieldtrial.results.fit import Fit, parts_of
from fieldtrial.results.json import plain


@dataclass(frozen=True)
class Headline:
    """The key figures of one trait, by the recommended analysis and on its scale."""

    trait: str
    method: str
    plots: int
    mean: float
    sed: float  # NaN, like the LSD, where strata give each kind of comparison its own
    lsd: float
    cv: float
    p: float | None
    heritability: float | None
    outliers: int
    verdict: str
    warnings: str
    alpha: float  # of the LSD
    scale: str | None


@dataclass(frozen=True, eq=False)
class TraitAnswer:
    comparison: Comparison

    @property
    def fit(self) -> Fit:
        return self.comparison.recommended

    @property
    def judging(self) -> Judging:
        return judging_of(self.comparison)

    @property
    def scale(self) -> Scale | None:
        return means_of(self.fit).scale

    @property
    def tested(self) -> Fit | None:
        """The fit whose test says whether treatments differ."""
        return verdict_of(self.comparison).tested

    @property
    def p(self) -> float | None:
        return self.tested.test["p"] if self.tested and self.tested.test else None

    @property
    def leading_fit(self) -> Fit:
        return predictions_that_lead(self.comparison) or self.fit

    @cached_property
    def standing(self) -> Standing:
        """By the recommended analysis."""
        return self._standing(self.fit)

    @cached_property
    def leading(self) -> Standing:
        """By the means that the verdict ranks."""
        return self.standing if self.leading_fit is self.fit else self._standing(self.leading_fit)

    def _standing(self, fit: Fit) -> Standing:
        by_chance = self.tested is not None and may_be_chance(self.tested, self.judging)
        if self.factors:
            by_chance = by_chance and self.factors.found_nothing
        return Standing(fit, self.judging, checks_of(self.comparison), by_chance)

    @cached_property
    def factors(self) -> Factors | None:
        return Factors(self.fit, self.tested, self.judging) if self.fit.trial.factors.shape[1] > 1 else None

    @cached_property
    def by_strata(self) -> pd.DataFrame | None:
        """The classical analysis of variance of a balanced factorial, with the blocks that it was laid out in."""
        if self.factors is None:
            return None
        terms, is_blocked = set(self.factors.cross.effects()), "block" in self.fit.trial.plots
        fits = (self.comparison.fits.get(method.name) for method in by_preference() if method.anova_title)
        for fit in filter(None, fits):
            blocks = ("block",) if is_blocked else ()
            if tuple(fit.options["blocks"]) == blocks and fit.anova is not None and terms <= set(fit.anova.index):
                return fit.anova
        return None

    @property
    def trial_mean(self) -> float:
        """Of the plots used, in the trait's own unit."""
        return float(self.fit.trial.values[self.fit.trait].to_numpy()[parts_of(self.fit).used].mean())

    @property
    def lsd(self) -> float:
        """Of the leading means; NaN where strata give each kind of comparison its own."""
        return np.nan if self.fit.trial.strata else self.leading_fit.lsd(self.judging.alpha)

    @cached_property
    def headline(self) -> Headline:
        fit, has_one_error = self.fit, not self.fit.trial.strata
        return Headline(
            trait=fit.trait,
            method=fit.method,
            plots=fit.n,
            mean=parts_of(fit).observed.mean(),
            sed=fit.average_sed if has_one_error else np.nan,
            lsd=fit.lsd(self.judging.alpha) if has_one_error else np.nan,
            cv=fit.cv,
            p=fit.test["p"] if fit.test else None,
            heritability=self.leading_fit.heritability,
            outliers=fit.diagnostics.plots["outlier"].sum(),
            verdict=self.comparison.verdict,
            warnings=" ".join(fit.warnings),
            alpha=self.judging.alpha,
            scale=self.scale.name if self.scale else None,
        )

    @cached_property
    def plain(self) -> dict[str, Any]:
        """The comparison as JSON, with each fit's weights and a factorial's further tables."""
        found = self.comparison.to_dict()
        for name, fit in self.comparison.fits.items():
            found["fits"][name]["weights"] = plain(fit.weights.to_dict())
        found["recommended"]["weights"] = plain(self.fit.weights.to_dict())
        return found | (self.factors.to_dict() if self.factors else {})

    def completed(self) -> "TraitAnswer":
        """Much is computed on first use; a failure there must cost only this trait."""
        _ = self.plain, self.headline, self.standing.table, self.leading.table
        return self
