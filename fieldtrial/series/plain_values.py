"""A site with one value for each treatment: a farm's strips, one replicate, or a column of a table of means.

Nothing can be fitted there, so its values enter the series as they are. It has no error of its own.
"""

from collections.abc import Iterable

import numpy as np

from fieldtrial.engine.families import FAMILIES, Counts
from fieldtrial.engine.linalg import Floats, Mask
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.checks import marked_checks
from fieldtrial.layout.trial import Trial, span_of
from fieldtrial.means.days import calendar_of
from fieldtrial.means.scales import Scale
from fieldtrial.model.counted import on_total, totals_of
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.spread import transformed
from fieldtrial.options.table import VARYING
from fieldtrial.results.notices import FitCode
from fieldtrial.series.first_stage import SiteMeans, check_size
from fieldtrial.series.notices import SeriesCode
from fieldtrial.words import quoted

PLAIN_VALUES = "plain values"  # in place of a method


def is_unreplicated(trial: Trial, trait: str) -> bool:
    """Whether no treatment has a value of the trait on more than one plot."""
    observed = trial.plots["treatment"][trial.values[trial.trait(trait)].notna()]
    return len(observed) > 0 and observed.is_unique


def constant_covariates(trial: Trial, covariates: Iterable[str], traits: Iterable[str]) -> tuple[str, ...]:
    """Those with one value on all plots that have any of the traits. There is nothing to adjust for."""
    values = trial.values[trial.values[list(map(trial.trait, traits))].notna().any(axis=1)]
    return tuple(name for name in covariates if values[trial.trait(name)].nunique() == 1)


def plain_values(trial: Trial, trait: str, options: ModelOptions) -> SiteMeans:
    """Values that are all alike count too: to drop the farms where treatments tie would inflate their difference."""
    trait = trial.trait(trait)
    response = trial.values[trait].to_numpy(float)
    covariates = {name: trial.values[name].to_numpy(float) for name in map(trial.trait, options.covariates)}
    if trait in covariates:
        message = f"{quoted(trait)} cannot be both the trait and a covariate."
        raise TrialError(message, code=Fault.OPTION, option="covariates")
    totals = totals_of(trial, trait, options.total) if options.family else np.ones(len(response))
    used, doubts = _usable(response, covariates, totals)
    if not used.any():
        message = f"Each plot with a value of {quoted(trait)} lacks its {'covariates' if covariates else 'total'}."
        raise TrialError(message, code=Fault.NO_DATA, option="trait")
    check_size(int(used.sum()))
    place = {name: line for line, name in enumerate(trial.plots["treatment"]) if used[line]}
    treatments = [name for name in trial.treatments if name in place]
    lines = np.array([place[name] for name in treatments])
    values, scale, level = response[lines], None, None
    if options.family:
        values, scale, level = _of_counts(Counts(FAMILIES[options.family], values.round(), totals[lines]))
        doubts.append(SeriesCode.PLAIN_COUNTS)
    else:
        doubts += [notice.code for notice in on_total(trial, trait)]
    if options.scale:
        scale = Scale.for_values(options.scale, options.shift, values)
        values = transformed(values, trial.plots.index[lines], trait, scale)
    if options.variances not in (None, VARYING):
        doubts.append(SeriesCode.ONE_VARIANCE)
    return SiteMeans(
        trait=trait,
        method=PLAIN_VALUES,
        treatments=treatments,
        values=values,
        covariance=np.zeros((len(lines), len(lines))),
        groups=np.zeros(len(lines), dtype=np.intp),
        counts=np.ones(len(lines), dtype=np.intp),
        unadjusted=values,
        df=0.0,
        cv=np.nan,
        factors=trial.factors,
        controls=trial.controls,
        has_strata=bool(trial.strata),
        checks=marked_checks(trial),
        scale=scale,
        level=level,
        covariates=tuple(covariates),
        covariate_values=[each[lines].tolist() for each in covariates.values()],
        year=trial.reading.year,
        location=trial.reading.location,
        doubts=tuple(map(str, doubts)),
        unreplicated=True,
        names=trial.names,
        calendar=calendar_of(trial, trait),
        span=span_of(trial, trait),
    )


def _usable(response: Floats, covariates: dict[str, Floats], totals: Floats) -> tuple[Mask, list[str]]:
    measured = np.isfinite(response)
    lacking = {
        FitCode.COVARIATE_LACKING: measured & np.isnan(sum(covariates.values(), np.zeros(len(response)))),
        FitCode.TOTAL_LACKING: measured & ~(totals > 0),
    }
    return measured & ~np.any([*lacking.values()], axis=0), [code for code, plots in lacking.items() if plots.any()]


def _of_counts(counts: Counts) -> tuple[Floats, Scale, float]:
    """Each plot on the scale of the link, that scale, and the mean of all plots on it."""
    scale = Scale("logit", 0, 100, of_total=True) if counts.family.has_ceiling else Scale("log", 0, 1)
    return counts.empirical, scale, counts.on_link(np.zeros(len(counts.observed), dtype=np.intp)).item()
