"""The table of methods. It is free of numpy, so that the command can list them at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

_AS_PUBLISHED = frozenset({"covariates", "treatments", "checks", "scale", "shift"})  # with its own inference
_USUAL = _AS_PUBLISHED | {"inference"}


@dataclass(frozen=True)
class Method:
    """One analysis, and all that the comparison, the report and the command need to know of it."""

    name: str
    words: str
    home: str  # "module:function"; the function takes a trial and a trait, and gives a Fit
    options: frozenset[str] = _USUAL  # those of `compare` that it is given
    preset: Mapping[str, Any] = field(default_factory=dict)  # options that make it a variant of another method
    spatial: bool = False
    compared: bool = True
    likelihood_comparable: bool = False  # by REML, with treatments, replicates and covariates as its fixed effects
    preference: int = 99  # where one method must stand for the others, the lowest is taken
    anova_title: str | None = None  # of the analysis of variance behind it

    @property
    def function(self) -> Callable[..., Any]:
        module, _, name = self.home.partition(":")
        return getattr(import_module(module, "fieldtrial.methods"), name)

    def fit(self, trial: Any, trait: str | None, **options: Any) -> Any:
        return self.function(trial, trait, **self.preset, **options)


_SAR_BY_REML = {"neighbours": "adjacent", "within": "field", "likelihood": "reml", "reps": "fixed"}

METHODS = {method.name: method for method in (
    Method("rcbd", "Complete blocks", ".rcbd:rcbd", likelihood_comparable=True, preference=3,
           anova_title="Complete blocks"),
    Method("intrablock", "Intra-block", ".intrablock:intrablock", _USUAL | {"blocks"}, preference=4,
           anova_title="Treatments after blocks"),
    Method("interblock", "Inter-block", ".interblock:interblock", compared=False),
    Method("yates", "Yates' recovery", ".yates:yates", _AS_PUBLISHED | {"blocks"}, preference=2,
           anova_title="Blocks after treatments"),
    Method("reml", "Block REML", ".reml:reml", _USUAL | {"blocks"}, likelihood_comparable=True, preference=1),
    Method("ml", "Block ML", ".ml:ml", compared=False),
    Method("papadakis", "Papadakis", ".papadakis:papadakis", spatial=True, preference=8),
    Method("sar", "SAR as published", ".sar:sar", _AS_PUBLISHED, spatial=True, preference=9),
    Method("sar_reml", "SAR by REML", ".sar:sar", preset=_SAR_BY_REML, spatial=True, likelihood_comparable=True,
           preference=7),
    Method("ar1", "AR1 \N{MULTIPLICATION SIGN} AR1", ".ar1:ar1", spatial=True, likelihood_comparable=True,
           preference=5),
    Method("spline", "Spline surface", ".spline:spline", spatial=True, preference=6),
    Method("blend", "Blend of spatial models", ".blend:blend", _USUAL | {"blocks"}, spatial=True, preference=0),
)}  # fmt: skip


BLEND = "blend"  # recommended wherever it can be fitted
AVERAGE = "average"  # of three models; it is made from their fits, and so is no line of the table


def reportable() -> list[str]:
    """What `compare` can be told to report in place of its recommendation."""
    return [*(method.name for method in compared()), AVERAGE]


def compared() -> list[Method]:
    """The methods that `compare` fits, in the order of its table."""
    return [method for method in METHODS.values() if method.compared]


def fitted_alone() -> list[Method]:
    """The methods that `fieldtrial fit` offers. A variant is had through its options."""
    return [method for method in METHODS.values() if not method.preset]


def by_preference() -> list[Method]:
    return sorted(compared(), key=lambda method: method.preference)
