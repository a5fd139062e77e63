"""A run's options, checked, and the trials that they make of a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, product
from pathlib import Path
from typing import Any

from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.read import read_each
from fieldtrial.layout.trial import Trial
from fieldtrial.words import check_choice, listed, nearest, quoted
from fieldtrial.workflow.by_trait import ByTrait, number
from fieldtrial.workflow.option_table import READING_OPTIONS, Option, Takes, all_options, parted
from fieldtrial.workflow.settings import Settings

READING = tuple(option.name for option in READING_OPTIONS)


@dataclass(frozen=True)
class Request:
    """The keywords of the reader, how to analyse what it reads, and the plots to leave out."""

    reading: dict[str, Any]
    settings: Settings
    exclude: tuple[str, ...]

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Request":
        known = all_options()
        given = {name: _checked(name, value, known) for name, value in options.items() if value is not None}
        if given.get("blocks") == ("none",):
            given["blocks"] = ()
        settings = Settings.of(given)
        reading: Any = {name: given[name] for name in READING if name in given}
        ReadOptions.of({"decimal": reading.get("decimal")})
        if settings.traits:
            reading["traits"] = (*settings.traits, *settings.covariates)
        return cls(reading, settings, given.get("exclude", ()))

    def read(self, path: Path) -> dict[str, Trial | TrialError]:
        """Every trial in the file, or its fault."""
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
        plots: dict[str, list[str]] = {name: [] for name in trials}
        for label in self.exclude:
            owner = max((name for name in trials if label.startswith(f"{name}:")), key=len, default=None)
            if owner is None and len(trials) > 1:
                raise TrialError(
                    f"--exclude {quoted(label)} must say which trial it means, as TRIAL:PLOT; "
                    f"the trials are {listed(trials)}",
                    code=Fault.OPTION,
                    option="exclude",
                )
            plots[owner or next(iter(trials))].append(label.removeprefix(f"{owner}:") if owner else label)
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
        return ByTrait.of(option, value)
    if value is False and option.may_be_none:
        return value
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


def _without(trial: Trial | TrialError, plots: list[str]) -> Trial | TrialError:
    try:
        return trial.without(plots) if isinstance(trial, Trial) else trial
    except TrialError as error:
        return error
