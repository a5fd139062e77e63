"""The options that all methods share: their checks, and their one description."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.scales import OF_SHARES, SCALES
from fieldtrial.options.docstrings import sharing
from fieldtrial.words import check_choice

Names = str | Sequence[str]

BLOCK_FACTORS = ("block", "row", "col")

with_shared_options = sharing({
    "trial": """Trial
    The trial, as `read` gives it.""",
    "trait": """str, optional
    What was measured. It may be left out where the trial has only one trait.""",
    "reps": """{"fixed", "random", "ignore"}
    How replicates enter the model.""",
    "blocks": """str or list of str, optional
    The block factors, nested in replicates: any of "block", "row" and "col". With None they are the
    trial's blocks or, where it has none, its rows and columns.""",
    "covariates": """str or list of str
    Traits to adjust for. A plot that lacks one is left out, and named.""",
    "treatments": """{"fixed", "random"}
    Random treatments give predictions (BLUPs) and a heritability.""",
    "checks": """str or list of str, optional
    Treatments that stay fixed when the rest are random; by default those that the file marks as checks.""",
    "inference": """{"auto", "kenward-roger", "satterthwaite", "residual"}
    What gives the errors and degrees of freedom. "auto" is Kenward-Roger for REML with fixed treatments
    and up to 1,000 plots, and else residual.""",
    "scale": """{"log", "sqrt", "logit", "angular"}, optional
    Analyse the trait on this scale. The last two take percentages, or proportions where no value is
    above 1. `Fit.back_transformed` has the means in the trait's own unit.""",
    "shift": """float
    Added to every value before the log or the root. For the other scales, a percentage p becomes
    (p + shift) / (100 + 2 shift).""",
    "within": """{"rep", "field"}
    Whether neighbours must share a replicate, or only a stretch of ground.""",
    "wrap": """bool
    Join opposite edges, as on a torus.""",
})  # fmt: skip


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
    def of(
        cls,
        *,
        reps: str = "fixed",
        blocks: Names | None = None,
        covariates: Names = (),
        treatments: str = "fixed",
        checks: Names | None = None,
        inference: str = "auto",
        scale: str | None = None,
        shift: float = 0,
    ) -> "ModelOptions":
        check_choice("reps", reps, ("fixed", "random", "ignore"))
        check_choice("treatments", treatments, ("fixed", "random"))
        check_choice("inference", inference, ("auto", "kenward-roger", "satterthwaite", "residual"))
        for factor in names(blocks) or ():
            check_choice("blocks", factor, BLOCK_FACTORS, "Each of blocks")
        return cls(
            reps=reps,
            blocks=names(blocks),
            covariates=names(covariates) or (),
            treatments=treatments,
            checks=names(checks),
            inference=inference,
            scale=scale,
            shift=_checked_shift(scale, shift),
        )


def _checked_shift(scale: str | None, shift: float) -> float:
    if scale is not None:
        check_choice("scale", scale, SCALES)
    if isinstance(shift, bool) or not isinstance(shift, Real) or not math.isfinite(shift):
        raise TrialError(f"shift must be a number; it is {shift!r}.", code=Fault.OPTION, option="shift")
    if shift and scale is None:
        raise TrialError("A shift goes with a scale: give --scale too.", code=Fault.OPTION, option="scale")
    if shift < 0 and scale in OF_SHARES:
        raise TrialError(f"On the {scale} scale, shift cannot be negative.", code=Fault.OPTION, option="shift")
    return float(shift)
