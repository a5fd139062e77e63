"""The plots of a trial that an analysis of one trait can use, as plain arrays."""

from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from fieldtrial.columns.blocking import are_complete
from fieldtrial.columns.strata import STRATUM
from fieldtrial.engine.arrays import Floats, Ints, Mask
from fieldtrial.engine.structures.spectral import Sections
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.nesting import bounded_by, nested_in
from fieldtrial.layout.trial import Trial
from fieldtrial.model.options import Options
from fieldtrial.model.terms import FACTOR_WORDS
from fieldtrial.model.transforming import transformed
from fieldtrial.results.notices import Caution
from fieldtrial.results.scales import Scale
from fieldtrial.words import check_choice, listed


def crossed(*factors: Ints) -> Ints:
    """Codes 0, 1, ... for the combinations that occur."""
    key = np.zeros(len(factors[0]), dtype=np.int64)
    for factor in factors:
        key = key * (np.ptp(factor) + 1) + factor - factor.min()
    return np.unique(key, return_inverse=True)[1]


def _has_complete_blocks_only(trial: Trial) -> bool:
    plots = trial.plots
    if "rep" in plots or "block" not in plots:
        return False
    return are_complete(plots["treatment"].to_numpy(object), plots["block"].to_numpy(object))


class Sample:
    """Where the options' block factors leave out complete blocks, those serve as replicates."""

    def __init__(self, trial: Trial, trait: str | None, options: Options) -> None:
        self.trial, self.trait = trial, trial.trait(trait)
        self.notices: list[Notice] = []
        self._factors: dict[str, Ints] = {}
        self._columns = {role: role for role in trial.plots}
        if options.blocks is not None and "block" not in options.blocks and _has_complete_blocks_only(trial):
            self._columns["rep"] = "block"
        response = trial.values[self.trait].to_numpy(float)
        measured = {name: trial.values[name].to_numpy(float) for name in map(trial.trait, options.covariates)}
        self.used = self._usable(response, measured)
        self.y, self.n = response[self.used], int(self.used.sum())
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
                self.notices.append(Notice(Caution.COVARIATE_LACKING, text, "covariates"))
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
            self.notices.append(Notice(Caution.MANY_TIES, text))

    def _code_treatments(self) -> None:
        everyone = self.trial.treatments
        places = {name: place for place, name in enumerate(everyone)}
        place = np.array([places[name] for name in self.trial.plots["treatment"].tolist()])[self.used]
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
            self.notices.append(Notice(Caution.UNOBSERVED, text))

    @cached_property
    def names(self) -> list[str]:
        """The treatments that were observed, in the order of their codes."""
        return list(compress(self.trial.treatments, self.code >= 0))

    @property
    def error_df(self) -> int:
        """What treatments, replicates and covariates leave."""
        return self.n - self.t - int(self.labels("rep").max()) - len(self.covariates)

    @cached_property
    def strata(self) -> dict[str, Ints]:
        """By stratum, the code of each plot's unit."""
        return {name: self.labels(STRATUM + name) for name in self.trial.strata}

    def refuse_strata(self, subject: str) -> None:
        """For a method that would judge main plots by the error of the plots within them."""
        if self.trial.strata:
            raise TrialError(
                f"{subject} cannot honour the strata ({listed(self.trial.strata)}), and would test their factors "
                "against the wrong error. Use reml or blend.",
                code=Fault.LAYOUT,
                option="strata",
            )

    def has(self, role: str) -> bool:
        return role in self._columns

    def labels(self, role: str) -> Ints:
        """Codes for a column of the layout; all zero where the trial lacks it."""
        if role not in self._factors:
            codes = (
                pd.factorize(self.trial.plots[self._columns[role]])[0][self.used]
                if self.has(role)
                else np.zeros(self.n, dtype=np.intp)
            )
            self._factors[role] = crossed(codes)
        return self._factors[role]

    @cached_property
    def place(self) -> tuple[Ints, Ints]:
        """Each plot's row and column number."""
        if not self.has("row"):
            hint = ' With blocks only, use reml, or sar with neighbours="block".' if self.has("block") else ""
            raise TrialError(
                "This analysis needs the place of each plot, and the trial has no coordinates: name them "
                f"with --row and --col.{hint}",
                code=Fault.LAYOUT,
                option="row",
            )
        row, col = (self.trial.plots[axis].to_numpy(np.intp)[self.used] for axis in ("row", "col"))
        return row, col

    def field_lines(self, axis: str) -> Ints:
        """Rows or columns that run across a whole panel."""
        return crossed(self.labels("panel"), self.place[axis == "col"])

    def factor(self, role: str) -> Ints:
        """Replicates, or a block factor nested in them."""
        own = self.place[role == "col"] if role in ("row", "col") else self.labels(role)
        if not self.has(role):
            message = f"The trial has no {FACTOR_WORDS[role]}: name their column with --{role}."
            raise TrialError(message, code=Fault.LAYOUT, option=role)
        return crossed(*map(self.labels, nested_in(role)), own)

    def default_blocks(self) -> tuple[str, ...]:
        """Blocks where the trial has them, or else such of rows and columns as group plots within replicates."""
        if self.has("block"):
            return ("block",)
        axes = ("row", "col") if self.has("row") and not self.strata else ()  # strata say how it was randomised
        return tuple(axis for axis in axes if self.labels("rep").max() < self.factor(axis).max() < self.n - 1)

    def section(self, within: str) -> Ints:
        """The stretch of ground of each plot, beyond which it has no neighbours."""
        check_choice("within", within, ("rep", "field"))
        return crossed(*map(self.labels, bounded_by(within)))

    def sections(self, within: str) -> Sections:
        """The rectangles that a spatial process lives on."""
        sections = Sections.around(self.section(within), *self.place)
        if not any(sections.spread):
            raise TrialError(
                f"No plot has a neighbour in its own {'replicate' if within == 'rep' else 'panel'}.",
                code=Fault.LAYOUT,
                option="within",
            )
        return sections
