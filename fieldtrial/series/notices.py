"""The codes of the notices that a combined analysis can carry."""

from enum import StrEnum, auto


class Concern(StrEnum):
    SITE_LEFT_OUT = auto()
    TREATMENTS_LEFT_OUT = auto()
    GROUPS = auto()  # some sites share no treatment with the others
    LOOKALIKES = auto()
    FROM_WEIGHTS = auto()
    SITE_IN_DOUBT = auto()
    UNLIKE_SITES = auto()  # in their covariates, factors, or the trait's name
    TERM_LEFT_OUT = auto()
    CHECK_LACKING = auto()
    NOT_CONVERGED = auto()
