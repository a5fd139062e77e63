"""P-values for families of t statistics.

Tukey's and Dunnett's both ask how often a maximum of normal variables, divided by an estimated
standard deviation, exceeds a statistic. The normal tail is tabulated once, mixed over a few degrees
of freedom and interpolated, so half a million pairs cost little more than ten.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from fieldtrial.engine.linalg import Floats

_NORMAL_GRID = np.linspace(0, 38, 761)  # beyond it a normal tail underflows
_TINY = 1e-300


def two_sided(t: Floats, df: Floats) -> Floats:
    return 2 * special.stdtr(df, -np.abs(t))


def outlier_p(z: Floats, df: float) -> Floats:
    """The test that a plot alone has a mean of its own, from its standardised residual, times the number of plots."""
    if df <= 1:
        return z * np.nan
    t = z * np.sqrt((df - 1) / np.maximum(df - z**2, 1e-12))
    return np.minimum(two_sided(t, np.asarray(df - 1.0)) * np.isfinite(z).sum(), 1)


def holm(p: Floats) -> Floats:
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def false_discovery(p: Floats) -> Floats:
    """Benjamini and Hochberg's."""
    order = np.argsort(-p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return adjusted


def tukey(t: Floats, df: Floats, means: int) -> Floats:
    """From the studentised range of so many means."""
    width = np.sqrt(2) * _NORMAL_GRID[:, None]
    step = 0.08
    least = np.arange(-8, 8, step) - width / 2  # the integrand peaks near -width / 2
    above = special.log_ndtr(-least)
    beyond = np.minimum(np.exp(special.log_ndtr(-least - width) - above), 1 - 1e-16)
    density = means * np.exp((means - 1) * above - least**2 / 2) / np.sqrt(2 * np.pi)
    return _studentised(step * np.sum(density * -np.expm1((means - 1) * np.log1p(-beyond)), axis=1), np.abs(t), df)


def dunnett(t: Floats, df: Floats, correlation: Floats) -> Floats:
    """Two-sided, by Hsu's (1992) one-factor form of the correlations: exact when the means are uncorrelated."""
    loadings, counts = np.unique(np.round(_loadings(correlation), 4 if len(t) < 100 else 2), return_counts=True)
    bound, step = _NORMAL_GRID[:, None], 0.1
    factor = np.arange(0, 40, step) + step / 2
    inside = np.zeros((len(bound), len(factor)))
    for loading, count in zip(loadings, counts, strict=True):
        spread = np.sqrt(1 - loading**2)
        outside = special.ndtr((loading * factor - bound) / spread) + special.ndtr((-loading * factor - bound) / spread)
        inside += count * np.log1p(-np.minimum(outside, 1 - 1e-16))
    return _studentised(-np.expm1(inside) @ np.exp(-(factor**2) / 2) * 2 * step / np.sqrt(2 * np.pi), np.abs(t), df)


def _loadings(correlation: Floats) -> Floats:
    """l with l_i l_j as close as may be to the correlations off the diagonal."""
    if len(correlation) == 1:
        return np.zeros(1)
    off = correlation - np.diag(correlation.diagonal())
    loadings = np.full(len(off), 0.7)
    for _ in range(200):
        fitted = off @ loadings / np.maximum(loadings @ loadings - loadings**2, 1e-12)
        previous, loadings = loadings, np.clip((loadings + fitted) / 2, -0.99, 0.99)
        if np.abs(loadings - previous).max() < 1e-7:
            break
    return np.abs(loadings)


def _studentised(tail: Floats, statistic: Floats, df: Floats) -> Floats:
    """E tail(statistic * s) for s^2 ~ chi^2_df / df, given `tail` on the normal grid."""
    from scipy.interpolate import CubicSpline, RectBivariateSpline  # slow to import, and seldom needed

    log_tail = CubicSpline(_NORMAL_GRID, np.log(np.maximum(tail, _TINY)))
    x, y = np.log1p(np.minimum(statistic, 1e6)), np.log(df)
    xs = np.linspace(0, max(x.max(), 1), 40 + int(50 * x.max()))
    if np.ptp(y) < 1e-9:
        return np.minimum(np.exp(CubicSpline(xs, _log_mixture(log_tail, np.expm1(xs), df[0]))(x)), 1)
    ys = np.linspace(y.min(), y.max(), 4 + int(5 * np.ptp(y)))
    table = np.column_stack([_log_mixture(log_tail, np.expm1(xs), each) for each in np.exp(ys)])
    return np.minimum(np.exp(RectBivariateSpline(xs, ys, table).ev(x, y)), 1)


def _log_mixture(log_tail: Callable[[Floats], Floats], statistic: Floats, df: float) -> Floats:
    """The trapezoid rule in log s, on a range that holds the integrand for the greatest statistic too."""
    spread = 1 / np.sqrt(2 * df)
    lowest = -np.log1p(statistic.max() ** 2 / df) / 2 - 8 * spread - 20 / df
    log_s = np.arange(lowest, 8 * spread, min(spread / 2, 0.04))
    log_weight = df * (log_s - np.exp(2 * log_s) / 2)
    values = log_tail(np.minimum(statistic[:, None] * np.exp(log_s), _NORMAL_GRID[-1]))
    return special.logsumexp(values + log_weight, axis=1) - special.logsumexp(log_weight)
