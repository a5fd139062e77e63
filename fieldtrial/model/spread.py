"""Whether a trait's spread follows its mean, and which scale suits it then. A single method only advises.

The scales are compared by Box and Cox's (1964) likelihood, for treatments and replicates. Only treatments with several
plots take part, since one plot says nothing of its spread.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.columns.table.headers import is_harvested_amount, is_share, may_be_count
from fieldtrial.engine.linalg import Floats, Ints, Mask, group_means
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.means.labelled import Means
from fieldtrial.means.scales import OF_SHARES, Scale
from fieldtrial.model.counted import is_whole
from fieldtrial.options.advice import Advice
from fieldtrial.results.notices import FitCode
from fieldtrial.words import listed, quoted

_UNEVEN_BELOW = 0.005  # p; the test is made on every trait of every trial
_SEEN_BELOW = 0.1  # p, that the residuals grow as the scale has it; skewness alone would raise the likelihood too
_LEAST_DF = 4
_STILL_BELOW = 0.05  # p, without the worst plot
# The highest mean over the lowest. With less, no scale changes the spread much.
_WORTH_ADVICE, _WORTH_A_SCALE = 1.5, 2.0
_NEAR_THE_WHOLE = 0.8  # a trait that never reaches this share of 100 is not known for a percentage by its values
_CLEARLY_BETTER = 4.0  # deviance
_LOW_COUNT = 10  # a mean above which counts are as good as continuous
_LEAST_DISPERSION = 0.5  # variance over mean; whole numbers with less are scores, and not counts
_CLEAR_OF_LIMIT = 13  # standard errors, which no 95% interval reaches


def transformed(values: Floats, plots: pd.Index, trait: str, scale: Scale) -> Floats:
    if (outside := ~scale.can_take(values)).any():
        advice, option = _way_out(values, scale)
        raise TrialError(
            f"{quoted(trait)} is {values[outside][0]:g} on plot {quoted(plots[outside][0])}, which {scale} cannot take"
            + (f"; the same holds for {listed(plots[outside][1:])}" if outside.sum() > 1 else "")
            + f". {advice}",
            code=Fault.CELL,
            option=option,
        )
    return scale.forward(values)


def _way_out(values: Floats, scale: Scale) -> tuple[str, str]:
    if scale.name in OF_SHARES and (values.min() < 0 or values.max() > scale.whole):
        return "That scale is for percentages from 0 to 100: correct the value, or choose another.", "scale"
    return f"Use {Advice(shift=shift_for(values, scale))}.", "shift"


def shift_for(values: Floats, scale: Scale) -> float:
    """One that lets the scale take every value: the customary one for counts, and else half the smallest step."""
    if scale.name in OF_SHARES:
        return scale.whole / 200
    above = values - values.min()
    if np.all(values == values.round()):
        room = 1.0 if scale.name == "log" else 0.5
    else:
        room = float(f"{above[above > 0].min(initial=1) / 2:.1g}")
    unit = 10 ** np.floor(np.log10(max(room, -values.min() * 1e-4)))  # so that it prints in full
    return float(np.ceil((room - min(values.min(), 0)) / unit - 1e-9) * unit)


@dataclass(frozen=True, eq=False)
class Spread:
    """`values` are all of the trait's, which a scale must be able to take. The arrays are of the plots that count."""

    trait: str
    values: Floats
    y: Floats
    treatment: Ints
    rep: Ints

    @classmethod
    def of(cls, trait: str, values: Floats, y: Floats, treatment: Ints, rep: Ints) -> "Spread":
        return cls(trait, values[np.isfinite(values)], y, treatment, rep).among(np.ones(len(y), dtype=bool))

    def among(self, plots: Mask) -> "Spread":
        plots = plots & (np.bincount(self.treatment, plots)[self.treatment] > 1)
        treatment, rep = (np.unique(codes[plots], return_inverse=True)[1] for codes in (self.treatment, self.rep))
        return Spread(self.trait, self.values, self.y[plots], treatment, rep)

    @cached_property
    def _df(self) -> int:
        return len(self.y) - int(self.treatment.max(initial=0)) - 1 - int(self.rep.max(initial=0))

    @cached_property
    def _levels(self) -> Floats:
        """For each plot, its treatment's mean."""
        return group_means(self.y, self.treatment)

    def residuals(self, values: Floats) -> Floats:
        left = values - group_means(values, self.treatment)
        return left - group_means(left, self.rep)

    @cached_property
    def _scales(self) -> list[Scale]:
        """Each with the shift that it needs at an end of its range."""
        values, found = self.values, []
        for name in ("log", "sqrt", "angular"):
            scale = Scale.for_values(name, 0, values)
            is_at_end = values.min() == 0 or (name in OF_SHARES and values.max() == scale.whole)
            if name not in OF_SHARES or self._may_be_share(scale.whole):
                found.append(Scale(name, shift_for(values, scale) if is_at_end else 0, scale.whole))
        return found

    def _may_be_share(self, whole: float) -> bool:
        is_near = is_share(self.trait) or self.values.max() >= _NEAR_THE_WHOLE * whole
        return bool(is_near and self.values.max() <= whole and not is_harvested_amount(self.trait))

    def _deviance(self, scale: Scale) -> float:
        """Less that of the trait as measured."""
        values = scale.forward(self.y)
        in_own_unit = self.residuals(values) * np.exp(np.log(scale.back(values)[1]).mean())
        with np.errstate(divide="ignore", invalid="ignore"):
            found = self._df * np.log(np.sum(in_own_unit**2) / np.sum(self.residuals(self.y) ** 2))
        return float(found) if np.isfinite(found) else 0.0

    @cached_property
    def likeliest(self) -> Scale:
        """The angular scale must be clearly so, unless the header speaks of a percentage."""
        handicap = {"angular": 0 if is_share(self.trait) else _CLEARLY_BETTER}
        if self._df < 1:
            return self._scales[0]
        return min(self._scales, key=lambda scale: self._deviance(scale) + handicap.get(scale.name, 0))

    def follows_the_mean(self, least_range: float, level: float = _UNEVEN_BELOW) -> bool:
        if self._df < _LEAST_DF or self.values.min() < 0:
            return False
        scale = self.likeliest
        expected = scale.back(scale.forward(self._levels))[1]  # the spread of each plot, if the scale is right
        as_the_mean = expected if scale.name == "log" else expected**2
        if as_the_mean.max() < least_range * as_the_mean.min():
            return False
        return special.chdtrc(1, max(-self._deviance(scale), 0)) < level and self._is_seen(expected)

    @cached_property
    def needs_a_scale(self) -> bool:
        """Whether the need is plain enough to act on, and does not rest on one plot."""
        if not (self.follows_the_mean(_WORTH_A_SCALE) and self._means_differ):
            return False
        rest = self.among(np.arange(len(self.y)) != np.abs(self.residuals(self.y)).argmax())
        return rest.follows_the_mean(_WORTH_A_SCALE, _STILL_BELOW)

    @property
    def _means_differ(self) -> bool:
        """Where they do not, the high means are those with a high plot, and one variance does no harm."""
        values, df = self.likeliest.forward(self.y), int(self.treatment.max())
        between, within = np.var(group_means(values, self.treatment)), np.mean(self.residuals(values) ** 2)
        return bool(special.fdtrc(df, self._df, between / df / (within / self._df)) < _UNEVEN_BELOW)

    def _is_seen(self, expected: Floats) -> bool:
        plots = np.bincount(self.treatment)[self.treatment]
        size = np.abs(self.y - self._levels) / np.sqrt(1 - 1 / plots)
        if np.ptp(size) < 1e-9 * np.ptp(self.y):
            return False
        r = min(np.corrcoef(expected, size)[0, 1], 1 - 1e-12)
        return bool(special.stdtr(self._df, -r * np.sqrt(self._df / (1 - r**2))) < _SEEN_BELOW)

    @property
    def is_of_low_counts(self) -> bool:
        """Whether the trait looks like counts that are too low for a scale to do them justice."""
        if not (may_be_count(self.trait) and is_whole(self.values).all()) or self.likeliest.name in OF_SHARES:
            return False
        levels, some = self._levels, self._levels > 0
        df = some.sum() - len(np.unique(self.treatment[some]))
        is_dispersed = np.sum((self.y - levels)[some] ** 2 / levels[some]) >= _LEAST_DISPERSION * df
        return bool(is_dispersed and (levels.min() < _LOW_COUNT or self.values.min() == 0))

    @property
    def advice(self) -> Advice:
        scale = self.likeliest
        return Advice(scale=scale.name, shift=scale.shift) if scale.shift else Advice(scale=scale.name)

    @property
    def in_words(self) -> str:
        how = "shrinks towards the ends of its range" if self.likeliest.name in OF_SHARES else "grows with its mean"
        return f"spread of {quoted(self.trait)} {how}"


def on_spread(spread: Spread, kept: dict[str, str]) -> list[Notice]:
    """The advice repeats the options that must be `kept`, since giving a scale stops any being chosen."""
    if not spread.follows_the_mean(_WORTH_ADVICE):
        return []
    advice = Advice(spread.advice | kept)
    if_counts = f", or {Advice(family='poisson')} if it is a count" if spread.is_of_low_counts else ""
    text = (
        f"The {spread.in_words}, so the standard errors are too large for some means and too small for others. "
        f"Try {advice}{if_counts}."
    )
    return [Notice(FitCode.UNEVEN_SPREAD, text, "scale", advice=advice)]


def on_limits(means: Means, spread: Spread, kept: dict[str, str]) -> list[Notice]:
    """Whether an interval reaches below zero, or past the whole, where no plot does."""
    y, trait = spread.values, spread.trait
    estimates, whole = means.estimates, Scale.for_values("angular", 0, y).whole
    reach = _CLEAR_OF_LIMIT * np.sqrt(np.abs(estimates.covariance.diagonal))
    may_be_share = y.max() <= whole and not is_harvested_amount(trait)
    if y.min() < 0 or not np.any((estimates.values < reach) | (may_be_share & (estimates.values > whole - reach))):
        return []
    table, share = means.table(), "percentage" if whole > 1 else "proportion"
    advice = for_shares = Advice(scale="angular", **kept)
    if may_be_share and table["upper"].max() > whole:
        text = f"A 95% interval for {quoted(trait)} goes above {whole:g}. If it is a {share}, try {advice}."
    elif table["lower"].min() < 0:
        advice = Advice(spread.advice | kept)
        if_share = f", or {for_shares} if it is a {share}" if may_be_share and advice["scale"] not in OF_SHARES else ""
        text = f"A 95% interval for {quoted(trait)} goes below zero, although no plot does. Try {advice}{if_share}."
    else:
        return []
    return [Notice(FitCode.IMPOSSIBLE_LIMIT, text, "scale", advice=advice)]
