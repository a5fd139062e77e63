"""Descriptions of options that several public functions share, written once."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_PLACE = "{shared}"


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
