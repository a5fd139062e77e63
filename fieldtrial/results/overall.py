"""The test that all treatments are equal."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from scipy import special

_TRUSTED_SHARE = 0.75  # of the df of the exact test


class Basis(StrEnum):
    """What a test rests on."""

    WALD = "wald"
    WITHIN_BLOCKS = "intra-block"
    UNBLOCKED = "complete-block"


BASIS_WORDS: dict[str | None, str] = {
    Basis.WITHIN_BLOCKS: "the exact F test within blocks",
    Basis.UNBLOCKED: "the exact F test with no adjustment but for replicates and covariates",
}


@dataclass(frozen=True)
class FTest:
    f: float
    df1: int
    df2: float
    basis: Basis = Basis.WALD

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
        exact = self.exact(wald.df1)
        return exact if exact and (failed or wald.df2 < _TRUSTED_SHARE * exact.df2) else wald
