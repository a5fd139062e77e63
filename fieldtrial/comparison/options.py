"""The options of `compare`, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fieldtrial.findings.ranking import Judging
from fieldtrial.methods.table import BLEND
from fieldtrial.model.options import ModelOptions, names
from fieldtrial.options.table import JUDGING, PLAIN, changed, of_stage


@dataclass(frozen=True)
class Comparing:
    method: str | None
    methods: tuple[str, ...] | None
    model: ModelOptions
    judging: Judging
    declined: tuple[str, ...] = ()  # the options that were given their plain value, which `model` holds as None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Comparing":
        """From a function's `locals()`, or any other mapping that has some of the options."""
        model, judging = ModelOptions.of(given), {name: given[name] for name in of_stage(JUDGING) if name in given}
        declined = tuple(name for name, value in PLAIN.items() if given.get(name) == value)
        return cls(given.get("method"), names(given.get("methods")), model, Judging(**judging), declined)

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that are not the defaults."""
        found = changed({"method": self.method, "methods": self.methods, **vars(self.model), **vars(self.judging)})
        return {name: PLAIN[name] for name in self.declined} | found

    def with_model(self, **options: Any) -> "Comparing":
        return replace(self, model=replace(self.model, **options))

    @property
    def is_open(self) -> bool:
        """Whether the data may choose the scale, the family and the variances.

        They may not where the user has narrowed what can be recommended.
        """
        is_comparison = self.methods is None or {BLEND, "reml"} <= set(self.methods)
        return self.method is None and is_comparison and self.model.is_plain and not self.declined

    def settled(self, options: Mapping[str, Any]) -> "Comparing":
        """With these options, and nothing left to choose or to advise."""
        return replace(self.with_model(**options), declined=tuple(PLAIN))
