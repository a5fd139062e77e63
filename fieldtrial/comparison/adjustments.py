"""Spatial against block adjustment: the few analyses that a reader must see side by side, and which of them to use."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fieldtrial.columns.table.factors import STRATUM
from fieldtrial.comparison.method_table import gain
from fieldtrial.comparison.recommend import too_small_for_the_blend
from fieldtrial.comparison.verdict import CLEAR_ODDS, Verdict, in_words, is_spatial
from fieldtrial.layout.nesting import factor_words
from fieldtrial.means.tables import means_of
from fieldtrial.methods.table import BLEND, METHODS, by_preference
from fieldtrial.results.factorial import tested_of
from fieldtrial.results.fit import Fit
from fieldtrial.results.result import factors_of, finding_of

_MOST_ODDS = 1000  # that are worth a figure
_EVEN_ODDS, _STRONG_ODDS = 1.2, 10
_COLUMNS = ["analysis", "method", "used", "term", "sed", "lsd", "no_lsd", "p"]


@dataclass(frozen=True, eq=False)
class Adjustments:
    verdict: Verdict
    with_fixed: Callable[[str], Fit | None]  # a method's analysis with the treatments fixed

    @cached_property
    def _spatial(self) -> Fit | None:
        if is_spatial(self.verdict.reported):
            return self.verdict.reported
        fits = self.verdict.fits
        return next((fits[each.name] for each in by_preference() if each.spatial and each.name in fits), None)

    @cached_property
    def _fits(self) -> dict[str, Fit]:
        """By their words. Block REML with no blocks is complete blocks again, and stands for them if it is reported."""
        reported, plain, block = self.verdict.reported, self.verdict.fits.get("rcbd"), self.verdict.fits.get("reml")
        if block and not block.options["blocks"]:
            plain, block = block if block is reported or plain is None else plain, None
        found = {in_words(plain).removeprefix("the "): plain} if plain else {}
        if block:
            found[" and ".join(map(factor_words, block.options["blocks"]))] = block
        if self._spatial:
            found["spatial"] = self._spatial
        if reported not in found.values():
            name = next((name for name, fit in self.verdict.fits.items() if fit is reported), None)
            found[METHODS[name].words if name else reported.model] = reported
        return {words[0].upper() + words[1:]: fit for words, fit in found.items()}

    @cached_property
    def _shown(self) -> dict[Fit, Fit]:
        """The errors of predictions shrink with the heritability that each analysis finds, and cannot be compared."""
        reported, names = self.verdict.reported, {fit: name for name, fit in self.verdict.fits.items()}
        if not reported.random_treatments:
            return {fit: fit for fit in self._fits.values()}
        fixed = {fit: tested_of(fit) if fit is reported else self.with_fixed(names[fit]) for fit in self._fits.values()}
        return {fit: own for fit, own in fixed.items() if isinstance(own, Fit)}

    @cached_property
    def table(self) -> pd.DataFrame:
        """A split or strip plot has no one SED, so there each analysis has a line for each factor."""
        lines = [
            (words, fit.method, fit is self.verdict.reported, *figures)
            for words, fit in self._fits.items()
            if fit in self._shown
            for figures in _figures(self._shown[fit])
        ]
        return pd.DataFrame(lines, columns=_COLUMNS)

    @cached_property
    def spatial_gain(self) -> float | None:
        """As the verdict has it, in per cent more plots."""
        verdict = self.verdict
        if not (verdict.judges_gains and is_spatial(verdict.reported) and verdict.simpler):
            return None
        ratio = gain(verdict.reported, verdict.simpler, verdict.best) if verdict.tells_spatial_gain else 1.0
        return 100 * (ratio - 1) if 0 < ratio < np.inf else None

    @cached_property
    def advice(self) -> str:
        """Which to use, and why."""
        verdict, odds = self.verdict, self.verdict.spatial_odds
        used = next(words for words, fit in self._fits.items() if fit is verdict.reported)
        if verdict.chosen:
            evidence = "" if odds is None else f"; {_odds_in_words(odds)}"
            return f'This report uses the line "{used}" because you chose it{evidence}.'
        use = f'Use the line "{used}", as this report does'
        why = " Its SED is larger, as it allows for a pattern that the data cannot rule out." if self._is_wider else ""
        if odds is None or verdict.reported.method != BLEND:
            return f"{use}: {self._without_odds()}.{why}"
        if odds >= CLEAR_ODDS:
            return f"{use}: {_odds_in_words(odds)}. {verdict.spatial_gain_in_words or why.strip()}".strip()
        return f"{use}, although it gains nothing clear: {_odds_in_words(odds)}. It includes the blocks.{why}"

    @property
    def _is_wider(self) -> bool:
        """Whether the spatial analysis is used, and claims a larger SED than the blocks."""
        reported, simpler = self.verdict.reported, self.verdict.simpler
        if not is_spatial(reported) or simpler not in self._shown or reported not in self._shown:
            return False
        return self._shown[reported].average_sed > self._shown[simpler].average_sed

    @cached_property
    def remarks(self) -> list[str]:
        """Why the lines may differ in more than their adjustment."""
        found = []
        if (self.table["lsd"].notna() & (self.table["p"] >= self.verdict.finding.judging.alpha)).any():
            found.append(
                "Here p tests all the combinations together. A line also has an LSD if any factor is significant."
            )
        for words, fit in self._fits.items():
            if means_of(self.verdict.reported).unequal and not means_of(fit).unequal:
                found.append(f'The line "{words}" gives all plots one variance, so its SED and LSD do not hold here.')
            if fit.method != BLEND and any(fit.parameters.get(STRATUM + name) == 0 for name in fit.trial.strata):
                found.append(
                    f'In the line "{words}", the variance of some main plots or strips is estimated as zero. Two '
                    "errors are then pooled, so its SEDs differ from those of the classical analysis of variance."
                )
        return found

    def _without_odds(self) -> str:
        reported, blend = self.verdict.reported, self.verdict.fits.get(BLEND)
        if "row" not in reported.trial.plots:
            return "it follows the design, and without each plot's row and column no spatial pattern can be sought"
        if means_of(reported).unequal:
            if is_spatial(reported):
                return "it gives less weight to the plots that vary more, and allows for the blocks and a smooth trend"
            return "it gives less weight to the plots that vary more, and there are too few to estimate a trend as well"
        if blend and too_small_for_the_blend(blend):
            return "the trial is too small for a spatial analysis to keep its level"
        if blend:
            return "the blend of spatial models gave no sound fit"
        return "the blend, which weighs a spatial pattern against blocks alone, was not fitted"


def _figures(fit: Fit) -> list[tuple]:
    finding = finding_of(fit)
    found = {"treatment": (finding, finding.p)}
    if finding.has_strata and (factors := factors_of(fit, finding)) and factors.margins:
        found = {name: (each, factors.p(name)) for name, each in factors.margins.items()}
    return [(term, each.sed, each.lsd, each.no_lsd, p) for term, (each, p) in found.items()]


def _odds_in_words(odds: float) -> str:
    if odds < _EVEN_ODDS:
        return "the data show no sign of a spatial pattern"
    times = f"over {_MOST_ODDS:,}" if odds > _MOST_ODDS else f"{odds:.{1 if odds < _STRONG_ODDS else 0}f}"
    sign = "a clear sign" if odds >= _STRONG_ODDS else "a fair sign"
    sign = sign if odds >= CLEAR_ODDS else "no clear sign"
    return f"the data are {times} times as likely with a spatial pattern as without, which is {sign} of one"
