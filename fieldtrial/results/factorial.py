"""What a set of means says about the factors that its treatments are made of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.f_tests import FTest, table_of_tests
from fieldtrial.means.tables import MeanTables
from fieldtrial.results import display
from fieldtrial.results.display import Section
from fieldtrial.results.margin import Margin, margin_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FactorTables(MeanTables, ABC):
    @property
    @abstractmethod
    def _cross(self) -> FactorCross: ...

    def _covariate_tests(self) -> dict[str, FTest | None]:
        return {}

    @property
    def _is_factorial(self) -> bool:
        return len(self._cross.names) > 1

    @cached_property
    def terms(self) -> pd.DataFrame | None:
        """The test of each covariate, main effect and interaction, with equal weights (type III): f, df1, df2, p.

        Where a term needs an empty cell or is confounded with fixed blocks, the rest of it is tested, and
        the note says so. None for random treatments.
        """
        if self.random_treatments:
            return None
        with blas_threads():
            tests = self._covariate_tests()
            if not self._is_factorial:
                return table_of_tests(tests | {self._cross.names[0]: self._overall}, "term")
            hypotheses = self._cross.hypotheses(self._means.code)
            tests |= {name: self._test_of(*parts) for name, parts in hypotheses.items()}
        return table_of_tests(tests, "term", {name: columns.shape[1] for name, (columns, _) in hypotheses.items()})

    def _test_of(self, columns: Floats, unknown: Floats) -> FTest | None:
        scale = np.abs(np.vstack([columns, unknown])).max()
        return FTest.of(self._means.estimates.test_of(columns / scale, unknown / scale))

    def margin(self, factor: str | Sequence[str], *, within: str | Sequence[str] = ()) -> Margin:
        """The means of a factor, averaged equally over the others. A control outside the factors is left out.

        Parameters
        ----------
        factor : str or list of str
            The factor, or several for the means of their combinations.
        within : str or list of str
            Compare the factor's levels at each level of this one.

        Examples
        --------
        >>> fit = ft.reml(ft.example("split_plot"), "yield")
        >>> fit.margin("nitrogen", within="variety").lsd() < fit.margin("variety", within="nitrogen").lsd()
        True
        """
        factors, at = self._cross.chosen(factor, "factor"), self._cross.chosen(within or (), "within")
        if not factors or set(factors) & set(at):
            raise TrialError(
                "A margin needs a factor, and `within` must name another.", code=Fault.OPTION, option="within"
            )
        with blas_threads():
            return margin_of(self._means, self._cross, factors, at)

    def response(self, factor: str) -> pd.DataFrame:
        """The linear and quadratic parts of a factor whose levels are numbers: estimate, se, f, df1, df2, p.

        The estimates are the slope of the straight line through its margin, and the coefficient of the
        square in the parabola. With four or more levels, `remainder` tests what those leave.

        Parameters
        ----------
        factor : str
            The factor.

        Examples
        --------
        >>> ft.reml(ft.example("split_plot"), "yield").response("nitrogen").index.tolist()
        ['linear', 'quadratic', 'remainder']
        """
        polynomials = self._cross.polynomials(self._cross.chosen([factor], "factor")[0])
        parts = {name: self._cross.on_estimates(part, self._means.code) for name, part in polynomials.items()}
        tests = {name: self._test_of(*part) for name, part in parts.items()}
        table = table_of_tests(tests, "part", {name: columns.shape[1] for name, columns in polynomials.items()})
        coefficients = pd.DataFrame(np.nan, table.index, ["estimate", "se"])
        for name in tests.keys() & {"linear", "quadratic"}:
            if tests[name]:
                found = self._means.estimates.mapped(parts[name][0])
                coefficients.loc[name] = found.values[0], np.sqrt(found.covariance.diagonal[0])
        return coefficients.join(table)

    def _factor_sections(self) -> list[Section]:
        sections: list[Section] = [] if self.terms is None else [("Terms", self.terms)]
        for name in self._cross.names:
            margin = self.margin([name])
            sections.append((f"Means of {name}; LSD (5%) {margin.lsd():.4g}", display.in_order(margin)[1]))
        return sections

    def _factors_as_dict(self) -> dict[str, Any]:
        """The terms and each factor's margin, for JSON. Both are None with a single factor."""
        if not self._is_factorial:
            return {"terms": None, "margins": None}
        margins = {name: self.margin([name]) for name in self._cross.names}
        return {
            "terms": None if self.terms is None else self.terms.to_dict("index"),
            "margins": {name: _as_dict(margin) for name, margin in margins.items()},
        }


def cross_of(tables: FactorTables) -> FactorCross:
    return tables._cross  # noqa: SLF001 - this module's own class


def covariates_of(tables: FactorTables) -> list[str]:
    """The lines of `terms` that are no terms of the treatments."""
    return list(tables._covariate_tests())  # noqa: SLF001


def _as_dict(margin: Margin) -> dict[str, Any]:
    back = margin.back_transformed
    return {
        "means": margin.means.to_dict("index"),
        "back_transformed": None if back is None else back.to_dict("index"),
        "average_sed": margin.average_sed,
        "lsd": margin.lsd(),
    }
