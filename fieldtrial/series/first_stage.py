"""The first stage: all that a series needs to know of one trait at one site."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.families import HALF
from fieldtrial.engine.faults import if_possible
from fieldtrial.engine.linalg import Floats, Ints
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.checks import recognised_checks
from fieldtrial.layout.trial import span_of
from fieldtrial.means.days import Calendar
from fieldtrial.means.scales import Scale
from fieldtrial.means.tables import means_of
from fieldtrial.model.constant import constant_treatments
from fieldtrial.results.fit import Fit, parts_of
from fieldtrial.results.notices import FitCode
from fieldtrial.series.notices import SeriesCode

VECTORS = ("values", "groups", "counts", "unadjusted")
_ON_ANY_SCALE = ("checks", "lower_is_better", "is_guessed", "higher_is_better", "constant_covariates")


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
    is_guessed: bool = False  # whether only its header says so
    higher_is_better: bool = False  # whether an option said that
    year: str = ""
    location: str = ""
    doubts: tuple[str, ...] = ()  # the codes of the fit's notices
    has_strata: bool | None = None  # None in files that were stored without it
    from_weights: bool = False  # the covariance is a diagonal that stands in for the full one
    unequal: bool = False  # its plots differ in variance
    level: float | None = None  # of counts: the plain mean of all plots, on the scale
    at_end: Mapping[str, int] = field(default_factory=dict)  # as `Means` has it
    constant: tuple[str, ...] = ()  # the treatments that are the same on every plot, left out of the error or not
    scaled: "SiteMeans | None" = None  # the same on the scale, or as the counts, that the site's data call for
    is_chosen: bool = False  # whether this is such a one
    unreplicated: bool = False  # the values are those of single plots, with no error: `covariance` and `df` are 0
    covariate_values: Sequence[Sequence[float]] = ()  # of each of `covariates`, where `unreplicated`
    constant_covariates: tuple[str, ...] = ()  # those that were asked for, and have one value on all plots
    names: Mapping[str, str] = field(default_factory=dict)  # by the treatment's code
    calendar: Calendar | None = None  # of a trait in days
    span: float | None = None  # the time that an area under a curve covers

    @classmethod
    def of_both(cls, fit_with: Callable[[Mapping[str, Any]], Fit], chosen: Mapping[str, Any]) -> "SiteMeans":
        """As measured, and `scaled` too if that was `chosen`, since the other sites may not call for the same.

        Variances are never chosen for a series. Those of few plots would give single means far too much weight.
        """
        measured, options = cls.of(fit_with({})), {name: value for name, value in chosen.items() if name != "variances"}
        scaled = if_possible(lambda: cls.of(fit_with(options))) if options else None
        return replace(measured, scaled=replace(scaled, is_chosen=True)) if isinstance(scaled, SiteMeans) else measured

    @classmethod
    def of(cls, fit: Fit) -> "SiteMeans":
        _check(fit)
        means, trial = means_of(fit), fit.trial
        estimates = means.estimates
        values, covariance = estimates.values, estimates.covariance.lines(slice(None))
        if not estimates.estimable.all():
            values, covariance = _at_plain_levels(values, covariance, estimates.groups, means.unadjusted)
        if means.constant:
            covariance = _with_usual_errors(covariance)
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
            unequal=means.unequal,
            level=means.level,
            at_end=dict(means.at_end),
            constant=means.constant or _constant(fit),
            doubts=tuple(str(notice.code) for notice in fit.notices),
            names=trial.names,
            calendar=means.calendar,
            span=span_of(trial, fit.trait),
        )

    def without(self, names: Collection[str]) -> "SiteMeans":
        kept = np.flatnonzero(~np.isin(self.treatments, list(names)))
        told = (FitCode.CONSTANT_TREATMENTS,) if set(self.constant) <= set(names) else ()
        return replace(
            self,
            treatments=[self.treatments[line] for line in kept],
            covariance=self.covariance[np.ix_(kept, kept)],
            doubts=tuple(code for code in self.doubts if code not in told),
            covariate_values=[np.take(values, kept).tolist() for values in self.covariate_values],
            **{name: getattr(self, name)[kept] for name in VECTORS},
        )

    @property
    def trial_mean(self) -> float:
        """As the site's own report gives it."""
        mean = np.array([np.average(self.unadjusted, weights=self.counts) if self.level is None else self.level])
        return float((self.scale.back(mean)[0] if self.scale else mean).item())

    @property
    def has_error(self) -> bool:
        """Whether its own errors judge its means. Those of single strips only weigh the site."""
        return not self.unreplicated and FitCode.NO_REPLICATION not in self.doubts

    @property
    def sed(self) -> float:
        if self.unreplicated:
            return np.nan
        return float(np.sqrt(abs(Covariance.of(self.covariance).over_pairs(self.groups))))

    def heritability(self, checks: tuple[str, ...]) -> float:
        """The share of the variance among the entries' means that is not error. In complete blocks it is 1 - 1 / F."""
        if self.unreplicated:
            return np.nan
        groups = np.where(np.isin(self.treatments, checks), -1, self.groups)
        error = Covariance.of(self.covariance).over_pairs(groups)
        apart = Covariance(np.zeros(len(groups)), (self.values - self.values.mean())[:, None], np.ones((1, 1)))
        whole = apart.over_pairs(groups)  # the mean squared difference
        return max(1 - error / whole, 0.0) if whole > 0 else np.nan


def on_common_scale(sites: Mapping[str, SiteMeans | str]) -> dict[str, SiteMeans | str]:
    """On the scale that every replicated site calls for, if there is one and the rest can follow. Else as they are."""
    found = {name: site for name, site in sites.items() if isinstance(site, SiteMeans)}
    chosen = [site.scaled for site in found.values() if not site.unreplicated]
    if len({site and site.scale for site in chosen}) != 1 or chosen[0] is None:
        return dict(sites)
    scaled: dict[str, SiteMeans | str] = {}
    for name, site in found.items():
        if (own := _following(site, chosen[0]) if site.unreplicated else site.scaled) is None:
            return dict(sites)
        scaled[name] = replace(own, **{each: getattr(site, each) for each in _ON_ANY_SCALE})
    return dict(sites) | scaled


def _following(plain: SiteMeans, leader: SiteMeans) -> SiteMeans | None:
    """Single values on the scale of another site, if that can take them."""
    scale, are_counts = leader.scale, leader.level is not None
    if scale is None:
        return plain
    values = plain.values + HALF if are_counts else plain.values
    if plain.scale or plain.calendar or not scale.can_take(values).all():
        return None
    values, doubts = scale.forward(values), (*plain.doubts, SeriesCode.PLAIN_COUNTS) if are_counts else plain.doubts
    return replace(plain, values=values, unadjusted=values, scale=scale, doubts=doubts, is_chosen=True)


def _check(fit: Fit) -> None:
    if fit.random_treatments:
        raise TrialError(
            "Its treatments are random, and predictions would be shrunk twice. Fit each site with fixed "
            "treatments, and ask for random ones when you combine.",
            code=Fault.OPTION,
            option="treatments",
        )
    if means_of(fit).scale and not (fit.options.get("scale") or fit.options.get("family")):
        raise TrialError("The fit of its counts did not converge.", code=Fault.COMPUTATION)
    check_size(len(means_of(fit).counts))


def check_size(count: int) -> None:
    if count > limits.SITE_MEANS:
        message = f"Its {count:,} treatments are past the limit of {limits.SITE_MEANS:,} at one site of a series."
        raise TrialError(message, code=Fault.TOO_LARGE)


def _constant(fit: Fit) -> tuple[str, ...]:
    if fit.options.get("family"):
        return ()
    parts, means = parts_of(fit), means_of(fit)
    found = constant_treatments(fit.trial.values[fit.trait].to_numpy(float)[parts.used], parts.treatment)
    return tuple(means.index[means.code >= 0][found])


def _with_usual_errors(covariance: Floats) -> Floats:
    """A constant gets the others' average error. With none, it would hold the interaction with sites at zero."""
    varies = covariance.diagonal() > 0
    rest = covariance[np.ix_(varies, varies)]
    own = Covariance.of(rest).over_pairs(np.zeros(len(rest), dtype=np.intp)) / 2
    return covariance + np.diag(own * ~varies)


def _at_plain_levels(values: Floats, covariance: Floats, groups: Ints, plain: Floats) -> tuple[Floats, Floats]:
    """Where the fit leaves the level of each group arbitrary, it gets that of its plain means."""
    same = groups[:, None] == groups
    averaging = same / same.sum(axis=1)
    centring = np.eye(len(values)) - averaging
    within = centring @ covariance @ centring
    return centring @ values + averaging @ plain, within + averaging * within.diagonal().mean()
