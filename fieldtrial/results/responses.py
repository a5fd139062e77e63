"""The response to a rate, as an equation: y = intercept + slope x + curvature x^2, through the means of its levels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.columns.table.headers import hint, meaning
from fieldtrial.engine.linalg import Floats
from fieldtrial.findings.finding import Finding
from fieldtrial.means.cross import as_numbers
from fieldtrial.results.factorial import COEFFICIENTS, FactorTables, cross_of, tested_of
from fieldtrial.results.json import plain
from fieldtrial.results.margin import finding_of_margin

LINE, PARABOLA, REMAINDER = "linear", "quadratic", "remainder"
_FEWEST_RATES = 3
_UNEVEN = 2  # the largest standard error of a mean over the smallest
_MOST_UNNAMED_RATES = 8  # under a header such as "treatment"


@dataclass(frozen=True, eq=False)
class Response:
    tables: FactorTables  # with fixed treatments
    factor: str

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.tables.response(self.factor)

    @cached_property
    def finding(self) -> Finding:
        """Of the means at the rates."""
        return finding_of_margin(self.tables.margin([self.factor]))

    @property
    def rates(self) -> Floats:
        """In the order of the means."""
        return np.asarray(as_numbers(list(self.finding.tables.means.index)))

    @property
    def is_estimable(self) -> bool:
        return bool(self.table["intercept"].notna().any())

    def _is_found(self, part: str) -> bool:
        return bool(self.table["p"].get(part, np.nan) < self.finding.judging.alpha)

    @property
    def shape(self) -> str | None:
        """The parabola if its curvature is significant, or else the line if its slope is."""
        return next(filter(self._is_found, (PARABOLA, LINE)), None)

    @property
    def fits_badly(self) -> bool:
        return self._is_found(REMAINDER)

    @property
    def has_uneven_errors(self) -> bool:
        errors = self.finding.tables.means["se"]
        return bool(errors.max() > _UNEVEN * errors.min())

    def coefficients(self, shape: str) -> Floats:
        """From the intercept up."""
        return self.table.loc[shape, list(COEFFICIENTS)].dropna().to_numpy(float)

    def at(self, rates: Floats) -> Floats:
        """The curve of its `shape`, in the trait's own unit."""
        assert self.shape is not None
        values = np.polynomial.polynomial.polyval(rates, self.coefficients(self.shape))
        return self.finding.in_own_unit(pd.Series(values)).to_numpy()

    @property
    def turning_point(self) -> tuple[float, float] | None:
        """The rate and the value at which the curve turns, if it does so within the rates that were tried."""
        rate = self.table.at[PARABOLA, "turning_point"]
        return (rate, self.at(np.array([rate])).item()) if self.shape == PARABOLA and np.isfinite(rate) else None


def responses_of(tables: FactorTables) -> list[Response]:
    """For each factor whose levels are rates, with the treatments fixed."""
    cross = cross_of(tables)
    names = [name for name in cross.names if name not in cross.nesting[1:]]
    numbers = {name: as_numbers(cross.levels[name]) for name in names if len(cross.levels[name]) >= _FEWEST_RATES}
    is_alone = len(cross.names) == 1
    rates = [name for name, own in numbers.items() if own is not None and (not is_alone or _are_rates(name, own))]
    tested = tested_of(tables) if rates else None
    return [Response(tested, name) for name in rates] if tested else []


def responses_as_dict(responses: list[Response], *, is_factorial: bool) -> dict[str, Any]:
    """A factorial has the key even if none of its factors is a rate."""
    found = {each.factor: each.table.to_dict("index") for each in responses}
    return plain({"responses": found}) if found or is_factorial else {}


def _are_rates(header: str, levels: Floats) -> bool:
    """The treatments of a trial with one factor often have numbers that are only codes."""
    is_counted = bool(np.all(np.diff(np.sort(levels)) == 1))
    starts_at_zero = bool(levels.min() == 0)
    if hint(header) == "factor" and meaning(header) != "treatment":
        return starts_at_zero or not is_counted
    return starts_at_zero and not is_counted and len(levels) <= _MOST_UNNAMED_RATES
