"""What a comparison found, in plain words."""

import numpy as np
import pandas as pd

from fieldtrial.methods.table import METHODS
from fieldtrial.model.cautions import LEAST_SPATIAL_DF
from fieldtrial.model.options import Options
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import FACTOR_WORDS
from fieldtrial.results.fit import Fit
from fieldtrial.words import listed, quoted

_NOTABLE = 0.05  # a gain in precision below this is within what the estimates themselves vary by


def top_tenth(fit: Fit) -> list[str]:
    """The treatments with the highest means: a tenth of them, rounded up."""
    means = fit.means["mean"].dropna()
    return list(means.nlargest(-(-len(means) // 10)).index)


def verdict(fits: dict[str, Fit], recommended: Fit, chosen: bool) -> str:
    plain, block = fits.get("rcbd"), fits.get("reml")
    sentences = [
        f"{'Analysis chosen' if chosen else 'Recommended analysis'}: {recommended.model}.",
        _evidence(recommended),
    ]
    if not recommended.random_treatments:
        if plain and block and block.options["blocks"]:
            factors = " and ".join(FACTOR_WORDS[name] for name in block.options["blocks"])
            sentences.append(
                _gain(
                    f"Adjusting for {factors}",
                    plain,
                    block,
                    "complete blocks" if _sample(plain).labels("rep").any() else "plain means",
                )
            )
        if block and (recommended.method == "average" or METHODS[recommended.method].spatial):
            sentences.append(
                _gain(
                    "Spatial adjustment",
                    block,
                    recommended,
                    "block adjustment" if block.options["blocks"] else "complete blocks",
                )
            )
    if "row" not in recommended.trial.plots:
        sentences.append("The trial has no coordinates, so spatial adjustment could not be tried.")
    elif not chosen and (df := _sample(recommended).error_df) < LEAST_SPATIAL_DF:
        sentences.append(
            f"With {df} degrees of freedom for error, the trial is too small to gain from spatial adjustment."
        )
    before = plain if block is None or block is recommended else block
    if before and before is not recommended:
        sentences.append(_movers(before, recommended))
    return " ".join(sentence for sentence in sentences if sentence)


def _sample(fit: Fit) -> Sample:
    return Sample(
        fit.trial, fit.trait, Options.of(blocks=fit.options.get("blocks"), covariates=fit.options["covariates"])
    )


def _evidence(fit: Fit) -> str:
    if fit.random_treatments:
        return f"The means are predictions for random treatments, with a heritability of {fit.heritability:.2f}."
    if fit.test is None:
        return "No two treatments can be compared."
    p = "p < 0.001" if fit.test["p"] < 0.001 else f"p = {fit.test['p']:.3f}"
    finding = (
        "The treatments differ" if fit.test["p"] < 0.05 else "There is no clear evidence that the treatments differ"
    )
    groups = " within their groups" if fit.groups.max() > 1 else ""
    lsd = np.format_float_positional(fit.lsd(), 3, fractional=False, trim="-")
    return f"{finding}{groups} ({p}); the least significant difference is {lsd} (5%)."


def _gain(subject: str, before: Fit, after: Fit, baseline: str) -> str:
    gain = (before.average_sed / after.average_sed) ** 2 - 1
    if not np.isfinite(gain):
        return ""
    if gain < _NOTABLE:
        return f"{subject} gained little or nothing over {baseline} ({round(100 * gain):+d}% in precision)."
    return f"{subject} gained {gain:.0%} in precision over {baseline}."


def _movers(before: Fit, after: Fit) -> str:
    ranks = (
        pd.DataFrame({"before": before.means["mean"], "after": after.means["mean"]})
        .dropna()
        .rank(ascending=False, method="min")
        .astype(int)
    )
    if ranks.empty or after.groups.max() > 1:
        return ""
    against = (
        "Against block adjustment"
        if before.method == "reml" and before.options["blocks"]
        else "Against the plain analysis"
    )
    moves = (ranks["before"] - ranks["after"]).abs().nlargest(3)
    if not moves.any():
        return f"{against}, no treatment changes rank."
    moved = ", ".join(
        f"{quoted(name)} (rank {ranks.at[name, 'before']} to {ranks.at[name, 'after']})"
        for name in moves.index[moves > 0]
    )
    old, new = top_tenth(before), top_tenth(after)
    gained, lost = [name for name in new if name not in old], [name for name in old if name not in new]
    top = (
        f"The highest tenth gains {listed(gained)} and loses {listed(lost)}."
        if gained
        else "The highest tenth stays the same."
    )
    return f"{against}, the largest moves are {moved}. {top}"
