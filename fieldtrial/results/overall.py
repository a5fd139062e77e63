"""The test that all treatments are equal."""

from dataclasses import dataclass
from enum import StrEnum

from scipy import special

# With fewer df than both of these, Kenward-Roger's test was all but powerless for ar1 and too bold for the
# spline, on augmented, partially replicated and gappy trials laid over real fields.
_TRUSTED_DF = 12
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

    @property
    def has_few_df(self) -> bool:
        return self.df2 < _TRUSTED_DF

    def has_collapsed_beside(self, exact: "FTest") -> bool:
        return self.has_few_df and self.df2 < _TRUSTED_SHARE * exact.df2
