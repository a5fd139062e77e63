"""The second stage: from the sites' means to a `Combined`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.engine.faults import if_possible
from fieldtrial.engine.series.problem import Interaction, SeriesProblem
from fieldtrial.engine.series.reml import SeriesSolution, solve
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.findings.ranking import USUAL, Judging
from fieldtrial.means.f_tests import Basis, Fallback, FTest
from fieldtrial.means.labelled import Means
from fieldtrial.model.constant import left_out_in_words
from fieldtrial.options.advice import Advice, done_unasked
from fieldtrial.results.parameters import Boundary, Parameters, Slope
from fieldtrial.series import site_tables
from fieldtrial.series.combined import Combined
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.interactions import BASE, TREATMENT, interactions
from fieldtrial.series.linking import LinkedSites
from fieldtrial.series.notices import SeriesCode
from fieldtrial.series.seasons import Season
from fieldtrial.words import Labels, listed, natural_order, quoted

_TRUSTED_DF = 30  # with so many, more would add little power
_AMPLE_DF = 300  # of every mean
_NOT_CONVERGED = Notice(SeriesCode.NOT_CONVERGED, "The variances did not converge, so the errors may be wrong.")


def second_stage(
    sites: Mapping[str, SiteMeans | str],
    *,
    random: bool = False,
    checks: tuple[str, ...] | None = None,
    judging: Judging = USUAL,
    constants_apart: bool = False,
    told: tuple[Notice, ...] = (),
) -> Combined:
    """Both fixed and random treatments are fitted, since the one gives the test and the other the heritability.

    With `constants_apart`, treatments that have one value on all plots of all sites take no part in the model. They do
    not follow the sites, so they would get impossible means, and distort the interaction that tests the others.
    What is `told` goes among the notices.
    """
    whole = LinkedSites.of(sites)
    season = Season.of(whole.sites)
    whole = replace(whole, sites=season.sites, calendar=season.calendar)
    series, constants = _less_constants(whole) if constants_apart else (whole, {})
    for name in checks or ():
        _check_name(name, sites, whole.labels)
    checks, on_checks = _checks(whole, checks)
    entries = ~series.observed.isin(checks)
    if random and entries.sum() < 2:
        message = "Random treatments need at least two observed entries that are not checks."
        raise TrialError(message, code=Fault.NO_DATA, option="checks")
    with blas_threads():
        problem, names, on_terms = fixed_problem(series)
        solution = solve(problem)
        _check_for_error(series, solution)
        of_cells = solve(fixed_problem(whole)[0]) if constants else solution
        cells = site_tables.cells(whole, of_cells.equations.surprises(), of_cells.slopes[0])
        cells.loc[cells["treatment"].isin(constants), ["expected", "standardised", "far"]] = np.nan, np.nan, False
        site_means = site_tables.by_site(whole, cells)
        labelled = partial(
            Combined,
            trait=series.first.trait,
            checks=checks,
            sites=site_tables.sites(whole, site_means, checks),
            site_means=site_means,
            cells=cells,
            left_out=series.left_out,
            _unreplicated=tuple(name for name, site in series.sites.items() if site.unreplicated),
            _calendars={name: site.calendar for name, site in whole.sites.items()},
            _cross_of_sites=series.cross,
            _has_strata=any(site.has_strata for site in series.sites.values()),
            _judging=judging,
        )
        notices = (
            *_on_constants(series, constants),
            *series.notices(),
            *season.notices,
            *told,
            *on_checks,
            *on_terms,
            *_on_range(series, cells, solution),
        )
        fixed = labelled(**_estimated(series, cells, solution, names, notices, constants))
        if entries.sum() < 2:
            return fixed
        near = np.append(solution.variances, np.var(solution.estimates.values[entries]))
        solution = solve(replace(problem, random=entries), near)
        predicted = labelled(**_estimated(series, cells, solution, [*names, TREATMENT], notices, constants))
    return replace(predicted, _other=fixed) if random else replace(fixed, _other=predicted)


def _check_for_error(series: LinkedSites, solution: SeriesSolution) -> None:
    trait = quoted(series.first.trait)
    if series.is_table and not any(np.ptp(site.values) for site in series.sites.values()):
        message = f"Within each site, {trait} is the same for all treatments, so there is nothing to compare."
        raise TrialError(message, code=Fault.NO_DATA, option="trait")
    if solution.is_exact:
        message = (
            f"The treatments differ in {trait} by exactly the same amounts at every site, which leaves no error to "
            "test them with. Look for values that were copied or computed."
        )
        raise TrialError(message, code=Fault.NOT_ESTIMABLE, option="trait")


def _less_constants(whole: LinkedSites) -> tuple[LinkedSites, dict[str, float]]:
    """Unless the rest would no longer link all the sites."""
    if not (constants := whole.constants):
        return whole, {}
    rest = if_possible(partial(LinkedSites.of, {name: site.without(constants) for name, site in whole.sites.items()}))
    if (
        isinstance(rest, TrialError)
        or rest.left_out
        or rest.group.any()
        or isinstance(if_possible(partial(fixed_problem, rest)), TrialError)
    ):
        return whole, {}
    return replace(rest, left_out=whole.left_out, calendar=whole.calendar), constants


def _on_constants(series: LinkedSites, constants: Mapping[str, float]) -> list[Notice]:
    text = f"At every site {left_out_in_words(series.first.trait, series.labels.of(constants))}"
    return [done_unasked(SeriesCode.CHOSEN, text, "variances")] if constants else []


def fixed_problem(series: LinkedSites) -> tuple[SeriesProblem, list[str], list[Notice]]:
    """The model with fixed treatments, the names of its variances, and what it leaves out."""
    terms, notices = interactions(series)

    def problem_of(kept: Mapping[str, Interaction]) -> SeriesProblem:
        return SeriesProblem(series.rotated, list(kept.values()), series.group, np.zeros(len(series.group), dtype=bool))

    if (problem := problem_of(terms)).interaction_df < 1:
        if series.covariates.names and problem.interaction_df + len(series.covariates.names) > 0:
            message = f"There are too few values to adjust for {listed(series.covariates.names)} and leave an error."
            raise TrialError(message, code=Fault.NOT_ESTIMABLE, option="covariates")
        raise TrialError(
            "The sites share too few treatments to show how these vary from site to site; they need two in common.",
            code=Fault.NOT_ESTIMABLE,
        )
    while terms and problem.largest > limits.SERIES_SIDE:
        text = f"The series is too large to estimate {terms.popitem()[0]}, so the errors do not allow for it."
        notices.append(Notice(SeriesCode.TERM_LEFT_OUT, text))
        problem = problem_of(terms)
    return problem, [BASE, *terms], notices


def classical_fallback(solution: SeriesSolution) -> Fallback | None:
    """Where the weights of the sites leave the test few df, the classical test stands in, which needs no weights.

    The weighted F cannot simply be given the interaction's df. It trusts the precise sites whenever the imprecise
    ones hide the interaction, and at two sites would find a false difference in up to four series in ten.
    """
    problem = solution.equations.problem
    if problem.random.any() or not problem.has_errors or problem.errors_are_alike:
        return None
    if np.min(solution.estimates.rule.of(lambda covariance: covariance.diagonal)) > _AMPLE_DF:
        return None  # a fallback holds every site's basis, which a large series should not pay for
    return Fallback(partial(_classical_test, problem), _TRUSTED_DF)


def _classical_test(problem: SeriesProblem, _contrasts: int) -> FTest | None:
    with blas_threads():
        test = FTest.of(solve(problem.with_error(0)).estimates.test())
    return test and replace(test, basis=Basis.UNWEIGHTED)


def _check_name(check: str, sites: Mapping[str, SiteMeans | str], labels: Labels) -> None:
    known = natural_order(name for site in sites.values() if isinstance(site, SiteMeans) for name in site.factors.index)
    if check not in known:
        hint = labels.hint(check, known)
        raise TrialError(f"No site has the check {quoted(check)}.{hint}", code=Fault.UNKNOWN_NAME, option="checks")


def _checks(series: LinkedSites, named: tuple[str, ...] | None) -> tuple[tuple[str, ...], list[Notice]]:
    """Those named, or else any that is a check at some site."""
    wanted = natural_order(name for site in series.sites.values() for name in site.checks) if named is None else named
    found = tuple(name for name in wanted if name in series.observed)
    if lacking := [name for name in wanted if name not in found]:
        text = f"No site that is combined has a mean of the check {listed(series.labels.of(lacking), 'or')}."
        return found, [Notice(SeriesCode.CHECK_LACKING, text, "checks")]
    return found, []


def _on_range(series: LinkedSites, cells: pd.DataFrame, solution: SeriesSolution) -> list[Notice]:
    """A treatment that missed the sites with large differences can be carried past zero, where no plot goes."""
    estimates = solution.estimates
    missed = cells["treatment"].value_counts()[series.observed].to_numpy() < len(series.sites)
    has_zero = not (series.first.scale or series.calendar) and cells["unadjusted"].min() >= 0
    if not has_zero or not (below := missed & (estimates.values < 0)).any():
        return []
    has_zeros = cells["unadjusted"].min() < 1 < cells["unadjusted"].max()  # which the logarithm would refuse
    advice = Advice(scale="log", shift=1) if has_zeros else Advice(scale="log")
    which = listed(series.labels.of(series.observed[below]))
    text = (
        f"The mean over sites is below zero for {which}, which missed some sites. The "
        "adjustment for that takes differences to be alike at all sites, and here they are not. "
        f"Try {advice}, or {Advice(scale='angular')} for a percentage."
    )
    return [Notice(SeriesCode.IMPOSSIBLE_MEAN, text, "scale", advice=advice)]


def _estimated(
    series: LinkedSites,
    cells: pd.DataFrame,
    solution: SeriesSolution,
    names: list[str],
    notices: tuple[Notice, ...],
    constants: Mapping[str, float],
) -> dict:
    """The fields of a `Combined` that depend on whether treatments are random."""
    totals = cells.assign(total=cells["n"] * cells["unadjusted"]).groupby("treatment")[["n", "total"]].sum()
    counts, sums = (totals.loc[series.observed, name].to_numpy() for name in ("n", "total"))
    variances = dict(zip(names, solution.variances.tolist(), strict=True))
    errors = dict(zip(names, np.sqrt(solution.variance_covariance.diagonal()).tolist(), strict=True))
    places = {name: Boundary.ZERO for name, variance in variances.items() if not variance}
    in_own_units = np.transpose(solution.slopes / series.covariates.spreads).tolist()
    slopes = {name: Slope(*each) for name, each in zip(series.covariates.names, in_own_units, strict=True)}
    means = Means(
        solution.estimates,
        series.treatments,
        series.observed.get_indexer(series.treatments),
        counts=counts,
        unadjusted=sums / counts,
        random=solution.heritability is not None,
        scale=series.first.scale,
        unequal=any(site.unequal for site in series.sites.values()),
        at_end=series.at_end if solution.heritability is None else {},
        fallback=None if constants else classical_fallback(solution),
        absent="no mean at any site",
        labels=series.labels,
        calendar=series.calendar,
    )
    if constants:
        plots = totals.loc[list(constants), "n"].to_numpy()
        means = means.with_constants(
            np.repeat(np.array(list(constants), object), plots), np.repeat([*constants.values()], plots)
        )
    return {
        "heritability": solution.heritability,
        "converged": solution.converged,
        "notices": notices if solution.converged else (_NOT_CONVERGED, *notices),
        "_parameters": Parameters(values=variances, errors=errors.copy, places=places, slopes=slopes),
        "_means": means,
    }
