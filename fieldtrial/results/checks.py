"""Checks on the options and names that users pass."""

from collections.abc import Sequence
from difflib import get_close_matches

from fieldtrial.errors import TrialError


def check_choice(option: str, value: object, allowed: Sequence[str]) -> None:
    if value not in allowed:
        raise TrialError(f"{option} must be one of {', '.join(allowed)}; it is {value!r}.")


def check_probability(option: str, value: float) -> None:
    if not 0 < value < 1:
        raise TrialError(f"{option} must lie between 0 and 1; it is {value!r}.")


def check_treatment(name: str, treatments: list[str]) -> None:
    if name not in treatments:
        nearest = get_close_matches(name, treatments, 1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise TrialError(f"The trial has no treatment {name!r}.{hint}")
