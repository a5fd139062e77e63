"""What a comparison found, in plain words: the answer first, and the methods after it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldtrial.comparison.method_table import gain_in_words, loses_precision, out_of_the_error
from fieldtrial.comparison.recommend import too_small_for_the_blend
from fieldtrial.findings.finding import Finding
from fieldtrial.findings.ranking import rank_in_groups, shared_groups
from fieldtrial.findings.sentences import evidence, leaders, p_in_words
from fieldtrial.layout.nesting import factor_words
from fieldtrial.means.tables import means_of
from fieldtrial.methods.table import AVERAGE, BLEND, METHODS
from fieldtrial.model.cautions import LEAST_SPATIAL_DF
from fieldtrial.model.neighbours import ALONG_WORDS
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.results.factors import Factors
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import IN_THE_VERDICT, FitCode
from fieldtrial.results.parameters import Competition
from fieldtrial.results.result import factors_of, parameters_of
from fieldtrial.words import counted, listed, quoted

_MOVERS = 3
CLEAR_ODDS = 3.0  # for a field; blocks alone give more in about one trial in ten, or fewer
_SAME = 1e-9  # the relative difference of means that are the same but for rounding
_NO_VARIANCE = (
    "There is no sign that the entries differ: their variance is estimated as zero, so all are predicted alike."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    fits: dict[str, Fit]
    reported: Fit
    best: Fit  # what would have been recommended, which is the reported fit unless another was chosen
    leading: Fit  # the reported fit, or its predictions where single plots would mislead a selection
    finding: Finding  # of that
    rivalry: Competition | None
    chosen: bool

    @cached_property
    def factors(self) -> Factors | None:
        return factors_of(self.leading, self.finding)

    @property
    def spatial_odds(self) -> float | None:
        """How far the data favour a field over blocks alone; None where the blend was not fitted."""
        blend = self.fits.get(BLEND)
        return parameters_of(blend).spatial_odds if blend else None

    @property
    def _blocks_were_enough(self) -> bool:
        """A blend with one variance cannot speak for a trial that has several: noisy plots would hide a field."""
        return self.spatial_odds is not None and self.spatial_odds < CLEAR_ODDS and not self._is_weighted

    @property
    def _is_weighted(self) -> bool:
        return means_of(self.reported).unequal

    def __str__(self) -> str:
        return " ".join([*self.answer, self.methods])

    @cached_property
    def answer(self) -> list[str]:
        """A paragraph for each factor or finding."""
        finding = self.finding
        if self.reported.heritability == 0 and not finding.leaders:
            return [_NO_VARIANCE, *self._on_the_data()]
        found = self.factors.in_words() if self.factors else [" ".join([*evidence(finding), *leaders(finding)])]
        return [text for text in (*found, self._on_predictions(), self._on_pure_stands(), *self._on_the_data()) if text]

    def _on_the_data(self) -> list[str]:
        return [each.text for each in self.reported.notices if each.code in IN_THE_VERDICT]

    @cached_property
    def methods(self) -> str:
        used = f"{'Analysis chosen' if self.chosen else 'Recommended analysis'}: {self.reported.model}."
        sentences = [used, self._passed_over(), *self._gains(), self._no_field(), self._untried(), self._movers()]
        sentences.append(self._on_neighbours())
        return " ".join(filter(None, sentences))

    def _on_predictions(self) -> str:
        fit = self.leading
        if not fit.random_treatments:
            return ""
        checks = self.finding.labels.of(fit.options["checks"] or ())
        held = f", and {listed(checks)} held fixed as {'checks' if len(checks) > 1 else 'a check'}" if checks else ""
        heritability = f"with a heritability of {fit.heritability:.2f}{held}."
        if fit is self.reported:
            return f"The means are predictions for random treatments, {heritability}"
        if fit.heritability == 0:
            return f"Most entries have only one plot. Their predictions are all alike, {heritability}"
        return (
            "Most entries have only one plot, and one plot exaggerates. So they are ranked by predictions, which draw "
            f"each towards the average, {heritability}"
        )

    def _on_pure_stands(self) -> str:
        if not self.reported.neighbour_test:
            return ""
        return "The means are those of a pure stand, in which each treatment is its own neighbour."

    @property
    def judges_gains(self) -> bool:
        return not (self.reported.random_treatments or self.finding.untested or self.reported.neighbour_test)

    @property
    def simpler(self) -> Fit | None:
        """What a spatial analysis is held against."""
        return self.fits.get("reml") or self.fits.get("rcbd")

    @property
    def tells_spatial_gain(self) -> bool:
        """Where blocks were enough none is claimed. But another spatial method may do harm there, which is told."""
        if self.simpler is None or not is_spatial(self.reported):
            return False
        is_loss = self.reported is not self.best and loses_precision(self.reported, self.simpler, self.best)
        return is_loss or not self._blocks_were_enough

    def _gains(self) -> list[str]:
        plain, block = self.fits.get("rcbd"), self.fits.get("reml")
        if not self.judges_gains:
            return []
        sentences = []
        if plain and block and block.options["blocks"]:
            factors = " and ".join(factor_words(name) for name in block.options["blocks"])
            gain = gain_in_words(f"adjusting for {factors}", block, in_words(plain), plain, self.best)
            sentences.append(out_of_the_error(factors, block, plain, self.best) or gain)
        return [*sentences, self.spatial_gain_in_words]

    @property
    def spatial_gain_in_words(self) -> str:
        if not (self.judges_gains and self.tells_spatial_gain and (simpler := self.simpler)):
            return ""
        return gain_in_words("spatial adjustment", self.reported, in_words(simpler), simpler, self.best)

    def _no_field(self) -> str:
        if not self._blocks_were_enough:
            return ""
        blend = self.fits[BLEND]
        if blend.options["blocks"] or blend.trial.strata or _sample(blend).labels("rep").any():
            return "The plots show no clear spatial pattern beyond the design's blocks, so blocks were enough."
        return "The plots show no clear spatial pattern, so no adjustment was needed."

    def _on_neighbours(self) -> str:
        """Strong evidence stands in the answer, unless the analysis allows for it."""
        if self.rivalry is None:
            return ""
        p, where = self.rivalry.test["p"], ALONG_WORDS[self.rivalry.along]
        affect = "treatments affect the plots beside them"
        if self.reported.neighbour_test:
            opening = "The" if p < self.finding.judging.alpha else "There is no strong evidence that the"
            return f"{opening} {affect} {where} ({p_in_words(p)})."
        if any(notice.code is FitCode.COMPETITION for notice in self.reported.notices):
            return ""
        if p < self.finding.judging.alpha:
            return (
                f"There is a sign that the {affect} ({p_in_words(p)}), but so weak a one can come from a patchy field."
            )
        return f"There is no strong evidence that the {affect} ({p_in_words(p)})."

    def _passed_over(self) -> str:
        """Why the blend is not recommended, or is in doubt."""
        blend = self.fits.get(BLEND)
        notice = too_small_for_the_blend(blend) if blend else None
        return notice.text if notice and (self.reported is blend or not self.chosen) else ""

    @property
    def _has_few_df(self) -> bool:
        return _sample(self.reported, self.reported.options["variances"]).df_for_each_variance < LEAST_SPATIAL_DF

    def _untried(self) -> str:
        if means_of(self.reported).reduced:
            return "With one plot of each combination, spatial adjustment could not be tried."
        if "row" not in self.reported.trial.plots:
            return "The trial has no coordinates, so spatial adjustment could not be tried."
        if self._is_weighted and not self.chosen and self._has_few_df:
            return "With so few plots for each error variance, no spatial adjustment is recommended."
        if self.chosen or BLEND in self.fits or (df := _sample(self.reported).error_df) >= LEAST_SPATIAL_DF:
            return ""
        return (
            f"With {counted(df, 'degree')} of freedom for error, "
            "the trial is too small for a spatial model other than the blend."
        )

    def _movers(self) -> str:
        """Only ranks that mean something are followed."""
        after = self.reported
        before = next((fit for name in ("reml", "rcbd") if (fit := self.fits.get(name)) and fit is not after), None)
        if before is None or self.leading is not after or not self.finding.leaders:
            return ""
        if np.allclose(before.means["mean"], after.means["mean"], rtol=_SAME, atol=0, equal_nan=True):
            return ""
        then, now = (rank_in_groups(fit, shared_groups(fit, after), self.finding.judging) for fit in (before, after))
        known = np.flatnonzero(np.isfinite(then + now))
        if min(len(set(then[known])), len(set(now[known]))) < 2 or 0 in (before.heritability, after.heritability):
            return ""
        largest = known[np.argsort(-np.abs(then - now)[known], kind="stable")[:_MOVERS]]
        names = self.finding.labels.of(after.means.index)
        moved = [f"{quoted(names[i])} (rank {then[i]:.0f} to {now[i]:.0f})" for i in largest if then[i] != now[i]]
        if not moved:
            return f"Against {in_words(before)}, no treatment changes rank."
        return f"Against {in_words(before)}, the largest moves are {', '.join(moved)}."


def is_spatial(fit: Fit) -> bool:
    return fit.method == AVERAGE or METHODS[fit.method].spatial


def _sample(fit: Fit, variances: str | None = None) -> Sample:
    options = ModelOptions.of(
        blocks=fit.options.get("blocks"), covariates=fit.options["covariates"], variances=variances
    )
    return Sample(fit.trial, fit.trait, options)


def in_words(simpler: Fit) -> str:
    if simpler.trial.strata:
        return "the analysis by strata"
    if simpler.options["blocks"]:
        return "block adjustment"
    return "complete blocks" if _sample(simpler).labels("rep").any() else "plain means"
