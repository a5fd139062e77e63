"""Which traits of a trial a run analyses, where some were measured on several dates."""

from dataclasses import dataclass
from functools import partial

from fieldtrial.answers.trial import yield_first
from fieldtrial.engine.faults import attempted
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial, dated_traits, measured
from fieldtrial.repeated.summaries import Curves, with_summaries
from fieldtrial.words import match
from fieldtrial.workflow.requests.request import Settings


def wanted_traits(trial: Trial, settings: Settings) -> list[str]:
    """As they were typed, or else all that are not helping. A trait with dates stands once."""
    aside = {name for typed in settings.helping for name in match(typed, [*trial.traits, *dated_traits(trial)])}
    return yield_first(settings.traits or (name for name in measured(trial) if name not in aside))


@dataclass(frozen=True, eq=False)
class Agenda:
    """The trial has the mean and the area of each trait with dates. Among the `traits`, they come before its dates."""

    trial: Trial
    traits: list[str]
    curves: dict[str, Curves]
    faults: dict[str, TrialError]  # of the traits whose dates cannot be taken together

    @property
    def dates(self) -> frozenset[str]:
        """Those of the traits that are single dates."""
        return frozenset(column for curves in self.curves.values() for column in curves.given.columns.values())

    @classmethod
    def of(cls, trial: Trial, settings: Settings) -> "Agenda":
        dated, traits, curves, faults = dated_traits(trial), [], {}, {}
        for typed in wanted_traits(trial, settings):
            if match(typed, trial.traits) or not (found := match(typed, list(dated))):
                traits.append(typed)
                continue
            own = Curves(trial, name := found[0], settings.of_trait(trial, name))
            if isinstance(summed := attempted(partial(with_summaries, trial, [own])), TrialError):
                faults[name] = summed
            else:
                trial, curves[name] = summed, own
                traits += own.weights
            traits += own.given.columns.values()
        return cls(trial, traits, curves, faults)
