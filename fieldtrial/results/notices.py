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
    # About one model.
    NOT_CONVERGED = auto()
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


ABOUT_THE_DATA = frozenset({
    FitCode.COVARIATE_LACKING, FitCode.UNOBSERVED, FitCode.MANY_TIES, FitCode.MEANS_NOT_ESTIMABLE,
    FitCode.DISCONNECTED, FitCode.EXACT_FIT, FitCode.BETWEEN_BLOCKS, FitCode.UNEVEN_SPREAD, FitCode.IMPOSSIBLE_LIMIT,
    FitCode.UNMARKED_CHECKS,
})  # fmt: skip
UNSOUND = frozenset({FitCode.NOT_CONVERGED, FitCode.EXACT_FIT, FitCode.UNDETERMINED})
