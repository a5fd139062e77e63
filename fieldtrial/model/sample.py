"""The plots of a trial that an analysis of one trait can use, as plain arrays."""

from functools import cached_property
from itertools import compress

import numpy as np

from fieldtrial.engine.linalg import Floats, Mask
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model.ground import PlotsUsed
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.transforming import transformed
from fieldtrial.results.notices import FitCode
from fieldtrial.results.scales import Scale
from fieldtrial.words import listed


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
