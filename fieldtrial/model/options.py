"""The options that all methods share, checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.scales import OF_SHARES
from fieldtrial.options.advice import Advice, named
from fieldtrial.options.table import EACH_TREATMENT, OPTIONS, PLAIN, VARYING, Takes, check_option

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
    family: str | None
    total: str | float | None
    variances: str | None

    @classmethod
    def of(cls, arguments: Mapping[str, Any] | None = None, /, **instead: Any) -> "ModelOptions":
        """From a function's `locals()`, of which only these options are taken. The rest have their defaults."""
        given = {**(arguments or {}), **instead}
        found = {each.name: _checked(each.name, given) for each in fields(cls)}
        found["shift"] = _checked_shift(found["scale"], found["shift"])
        _check_errors(found)
        return cls(**found | {"family": "binomial"} if found["total"] is not None else found)

    @property
    def is_plain(self) -> bool:
        """Whether the trait is analysed as measured, with one error variance."""
        return not any(getattr(self, name) for name in PLAIN)

    @property
    def is_weighted(self) -> bool:
        return bool(self.family) or self.variances not in (None, VARYING)


def _checked(name: str, given: Mapping[str, Any]) -> Any:
    option = OPTIONS[name]
    value = given.get(name, option.default)
    if option.takes is Takes.LIST:
        return option.default if value is None else names(value)
    if option.choices and value != option.default:
        check_option(name, value)
    return None if value == PLAIN.get(name) else value


def _check_errors(given: Mapping[str, Any]) -> None:
    """The options that say how the plots vary must not contradict each other."""
    family, total, variances = given["family"], given["total"], given["variances"]
    if not isinstance(variances, str | None):
        message = f"variances takes one name, such as {EACH_TREATMENT}; it is {variances!r}."
        raise TrialError(message, code=Fault.OPTION, option="variances")
    is_number = isinstance(total, Real) and not isinstance(total, bool) and float(total) >= 1 and total % 1 == 0
    if not (is_number or isinstance(total, str | None)):
        message = f"total takes the name of a column, or a whole number above 0; it is {total!r}."
        raise TrialError(message, code=Fault.OPTION, option="total")
    if family == "binomial" and total is None:
        message = f"{Advice(family=family)} needs {named('total')}: out of how many each plot's count is."
        raise TrialError(message, code=Fault.OPTION, option="total")
    if family == "poisson" and total is not None:
        message = f"{named('total')} goes with {Advice(family='binomial')}, and not with {Advice(family=family)}."
        raise TrialError(message, code=Fault.OPTION, option="total")
    for name in ("scale", "variances"):
        if given[name] and (family or total is not None):
            message = (
                f"Counts have a scale and variances of their own, so {named(name)} cannot go with "
                f"{named('family' if family else 'total')}."
            )
            raise TrialError(message, code=Fault.OPTION, option=name)


def _checked_shift(scale: str | None, shift: float) -> float:
    if isinstance(shift, bool) or not isinstance(shift, Real) or not math.isfinite(shift):
        raise TrialError(f"shift must be a number; it is {shift!r}.", code=Fault.OPTION, option="shift")
    if shift and scale is None:
        raise TrialError(f"A shift goes with a scale: give {named('scale')} too.", code=Fault.OPTION, option="scale")
    if shift < 0 and scale in OF_SHARES:
        raise TrialError(f"On the {scale} scale, shift cannot be negative.", code=Fault.OPTION, option="shift")
    return float(shift)
