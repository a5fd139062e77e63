"""What a user asks of a run, under the names of the flags."""

from dataclasses import asdict, dataclass
from typing import Any

from fieldtrial.comparison.compare import METHODS
from fieldtrial.model.options import Options
from fieldtrial.words import check_choice

FIGURE_FORMATS = ("png", "svg", "pdf")
FILES = ("report.html", "means.csv", "results.xlsx", "results.json")


@dataclass(frozen=True)
class Settings:
    """How each trial is analysed. With no `trait`, every trait is that is not a covariate."""

    trait: tuple[str, ...] = ()
    method: str | None = None
    methods: tuple[str, ...] | None = None
    blocks: tuple[str, ...] | None = None
    covariates: tuple[str, ...] = ()
    treatments: str = "fixed"
    checks: tuple[str, ...] | None = None
    inference: str = "auto"
    figures: str | None = None

    def __post_init__(self) -> None:
        """A slip is refused here, once, rather than in every trait of every trial."""
        Options.of(
            blocks=self.blocks,
            covariates=self.covariates,
            treatments=self.treatments,
            checks=self.checks,
            inference=self.inference,
        )
        for name in (*(self.methods or ()), *filter(None, [self.method])):
            check_choice("A method to compare", name, tuple(METHODS))
        if self.figures is not None:
            check_choice("figures", self.figures, FIGURE_FORMATS)

    @property
    def for_compare(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name not in ("trait", "figures")}
