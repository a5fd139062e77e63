"""A run's options, from keywords, flags or a TOML file, and the trials that they make of a file."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

from fieldtrial.columns.keywords import ROLES, Options
from fieldtrial.errors import TrialError
from fieldtrial.files.read import read_each
from fieldtrial.files.source import naming
from fieldtrial.layout.trial import Trial
from fieldtrial.words import listed, nearest, quoted
from fieldtrial.workflow.settings import Settings

READING = (*ROLES, "site", "missing", "fillers", "decimal", "average", "sheet", "encoding")
SETTINGS = tuple(field.name for field in fields(Settings))
OPTIONS = (*READING, *SETTINGS, "exclude")
_SEVERAL = ("site", "missing", "fillers", "trait", "methods", "blocks", "covariates", "checks", "exclude")
_MAY_BE_FALSE = (*ROLES, "site", "fillers")


@dataclass(frozen=True)
class Request:
    reading: dict[str, Any]
    settings: Settings
    exclude: tuple[str, ...]

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Request":
        given = {name: _checked(name, value) for name, value in options.items() if value is not None}
        if given.get("blocks") == ("none",):
            given["blocks"] = ()
        settings = Settings(**{name: given[name] for name in SETTINGS if name in given})
        reading: Any = {name: given[name] for name in READING if name in given}
        Options.of({"decimal": reading.get("decimal")})
        if settings.trait:
            reading["traits"] = (*settings.trait, *settings.covariates)
        return cls(reading, settings, given.get("exclude", ()))

    def read(self, path: Path) -> dict[str, Trial | TrialError]:
        """Every trial in the file, or its fault."""
        return read_each(path, **self.reading)

    def excluding(self, trials: Mapping[str, Trial | TrialError]) -> dict[str, Trial | TrialError]:
        """The trials without the excluded plots. Plot labels repeat from trial to trial, hence TRIAL:PLOT."""
        plots: dict[str, list[str]] = {name: [] for name in trials}
        for label in self.exclude:
            owner = max((name for name in trials if label.startswith(f"{name}:")), key=len, default=None)
            if owner is None and len(trials) > 1:
                raise TrialError(
                    f"--exclude {quoted(label)} must say which trial it means, as TRIAL:PLOT; "
                    f"the trials are {listed(trials)}"
                )
            plots[owner or next(iter(trials))].append(label.removeprefix(f"{owner}:") if owner else label)
        return {name: _without(trial, plots[name]) for name, trial in trials.items()}


@dataclass(frozen=True)
class Plan:
    """The options for all files, and those for files that match a pattern, which come first."""

    common: dict[str, Any]
    by_pattern: dict[str, dict[str, Any]]

    @classmethod
    def of(cls, config: str | PathLike[str] | None, options: Mapping[str, Any]) -> "Plan":
        given = {name: value for name, value in options.items() if value is not None}
        Request.of(given)
        if config is None:
            return cls(given, {})
        with naming(Path(config).name):
            common = _loaded(Path(config))
            by_pattern = common.pop("files", {})
            if not isinstance(by_pattern, dict) or not all(isinstance(own, dict) for own in by_pattern.values()):
                raise TrialError('options for some files go under a heading such as [files."north.csv"]')
            for table in (common, *by_pattern.values()):
                Request.of(table)
        return cls(common | given, by_pattern)

    def check(self, sources: list[Path | Trial]) -> None:
        """Options that would reach no file, or the wrong plots, are refused before anything runs."""
        for pattern in self.by_pattern:
            if not any(_matches(source, pattern) for source in sources):
                raise TrialError(f"the options under [files.{quoted(pattern)}] match none of the files")
        reading = [name for name in READING if name in self.common]
        if reading and all(isinstance(source, Trial) for source in sources):
            raise TrialError(f"{reading[0]} is for reading files, and these trials have been read already")
        if self.common.get("exclude") and len(sources) > 1:
            raise TrialError(
                'with several files, exclude plots file by file: under [files."NAME"] in the --config file'
            )

    def request(self, source: Path | Trial) -> Request:
        options = dict(self.common)
        for pattern, own in self.by_pattern.items():
            options |= own if _matches(source, pattern) else {}
        return Request.of(options)


def _matches(source: Path | Trial, pattern: str) -> bool:
    return isinstance(source, Path) and bool(Path(pattern).parts) and (source.name == pattern or source.match(pattern))


def _loaded(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise TrialError(f"cannot open the file ({error.strerror})") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise TrialError(f"this is not TOML in UTF-8 ({error})") from None


def _checked(name: str, value: Any) -> Any:
    """An option in the form that `Settings` and the reader take."""
    if name not in OPTIONS:
        near = nearest(name, OPTIONS)
        hint = f"did you mean {near!r}?" if near else f"the options are {', '.join(OPTIONS)}"
        raise TrialError(f"there is no option {quoted(name)}; {hint}")
    if name == "average":
        if not isinstance(value, bool):
            raise TrialError(f"average is true or false, not {quoted(value)}")
        return value
    if value is False and name in _MAY_BE_FALSE:
        return value
    several = name in _SEVERAL and isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    items = tuple(value) if several else (value,)
    if any(isinstance(item, bool) or not isinstance(item, str | int | float) for item in items):
        raise TrialError(f"{name} takes {'one or more names' if name in _SEVERAL else 'one name'}, not {quoted(value)}")
    if name in _SEVERAL:
        return tuple(map(str, items))
    return value if name == "sheet" and isinstance(value, int) else str(value)


def _without(trial: Trial | TrialError, plots: list[str]) -> Trial | TrialError:
    try:
        return trial.without(plots) if isinstance(trial, Trial) else trial
    except TrialError as error:
        return error
