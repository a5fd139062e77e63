"""F tests: that all treatments are equal, or that a term has no effect."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.engine.inference.estimates import Denominator

_TRUSTED_SHARE = 0.75  # of the df of the exact test


class Basis(StrEnum):
    """What a test rests on."""

    WALD = "wald"
    BOX = "box"
    WITHIN_BLOCKS = "intra-block"
    UNBLOCKED = "complete-block"
    UNWEIGHTED = "unweighted"
    NONE = "unreplicated"


# The exact tests that can stand in for a model's own.
BASIS_WORDS: dict[str | None, str] = {
    Basis.WITHIN_BLOCKS: "the exact F test within blocks",
    Basis.UNBLOCKED: "the exact F test with no adjustment but for replicates and covariates",
    Basis.UNWEIGHTED: "the classical F test in which all sites count alike",
}


BOX_WORDS = "Box's F test for unequal variances"


def df_in_words(df: float) -> str:
    return f"{round(df, 1):,g}"


@dataclass(frozen=True)
class FTest:
    f: float
    contrasts: int
    df2: float
    basis: Basis = Basis.WALD
    matched_df1: float | None = None

    @classmethod
    def of(cls, found: tuple[float, int, Denominator] | None) -> "FTest | None":
        if found is None:
            return None
        f, contrasts, denominator = found
        return cls(f, contrasts, float(denominator.df), Basis.BOX if denominator.df1 else Basis.WALD, denominator.df1)

    @classmethod
    def withheld(cls, contrasts: int) -> "FTest":
        """Of a term that has no replication."""
        return cls(np.nan, contrasts, np.nan, Basis.NONE)

    @property
    def df1(self) -> float:
        return self.matched_df1 or self.contrasts

    def as_dict(self) -> dict[str, float]:
        return {"f": self.f, "df1": self.df1, "df2": self.df2, "p": float(special.fdtrc(self.df1, self.df2, self.f))}


@dataclass(frozen=True)
class Fallback:
    """An exact test, for where the model's own has fewer df than can be `trusted`, and clearly fewer than it."""

    exact: Callable[[int], FTest | None]  # on so many df for treatments
    trusted: float

    def in_place_of(self, wald: FTest, *, failed: bool) -> FTest:
        if not failed and wald.df2 >= self.trusted:
            return wald
        exact = self.exact(wald.contrasts)
        return exact if exact and (failed or wald.df2 < _TRUSTED_SHARE * exact.df2) else wald


def table_of_tests(tests: Mapping[str, FTest | None], of: str, whole: Mapping[str, int] | None = None) -> pd.DataFrame:
    """`whole` gives the df that a line would have if all of it could be estimated."""

    def line(name: str, test: FTest | None) -> dict[str, float | str]:
        if test is None:
            return {"f": np.nan, "df1": 0, "df2": np.nan, "p": np.nan, "note": "not estimable"}
        if test.basis is Basis.NONE:
            return {**test.as_dict(), "note": "no replication, so no test"}
        some, df = test.contrasts, (whole or {}).get(name, test.contrasts)
        return {**test.as_dict(), "note": f"only {some} of its {df} df can be estimated" if some < df else ""}

    return pd.DataFrame([line(*each) for each in tests.items()], index=pd.Index(list(tests), name=of))
