"""How each trial of a run is analysed."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fieldtrial.comparison.compare import compare
from fieldtrial.errors import Fault, TrialError
from fieldtrial.findings.ranking import Judging
from fieldtrial.layout.trial import Trial
from fieldtrial.model.options import ModelOptions
from fieldtrial.words import listed, match, nearest, quoted
from fieldtrial.workflow.by_trait import ByTrait
from fieldtrial.workflow.option_table import MODEL_OPTIONS, comparing_options


@dataclass(frozen=True)
class Settings:
    """With no `traits`, every trait is analysed that is not a covariate.

    `comparing` has the keywords of `compare` for all traits, and `by_trait` those that some traits have of their own.
    """

    traits: tuple[str, ...]
    comparing: dict[str, Any]
    figures: str | None
    by_trait: dict[str, dict[str, Any]] = field(default_factory=dict)  # by option, and then by trait as typed
    no_report: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        """A slip is refused here, once, rather than in every trait of every trial."""
        given = {**given, "lower_is_better": ByTrait(own=dict.fromkeys(given.get("lower_is_better", ()), True))}
        by_trait = {name: value.own for name, value in given.items() if isinstance(value, ByTrait) and value.own}
        common = {name: value.common if isinstance(value, ByTrait) else value for name, value in given.items()}
        defaults = inspect.signature(compare).parameters
        comparing = {
            each.name: defaults[each.name].default if common.get(each.name) is None else common[each.name]
            for each in comparing_options()
        }
        # A shift may meet its scale only later: in another table of an options file, or for one trait.
        ModelOptions.of(**{each.name: comparing[each.name] for each in MODEL_OPTIONS if each.name != "shift"})
        Judging(adjust=comparing["adjust"], alpha=comparing["alpha"])
        if given.get("no_report") and given.get("figures"):
            message = "--no-report draws nothing, so it cannot go with --figures"
            raise TrialError(message, code=Fault.OPTION, option="figures")
        return cls(given.get("trait", ()), comparing, given.get("figures"), by_trait, given.get("no_report", False))

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(self.comparing["covariates"])

    def keywords(self, trial: Trial, trait: str | None) -> dict[str, Any]:
        """Those of `compare` for one trait. A shift for all traits reaches only those that have a scale."""
        own = {
            option: value
            for option, values in self.by_trait.items()
            for typed, value in values.items()
            if match(typed, _all_traits(trial)) == [trial.trait(trait)]
        }
        found = self.comparing | own
        is_passed_by = found["scale"] is None and "scale" in self.by_trait and "shift" not in own
        return found | {"shift": 0} if is_passed_by else found

    def unmatched(self, trial: Trial) -> list[TrialError]:
        """A fault for each option that names no trait of this trial. In a season, another trial may have it."""
        traits = _all_traits(trial)
        return [
            _unmatched(option, typed, traits)
            for option, values in self.by_trait.items()
            for typed in values
            if len(match(typed, traits)) != 1
        ]

    def check(self, trial: Trial) -> None:
        """For a trial that is analysed alone, an option that reaches no trait is a slip."""
        if faults := self.unmatched(trial):
            raise faults[0]


def _all_traits(trial: Trial) -> list[str]:
    return [*trial.traits, *trial.reading.faulty]


def _unmatched(option: str, typed: str, traits: list[str]) -> TrialError:
    hint = f"Did you mean {quoted(near)}?" if (near := nearest(typed, traits)) else f"They are {listed(traits)}."
    message = f"--{option.replace('_', '-')} names {quoted(typed)}, which is not one of the traits analysed. {hint}"
    return TrialError(message, code=Fault.UNKNOWN_NAME, option=option)
