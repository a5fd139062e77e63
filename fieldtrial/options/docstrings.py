"""Descriptions of parameters that several public functions share, written once."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from fieldtrial.options.table import METHOD, OPTIONS, READING, Option, Takes, of_stage

F = TypeVar("F", bound=Callable[..., Any])

_PLACE = "{shared}"
_KINDS = {
    Takes.ONE: "str", Takes.SWITCH: "bool", Takes.NUMBER: "float", Takes.BY_TRAIT: "str", Takes.COUNT: "int",
    Takes.NUMBERS: "float or (float, float), optional", Takes.COUNTS: "int or (int, int), optional",
}  # fmt: skip
_NOT_AS_THE_FLAG = {
    "lower_is_better": "bool",
    "shift": "float",
    "total": "str or int",
    "sheet": "str or int",
    "tables": "mapping or list of str",
    "missing": "str, number or list",
}


def sharing(descriptions: Mapping[str, str], *, every: bool = False) -> Callable[[F], F]:
    """Replace the line `{shared}` of a docstring by the descriptions of the options that the function takes.

    Each description is an entry of a numpy-style list of parameters, less its name: the type, and then
    indented lines. An option that the docstring describes itself is passed over. A function that takes
    the options as `**keywords` asks for `every` one.
    """

    def describe(function: F) -> F:
        if text := inspect.cleandoc(function.__doc__ or ""):  # python -OO strips docstrings
            names = descriptions if every else inspect.signature(function).parameters
            wanted = [name for name in names if name in descriptions and f"\n{name} : " not in text]
            function.__doc__ = text.replace(_PLACE, "\n".join(f"{name} : {descriptions[name]}" for name in wanted))
        return function

    return describe


def _described(option: Option) -> str:
    kind = _NOT_AS_THE_FLAG.get(option.name) or _KINDS.get(option.takes, "str or list of str")
    if option.choices:
        kind = "{" + ", ".join(f'"{choice}"' for choice in option.choices) + "}"
    if option.default is None and option.stage is not METHOD:
        kind += ", optional"
    words = option.help.rpartition(": ")[2] if option.stage is METHOD else option.help  # less the methods' names
    text = option.doc or f"{words[0].upper()}{words[1:]}."
    return f"{kind}\n" + textwrap.fill(text, 110, initial_indent="    ", subsequent_indent="    ")


_DOCS = {name: _described(option) for name, option in OPTIONS.items()}

FILE_DOCS = {name: _DOCS[name] for name in ("sheet", "tables", "encoding")}
KEYWORD_DOCS = {name: _DOCS[name] for name in of_stage(READING) if name not in FILE_DOCS} | {
    "traits": "str or list of str, optional\n    The columns to read as traits, with any covariates. No others are."
}
with_shared_options = sharing(_DOCS | {
    "trial": "Trial\n    The trial, as `read` gives it.",
    "trait": "str, optional\n    What was measured. It may be left out where the trial has only one trait.",
})  # fmt: skip
