"""The codes of the notices that a combined analysis can carry."""

from enum import StrEnum, auto

from fieldtrial.results.notices import FitCode


class SeriesCode(StrEnum):
    SITE_LEFT_OUT = auto()
    TREATMENTS_LEFT_OUT = auto()
    GROUPS = auto()  # some sites share no treatment with the others
    LOOKALIKES = auto()
    UNLIKE_NAMES = auto()  # one code has several names, or one name several codes
    COPIES = auto()  # sites with the same numbers
    FROM_WEIGHTS = auto()
    SITE_IN_DOUBT = auto()
    UNLIKE_SITES = auto()  # in their covariates, factors, or the trait's name
    TERM_LEFT_OUT = auto()
    CHECK_LACKING = auto()
    NOT_CONVERGED = auto()
    IMPOSSIBLE_MEAN = auto()
    CHOSEN = auto()  # what was done unasked
    UNREPLICATED = auto()  # what was done for sites with one value for each treatment
    VALUES_IN_DOUBT = auto()  # at such sites, which have no report to say so
    PLAIN_COUNTS = auto()
    ONE_VARIANCE = auto()
    CONSTANT_COVARIATE = auto()
    PAST_NEW_YEAR = auto()
    UNEQUAL_SPANS = auto()  # of the areas under the sites' curves
    STRIPS = auto()  # only the sites replicate a factor


IN_THE_VERDICT = (SeriesCode.CHOSEN, SeriesCode.UNREPLICATED, SeriesCode.PAST_NEW_YEAR, SeriesCode.STRIPS)

# What a fit's notice means for the series, said once for all the sites that have it.
DOUBTS = {
    FitCode.NOT_CONVERGED: "the fit did not converge, so its means and errors may be wrong",
    FitCode.UNDETERMINED: "the data do not determine the model, so its errors may be wrong",
    FitCode.EXACT_FIT: "the plots show no error at all, so look for values that were copied between replicates",
    FitCode.ERRORS_TOO_SMALL: "the method that was chosen gives errors that are too small",
    FitCode.MANY_TIES: "most plots have the same value, so intervals and p-values are only a rough guide",
    FitCode.UNEVEN_SPREAD: "the spread follows the mean, so another scale may suit the trait; its own report names one",
    FitCode.CONSTANT_TREATMENTS: "some treatments are the same on every plot, which makes the errors too small",
    FitCode.HAS_TOTAL: "another column may be the total out of which the trait was counted, and it is ignored",
    FitCode.AT_AN_END: "a treatment is at 0, or at its total, on every plot, and is moved in by half a count",
    FitCode.FELL_BACK: "the fit with separate variances did not converge, so one variance is used",
    FitCode.TOTAL_LACKING: "some plots lack their total, and are left out",
    FitCode.COVARIATE_LACKING: "some plots lack a covariate, and are left out",
    FitCode.NO_REPLICATION: (
        "a factor lies in single strips, so only the sites replicate it: its test holds if the order of the strips was "
        "drawn afresh at each site"
    ),
    FitCode.COMPETITION: "the treatments affect the plots beside them, so the means may not hold for whole fields",
    SeriesCode.PLAIN_COUNTS: (
        "single counts cannot be fitted, so each is moved in by half a count and given the same weight, "
        "which is rough for low counts"
    ),
    SeriesCode.ONE_VARIANCE: "single values cannot show separate variances, so one variance is used",
}
