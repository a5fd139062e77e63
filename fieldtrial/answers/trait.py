"""One trait's answer: the means that lead its report, its factors, and its key figures."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import pandas as pd

from fieldtrial.answers.direction import on_the_guess
from fieldtrial.comparison.compare import Comparison, verdict_of
from fieldtrial.errors import Notice
from fieldtrial.findings.finding import Finding, NoLsd
from fieldtrial.layout.trial import measured_as
from fieldtrial.methods.table import by_preference
from fieldtrial.results.effects import single_effects
from fieldtrial.results.factors import Factors, named_best
from fieldtrial.results.fit import Fit
from fieldtrial.results.json import plain
from fieldtrial.results.notices import FitCode
from fieldtrial.results.responses import Response, responses_as_dict, responses_of
from fieldtrial.results.result import finding_of


@dataclass(frozen=True)
class Headline:
    """The key figures of one trait, as its report gives them. The SED and the LSD are on the scale of the analysis."""

    trait: str
    method: str
    plots: int
    mean: float
    sed: float
    lsd: float
    cv: float
    p: float
    heritability: float | None
    outliers: int
    verdict: str
    warnings: str
    alpha: float
    scale: str | None
    no_lsd: NoLsd | None
    leader: str
    mean_on_scale: float
    spatial_gain: float | None
    leader_name: str | None = None
    mean_date: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Without the figures that only some trials can have, where this one has not."""
        optional = [each.name for each in fields(self) if each.default is None]
        return {name: value for name, value in asdict(self).items() if value is not None or name not in optional}


def summarised(finding: Finding, factors: Factors | None) -> dict[str, Any]:
    """What the summary of a trial and that of a series both take from a finding."""
    return {
        **finding.figures(),
        "alpha": finding.judging.alpha,
        "leader": "; ".join(named_best(finding, factors)),
        "scale": finding.scale.name if finding.scale else None,
        "mean_on_scale": finding.mean_on_scale,
        **({"leader_name": "; ".join(finding.labels.of(finding.leaders))} if finding.labels.names else {}),
    }


@dataclass(frozen=True, eq=False)
class TraitAnswer:
    comparison: Comparison
    is_guessed: bool = False  # whether only its header says that lower is better

    @property
    def fit(self) -> Fit:
        return self.comparison.recommended

    @property
    def notices(self) -> list[Notice]:
        """Any guess, and those of the fit, less what was chosen unasked: the verdict tells that."""
        own = [notice for notice in self.fit.notices if notice.code not in (FitCode.CHOSEN, FitCode.POOLED)]
        return [*self.guesses, *own]

    @property
    def guesses(self) -> list[Notice]:
        return [on_the_guess(measured_as(self.fit.trial)[self.fit.trait])] if self.is_guessed else []

    @property
    def leading_fit(self) -> Fit:
        return verdict_of(self.comparison).leading

    @property
    def finding(self) -> Finding:
        """Of the means that lead the report."""
        return verdict_of(self.comparison).finding

    @cached_property
    def unshrunk(self) -> Finding | None:
        """Of the recommended analysis, where its predictions lead in its place."""
        return None if self.leading_fit is self.fit else finding_of(self.fit, self.finding.checks)

    @property
    def factors(self) -> Factors | None:
        return verdict_of(self.comparison).factors

    @cached_property
    def responses(self) -> list[Response]:
        return responses_of(self.fit)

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

    @cached_property
    def effects(self) -> pd.DataFrame | None:
        return single_effects(self.fit)

    @cached_property
    def headline(self) -> Headline:
        fit = self.fit
        return Headline(
            trait=fit.trait,
            method=fit.method,
            plots=fit.n,
            cv=fit.cv,
            heritability=self.finding.heritability,
            outliers=fit.diagnostics.plots["outlier"].sum(),
            spatial_gain=self.comparison.spatial_gain,
            verdict=self.comparison.verdict,
            warnings=" ".join(notice.text for notice in self.notices),
            **summarised(self.finding, self.factors),
        )

    @cached_property
    def plain(self) -> dict[str, Any]:
        """The comparison as JSON, with each fit's weights and a factorial's further tables."""
        found = self.comparison.to_dict()
        for name, fit in self.comparison.fits.items():
            found["fits"][name]["weights"] = plain(fit.weights.to_dict())
        found["recommended"]["weights"] = plain(self.fit.weights.to_dict())
        found |= self.factors.to_dict() if self.factors else {}
        return found | responses_as_dict(self.responses, is_factorial=bool(self.factors))

    def completed(self) -> "TraitAnswer":
        """Much is computed on first use; a failure there must cost only this trait."""
        _ = self.plain, self.headline, self.effects, self.finding.table, self.unshrunk and self.unshrunk.table
        return self
