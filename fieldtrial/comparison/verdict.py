"""What a comparison found, in plain words: the answer first, and the methods after it."""

from dataclasses import dataclass

import pandas as pd

from fieldtrial.comparison.finding import evidence, leaders, of_factors
from fieldtrial.comparison.gains import gain_in_words
from fieldtrial.comparison.judging import Judging
from fieldtrial.comparison.ranking import may_be_chance, ranks
from fieldtrial.methods.table import AVERAGE, BLEND, METHODS
from fieldtrial.model.cautions import LEAST_SPATIAL_DF
from fieldtrial.model.options import Options
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import FACTOR_WORDS
from fieldtrial.results.fit import Fit
from fieldtrial.words import listed, quoted

_MOVERS = 3
_NO_VARIANCE = (
    "There is no sign that the entries differ: their variance is estimated as zero, so all are predicted alike."
)


def top_tenth(fit: Fit, judging: Judging) -> list[str]:
    """The treatments with the best means: a tenth of them, rounded up, and any that tie with those."""
    rank = ranks(fit, fit, judging)["rank"].dropna().sort_values(kind="stable")
    return list(rank.index[rank <= -(-len(rank) // 10)])


@dataclass(frozen=True, kw_only=True)
class Verdict:
    fits: dict[str, Fit]
    reported: Fit
    best: Fit  # what would have been recommended, which is the reported fit unless another was chosen
    tested: Fit | None  # the reported fit or, where its treatments are random, one in which they are fixed
    predicted: Fit | None  # where the treatments are to be ranked by it
    chosen: bool
    judging: Judging

    def __str__(self) -> str:
        sentences = [
            *self._answer(),
            f"{'Analysis chosen' if self.chosen else 'Recommended analysis'}: {self.reported.model}.",
            *self._gains(),
            self._untried(),
            self._movers(),
        ]
        return " ".join(filter(None, sentences))

    def _answer(self) -> list[str]:
        fit, by_chance = self.reported, self.tested is not None and may_be_chance(self.tested, self.judging)
        if fit.heritability == 0:
            return [_NO_VARIANCE]
        if self.tested and fit.trial.factors.shape[1] > 1:
            found = of_factors(fit, self.tested, self.judging)
        else:
            found = [
                evidence(self.tested, self.judging) if self.tested else "",
                *leaders(self.predicted or fit, self.judging, by_chance=by_chance),
            ]
        if fit.random_treatments:
            return [
                *found,
                f"The means are predictions for random treatments, with a heritability of {fit.heritability:.2f}.",
            ]
        if self.predicted is None:
            return found
        checks = self.predicted.options["checks"]
        held = f", and {listed(checks)} held fixed as {'checks' if len(checks) > 1 else 'a check'}" if checks else ""
        why = (
            "Most entries have only one plot, and one plot exaggerates. So they are ranked by predictions, which draw "
            f"each towards the average, with a heritability of {self.predicted.heritability:.2f}{held}."
        )
        return [*found, why]

    def _gains(self) -> list[str]:
        plain, block = self.fits.get("rcbd"), self.fits.get("reml")
        if self.reported.random_treatments:
            return []
        sentences = []
        if plain and block and block.options["blocks"]:
            factors = " and ".join(FACTOR_WORDS[name] for name in block.options["blocks"])
            sentences.append(gain_in_words(f"adjusting for {factors}", block, _in_words(plain), plain, self.best))
        is_spatial = self.reported.method == AVERAGE or METHODS[self.reported.method].spatial
        if is_spatial and (simpler := block or plain):
            sentences.append(gain_in_words("spatial adjustment", self.reported, _in_words(simpler), simpler, self.best))
        return sentences

    def _untried(self) -> str:
        if "row" not in self.reported.trial.plots:
            return "The trial has no coordinates, so spatial adjustment could not be tried."
        if self.chosen or BLEND in self.fits or (df := _sample(self.reported).error_df) >= LEAST_SPATIAL_DF:
            return ""
        return (
            f"With {df} degrees of freedom for error, the trial is too small for a spatial model other than the blend."
        )

    def _movers(self) -> str:
        """Only ranks that mean something are followed."""
        after = self.reported
        before = next((fit for name in ("reml", "rcbd") if (fit := self.fits.get(name)) and fit is not after), None)
        if (
            before is None
            or self.predicted
            or after.groups.max() > 1
            or may_be_chance(self.tested or after, self.judging)
        ):
            return ""
        rank = pd.DataFrame(
            {"before": ranks(before, after, self.judging)["rank"], "after": ranks(after, after, self.judging)["rank"]}
        ).dropna()
        if rank.nunique().min() < 2 or 0 in (before.heritability, after.heritability):
            return ""
        moves = (rank["before"] - rank["after"]).abs().astype(int).nlargest(_MOVERS)
        if not moves.any():
            return f"Against {_in_words(before)}, no treatment changes rank."
        moved = ", ".join(
            f"{quoted(name)} (rank {rank.at[name, 'before']} to {rank.at[name, 'after']})"
            for name in moves.index[moves > 0]
        )
        return f"Against {_in_words(before)}, the largest moves are {moved}."


def _sample(fit: Fit) -> Sample:
    options = Options.of(blocks=fit.options.get("blocks"), covariates=fit.options["covariates"])
    return Sample(fit.trial, fit.trait, options)


def _in_words(simpler: Fit) -> str:
    if simpler.trial.strata:
        return "the classical analysis by strata"
    if simpler.options["blocks"]:
        return "block adjustment"
    return "complete blocks" if _sample(simpler).labels("rep").any() else "plain means"
