"""Predict the lost readings of plots that were measured on several dates.

    Y = X B + E,   each line of E ~ N(0, S)

Each date has its own treatment and replicate effects B, and S ties a plot's dates together. Both are found by the EM
algorithm. A lost reading is its treatment and replicate on that date, plus what the plot's other dates say of it.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from fieldtrial.engine.linalg import Floats, Ints, dense, indicator

_STEPS, _SETTLED = 300, 1e-4
_LEAST_VARIANCE = 1e-10  # of the greatest; a date may be the same on every plot
_MOST_UNKNOWN = 0.9
_CLOSEST = 0.95  # correlation of successive dates


@dataclass(frozen=True, eq=False)
class Completed:
    values: Floats  # (n, d)
    covariance: Floats  # (d, d) S
    unknown: Floats  # (d, d) the part of S that the residuals lack, since predictions have no error

    def inflation(self, weights: Floats) -> float:
        """By how much the variance of a difference in `values @ weights` is greater than it seems.

        The mean square for error lacks a share f. That for treatments gains as much, since a prediction repeats the
        errors of the other plots.
        """
        if not self.unknown.any():
            return 1.0
        f = min((weights @ self.unknown @ weights) / (weights @ self.covariance @ weights), _MOST_UNKNOWN)
        return float((1 + f) / (1 - f))


def completed(values: Floats, treatment: Ints, rep: Ints) -> Completed:
    """Each treatment must have a reading on every date. No prediction lies outside the range of the readings."""
    (n, d), lost, counts = values.shape, np.isnan(values), np.bincount(treatment)
    if not lost.any():
        return Completed(values, np.eye(d), np.zeros((d, d)))
    members = indicator(treatment)

    def within(columns: Floats) -> Floats:
        return columns - (members.T @ columns / counts[:, None])[treatment]

    reps = scipy.linalg.orth(within(dense(indicator(rep))), rcond=1e-8)
    df = max(n - len(counts) - reps.shape[1], 1)
    first = (members.T @ np.nan_to_num(values) / (members.T @ (~lost).astype(float)))[treatment]
    filled, unknown = np.where(lost, first, values), np.zeros((d, d))
    patterns = [(each, (lost == each).all(axis=1)) for each in np.unique(lost, axis=0) if each.any()]
    for _ in range(_STEPS):
        left = within(filled)
        left -= reps @ (reps.T @ left)
        covariance = _steadied(left.T @ left / df + unknown, df)
        before, unknown = filled.copy(), np.zeros((d, d))
        for gone, plots in patterns:
            slopes = np.linalg.solve(covariance[np.ix_(~gone, ~gone)], covariance[np.ix_(~gone, gone)])
            filled[np.ix_(plots, gone)] += left[np.ix_(plots, ~gone)] @ slopes - left[np.ix_(plots, gone)]
            own = covariance[np.ix_(gone, gone)] - covariance[np.ix_(gone, ~gone)] @ slopes
            unknown[np.ix_(gone, gone)] += own * plots.sum() / df
        if np.abs(filled - before).max() <= _SETTLED * np.sqrt(covariance.diagonal().max()):
            break
    return Completed(filled.clip(np.nanmin(values), np.nanmax(values)), covariance, unknown)


def _steadied(covariance: Floats, df: float) -> Floats:
    """Drawn towards a correlation that fades with time, since there may be fewer df than dates."""
    d = len(covariance)
    spread = np.sqrt(np.maximum(covariance.diagonal(), _LEAST_VARIANCE * covariance.diagonal().max() or 1))
    correlation = covariance / np.outer(spread, spread)
    np.fill_diagonal(correlation, 1)
    fading = scipy.linalg.toeplitz(np.clip(correlation.diagonal(1).mean(), 0, _CLOSEST) ** np.arange(d))
    return np.outer(spread, spread) * (df * correlation + 2 * d * fading) / (df + 2 * d)
