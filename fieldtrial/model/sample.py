"""The values of one trait that an analysis uses, on their scale. Nothing is transformed unasked."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from fieldtrial.engine.cache import once
from fieldtrial.engine.families import FAMILIES, HALF, Counts
from fieldtrial.engine.linalg import Floats, Mask
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.checks import marked_checks, recognised_checks
from fieldtrial.layout.trial import Trial, origin_of
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.days import calendar_of
from fieldtrial.means.fraction import FractionCross
from fieldtrial.means.scales import Scale
from fieldtrial.means.structure import cross_of_trial
from fieldtrial.model.constant import constant_treatments
from fieldtrial.model.counted import on_total, totals_of
from fieldtrial.model.groups import groups_of
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.plots_used import PlotsUsed
from fieldtrial.model.pooling import pooled_cross
from fieldtrial.model.spread import Spread, transformed
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.roles import AXES
from fieldtrial.options.table import NO_WEIGHTS, VARYING
from fieldtrial.results.notices import FitCode
from fieldtrial.words import Labels, listed


class Sample(PlotsUsed):
    """The plots of treatments that are left out of the error are `constant`, and not among those `used`."""

    def __init__(self, trial: Trial, trait: str | None, options: ModelOptions) -> None:
        self.trial, self.trait = trial, trial.trait(trait)
        self.treatment_labels, self.calendar = Labels(trial.names), calendar_of(trial, self.trait)
        derived = origin_of(trial).derived.get(self.trait)
        self.notices: list[Notice] = list(derived.notices) if derived else []
        self.inflation = derived.inflation if derived else 1.0  # of the variances of the means
        response = trial.values[self.trait].to_numpy(float)
        measured = {name: trial.values[name].to_numpy(float) for name in map(trial.trait, options.covariates)}
        usable = self._usable(response, measured)
        totals = totals_of(trial, self.trait, options.total) if options.family else None
        usable = usable if totals is None else self._with_totals(usable, totals)
        self.groups = None if options.variances in (None, VARYING) else groups_of(trial, str(options.variances))
        self.constant = self._constant_plots(response, usable) if options.variances else np.zeros_like(usable)
        super().__init__(trial, usable & ~self.constant, options.blocks)
        self.y = response[self.used]
        self.covariates: dict[str, Floats] = {name: values[self.used] for name, values in measured.items()}
        self._code_treatments()
        if options.treatments == "random" and options.checks is None:
            self._say_unmarked_checks()
        self.counts: Counts | None = None
        self.scale = Scale.for_values(options.scale, options.shift, response) if options.scale else None
        if totals is not None:
            self._take_as_counts(str(options.family), totals[self.used])
        else:
            self._check_spread(response[usable])
            self.notices += once(("total", trial, self.trait), lambda: on_total(trial, self.trait))
        if options.scale and self.scale:
            response = response.copy()
            response[usable] = transformed(response[usable], trial.plots.index[usable], self.trait, self.scale)
            self.y = response[self.used]
        self.constant_values = response[self.constant]

    def _with_totals(self, usable: Mask, totals: Floats) -> Mask:
        if (lacking := usable & ~(totals > 0)).any():
            text = f"Left out because the total is empty or 0: plots {listed(self.trial.plots.index[lacking])}."
            self.notices.append(Notice(FitCode.TOTAL_LACKING, text, "total"))
        if not (usable & ~lacking).any():
            raise TrialError(f"No plot has both {self.trait!r} and its total.", code=Fault.NO_DATA, option="total")
        return usable & ~lacking

    def _constant_plots(self, response: Floats, usable: Mask) -> Mask:
        """A constant treatment stays in the error of a group that has others which vary."""
        places, found = PlotsUsed(self.trial, usable, None).treatment_places(), usable.copy()
        found[usable] = constant_treatments(response[usable], places)[places]
        if self.groups is not None:
            group = pd.factorize(self.groups)[0][places]
            found[usable] &= (np.bincount(group, ~found[usable]) == 0)[group]
        return found

    def _take_as_counts(self, family: str, totals: Floats) -> None:
        self.counts = Counts(FAMILIES[family], self.y.round(), totals)
        self.scale = Scale("logit", 0, 100, of_total=True) if self.counts.family.has_ceiling else Scale("log", 0, 1)
        if np.ptp(self.y / totals) == 0:
            raise self._all_alike("the same share of its total" if self.counts.family.has_ceiling else f"{self.y[0]:g}")
        self.y = self.counts.empirical

    def as_normal(self) -> "Sample":
        """With one error variance. Counts go on the scale of their link, shifted by about half a count."""
        plain = copy(self)
        plain.counts = plain.groups = None
        if self.counts and self.scale:
            values = self.scale.whole * self.counts.observed / self.counts.totals
            shift = float(f"{HALF * self.scale.whole / self.counts.totals.mean():.1g}")
            plain.scale = replace(self.scale, shift=shift)
            plain.y = plain.scale.forward(values)
        return plain

    @property
    def plain_means(self) -> Floats:
        """Of each treatment, on the scale of the analysis."""
        if self.counts:
            return self.counts.on_link(self.treatment)
        return np.bincount(self.treatment, self.y) / np.bincount(self.treatment)

    @property
    def is_weighted(self) -> bool:
        return self.counts is not None or self.groups is not None

    @property
    def is_classical(self) -> bool:
        """Whether all plots share one error variance, as an analysis of variance has it."""
        return not (self.is_weighted or self.constant.any() or self.inflation > 1)

    @cached_property
    def spread(self) -> Spread:
        """For a sample that is not on a scale."""
        values, rep = self.trial.values[self.trait].to_numpy(float), self.labels("rep")
        key = "spread", self.trial, self.trait, self.used.tobytes(), self.has("rep")
        return once(key, lambda: Spread.of(self.trait, values, self.y, self.treatment, rep))

    def refuse_weights(self) -> None:
        if self.groups is not None:
            raise TrialError(NO_WEIGHTS, code=Fault.OPTION, option="variances")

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

    def _all_alike(self, value: str) -> TrialError:
        message = f"The trait {self.trait!r} is constant: it is {value} on every plot, so there is nothing to compare."
        return TrialError(message, code=Fault.NO_DATA, option="trait")

    def _check_spread(self, y: Floats) -> None:
        if np.ptp(self.y) == 0:
            raise self._all_alike(f"{self.y[0]:g}")
        values, counts = np.unique(y, return_counts=True)
        if counts.max() > len(y) / 2:
            text = (
                f"{self.trait!r} is {values[counts.argmax()]:g} on {counts.max()} of {len(y)} plots. "
                "Errors are then far from normal and unequal, so intervals and p-values are only a rough guide."
            )
            self.notices.append(Notice(FitCode.MANY_TIES, text))

    def _say_unmarked_checks(self) -> None:
        if not marked_checks(self.trial) and (likely := recognised_checks(self.trial)):
            which = listed(self.treatment_labels.of(likely))
            text = (
                f"With more plots than the rest, {which} may be checks. The file does not mark them, so they "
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
        constant = set(self.trial.plots["treatment"][self.constant]) if self.constant.any() else ()
        if lacking := [name for name in compress(everyone, ~seen) if name not in constant]:
            text = f"No observed plot, and so no mean: {listed(self.treatment_labels.of(lacking))}."
            self.notices.append(Notice(FitCode.UNOBSERVED, text))

    @cached_property
    def names(self) -> list[str]:
        """The treatments that were observed, in the order of their codes."""
        return list(compress(self.trial.treatments, self.code >= 0))

    @cached_property
    def cross(self) -> FactorCross:
        return self.pooled or self._cross

    @property
    def _cross(self) -> FactorCross:
        return once(("cross", self.trial), lambda: cross_of_trial(self.trial))

    @cached_property
    def pooled(self) -> FractionCross | None:
        """The terms that are fitted, if the treatments of a factorial leave nothing else for error."""
        if self.error_df > 0 or self.trial.factors.shape[1] < 2:
            return None
        blocks = [self.labels("rep"), *(self.factor(name) for name in self.default_blocks() if name not in AXES)]
        return pooled_cross(self._cross, self.code, self.treatment, blocks, len(self.covariates))

    @property
    def error_df(self) -> int:
        """What treatments, replicates and covariates leave."""
        return self.n - self.t - int(self.labels("rep").max()) - len(self.covariates)

    @property
    def df_for_each_variance(self) -> int:
        """The fewest that any error variance rests on."""
        if self.groups is None:
            return self.error_df
        within = np.bincount(pd.factorize(self.groups[self.names])[0], np.bincount(self.treatment) - 1)
        return min(int(within.min()), self.error_df)

    def refuse_strata(self, subject: str) -> None:
        """For a method that would judge main plots by the error of the plots within them."""
        if self.trial.strata:
            raise TrialError(
                f"{subject} cannot honour the strata ({listed(self.trial.strata)}): it would test a factor on main "
                "plots against the error of the subplots. Block REML and the blend of spatial models can.",
                code=Fault.LAYOUT,
                option="strata",
            )
