"""The page's controls for the options that most trials do not need."""

from typing import Any

from fieldtrial.methods.table import run_options
from fieldtrial.options.table import OPTIONS, OUTPUT, READING, Option


def controls() -> dict[str, Any]:
    offered = [option for option in run_options().values() if option.label and not option.own_place]
    return {
        "reading": [_control(option) for option in offered if option.stage is READING],
        "analysis": [_control(option) for option in offered if option.stage not in (READING, OUTPUT)],
        "report": [_control(option) for option in offered if option.stage is OUTPUT],
        "labels": {name: option.label for name, option in OPTIONS.items() if option.own_place},
        "menus": {name: list(option.menu.items()) for name, option in OPTIONS.items() if option.own_place},
    }


def _control(option: Option) -> dict[str, Any]:
    choices = option.menu or {("" if choice == option.default else choice): choice for choice in option.choices}
    return {
        "name": option.name,
        "label": option.label,
        "takes": option.takes.name.lower(),
        "choices": [*choices.items()],
    }
