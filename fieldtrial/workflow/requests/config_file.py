"""A batch's options: those for all files, and those that a TOML file gives for some."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from fieldtrial.errors import Fault, TrialError
from fieldtrial.files.source import naming
from fieldtrial.layout.trial import Trial
from fieldtrial.options.advice import named
from fieldtrial.options.table import READING, of_stage
from fieldtrial.words import quoted
from fieldtrial.workflow.requests.request import Request


@dataclass(frozen=True)
class Plan:
    """The options for all files, and those for files that match a pattern, which come first."""

    common: dict[str, Any]
    by_pattern: dict[str, dict[str, Any]]
    combine: bool | None = None  # whether all trials are one series; with None, each file's are

    @classmethod
    def of(cls, config: str | PathLike[str] | None, options: Mapping[str, Any], combine: bool | None = None) -> "Plan":
        given = {name: value for name, value in options.items() if value is not None}
        Request.of(given)
        if config is None:
            return cls(given, {}, _switch(combine))
        with naming(Path(config).name):
            common = _loaded(Path(config))
            by_pattern = common.pop("files", {})
            in_file = _switch(common.pop("combine", None))
            if not isinstance(by_pattern, dict) or not all(isinstance(own, dict) for own in by_pattern.values()):
                raise TrialError(
                    'options for some files go under a heading such as [files."north.csv"]',
                    code=Fault.OPTION,
                    option="config",
                )
            for table in (common, *by_pattern.values()):
                Request.of(table)
        return cls(common | given, by_pattern, in_file if combine is None else _switch(combine))

    def check(self, sources: Sequence[object]) -> None:
        """Options that would reach no file, or the wrong plots, are refused before anything runs."""
        for pattern in self.by_pattern:
            if not any(_matches(source, pattern) for source in sources):
                raise TrialError(
                    f"the options under [files.{quoted(pattern)}] match none of the files",
                    code=Fault.OPTION,
                    option="config",
                )
        reading = [name for name in of_stage(READING) if name in self.common]
        if reading and all(isinstance(source, Trial) for source in sources):
            raise TrialError(
                f"{reading[0]} is for reading files, and these trials have been read already",
                code=Fault.OPTION,
                option=reading[0],
            )
        if self.common.get("exclude") and len(sources) > 1:
            raise TrialError(
                'with several files, exclude plots file by file: under [files."NAME"] in the file of '
                + named("config"),
                code=Fault.OPTION,
                option="exclude",
            )

    def request(self, source: Path | Trial) -> Request:
        options = dict(self.common)
        for pattern, own in self.by_pattern.items():
            options |= own if _matches(source, pattern) else {}
        return Request.of(options)


def _switch(combine: object) -> bool | None:
    if combine is None or isinstance(combine, bool):
        return combine
    raise TrialError(f"combine is true or false, not {quoted(combine)}", code=Fault.OPTION, option="combine")


def _matches(source: object, pattern: str) -> bool:
    return isinstance(source, Path) and bool(Path(pattern).parts) and (source.name == pattern or source.match(pattern))


def _loaded(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise TrialError(f"cannot open the file ({error.strerror})", code=Fault.FILE, option="config") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise TrialError(f"this is not TOML in UTF-8 ({error})", code=Fault.FILE, option="config") from None
