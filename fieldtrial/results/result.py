"""What the analysis of one trait gives, whether in one trial or over several."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from fieldtrial.errors import Notice
from fieldtrial.findings.finding import Finding
from fieldtrial.means.tables import MeanTables
from fieldtrial.results import display
from fieldtrial.results.factorial import FactorTables
from fieldtrial.results.factors import Factors
from fieldtrial.results.json import FORMAT_VERSION, means_as_dict
from fieldtrial.results.margin import finding_of_margin
from fieldtrial.results.parameters import Parameters


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(FactorTables, display.Printed):
    trait: str
    heritability: float | None
    converged: bool
    notices: tuple[Notice, ...]
    _parameters: Parameters

    @property
    @abstractmethod
    def _mean_on_scale(self) -> float: ...

    @cached_property
    def warnings(self) -> list[str]:
        """What must be known before the numbers are used."""
        return [notice.text for notice in self.notices]

    @property
    def parameters(self) -> dict[str, float]:
        """The variances, correlations and other parameters, by name."""
        return self._parameters.values

    @cached_property
    def parameter_table(self) -> pd.DataFrame:
        """`parameters` and the slopes of any covariates: estimate, se, and a note on any that is on a boundary.

        The errors of variances are from the expected information for REML with fixed treatments and independent
        errors. Other fits use the observed information, or above 1,000 plots the average information.
        """
        return self._parameters.table()

    def _find(self, checks: tuple[str, ...] = ()) -> Finding:
        """Made anew, since a large result that held its own finding would wait for the garbage collector."""
        return Finding(
            tables=self,
            tested=self._tested,
            p_values=self._p_values(self._cross.names),
            judging=self._judging,
            checks=checks,
            has_strata=self._has_strata,
            heritability=self.heritability,
            mean_on_scale=self._mean_on_scale,
        )

    @property
    def _with_margins(self) -> list[str]:
        return [name for name in self._cross.names if name not in self._cross.nesting[1:]]

    def _factor_sections(self) -> list[display.Section]:
        if not self._is_factorial:
            return []
        terms = self._tested.terms if self._tested else None
        sections: list[display.Section] = [] if terms is None else [("Terms", terms)]
        for name in self._with_margins:
            finding = finding_of_margin(self.margin([name]))
            sections.append((f"Means of {name}; {display.lsd(finding)}", display.in_order(finding)[1]))
        return sections

    def _as_dict(self) -> dict[str, Any]:
        """The keys that a fit and a series share. With a single factor, the terms and margins are None.

        Here an LSD tells the precision of the means beside it, and so is given whatever a test finds.
        """
        terms = self.terms if self._is_factorial else None
        margins = {name: self.margin([name]) for name in self._with_margins} if self._is_factorial else {}
        return {
            "format_version": FORMAT_VERSION,
            "trait": self.trait,
            **self._with_precision(self),
            **({"lsd": None} if self._has_strata else {}),
            "alpha": self._judging.alpha,
            "terms": None if terms is None else terms.to_dict("index"),
            "margins": {name: self._with_precision(margin) for name, margin in margins.items()} or None,
            "parameters": self.parameters,
            "parameter_errors": self.parameter_table["se"][list(self.parameters)].to_dict(),
            "converged": self.converged,
            "warnings": self.warnings,
            **self._means.labels.to_dict(),
        }

    def _with_precision(self, tables: MeanTables) -> dict[str, Any]:
        return {**means_as_dict(tables), "average_sed": tables.average_sed, "lsd": tables.lsd(self._judging.alpha)}


def finding_of(result: Result, checks: tuple[str, ...] = ()) -> Finding:
    return result._find(checks)  # noqa: SLF001 - this module's own class


def factors_of(result: Result, finding: Finding) -> Factors | None:
    return Factors(result, finding) if result._is_factorial else None  # noqa: SLF001


def parameters_of(result: Result) -> Parameters:
    return result._parameters  # noqa: SLF001
