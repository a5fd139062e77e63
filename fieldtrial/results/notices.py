"""The codes of the notices that a fit can carry."""

from enum import StrEnum, auto


class FitCode(StrEnum):
    # About the data, and so true of any use of the fit.
    COVARIATE_LACKING = auto()
    UNOBSERVED = auto()
    MANY_TIES = auto()
    MEANS_NOT_ESTIMABLE = auto()
    DISCONNECTED = auto()
    EXACT_FIT = auto()
    BETWEEN_BLOCKS = auto()
    UNEVEN_SPREAD = auto()
    IMPOSSIBLE_LIMIT = auto()
    UNMARKED_CHECKS = auto()
    HAS_TOTAL = auto()  # another column may be the total of a count
    TOTAL_LACKING = auto()
    AT_AN_END = auto()  # a treatment has no count at all, or every count at its total
    CONSTANT_TREATMENTS = auto()  # and they are in the error
    UNEQUAL_VARIANCES = auto()  # and one was fitted
    CHOSEN = auto()  # what `compare` did unasked
    LOST_READINGS = auto()  # of a trait with several dates
    EVEN_STEPS = auto()  # the dates tell no times
    NO_REPLICATION = auto()
    POOLED = auto()  # the high interactions of an unreplicated factorial are its error
    COMPETITION = auto()
    # About one model.
    NOT_CONVERGED = auto()
    FELL_BACK = auto()  # it did not converge, and a simpler model stands in
    VARIANCE_BORROWED = auto()
    UNDETERMINED = auto()
    BOUNDARY = auto()
    LEVEL_UNDETERMINED = auto()
    ERRORS_TOO_SMALL = auto()
    TOO_MANY_DF = auto()
    ERRORS_BORROWED = auto()
    SMALL_TRIAL = auto()
    ON_THE_EDGE = auto()
    INADMISSIBLE = auto()
    MEMBER_LACKING = auto()
    BLOCKS_IGNORED = auto()  # further blocking columns, which the user named


ABOUT_THE_DATA = frozenset({
    FitCode.COVARIATE_LACKING, FitCode.UNOBSERVED, FitCode.MANY_TIES, FitCode.MEANS_NOT_ESTIMABLE,
    FitCode.DISCONNECTED, FitCode.EXACT_FIT, FitCode.BETWEEN_BLOCKS, FitCode.UNEVEN_SPREAD, FitCode.IMPOSSIBLE_LIMIT,
    FitCode.UNMARKED_CHECKS, FitCode.HAS_TOTAL, FitCode.TOTAL_LACKING, FitCode.AT_AN_END, FitCode.CONSTANT_TREATMENTS,
    FitCode.UNEQUAL_VARIANCES, FitCode.CHOSEN, FitCode.LOST_READINGS, FitCode.EVEN_STEPS, FitCode.NO_REPLICATION,
    FitCode.POOLED,
})  # fmt: skip
UNSOUND = frozenset({FitCode.NOT_CONVERGED, FitCode.FELL_BACK, FitCode.EXACT_FIT, FitCode.UNDETERMINED})
# What nobody should read the answer without.
IN_THE_VERDICT = frozenset(
    {FitCode.CHOSEN, FitCode.HAS_TOTAL, FitCode.NO_REPLICATION, FitCode.POOLED, FitCode.COMPETITION}
)
