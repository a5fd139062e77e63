"""The options that all methods share, checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.scales import OF_SHARES
from fieldtrial.options.advice import named
from fieldtrial.options.table import OPTIONS, Takes, check_option
from fieldtrial.words import check_choice

Names = str | Sequence[str]

BLOCK_FACTORS = ("block", "row", "col")


def names(value: Names | None) -> tuple[str, ...] | None:
    """One name or several, without repeats."""
    if value is None:
        return None
    return tuple(dict.fromkeys(map(str, [value] if isinstance(value, str | int) else value)))


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """`blocks` and `checks` are None where the trial is to decide."""

    reps: str
    blocks: tuple[str, ...] | None
    covariates: tuple[str, ...]
    treatments: str
    checks: tuple[str, ...] | None
    inference: str
    scale: str | None
    shift: float

    @classmethod
    def of(cls, arguments: Mapping[str, Any] | None = None, /, **instead: Any) -> "ModelOptions":
        """From a function's `locals()`, of which only these options are taken. The rest have their defaults."""
        given = {**(arguments or {}), **instead}
        found = {each.name: _checked(each.name, given) for each in fields(cls)}
        for factor in found["blocks"] or ():
            check_choice("blocks", factor, BLOCK_FACTORS, "Each of blocks")
        found["shift"] = _checked_shift(found["scale"], found["shift"])
        return cls(**found)


def _checked(name: str, given: Mapping[str, Any]) -> Any:
    option = OPTIONS[name]
    value = given.get(name, option.default)
    if option.takes is Takes.LIST:
        return option.default if value is None else names(value)
    if option.choices and value != option.default:
        check_option(name, value)
    return value


def _checked_shift(scale: str | None, shift: float) -> float:
    if isinstance(shift, bool) or not isinstance(shift, Real) or not math.isfinite(shift):
        raise TrialError(f"shift must be a number; it is {shift!r}.", code=Fault.OPTION, option="shift")
    if shift and scale is None:
        raise TrialError(f"A shift goes with a scale: give {named('scale')} too.", code=Fault.OPTION, option="scale")
    if shift < 0 and scale in OF_SHARES:
        raise TrialError(f"On the {scale} scale, shift cannot be negative.", code=Fault.OPTION, option="shift")
    return float(shift)
