"""What sums up a plot's dates in one number: their mean, and the area under their curve.

Each is a trait like any other, with one value a plot. So its analysis is right however the dates are correlated.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from fieldtrial.columns.table.dates import Readings
from fieldtrial.columns.table.origin import Derived
from fieldtrial.comparison.options import Comparing
from fieldtrial.engine.linalg import Floats, Mask
from fieldtrial.engine.lost_readings import Completed, completed
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.nesting import codes_of
from fieldtrial.layout.trial import Trial, dated_traits, origin_of
from fieldtrial.means.scales import OF_SHARES, Scale
from fieldtrial.model.counted import totals_of
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.spread import transformed
from fieldtrial.results.notices import FitCode
from fieldtrial.words import counted, listed, match, quoted

_FOR_COUNTS = {"poisson": "sqrt", "binomial": "angular"}
_EVEN_STEPS = Notice(
    FitCode.EVEN_STEPS,
    "The dates do not tell how far apart they are, so the area takes them as equally spaced, in the order of the file. "
    "If they are not, give them as numbers of days, or as 2025-06-01.",
)


def mean_of(name: str) -> str:
    return f"{name} (mean over dates)"


def area_of(name: str) -> str:
    return f"{name} (area under curve)"


def summed_up_by(name: str) -> str:
    """The trait whose mean or area this is, or else the name itself."""
    return name.removesuffix(mean_of("")).removesuffix(area_of(""))


def for_trait(trial: Trial, trait: str, asked: Comparing) -> Comparing:
    """The options of all of a trait's dates, as one date or one summary can take them.

    A covariate or a total that has dates too is taken on the same date, or as its mean. A summary of counts is no
    count, and goes on the scale that evens their spread. An area is no percentage.
    """
    model, dated, derived = asked.model, dated_traits(trial), origin_of(trial).derived.get(trait)
    date = next((date for each in dated.values() for date, column in each.columns.items() if column == trait), None)
    if derived is None and date is None:
        return asked

    def own(name: str) -> str:
        found = [] if match(name, trial.traits) else match(name, list(dated))
        if not found:
            return name
        return dated[found[0]].columns.get(date, name) if date else mean_of(found[0])

    asked = asked.with_model(covariates=tuple(map(own, model.covariates)))
    if derived is None:
        return asked.with_model(total=own(model.total)) if isinstance(model.total, str) else asked
    scale = _scale_of(model)
    if trait == area_of(derived.of) and scale in OF_SHARES:
        return asked.with_model(family=None, total=None, scale=None, shift=0.0)
    return asked.with_model(family=None, total=None, scale=scale)


def _scale_of(model: ModelOptions) -> str | None:
    return _FOR_COUNTS[model.family] if model.family else model.scale


@dataclass(frozen=True, eq=False)
class Curves:
    """Each plot's readings of one trait, on the dates that most plots have. Counts out of a total are percentages."""

    trial: Trial
    name: str
    asked: Comparing

    @cached_property
    def given(self) -> Readings:
        """Less a date that is a covariate, as a reading from before the treatments may be."""
        readings = dated_traits(self.trial)[self.name]
        aside = {column for name in self.asked.model.covariates for column in match(name, self.trial.traits)}
        return readings.only(date for date, column in readings.columns.items() if column not in aside)

    @cached_property
    def measured(self) -> pd.DataFrame:
        return pd.DataFrame({date: self._of_date(column) for date, column in self.given.columns.items()})

    def _of_date(self, column: str) -> pd.Series:
        values, model = self.trial.values[column], for_trait(self.trial, column, self.asked).model
        if model.family is None:
            return values
        totals = totals_of(self.trial, column, model.total)
        return values if model.total is None else 100 * values / np.where(totals > 0, totals, np.nan)

    @cached_property
    def readings(self) -> Readings:
        counts = self.measured.count()
        kept = self.given.only(counts.index[counts > counts.max() / 2])
        if len(kept.columns) < 2:
            message = f"{quoted(self.name)} has fewer than two dates on which most of its plots were measured."
            raise TrialError(message, code=Fault.NO_DATA, option="date")
        return kept

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.measured[list(self.readings.columns)]

    @cached_property
    def used(self) -> Mask:
        """The plots with at least half of the dates, whose treatment has a reading on each."""
        seen = self.table.notna()
        enough = seen.mean(axis=1) >= 1 / 2
        shown = seen.where(enough, False, axis=0).groupby(self.trial.plots["treatment"]).transform("any")
        if not (found := (enough & shown.all(axis=1)).to_numpy()).any():
            message = f"No treatment has a reading of {quoted(self.name)} on every date."
            raise TrialError(message, code=Fault.NO_DATA, option="date")
        return found

    @cached_property
    def scale(self) -> Scale | None:
        """That of the tests of time."""
        name, values = _scale_of(self.asked.model), self.table.to_numpy()
        if name is None:
            return None
        scale = Scale.for_values(name, self.asked.model.shift, values)
        return scale if self.asked.model.total is None else replace(scale, whole=100)

    def completed(self, scale: Scale | None = None) -> Completed:
        values, plots = self.table.to_numpy(float)[self.used], self.trial.plots[self.used]
        for place, column in enumerate(self.readings.columns.values()) if scale else ():
            seen = np.isfinite(values[:, place])
            values[seen, place] = transformed(values[seen, place], plots.index[seen], column, scale)  # type: ignore[arg-type]
        return completed(values, codes_of(plots, ("treatment",)), codes_of(plots, ("rep",)))

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """What was lost, and what was done about it."""
        texts, seen, labels = [], self.table.notna().to_numpy(), self.trial.plots.index
        if dates := [date for date in self.given.columns if date not in self.readings.columns]:
            texts.append(f"Most plots lack {listed(dates)}, so the mean and the area are of the other dates.")
        if lost := int(np.sum(~seen[self.used])):
            plots = list(compress(labels, self.used & ~seen.all(axis=1)))
            texts.append(
                f"{counted(lost, 'lost reading')} of {quoted(self.name)} had to be predicted, from the plot's other "
                f"dates and its treatment's other plots: {listed(plots)}. The errors allow for that."
            )
        if unused := list(compress(labels, ~self.used & seen.any(axis=1))):
            texts.append(
                f"Left out of the mean and the area, since most dates are lost or no plot of the treatment has one of "
                f"them: plots {listed(unused)}."
            )
        return tuple(Notice(FitCode.LOST_READINGS, text) for text in texts)

    def added_to(self, trial: Trial, weights: Mapping[str, Floats], scale: Scale | None = None) -> Trial:
        """The trial with a trait for each set of weights over the dates."""
        whole, values, origin = self.completed(scale), trial.values.copy(), origin_of(trial)
        derived = dict(origin.derived)
        for trait, each in weights.items():
            values[trait] = pd.Series(whole.values @ each, trial.plots.index[self.used])
            span = float(each.sum()) if trait == area_of(self.name) else None
            even = [_EVEN_STEPS] if span and self.readings.times is None else []
            derived[trait] = Derived(self.name, (*self.notices, *even), whole.inflation(each), span)
        return replace(trial, values=values, _origin=replace(origin, derived=derived))

    @property
    def weights(self) -> dict[str, Floats]:
        """Of the mean, and of the trapezoid rule."""
        count = len(self.readings.columns)
        steps = np.pad(np.diff(self.readings.times or np.arange(count)), 1)
        return {mean_of(self.name): np.full(count, 1 / count), area_of(self.name): (steps[:-1] + steps[1:]) / 2}


def with_summaries(trial: Trial, curves: Iterable[Curves]) -> Trial:
    """With the mean and the area of each, and of any covariate of theirs that has dates."""
    dated = dated_traits(trial)
    for each in curves:
        trial = each.added_to(trial, each.weights)
        typed = [name for name in each.asked.model.covariates if not match(name, trial.traits)]
        for name in [found for covariate in typed for found in match(covariate, list(dated))]:
            if mean_of(name) not in trial.values:
                own = Curves(trial, name, Comparing.of({}))
                trial = own.added_to(trial, own.weights)
    return trial
