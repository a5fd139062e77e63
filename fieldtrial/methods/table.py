"""The table of methods. It is free of numpy, so that the command can list them at once."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import named
from fieldtrial.options.table import METHOD, NO_WEIGHTS, OPTIONS, PURE_STANDS, Option


@dataclass(frozen=True)
class Method:
    """One analysis, and all that the comparison, the report and the command need to know of it."""

    name: str
    words: str
    home: str  # "module:function"; the function takes a trial and a trait, and gives a Fit
    ignores: tuple[str, ...] = ("blocks",)  # options of `compare` that are not meant for it
    preset: Mapping[str, Any] = field(default_factory=dict)  # options that make it a variant of another method
    spatial: bool = False
    compared: bool = True
    on_request: bool = False  # whether `compare` takes it in where it is named, although it is not compared
    weighted: bool = False  # whether its plots may differ in variance
    likelihood_comparable: bool = False  # by REML, with treatments, replicates and covariates as its fixed effects
    preference: int = 99  # where one method must stand for the others, the lowest is taken
    anova_title: str | None = None  # of the analysis of variance behind it

    @property
    def function(self) -> Callable[..., Any]:
        module, _, name = self.home.partition(":")
        return getattr(import_module(module, "fieldtrial.methods"), name)

    def fit(self, trial: Any, trait: str | None, **options: Any) -> Any:
        self.check(options)
        return self.function(trial, trait, **self.preset, **options)

    def check(self, options: Iterable[str]) -> None:
        """Refuse the options that are another method's."""
        _, _, *parameters = inspect.signature(self.function).parameters.values()
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            return
        taken = [parameter.name for parameter in parameters]
        if foreign := [name for name in options if name not in taken]:
            if foreign[0] in ("family", "total"):
                raise TrialError(NO_WEIGHTS, code=Fault.OPTION, option="family")
            given, own = (", ".join(map(named, names)) for names in (foreign, taken))
            message = f"{self.name} does not take {given}; its options are {own}"
            raise TrialError(message, code=Fault.OPTION, option=foreign[0])


_SAR_BY_REML = {"neighbours": "adjacent", "within": "field", "likelihood": "reml", "reps": "fixed"}

_ON_REQUEST: dict[str, Any] = {"compared": False, "on_request": True}

METHODS = {method.name: method for method in (
    Method("rcbd", "Complete blocks", ".rcbd:rcbd", likelihood_comparable=True, preference=3, weighted=True,
           anova_title="Complete blocks"),
    Method("intrablock", "Intra-block", ".intrablock:intrablock", (), preference=4, weighted=True,
           anova_title="Treatments after blocks"),
    Method("interblock", "Inter-block", ".interblock:interblock", compared=False),
    Method("yates", "Yates' recovery", ".yates:yates", ("inference",), preference=2,
           anova_title="Blocks after treatments"),
    Method("reml", "Block REML", ".reml:reml", (), likelihood_comparable=True, preference=1, weighted=True),
    Method("ml", "Block ML", ".ml:ml", compared=False),
    Method("papadakis", "Papadakis", ".papadakis:papadakis", spatial=True, preference=8),
    Method("sar", "SAR as published", ".sar:sar", ("blocks", "inference"), spatial=True, preference=9),
    Method("sar_reml", "SAR by REML", ".sar:sar", preset=_SAR_BY_REML, spatial=True, likelihood_comparable=True,
           preference=7),
    Method("ar1", "AR1 \N{MULTIPLICATION SIGN} AR1", ".ar1:ar1", spatial=True, likelihood_comparable=True,
           preference=5),
    Method("spline", "Spline surface", ".spline:spline", spatial=True, preference=6, weighted=True),
    Method("blend", "Blend of spatial models", ".blend:blend", (), spatial=True, preference=0),
    Method("competition", PURE_STANDS["competition"], ".competition:competition", (), **_ON_REQUEST),
    Method("competition_col", PURE_STANDS["competition_col"], ".competition:competition", (), {"along": "col"},
           **_ON_REQUEST),
    Method("competition_both", PURE_STANDS["competition_both"], ".competition:competition", (), {"along": "both"},
           **_ON_REQUEST),
)}  # fmt: skip


COMPETITION = {"row": "competition", "col": "competition_col", "both": "competition_both"}
BLEND = "blend"  # recommended wherever it can be fitted
AVERAGE = "average"  # of three models; it is made from their fits, and so is no line of the table


def reportable() -> list[str]:
    """What `compare` can be told to report in place of its recommendation."""
    return [*(method.name for method in offered()), AVERAGE]


def compared() -> list[Method]:
    """The methods that `compare` fits, in the order of its table."""
    return [method for method in METHODS.values() if method.compared]


def offered() -> list[Method]:
    """Those, and the ones that it fits only where they are named."""
    return [method for method in METHODS.values() if method.compared or method.on_request]


def fitted_alone() -> list[Method]:
    """The methods that `fieldtrial fit` offers. A variant is had through its options."""
    return [method for method in METHODS.values() if not method.preset]


def run_options() -> dict[str, Option]:
    """The options of `analyse` and `batch`, with the methods that are in the table now as choices."""
    found = {name: option for name, option in OPTIONS.items() if option.stage is not METHOD}
    words = {method.name: method.words for method in offered()}
    one, some = found["method"], found["methods"]
    return found | {
        one.name: replace(one, choices=tuple(reportable()), menu={"": "The recommended one", **words}),
        some.name: replace(some, choices=tuple(words), help=f"{some.help}, out of {', '.join(words)}"),
    }


def by_preference() -> list[Method]:
    return sorted(offered(), key=lambda method: method.preference)
