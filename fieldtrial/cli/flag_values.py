"""The values that flags take: lists of names, and pairs of numbers."""

import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence

from fieldtrial.workflow.option_table import parted

_PAIRED = ("--rho", "--segments")
_NUMBERS = re.compile(r"[-+.\d][-+.\deE]*(,[-+.\deE]+)*")


def names(text: str) -> list[str]:
    found = parted(text)
    if not all(found):
        raise ArgumentTypeError(f"{text!r} has an empty name")
    return found


def codes(text: str) -> list[str]:
    if re.fullmatch(r"-?\d+,\d+", text):
        raise ArgumentTypeError(f"{text} could be one code or two; repeat the flag for two, or use a decimal point")
    return names(text)


def one_or_two(kind: Callable[[str], float]) -> Callable[[str], float | tuple[float, ...]]:
    def numbers(text: str) -> float | tuple[float, ...]:
        found = tuple(map(kind, text.split(",")))
        if len(found) > 2:
            raise ArgumentTypeError(f"{text} is more than two numbers")
        return found if len(found) == 2 else found[0]

    return numbers


def joined(arguments: Sequence[str]) -> list[str]:
    """With numbers tied to their flag, or -0.1,0.2 would be taken for a flag itself."""
    found: list[str] = []
    for word in arguments:
        flag, tied, _ = found[-1].partition("=") if found else ("", "", "")
        if _NUMBERS.fullmatch(word) and word != "--" and (flag in _PAIRED or (flag == "--missing" and not tied)):
            found[-1] += f"{',' if tied else '='}{word}"
        else:
            found.append(word)
    return found
