"""The options that all methods share."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldtrial.words import check_choice

Names = str | Sequence[str]

BLOCK_FACTORS = ("block", "row", "col")


def names(value: Names | None) -> tuple[str, ...] | None:
    """One name or several, without repeats."""
    if value is None:
        return None
    return tuple(dict.fromkeys(map(str, [value] if isinstance(value, str | int) else value)))


@dataclass(frozen=True)
class Options:
    """`blocks` and `checks` are None where the trial is to decide."""

    reps: str
    blocks: tuple[str, ...] | None
    covariates: tuple[str, ...]
    treatments: str
    checks: tuple[str, ...] | None
    inference: str

    @classmethod
    def of(
        cls, reps: str, blocks: Names | None, covariates: Names, treatments: str, checks: Names | None, inference: str
    ) -> "Options":
        check_choice("reps", reps, ("fixed", "random", "ignore"))
        check_choice("treatments", treatments, ("fixed", "random"))
        check_choice("inference", inference, ("auto", "kenward-roger", "satterthwaite", "residual"))
        for factor in names(blocks) or ():
            check_choice("Each of blocks", factor, BLOCK_FACTORS)
        return cls(reps, names(blocks), names(covariates) or (), treatments, names(checks), inference)
