"""The first stage: all that a series needs to know of one trait at one site."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.linalg import Floats, Ints
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.checks import recognised_checks
from fieldtrial.means.scales import Scale
from fieldtrial.means.tables import means_of
from fieldtrial.results.fit import Fit, parts_of


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteMeans:
    """The arrays have a line for each treatment that was observed. `factors` has those that were lost too."""

    trait: str
    method: str
    treatments: list[str]
    values: Floats
    covariance: Floats
    groups: Ints  # only means of one group can be compared
    counts: Ints  # of plots
    unadjusted: Floats
    df: float  # of the error
    cv: float
    factors: pd.DataFrame
    controls: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()
    scale: Scale | None = None
    covariates: tuple[str, ...] = ()
    lower_is_better: bool = False
    year: str = ""
    location: str = ""
    doubts: tuple[str, ...] = ()  # the codes of the fit's notices
    has_strata: bool | None = None  # None in files that were stored without it
    from_weights: bool = False  # the covariance is a diagonal that stands in for the full one

    @classmethod
    def of(cls, fit: Fit) -> "SiteMeans":
        _check(fit)
        means, trial = means_of(fit), fit.trial
        estimates = means.estimates
        values, covariance = estimates.values, estimates.covariance.lines(slice(None))
        if not estimates.estimable.all():
            values, covariance = _at_plain_levels(values, covariance, estimates.groups, means.unadjusted)
        if not (np.isfinite(covariance).all() and covariance.diagonal().min() >= 0):
            raise TrialError(f"{fit.method} gives no errors for the means.", code=Fault.NOT_ESTIMABLE)
        return cls(
            trait=fit.trait,
            method=fit.method,
            treatments=[name for name, code in zip(means.treatments, means.code, strict=True) if code >= 0],
            values=values,
            covariance=covariance,
            groups=estimates.groups,
            counts=means.counts,
            unadjusted=means.unadjusted,
            df=float(parts_of(fit).df),
            cv=fit.cv,
            factors=trial.factors,
            controls=trial.controls,
            has_strata=bool(trial.strata),
            checks=recognised_checks(trial),
            scale=means.scale,
            covariates=tuple(map(trial.trait, fit.options.get("covariates", ()))),
            year=trial.reading.year,
            location=trial.reading.location,
            doubts=tuple(str(notice.code) for notice in fit.notices),
        )

    @property
    def trial_mean(self) -> float:
        """As the site's own report gives it."""
        mean = np.average(self.unadjusted, weights=self.counts, keepdims=True)
        return float((self.scale.back(mean)[0] if self.scale else mean).item())

    @property
    def sed(self) -> float:
        return float(np.sqrt(abs(Covariance.of(self.covariance).over_pairs(self.groups))))

    def heritability(self, checks: tuple[str, ...]) -> float:
        """The share of the variance among the entries' means that is not error. In complete blocks it is 1 - 1 / F."""
        groups = np.where(np.isin(self.treatments, checks), -1, self.groups)
        error = Covariance.of(self.covariance).over_pairs(groups)
        apart = Covariance(np.zeros(len(groups)), (self.values - self.values.mean())[:, None], np.ones((1, 1)))
        whole = apart.over_pairs(groups)  # the mean squared difference
        return max(1 - error / whole, 0.0) if whole > 0 else np.nan


def _check(fit: Fit) -> None:
    if fit.random_treatments:
        raise TrialError(
            "Its treatments are random, and predictions would be shrunk twice. Fit each site with fixed "
            "treatments, and ask for random ones when you combine.",
            code=Fault.OPTION,
            option="treatments",
        )
    if (count := len(means_of(fit).counts)) > limits.SITE_MEANS:
        message = f"Its {count:,} treatments are past the limit of {limits.SITE_MEANS:,} at one site of a series."
        raise TrialError(message, code=Fault.TOO_LARGE)


def _at_plain_levels(values: Floats, covariance: Floats, groups: Ints, plain: Floats) -> tuple[Floats, Floats]:
    """Where the fit leaves the level of each group arbitrary, it gets that of its plain means."""
    same = groups[:, None] == groups
    averaging = same / same.sum(axis=1)
    centring = np.eye(len(values)) - averaging
    within = centring @ covariance @ centring
    return centring @ values + averaging @ plain, within + averaging * within.diagonal().mean()
