"""Options that have one value for all traits, or a value for each of some."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import check_choice, quoted
from fieldtrial.workflow.option_table import Option


@dataclass(frozen=True)
class ByTrait:
    """The traits are named as they were typed."""

    common: Any = None
    own: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, option: Option, given: Any) -> "ByTrait":
        """From a value, a mapping of traits to values, or words such as "log" and "aphids=sqrt"."""
        values: dict[str, Any] = {}
        for trait, value in _pairs(given):
            if option.choices:
                check_choice(option.name, value, option.choices)
            checked = value if option.choices else number(option.name, value)
            if values.setdefault(trait, checked) != checked:
                whose = f"for {quoted(trait)}" if trait else "for all traits"
                raise TrialError(f"{option.name} is given twice {whose}", code=Fault.OPTION, option=option.name)
        return cls(values.pop("", None), values)


def _pairs(given: Any) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(trait), value) for trait, value in given.items()]
    pairs = []
    for item in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        trait, _, value = item.rpartition("=") if isinstance(item, str) else ("", "", item)
        pairs.append((trait.strip(), value.strip() if isinstance(value, str) else value))
    return pairs


def number(option: str, value: Any) -> float:
    try:
        found = float(value) if isinstance(value, str | Real) and not isinstance(value, bool) else math.nan
    except ValueError:
        found = math.nan
    if not math.isfinite(found):
        raise TrialError(f"{option} takes a number, not {quoted(value)}", code=Fault.OPTION, option=option)
    return found
