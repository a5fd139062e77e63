"""A run's options, checked: how a file is read, and how each of its trials and traits is analysed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain, product
from numbers import Real
from pathlib import Path
from typing import Any

from fieldtrial.answers.presentation import Presentation, by_their_names
from fieldtrial.answers.trial import yield_first
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.scores import is_harm
from fieldtrial.comparison.options import Comparing
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.read import read_each
from fieldtrial.layout.trial import Trial, dated_traits, measured_as, using
from fieldtrial.means.days import calendar_of
from fieldtrial.methods.table import run_options
from fieldtrial.model.counted import total_column
from fieldtrial.model.options import BLOCK_FACTORS
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.table import OPTIONS, PLAIN, READING, Option, Takes, of_stage, parted
from fieldtrial.repeated.summaries import for_trait, summed_up_by
from fieldtrial.words import check_choice, listed, match, nearest, partings, quoted

_RIVALS = {"scale", "shift", "variances"}, {"family", "total"}
_SHOWN_BY_TRAIT = ("units", "decimals")  # which `Presentation` reads


@dataclass(frozen=True)
class ByTrait:
    """The traits are named as they were typed."""

    common: Any = None
    own: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, option: Option, given: Any) -> "ByTrait":
        """From a value, a mapping of traits to values, or words such as "log" and "aphids=sqrt"."""
        values: dict[str, Any] = {}
        for trait, value in _pairs(given):
            if option.choices:
                check_choice(option.name, value, option.choices)
            checked = number(option.name, value) if option.is_number_by_trait else value
            if values.setdefault(trait, checked) != checked:
                whose = f"for {quoted(trait)}" if trait else "for all traits"
                raise TrialError(f"{option.name} is given twice {whose}", code=Fault.OPTION, option=option.name)
        return cls(values.pop("", None), values)


def _pairs(given: Any) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(trait), value) for trait, value in given.items()]
    pairs = []
    for item in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        trait, _, value = item.rpartition("=") if isinstance(item, str) else ("", "", item)
        pairs.append((trait.strip(), value.strip() if isinstance(value, str) else value))
    return pairs


def number(option: str, value: Any) -> float:
    try:
        found = float(value) if isinstance(value, str | Real) and not isinstance(value, bool) else math.nan
    except ValueError:
        found = math.nan
    if not math.isfinite(found):
        raise TrialError(f"{option} takes a number, not {quoted(value)}", code=Fault.OPTION, option=option)
    return found


@dataclass(frozen=True)
class Settings:
    """With no `traits`, every trait is analysed that is not `helping`.

    `comparing` holds for all traits, and `by_trait` has the options that some traits have of their own.
    """

    traits: tuple[str, ...]
    comparing: Comparing
    figures: str | None
    by_trait: dict[str, dict[str, Any]] = field(default_factory=dict)  # by option, and then by trait as typed
    no_report: bool = False
    guessing: bool = False  # whether a trait's header may say that lower is better
    presentation: Presentation = field(default_factory=Presentation)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        """A slip is refused here, once, rather than in every trait of every trial."""
        presentation = Presentation.of(given)
        given = {name: value for name, value in {**given, **_directions(given)}.items() if name not in _SHOWN_BY_TRAIT}
        by_trait = {name: value.own for name, value in given.items() if isinstance(value, ByTrait) and value.own}
        common = {name: value.common if isinstance(value, ByTrait) else value for name, value in given.items()}
        # These may meet their partner only later: in another table of an options file, or for one trait.
        later = {name: value for name in ("shift", "total") if (value := common.pop(name, None))}
        if common.get("family") == "binomial":
            later["family"] = common.pop("family")
        comparing = Comparing.of({name: value for name, value in common.items() if value is not None})
        comparing = comparing.with_model(**later)
        if given.get("no_report") and given.get("figures"):
            message = f"{Advice(no_report=True)} draws nothing, so it cannot go with {named('figures')}"
            raise TrialError(message, code=Fault.OPTION, option="figures")
        traits, no_report = given.get("trait", ()), given.get("no_report", False)
        return cls(
            traits, comparing, given.get("figures"), by_trait, no_report, guessing=True, presentation=presentation
        )

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.comparing.model.covariates

    def _given(self, option: str) -> list[Any]:
        values = [getattr(self.comparing.model, option), *self.by_trait.get(option, {}).values()]
        return [value for value in values if value is not None]

    @property
    def helping(self) -> tuple[str, ...]:
        """The columns that serve the analysis of others, and so are not analysed unless they are named as traits."""
        groups = (name for name in self._given("variances") if name not in OPTIONS["variances"].menu)
        return *self.covariates, *self.totals, *groups

    @property
    def totals(self) -> tuple[str, ...]:
        return tuple(filter(None, map(total_column, self._given("total"))))

    def of_trait(self, trial: Trial, trait: str | None) -> Comparing:
        """An option for all traits gives way to a trait's own, where the two cannot go together.

        A shift for all reaches only the traits that have a scale, and a total only those that are binomial.
        An option for a trait with dates holds for each of them. A trait in days has no scale but its own.
        """
        name = _full_name(trial, trait)
        own = self._own(trial, name) | ({"lower_is_better": True} if self.is_guessed(trial, name) else {})
        common, wanted = self.comparing.keywords, {name for name, value in own.items() if value != PLAIN.get(name)}
        passed = {name for ours, theirs in (_RIVALS, _RIVALS[::-1]) if wanted & ours for name in theirs}
        found = common | own
        if calendar_of(trial, name):
            passed |= {"scale", "shift", "family", "total"}
        if "scale" in self.by_trait and found.get("scale") in (None, PLAIN["scale"]):
            passed.add("shift")
        if "family" in self.by_trait and found.get("family") != "binomial":
            passed.add("total")
        asked = Comparing.of({option: value for option, value in common.items() if option not in passed} | own)
        return for_trait(trial, name, asked)

    def _own(self, trial: Trial, name: str) -> dict[str, Any]:
        """The options that name this trait, or the one whose date it is."""
        return {
            as_keyword(option): value
            for meant in (measured_as(trial).get(name), name)
            for option, values in self.by_trait.items()
            for typed, value in values.items()
            if match(typed, _all_traits(trial)) == [meant]
        }

    def said_direction(self, trial: Trial, trait: str) -> bool | None:
        """Whether lower is better, if an option says either way."""
        return self._own(trial, _full_name(trial, trait)).get("lower_is_better")

    def is_guessed(self, trial: Trial, trait: str) -> bool:
        """Whether it ranks from the lowest only because of its header. A date is no score, whatever it is called."""
        name = _full_name(trial, trait)
        is_score = self.guessing and is_harm(measured_as(trial).get(name, name)) and not calendar_of(trial, name)
        return is_score and self.said_direction(trial, name) is None

    def unmatched(self, trial: Trial) -> list[TrialError]:
        """A fault for each option that names no trait of this trial. In a season, another trial may have it."""
        traits = _all_traits(trial)
        lost = [
            (option, typed)
            for option, values in self.by_trait.items()
            for typed in values
            if len(match(typed, traits)) != 1
        ]
        return [_unmatched(option, typed, traits) for option, typed in [*lost, *self.presentation.unmatched(traits)]]

    def check(self, trial: Trial) -> None:
        """For a trial that is analysed alone, an option that reaches no trait is a slip."""
        if faults := self.unmatched(trial):
            raise faults[0]


def check_presentation(presentation: Presentation, traits: Iterable[str]) -> None:
    """A unit or decimals for a name that is no trait's is a slip."""
    wholes = by_their_names(traits)
    names = list(dict.fromkeys([*wholes, *wholes.values()]))
    for option, typed in presentation.unmatched(names):
        raise _unmatched(option, typed, names)


def _full_name(trial: Trial, trait: str | None) -> str:
    return trait if trait is not None and trait in dated_traits(trial) else trial.trait(trait)


def _directions(given: Mapping[str, Any]) -> dict[str, ByTrait]:
    """Both options hold whether lower is better."""
    lower, higher = given.get("lower_is_better", ()), given.get("higher_is_better", ())
    if both := [name for name in lower if match(name, higher)]:
        message = f"{named('lower_is_better')} and {named('higher_is_better')} both name {listed(both)}; keep one"
        raise TrialError(message, code=Fault.OPTION, option="higher_is_better")
    return {
        "lower_is_better": ByTrait(own=dict.fromkeys(lower, True)),
        "higher_is_better": ByTrait(own=dict.fromkeys(higher, False)),
    }


def as_keyword(option: str) -> str:
    """The keyword of `compare` that an option of `by_trait` sets."""
    return "lower_is_better" if option == "higher_is_better" else option


def traits_besides(trial: Trial, helping: Iterable[str]) -> list[str]:
    aside = {name for typed in helping for name in match(typed, trial.traits)}
    return [name for name in trial.traits if name not in aside]


def _all_traits(trial: Trial) -> list[str]:
    return [*trial.values, *dated_traits(trial), *trial.reading.faulty]


def _unmatched(option: str, typed: str, traits: list[str]) -> TrialError:
    hint = (
        f"Did you mean {quoted(near)}?"
        if (near := nearest(typed, traits))
        else f"They are {listed(yield_first(traits))}."
    )
    message = f"{named(option)} names {quoted(typed)}, which is not one of the traits analysed. {hint}"
    return TrialError(message, code=Fault.UNKNOWN_NAME, option=option)


@dataclass(frozen=True)
class Request:
    """The keywords of the reader, how to analyse what it reads, and the plots to leave out."""

    reading: dict[str, Any]
    settings: Settings
    exclude: tuple[str, ...]

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Request":
        known = run_options()
        given = {name: _checked(name, value, known) for name, value in options.items() if value is not None}
        if given.get("blocks") == ("none",):
            given["blocks"] = ()
        settings = Settings.of(given)
        reading: Any = {name: given[name] for name in of_stage(READING) if name in given}
        ReadOptions.of({"decimal": reading.get("decimal")})
        if further := [name for name in given.get("blocks", ()) if name not in BLOCK_FACTORS]:
            reading["blocking"] = (*(reading.get("blocking") or ()), *further)
        if settings.traits:
            reading["traits"] = (*settings.traits, *settings.covariates, *settings.totals)
        return cls(reading, settings, given.get("exclude", ()))

    def read(self, path: Path) -> dict[str, Trial | TrialError]:
        """Every trial in the file, or its fault."""
        found, helping = self._read(path).items(), self.settings.helping
        return {name: using(each, helping) if isinstance(each, Trial) else each for name, each in found}

    def _read(self, path: Path) -> dict[str, Trial | TrialError]:
        *earlier, last = self._readings()
        for keywords in earlier:
            try:
                trials = read_each(path, **keywords)
            except TrialError as error:
                if not _lacks_treatment(error):
                    raise
            else:
                if not all(map(_lacks_treatment, trials.values())):
                    return trials
        return read_each(path, **last)

    def _readings(self) -> list[dict[str, Any]]:
        """A treatment with a comma in it is one column if the file has such a column, and a list if not."""
        if not (typed := self.reading.get("treatment")):
            return [self.reading]
        ways = [dict.fromkeys([(text,), tuple(filter(None, parted(text))) or (text,)]) for text in typed]
        return [self.reading | {"treatment": tuple(dict.fromkeys(chain(*way)))} for way in product(*ways)]

    def excluding(self, trials: Mapping[str, Trial | TrialError]) -> dict[str, Trial | TrialError]:
        """The trials without the excluded plots. Plot labels repeat from trial to trial, hence TRIAL:PLOT."""
        plots: dict[str, dict[str | None, list[str]]] = {name: {} for name in trials}
        for trait, label in (_trait_and_plot(text, trials) for text in self.exclude):
            owner = max((name for name in trials if label.startswith(f"{name}:")), key=len, default=None)
            if owner is None and len(trials) > 1:
                raise TrialError(
                    f"{Advice(exclude=label)} must say which trial it means, as TRIAL:PLOT; "
                    f"the trials are {listed(trials)}",
                    code=Fault.OPTION,
                    option="exclude",
                )
            own = plots[owner or next(iter(trials))].setdefault(trait, [])
            own.append(label.removeprefix(f"{owner}:") if owner else label)
        return {name: _without(trial, plots[name]) for name, trial in trials.items()}


def _lacks_treatment(found: Trial | TrialError) -> bool:
    return isinstance(found, TrialError) and (found.code, found.option) == (Fault.UNKNOWN_NAME, "treatment")


def _checked(name: str, value: Any, options: Mapping[str, Option]) -> Any:
    """An option's value in the form that `Settings` and the reader take."""
    if name not in options:
        near = nearest(name, list(options))
        hint = f"did you mean {near!r}?" if near else f"the options are {', '.join(options)}"
        raise TrialError(f"there is no option {quoted(name)}; {hint}", code=Fault.OPTION, option=name)
    option = options[name]
    if option.takes is Takes.SWITCH:
        if not isinstance(value, bool):
            raise TrialError(f"{name} is true or false, not {quoted(value)}", code=Fault.OPTION, option=name)
        return value
    if option.takes is Takes.NUMBER:
        return number(name, value)
    if option.takes is Takes.BY_TRAIT:
        return value if name in _SHOWN_BY_TRAIT else ByTrait.of(option, value)
    if value is False and option.may_be_none:
        return value
    if name == "tables" and isinstance(value, Mapping):
        value = [f"{table}={use}" for table, use in value.items()]
    names = _names(option, value)
    if option.several:
        return names
    return value if name == "sheet" and isinstance(value, int) else names[0]


def _names(option: Option, value: Any) -> tuple[str, ...]:
    several = option.several and isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    items = tuple(value) if several else (value,)
    if any(isinstance(item, bool) or not isinstance(item, str | int | float) for item in items):
        wanted = "one or more names" if option.several else "one name"
        raise TrialError(f"{option.name} takes {wanted}, not {quoted(value)}", code=Fault.OPTION, option=option.name)
    for item in items if option.choices else ():
        check_choice(option.name, item, option.choices, f"Each of {option.name}" if option.several else None)
    return tuple(map(str, items))


def _trait_and_plot(text: str, trials: Mapping[str, Trial | TrialError]) -> tuple[str | None, str]:
    """Of TRAIT=PLOT. Either may itself hold the sign, so the way that names a plot is taken."""
    ways = [(None, text), *partings(text)]
    sound = {name: trial.plots.index for name, trial in trials.items() if isinstance(trial, Trial)}
    named = (way for way in ways if any(way[1].removeprefix(f"{name}:") in plots for name, plots in sound.items()))
    return next(named, ways[-1])


def _without(trial: Trial | TrialError, plots: dict[str | None, list[str]]) -> Trial | TrialError:
    try:
        for trait, labels in plots.items():
            if isinstance(trial, Trial):
                trial = trial.without(labels, trait and summed_up_by(trait))
    except TrialError as error:
        return error
    return trial
