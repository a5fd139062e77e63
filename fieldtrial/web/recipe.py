"""The command and the Python that do what the page has done."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from fieldtrial.answers.trial import Analysis
from fieldtrial.columns.table.keywords import texts
from fieldtrial.layout.trial import Trial, measured_as, origin_of
from fieldtrial.methods.table import run_options
from fieldtrial.options.table import Option, Takes
from fieldtrial.workflow.requests.request import Request

_WIDTH = 88  # of a line of Python
_OPENING = "import fieldtrial as ft\n\n"


def command(file: str, options: Mapping[str, Any], out: str, *, windows: bool = os.name == "nt") -> str:
    """To be typed in the folder that holds the file."""
    words = ["fieldtrial", "analyse", f"./{file}" if file.startswith("-") else file]
    for name, option in run_options().items():
        if name in options:
            words += _flags(option, options[name])
    return " ".join(map(_for_windows if windows else shlex.quote, [*words, *_flag("out", out)]))


def _flags(option: Option, value: Any) -> list[str]:
    if option.takes is Takes.SWITCH:
        return [f"--{option.flag}"] if value else []
    if value is False:
        return _flag(option.flag, "none")
    values = [f"{trait}={own}" for trait, own in value.items()] if isinstance(value, Mapping) else texts(value)
    return [word for text in values for word in _flag(option.flag, option.escaped(text))]


def _flag(flag: str, value: str) -> list[str]:
    return [f"--{flag}={value}"] if value.startswith("-") else [f"--{flag}", value]


def _for_windows(word: str) -> str:
    """For PowerShell, where nothing between single quotes has a meaning. It takes the curly ones for quotes too."""
    if re.fullmatch(r"--[a-z-]+|\w[\w./=-]*", word):
        return word
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


def python_for_trial(file: str, request: Request, analysis: Analysis, out: str) -> str:
    trial, settings = analysis.trial, request.settings
    lines = [_call("trial = ft.read", [repr(file)], request.reading)]
    lines += _exclusions(trial)
    lines.append("comparisons = [")
    traits = {trait: measured_as(trial)[trait] for trait in analysis.comparisons}
    wholes = dict.fromkeys(whole if whole in analysis.courses else each for each, whole in traits.items())
    for trait in wholes:
        function, given = "ft.over_time" if trait in analysis.courses else "ft.compare", settings.of_trait(trial, trait)
        lines.append(_call(function, ["trial", repr(trait)], given.keywords, indent="    ") + ",")
    measures = analysis.measures
    output = {
        "figures": settings.figures,
        "title": settings.presentation.title,
        "units": {trait: measures[trait].unit for trait in wholes if measures[trait].unit},
        "decimals": {trait: measures[trait].decimals for trait in wholes if measures[trait].decimals is not None},
    }
    output = {name: value for name, value in output.items() if value}
    return _OPENING + "\n".join([*lines, "]", _call("ft.write_report", ["comparisons", repr(out)], output)])


def _exclusions(trial: Trial) -> list[str]:
    read = [trait for trait in trial.traits if trait not in origin_of(trial).derived]
    plots = {trait: trial.reading.excluded.get(trait, ()) for trait in read}
    if len(set(plots.values())) == 1:
        return [f"trial = trial.without({list(plots[read[0]])!r})"] if plots[read[0]] else []
    return [f"trial = trial.without({list(own)!r}, {trait!r})" for trait, own in plots.items() if own]


def python_for_season(file: str, options: Mapping[str, Any], out: str) -> str:
    return _OPENING + _call("ft.batch", [repr(file), repr(out)], options)


def _call(function: str, first: Iterable[str], keywords: Mapping[str, Any], indent: str = "") -> str:
    arguments = [*first, *(f"{name}={_plainest(value)!r}" for name, value in keywords.items())]
    if len(line := f"{indent}{function}({', '.join(arguments)})") <= _WIDTH:
        return line
    return "\n".join([f"{indent}{function}(", *(f"{indent}    {each}," for each in arguments), f"{indent})"])


def _plainest(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return value[0] if len(value) == 1 else list(value)
    return value
