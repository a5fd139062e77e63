"""What a set of means says about the factors that its treatments are made of."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, TrialError
from fieldtrial.findings.ranking import USUAL, Judging
from fieldtrial.means.cross import FactorCross, as_numbers
from fieldtrial.means.f_tests import FTest, table_of_tests
from fieldtrial.means.tables import MeanTables
from fieldtrial.results.margin import Margin, averaged

COEFFICIENTS = ("intercept", "slope", "curvature")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FactorTables(MeanTables, ABC):
    _judging: Judging = USUAL
    _has_strata: bool

    @property
    @abstractmethod
    def _cross(self) -> FactorCross: ...

    @property
    @abstractmethod
    def _tested(self) -> "FactorTables | None":
        """These tables or, where the treatments are random, those of an analysis in which they are fixed."""

    def _p_values(self, factors: Collection[str]) -> tuple[float, ...]:
        """Of each test that can show the means of these factors to differ."""
        if (tested := self._tested) is None:
            return ()
        overall = [tested.test["p"]] if tested.test else []
        if not self._is_factorial or tested.terms is None:
            return tuple(overall)
        p = tested.terms["p"].drop(covariates_of(tested))
        if set(self._cross.names) <= set(factors):
            return (*overall, *p)
        return tuple(p[":".join(term)] for term in self._cross.terms if set(term) <= set(factors))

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
            hypotheses = self._cross.hypotheses(self._means.code, self._means.at_end)
            tests |= {name: self._test_of(*parts) for name, parts in hypotheses.items()}
        whole = {name: columns.shape[1] for name, (columns, _) in hypotheses.items()}
        untested = [":".join(term) for term in self._cross.terms if not self._cross.has_test(term)]
        table = table_of_tests(tests | {name: FTest.withheld(whole[name]) for name in untested}, "term", whole)
        for term in self._cross.aliases:
            name, note = ":".join(term), self._cross.aliases_in_words(term)
            table.loc[name, "note"] = "; ".join(filter(None, [table.loc[name, "note"], note]))
        return table

    def _test_of(self, columns: Floats, unknown: Floats) -> FTest | None:
        scale = np.abs(np.vstack([columns, unknown])).max()
        return FTest.of(self._means.estimates.test_of(columns / scale, unknown / scale))

    def _averaging(self, kept: list[str]) -> FactorCross:
        """The cross over whose other factors the means of these are averaged."""
        return self._cross.less_ends(self._means.at_end, [name for name in self._cross.names if name not in kept])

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
            means, levels = averaged(self._means, self._averaging([*factors, *at]), factors, at)
        return Margin(
            _means=means,
            factors=tuple(factors),
            within=tuple(at),
            levels=levels,
            _judging=self._judging,
            _p_values=partial(self._p_values, [*factors, *at]),
            _has_strata=self._has_strata,
        )

    def response(self, factor: str) -> pd.DataFrame:
        """The linear and quadratic parts of a factor whose levels are numbers: estimate, se, f, df1, df2, p.

        The estimates are the slope of the straight line through its margin, and the coefficient of the
        square in the parabola. With four or more levels, `remainder` tests what those leave.

        Each of the first two lines also has its own whole equation, y = intercept + slope x + curvature x^2, on the
        scale of the analysis. `turning_point` is the x of the parabola's peak or trough, if that is within the levels.

        Parameters
        ----------
        factor : str
            The factor.

        Examples
        --------
        >>> ft.reml(ft.example("split_plot"), "yield").response("nitrogen").index.tolist()
        ['linear', 'quadratic', 'remainder']
        """
        factor = self._cross.chosen([factor], "factor")[0]
        polynomials = (cross := self._averaging([factor])).polynomials(factor)
        parts = {name: cross.on_estimates(part, self._means.code) for name, part in polynomials.items()}
        tests = {name: self._test_of(*part) for name, part in parts.items()}
        if not cross.has_test([factor]):
            tests = {name: test and FTest.withheld(test.contrasts) for name, test in tests.items()}
        table = table_of_tests(tests, "part", {name: columns.shape[1] for name, columns in polynomials.items()})
        coefficients = pd.DataFrame(np.nan, table.index, ["estimate", "se"])
        for name in tests.keys() & {"linear", "quadratic"}:
            if tests[name]:
                found = self._means.estimates.mapped(parts[name][0])
                coefficients.loc[name] = found.values[0], np.sqrt(found.covariance.diagonal[0])
        if not cross.has_test([factor]):
            coefficients["se"] = np.nan
        return coefficients.join(table).join(_equations(self.margin([factor]).means["mean"]))


def _equations(means: pd.Series) -> pd.DataFrame:
    """By least squares with equal weights, as the tests are. There are none if a level has no mean."""
    table = pd.DataFrame(np.nan, ["linear", "quadratic"], [*COEFFICIENTS, "turning_point"])
    x = np.asarray(as_numbers(list(means.index)))
    for degree in range(1, min(len(x), 3)) if means.notna().all() else ():
        fitted = np.polynomial.Polynomial.fit(x, means.to_numpy(), degree).convert().coef
        table.iloc[degree - 1, : degree + 1] = np.pad(fitted, (0, degree + 1 - len(fitted)))
    slope, curvature = table.loc["quadratic", ["slope", "curvature"]]
    if curvature and x.min() <= (turn := -slope / (2 * curvature)) <= x.max():
        table.loc["quadratic", "turning_point"] = turn
    return table


def cross_of(tables: FactorTables) -> FactorCross:
    return tables._cross  # noqa: SLF001 - this module's own class


def covariates_of(tables: FactorTables) -> list[str]:
    """The lines of `terms` that are no terms of the treatments."""
    return list(tables._covariate_tests())  # noqa: SLF001


def tested_of(tables: FactorTables) -> FactorTables | None:
    return tables._tested  # noqa: SLF001
