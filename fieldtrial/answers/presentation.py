"""How the user wants a report to look: its title, and each trait's unit and decimals. None of it changes a number."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fieldtrial import limits
from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import named
from fieldtrial.repeated.summaries import area_of, summed_up_by
from fieldtrial.words import match, partings, quoted

Readings = tuple[tuple[str, str], ...]  # each way to part some words into a trait and its value


@dataclass(frozen=True)
class Measure:
    """How one trait's means are shown. Without `decimals` they are rounded by their error."""

    unit: str = ""
    decimals: int | None = None

    def heading(self, trait: str) -> str:
        return f"{trait} ({self.unit})" if self.unit else trait


@dataclass(frozen=True)
class PerTrait:
    """A name and a unit may both hold "=", as in "rust=1 = none", so only the traits can say where to part."""

    common: str | None = None
    own: tuple[Readings, ...] = ()

    @classmethod
    def of(cls, given: Any) -> "PerTrait":
        """From a value, a mapping of traits to values, or words such as "t/ha" and "height=cm"."""
        if isinstance(given, Mapping):
            return cls(None, tuple(((str(trait), str(value)),) for trait, value in given.items() if value is not None))
        items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        words = {str(item): _readings(str(item)) for item in items if item is not None}
        common = [word.strip() for word, readings in words.items() if not readings]
        return cls(common[-1] if common else None, tuple(filter(None, words.values())))

    def named_for(self, trait: str, traits: Sequence[str]) -> str | None:
        found = [value for readings in self.own for typed, value in _matched(readings, traits) if typed == trait]
        return found[-1] if found else None

    def unmatched(self, traits: Sequence[str]) -> list[str]:
        return [readings[0][0] for readings in self.own if not _matched(readings, traits)]


def _readings(word: str) -> Readings:
    return tuple((trait, value) for trait, value in partings(word) if trait)


def _matched(readings: Readings, traits: Sequence[str]) -> list[tuple[str, str]]:
    """The one reading that names a trait, if any does. A name to the letter beats one that is only alike."""
    found = [(names[0], value) for typed, value in readings if len(names := match(typed, traits)) == 1]
    return ([each for each in readings if each[0] in traits] or found)[:1]


@dataclass(frozen=True)
class Presentation:
    title: str = ""
    units: PerTrait = field(default_factory=PerTrait)
    decimals: PerTrait = field(default_factory=PerTrait)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Presentation":
        decimals = PerTrait.of(given.get("decimals"))
        decimals = PerTrait(decimals.common, tuple(readings[-1:] for readings in decimals.own))
        for value in (decimals.common, *(readings[0][1] for readings in decimals.own)):
            if value is not None and value not in map(str, range(limits.DECIMALS + 1)):
                message = f"{named('decimals')} takes a whole number from 0 to {limits.DECIMALS}, not {quoted(value)}"
                raise TrialError(message, code=Fault.OPTION, option="decimals")
        return cls((given.get("title") or "").strip(), PerTrait.of(given.get("units")), decimals)

    def measures(self, measured_as: Mapping[str, str]) -> dict[str, Measure]:
        """By trait. Dates and their mean take after what was measured; the area under them has another unit."""
        names = list(dict.fromkeys([*measured_as, *measured_as.values()]))

        def value(option: PerTrait, trait: str) -> str | None:
            whole = measured_as[trait]
            inherited = [] if trait == area_of(whole) else [option.named_for(whole, names), option.common]
            return next((each for each in (option.named_for(trait, names), *inherited) if each is not None), None)

        def measure(trait: str) -> Measure:
            decimals = value(self.decimals, trait)
            return Measure(value(self.units, trait) or "", None if decimals is None else int(decimals))

        return {trait: measure(trait) for trait in measured_as}

    def to_dict(self, measures: Mapping[str, Measure]) -> dict[str, Any]:
        """Only what was given."""
        found = {"title": self.title, "units": {trait: each.unit for trait, each in measures.items() if each.unit}}
        return {name: value for name, value in found.items() if value}

    def unmatched(self, traits: Sequence[str]) -> list[tuple[str, str]]:
        """Each option, with a name in it that is none of these traits."""
        options = {"units": self.units, "decimals": self.decimals}
        return [(name, typed) for name, option in options.items() for typed in option.unmatched(traits)]


def by_their_names(traits: Iterable[str], dates: Iterable[str] = ()) -> dict[str, str]:
    """What each trait measures, where only the names are known, as in a series."""
    found = {trait: summed_up_by(trait) for trait in traits}
    wholes = [whole for trait, whole in found.items() if whole != trait]
    return found | {date: whole for date in dates for whole in wholes if date.startswith(f"{whole} ")}
