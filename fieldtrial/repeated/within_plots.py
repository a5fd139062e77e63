"""The tests within plots: of time, and of each term's interaction with it.

The d dates give d - 1 orthonormal contrasts. Each has one value a plot, and is fitted by block REML, with the trial's
own blocks and strata. A term's F is its mean Wald statistic over the contrasts, under their mean covariance: in a
balanced trial, that of a split plot in time. Dates that lie close are more alike than that assumes, so both df are
multiplied by Greenhouse and Geisser's (1959) epsilon.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.columns.table.cells import determines, groups
from fieldtrial.columns.table.factors import STRATUM
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.inference.estimates import ResidualDf
from fieldtrial.engine.linalg import Floats, Ints, group_means
from fieldtrial.engine.threads import blas_threads
from fieldtrial.layout.nesting import codes_of
from fieldtrial.layout.trial import Trial
from fieldtrial.means.f_tests import FTest, table_of_tests
from fieldtrial.means.structure import cross_of_trial
from fieldtrial.means.tables import means_of
from fieldtrial.methods.reml import reml
from fieldtrial.repeated.summaries import Curves
from fieldtrial.results.factorial import covariates_of, cross_of
from fieldtrial.results.fit import Fit, parts_of

TREATMENT, TIME = "treatment", "time"


def with_time(term: str) -> str:
    return f"{term}:{TIME}"


def in_words(term: str, trial: Trial) -> str:
    if term.endswith(with_time("")):
        return f"{in_words(term.removesuffix(with_time('')), trial)} \N{MULTIPLICATION SIGN} {TIME}"
    is_whole = term == TREATMENT and trial.factors.shape[1] > 1
    return "all the treatments" if is_whole else cross_of_trial(trial).in_words(term)


def tests_of(fit: Fit) -> pd.DataFrame:
    """The test of all the treatments, and then that of each term of a factorial."""
    whole = table_of_tests({TREATMENT: means_of(fit).test()}, "term")
    if fit.terms is None or len(cross_of(fit).names) == 1:
        return whole
    # A factor may itself be called "treatment" or "time".
    terms = fit.terms.drop(covariates_of(fit))
    return pd.concat([whole, terms.rename(lambda name: f"factor {name}" if name in (TREATMENT, TIME) else name)])


@blas_threads()
def within_plots(curves: Curves) -> pd.DataFrame:
    """By term: f, df1, df2, p, note and epsilon."""
    count = len(curves.readings.columns)
    # Cosines weigh nearly all the dates, so that none of them is constant where the first dates are.
    waves = np.cos(np.pi * np.outer(np.arange(1, count), np.arange(count) + 1 / 2) / count) * np.sqrt(2 / count)
    weights = {f"{curves.name} (contrast {number} of its dates)": each for number, each in enumerate(waves, 1)}
    trial, model = curves.added_to(curves.trial, weights, curves.scale), curves.asked.model
    fits = [reml(trial, name, blocks=model.blocks) for name in weights]
    own, pooled = ([_with_time(fit) for fit in each] for each in (fits, _under_mean_covariance(fits)))
    table = pd.DataFrame({"f": _mean(pooled, "f"), "df1": _mean(own, "df1"), "df2": _mean(own, "df2")})
    terms: list[list[str]] = [[], *([] if name == TREATMENT else name.split(":") for name in tests_of(fits[0]).index)]
    epsilon = np.array([_epsilon(fits, _units(fits[0], factors)) for factors in terms])
    table[["df1", "df2"]] = table[["df1", "df2"]].mul(epsilon * (count - 1), axis=0)
    return table.assign(p=special.fdtrc(table["df1"], table["df2"], table["f"]), note=own[0]["note"], epsilon=epsilon)


def _mean(tables: list[pd.DataFrame], column: str) -> pd.Series:
    return pd.concat([table[column] for table in tables], axis=1).mean(axis=1, skipna=False)


def _with_time(fit: Fit) -> pd.DataFrame:
    """Time has an effect where a contrast's mean is not zero."""
    estimates = means_of(fit).estimates
    count = len(estimates.values)
    level = FTest.of(estimates.test_of(np.full((count, 1), 1 / count), np.zeros((0, 1))))
    return pd.concat([table_of_tests({TIME: level}, "term"), tests_of(fit).rename(with_time)])


def _under_mean_covariance(fits: list[Fit]) -> list[Fit]:
    covariance = Covariance.of(np.mean([means_of(fit).estimates.covariance.matrix for fit in fits], axis=0))
    found = []
    for fit in fits:
        estimates = replace(means_of(fit).estimates, covariance=covariance, rule=ResidualDf(parts_of(fit).df))
        found.append(replace(fit, _means=replace(means_of(fit), estimates=estimates, fallback=None)))
    return found


def _units(fit: Fit, factors: list[str]) -> Ints | None:
    """The largest main plots that each hold one level of these factors, if there are any."""
    plots, levels = fit.trial.plots[parts_of(fit).used], fit.trial.factors
    names = [name for name in levels if name in factors or f"factor {name}" in factors]
    if not names:
        return None
    term = groups(*(levels[name].loc[plots["treatment"]].to_numpy() for name in names))
    strata = (codes_of(plots, (STRATUM + name,)) for name in fit.trial.strata)
    return min((units for units in strata if determines(units, term)), key=np.max, default=None)


def _epsilon(fits: list[Fit], units: Ints | None) -> float:
    """(tr S)^2 / (k tr S^2), for the k x k covariance S of the contrasts' errors on the plots, or on these units."""
    errors = np.column_stack([_errors(fit, units) for fit in fits])
    products = errors.T @ errors
    return float(products.trace() ** 2 / (len(fits) * np.sum(products**2))) if products.any() else 1 / len(fits)


def _errors(fit: Fit, units: Ints | None) -> Floats:
    parts = parts_of(fit)
    if units is None:
        return parts.residual
    left = group_means(parts.residual + parts.trend, units)
    return left - group_means(left, codes_of(fit.trial.plots[parts.used], ("rep",)))
