"""The codes of the notices that a fit can carry."""

from enum import StrEnum, auto


class Caution(StrEnum):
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
    Caution.COVARIATE_LACKING, Caution.UNOBSERVED, Caution.MANY_TIES, Caution.MEANS_NOT_ESTIMABLE,
    Caution.DISCONNECTED, Caution.EXACT_FIT, Caution.BETWEEN_BLOCKS, Caution.UNEVEN_SPREAD, Caution.IMPOSSIBLE_LIMIT,
})  # fmt: skip
UNSOUND = frozenset({Caution.NOT_CONVERGED, Caution.EXACT_FIT, Caution.UNDETERMINED})
