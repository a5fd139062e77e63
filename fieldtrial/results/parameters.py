"""A fit's variances, correlations and slopes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
import pandas as pd

from fieldtrial.engine.inference.estimates import Estimates
from fieldtrial.means.f_tests import FTest


class Boundary(StrEnum):
    """Where a parameter lies that is not plainly inside its range. The value is the note in the table."""

    ZERO = "at zero"
    NEGATIVE = "negative"
    LOWER_BOUND = "at its lower bound"
    UPPER_LIMIT = "at its upper limit"
    LIMIT = "at its limit"
    INADMISSIBLE = "not admissible"
    HELD = "held"


@dataclass(frozen=True)
class Slope:
    estimate: float
    se: float


@dataclass(frozen=True)
class Competition:
    """What the treatments do to the plots beside them, `along` the rows, the columns or both."""

    along: str
    test: dict[str, float]
    effects: Callable[[], pd.DataFrame] | None = None


@dataclass(frozen=True, kw_only=True)
class Parameters:
    values: dict[str, float] = field(default_factory=dict)
    errors: Callable[[], dict[str, float]] = dict  # they cost time, and so are found when first asked for
    places: dict[str, Boundary] = field(default_factory=dict)
    slopes: dict[str, Slope] = field(default_factory=dict)  # of the covariates
    slope_estimates: Callable[[], Estimates] | None = None  # the same, where they have an inference of their own
    dimensions: dict[str, float] = field(default_factory=dict)  # the degrees of freedom that each random term uses
    of_errors: tuple[str, ...] = ()  # in words, how the plots' errors depart from one variance for all
    estimated: int = 0  # how many variances and correlations the likelihood was maximised over
    competition: Competition | None = None
    spatial_odds: float | None = None  # the blend's: the mean likelihood with a field, over that with none

    def slope_tests(self, residual_df: float) -> dict[str, FTest | None]:
        if self.slope_estimates is None or not self.slopes:
            return {name: FTest((one.estimate / one.se) ** 2, 1, residual_df) for name, one in self.slopes.items()}
        estimates, units = self.slope_estimates(), np.eye(len(self.slopes))
        return {
            name: FTest.of(estimates.test_of(units[:, [j]], np.zeros((0, 1)))) for j, name in enumerate(self.slopes)
        }

    def table(self) -> pd.DataFrame:
        errors = self.errors()
        lines = {
            name: (value, errors.get(name, np.nan), str(self.places.get(name, "")))
            for name, value in self.values.items()
        }
        lines |= {f"slope of {name}": (slope.estimate, slope.se, "") for name, slope in self.slopes.items()}
        return pd.DataFrame(list(lines.values()), pd.Index(list(lines), name="parameter"), ["estimate", "se", "note"])
