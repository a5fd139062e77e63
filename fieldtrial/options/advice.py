"""How a message names an option: as a keyword to Python, as a flag to the command, and by its menu on the page."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, StrEnum, auto
from typing import Any

from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.options.roles import ROLE_MENU
from fieldtrial.options.table import OPTIONS, PLAIN
from fieldtrial.words import listed, match, nearest, quoted


class Voice(Enum):
    """Whom messages speak to."""

    PYTHON = auto()
    COMMAND = auto()
    PAGE = auto()


VOICE = ContextVar("voice", default=Voice.PYTHON)


@contextmanager
def speaking(voice: Voice) -> Iterator[None]:
    before = VOICE.set(voice)
    try:
        yield
    finally:
        VOICE.reset(before)


class Advice(dict[str, Any]):
    """Options with the values to give them, as `Advice(scale="log", shift=1)`. In a message it follows "use" or "try".

    False says that the trial has no such thing, and True turns a switch on.
    """

    def __str__(self) -> str:
        match VOICE.get():
            case Voice.PYTHON:
                return ", ".join(f"{name}={_literal(value)}" for name, value in self.items())
            case Voice.COMMAND:
                return " ".join(_typed(name, value) for name, value in self.items())
        return " and ".join(_chosen(name, value) for name, value in self.items())


def named(option: str) -> str:
    """An option with no value, as in "name their column with ..."."""
    if VOICE.get() is Voice.PYTHON:
        return f"`{option}=`"
    if VOICE.get() is Voice.COMMAND:
        return _flag(option)
    menus = {"setting": _label(option), "role": ROLE_MENU.get(_run_name(option))}
    places = [f'the {kind} "{name}"' for kind, name in menus.items() if name]
    return " or ".join(places) or f"the command's {_flag(option)}"


def done_unasked(code: StrEnum, sentence: str, option: str) -> Notice:
    """What was done, and the value of `option` that undoes it."""
    undo = Advice({option: PLAIN[option]})
    return Notice(code, f"{sentence} (to undo that, use {undo}).", option, advice=undo)


def choose(wanted: str, names: Sequence[str], kind: str, option: str) -> str:
    """The one name that answers to `wanted`, or a refusal that suggests the nearest."""
    found, fault_of = match(wanted, names), _run_name(option)
    if len(found) == 1:
        return found[0]
    if found:
        message = f"{quoted(wanted)} could be {listed(found, 'or')}; give {named(option)} the full name"
        raise TrialError(message, code=Fault.QUESTION, option=fault_of)
    hint = f"did you mean {quoted(near)}? The" if (near := nearest(wanted, names)) else "the"
    message = f"there is no {kind} {quoted(wanted)} ({named(option)}); {hint} {kind}s are {listed(names)}"
    raise TrialError(message, code=Fault.UNKNOWN_NAME, option=fault_of)


def as_run_options(keywords: Mapping[str, object]) -> dict[str, object]:
    return {_run_name(name): value for name, value in keywords.items()}


def _run_name(option: str) -> str:
    """The reader's keyword `traits` is the option `trait` everywhere else."""
    return "trait" if option == "traits" else option


def _flag(option: str) -> str:
    return "--" + _run_name(option).replace("_", "-")


def _label(option: str) -> str:
    """Without any example."""
    return OPTIONS[option].label.partition(", such as")[0] if option in OPTIONS else ""


def _values(value: Any) -> list[str]:
    several = value if isinstance(value, list | tuple) else [value]
    return [f"{each:g}" if isinstance(each, float) else str(each) for each in several]


def _argument(text: str) -> str:
    """As it is typed after a flag. Every shell takes either kind of quotes round the other."""
    if re.fullmatch(r"-?\w[\w./:-]*|[.,]", text):
        return text
    return f'"{text}"' if "'" in text else f"'{text}'"


def _literal(value: Any) -> str:
    if isinstance(value, bool | float):
        return _values(value)[0]
    return json.dumps(value, ensure_ascii=False)


def _typed(option: str, value: Any) -> str:
    if isinstance(value, bool):
        return _flag(option) if value else f"{_flag(option)} none"
    texts = map(OPTIONS[option].escaped, _values(value)) if option in OPTIONS else _values(value)
    return " ".join(_flag(option) + ("=" if text.startswith("-") else " ") + _argument(text) for text in texts)


def _chosen(option: str, value: Any) -> str:
    role, label, texts = ROLE_MENU.get(_run_name(option)), _label(option), _values(value)
    if option == "treatment" and len(texts) > 1:
        role = "Factor"  # only one column at a time can be the treatment
    if role and not label:
        return f'{"no column" if value is False else listed(texts)} in the role "{role}"'
    if not label:
        return f"the command's {_typed(option, value)}"
    if value is True:
        return named(option)
    words = ["none"] if value is False else [OPTIONS[option].menu.get(text, text) for text in texts]
    return f'{listed(words)} under "{label}"'
