"""How each trial of a run is analysed."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fieldtrial.comparison.compare import compare
from fieldtrial.model.options import Options
from fieldtrial.workflow.option_table import MODEL_OPTIONS, comparing_options


@dataclass(frozen=True)
class Settings:
    """With no `traits`, every trait is analysed that is not a covariate. `comparing` has the keywords of `compare`."""

    traits: tuple[str, ...]
    comparing: dict[str, Any]
    figures: str | None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        """A slip is refused here, once, rather than in every trait of every trial."""
        defaults = inspect.signature(compare).parameters
        comparing = {each.name: given.get(each.name, defaults[each.name].default) for each in comparing_options()}
        Options.of(**{each.name: comparing[each.name] for each in MODEL_OPTIONS})
        return cls(given.get("trait", ()), comparing, given.get("figures"))

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(self.comparing["covariates"])
