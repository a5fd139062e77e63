"""The values of one trait that an analysis uses, on their scale. Nothing is transformed unasked."""

from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.columns.table.headers import is_harvested_amount
from fieldtrial.engine.linalg import Floats, Ints, Mask
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.checks import marked_checks, recognised_checks
from fieldtrial.layout.trial import Trial
from fieldtrial.means.labelled import Means
from fieldtrial.means.scales import OF_SHARES, Scale
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.plots_used import PlotsUsed
from fieldtrial.options.advice import Advice, named
from fieldtrial.results.notices import FitCode
from fieldtrial.words import listed, quoted

_UNEVEN_BELOW = 0.005  # p; the test is made on every trait of every trial
_WIDE_RANGE = 1.5  # the highest mean over the lowest; with less, no scale changes the spread much
_LOG_FROM = 0.75  # the power of the mean that the spread follows: a half for counts, and 1 for a log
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


def on_spread(y: Floats, treatment: Ints, rep: Ints, trait: str) -> list[Notice]:
    """Whether the plots of a treatment scatter more the higher its mean is. Normal errors never do."""
    counts = np.bincount(treatment)
    means = np.bincount(treatment, y) / counts
    df = len(y) - len(counts) - int(rep.max()) - 1
    if y.min() < 0 or df < 4 or means.max() < _WIDE_RANGE * means.min():
        return []
    left = y - means[treatment]
    left -= (np.bincount(rep, left) / np.bincount(rep))[rep]
    repeated = counts[treatment] > 1
    level = means[treatment][repeated]
    size = np.abs(left[repeated]) / np.sqrt(1 - 1 / counts[treatment][repeated])
    if not np.ptp(level) or np.ptp(size) < 1e-9 * np.ptp(y):
        return []
    r = min(np.corrcoef(level, size)[0, 1], 1 - 1e-12)
    if special.stdtr(df, -r * np.sqrt(df / (1 - r**2))) >= _UNEVEN_BELOW:
        return []
    scatter = np.sqrt(np.bincount(treatment, (y - means[treatment]) ** 2) / np.maximum(counts - 1, 1))
    known = scatter > 0
    power = np.polyfit(np.log(means[known]), np.log(scatter[known]), 1)[0] if len(set(means[known])) > 2 else 1.0
    advice = _advice("log" if power >= _LOG_FROM else "sqrt", y)
    text = (
        f"The spread of {quoted(trait)} grows with its mean, so the standard errors are too large for low means and "
        f"too small for high ones. Try {advice}."
    )
    return [Notice(FitCode.UNEVEN_SPREAD, text, "scale", advice=advice)]


def on_limits(means: Means, y: Floats, trait: str) -> list[Notice]:
    """Whether an interval reaches below zero, or past the whole, where no plot does."""
    estimates, whole = means.estimates, Scale.for_values("angular", 0, y).whole
    reach = _CLEAR_OF_LIMIT * np.sqrt(np.abs(estimates.covariance.diagonal))
    may_be_share = y.max() <= whole and not is_harvested_amount(trait)
    if y.min() < 0 or not np.any((estimates.values < reach) | (may_be_share & (estimates.values > whole - reach))):
        return []
    table, share = means.table(), "percentage" if whole > 1 else "proportion"
    advice = for_shares = Advice(scale="angular")
    if may_be_share and table["upper"].max() > whole:
        text = f"A 95% interval for {quoted(trait)} goes above {whole:g}. If it is a {share}, try {advice}."
    elif table["lower"].min() < 0:
        advice = _advice("sqrt" if np.all(y == y.round()) else "log", y)
        if_share = f", or {for_shares} if it is a {share}" if may_be_share else ""
        text = f"A 95% interval for {quoted(trait)} goes below zero, although no plot does. Try {advice}{if_share}."
    else:
        return []
    return [Notice(FitCode.IMPOSSIBLE_LIMIT, text, "scale", advice=advice)]


def _advice(scale: str, y: Floats) -> Advice:
    return Advice(scale=scale, shift=shift_for(y, Scale(scale, 0, 1))) if y.min() == 0 else Advice(scale=scale)


class Sample(PlotsUsed):
    def __init__(self, trial: Trial, trait: str | None, options: ModelOptions) -> None:
        self.trial, self.trait = trial, trial.trait(trait)
        self.notices: list[Notice] = []
        response = trial.values[self.trait].to_numpy(float)
        measured = {name: trial.values[name].to_numpy(float) for name in map(trial.trait, options.covariates)}
        super().__init__(trial, self._usable(response, measured), options.blocks)
        self.y = response[self.used]
        self.covariates: dict[str, Floats] = {name: values[self.used] for name, values in measured.items()}
        self._code_treatments()
        self._check_spread()
        if options.treatments == "random" and options.checks is None:
            self._say_unmarked_checks()
        self.scale = Scale.for_values(options.scale, options.shift, response) if options.scale else None
        if self.scale:
            self.y = transformed(self.y, trial.plots.index[self.used], self.trait, self.scale)

    def _usable(self, response: Floats, covariates: dict[str, Floats]) -> Mask:
        if self.trait in covariates:
            raise TrialError(
                f"{self.trait!r} cannot be both the trait and a covariate.", code=Fault.OPTION, option="covariates"
            )
        used = np.isfinite(response)
        if not used.any():
            raise TrialError(f"The trait {self.trait!r} has no value on any plot.", code=Fault.NO_DATA, option="trait")
        for name, values in covariates.items():
            if (lacking := used & np.isnan(values)).any():
                used &= ~lacking
                text = f"Left out for want of the covariate {name!r}: plots {listed(self.trial.plots.index[lacking])}."
                self.notices.append(Notice(FitCode.COVARIATE_LACKING, text, "covariates"))
        if not used.any():
            raise TrialError(
                f"No plot has both {self.trait!r} and the covariates {listed(covariates)}.",
                code=Fault.NO_DATA,
                option="covariates",
            )
        return used

    def _check_spread(self) -> None:
        if np.ptp(self.y) == 0:
            raise TrialError(
                f"The trait {self.trait!r} is constant: it is {self.y[0]:g} on every plot, so there is "
                "nothing to compare.",
                code=Fault.NO_DATA,
                option="trait",
            )
        values, counts = np.unique(self.y, return_counts=True)
        if counts.max() > self.n / 2:
            text = (
                f"{self.trait!r} is {values[counts.argmax()]:g} on {counts.max()} of {self.n} plots. "
                "Errors are then far from normal and unequal, so intervals and p-values are only a rough guide."
            )
            self.notices.append(Notice(FitCode.MANY_TIES, text))

    def _say_unmarked_checks(self) -> None:
        if not marked_checks(self.trial) and (likely := recognised_checks(self.trial)):
            text = (
                f"With more plots than the rest, {listed(likely)} may be checks. The file does not mark them, so they "
                f"are random too, and count in the heritability. To hold them fixed, name them with {named('checks')}."
            )
            self.notices.append(Notice(FitCode.UNMARKED_CHECKS, text, "checks", advice=Advice(checks=list(likely))))

    def _code_treatments(self) -> None:
        everyone, place = self.trial.treatments, self.treatment_places()
        seen = np.bincount(place, minlength=len(everyone)) > 0
        self.code = np.where(seen, np.cumsum(seen) - 1, -1)
        self.treatment, self.t = self.code[place], int(seen.sum())
        if self.t < 2:
            raise TrialError(
                f"Only one treatment has a value of {self.trait!r}, so there is nothing to compare.",
                code=Fault.NO_DATA,
                option="trait",
            )
        if not seen.all():
            text = f"No observed plot, and so no mean: {listed(everyone[i] for i in np.flatnonzero(~seen))}."
            self.notices.append(Notice(FitCode.UNOBSERVED, text))

    @cached_property
    def names(self) -> list[str]:
        """The treatments that were observed, in the order of their codes."""
        return list(compress(self.trial.treatments, self.code >= 0))

    @property
    def error_df(self) -> int:
        """What treatments, replicates and covariates leave."""
        return self.n - self.t - int(self.labels("rep").max()) - len(self.covariates)

    def refuse_strata(self, subject: str) -> None:
        """For a method that would judge main plots by the error of the plots within them."""
        if self.trial.strata:
            raise TrialError(
                f"{subject} cannot honour the strata ({listed(self.trial.strata)}): it would test a factor on main "
                "plots against the error of the subplots. Block REML and the blend of spatial models can.",
                code=Fault.LAYOUT,
                option="strata",
            )
