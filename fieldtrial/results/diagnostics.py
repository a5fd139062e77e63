"""What a fit leaves in its residuals: outliers, autocorrelation and variograms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldtrial.engine.inference.multiplicity import outlier_p
from fieldtrial.engine.linalg import Floats, Ints, Mask
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.places import Places
from fieldtrial.layout.trial import Trial
from fieldtrial.options.advice import named
from fieldtrial.words import check_choice

if TYPE_CHECKING:
    import xarray as xr

_LONGEST_LAG = 15


@dataclass(frozen=True, eq=False, kw_only=True)
class PlotParts:
    """observed = treatment mean + covariates + trend + residual, on the plots that were `used`."""

    used: Mask
    treatment: Ints  # its place among the estimates
    observed: Floats
    trend: Floats
    residual: Floats
    standardised: Callable[[], Floats]
    df: float  # of the error
    error_variance: float  # of one plot
    constant: Mask  # the plots of treatments that were left out of the error, which have no trend and no residual
    constant_values: Floats

    def spread(self, values: Floats) -> Floats:
        """Over all of the trial's plots."""
        spread = np.full(len(self.used), np.nan)
        spread[self.used] = values
        return spread


class Diagnostics:
    """The checks on one fit. Get them from `Fit.diagnostics`.

    Attributes
    ----------
    plots : pandas.DataFrame
        Each plot's observed and fitted value, trend, residuals and outlier test.
    outliers : pandas.DataFrame
        The lines of the flagged plots.

    Examples
    --------
    >>> checks = ft.reml(ft.example()).diagnostics
    >>> len(checks.plots), len(checks.outliers)
    (196, 0)
    """

    def __init__(self, trial: Trial, parts: PlotParts) -> None:
        self._trial, self._parts = trial, parts

    @cached_property
    def plots(self) -> pd.DataFrame:
        """Each plot's place, observed and fitted value, trend, residuals and outlier test.

        `residual` is what is left once the trend is taken out, and `residual_with_trend` still holds it.
        `p_outlier` tests that the plot alone has a mean of its own, times the number of plots tested.
        """
        parts, z = self._parts, self._parts.standardised()
        columns = {
            "observed": parts.observed,
            "fitted": parts.observed - parts.residual,
            "trend": parts.trend,
            "residual": parts.residual,
            "residual_with_trend": parts.residual + parts.trend,
            "standardised": z,
            "p_outlier": outlier_p(z, parts.df),
        }
        table = self._trial.plots.assign(**{name: parts.spread(values) for name, values in columns.items()})
        if parts.constant.any():
            table.loc[parts.constant, "observed"] = table.loc[parts.constant, "fitted"] = parts.constant_values
        return table.assign(outlier=table["p_outlier"] < 0.05)

    @property
    def outliers(self) -> pd.DataFrame:
        """The flagged plots, worst first. They stay in the fit; leave them out with `Trial.without`."""
        return self.plots[self.plots["outlier"]].sort_values("p_outlier")

    def _field(self, with_trend: bool) -> Floats:
        if "row" not in self._trial.plots:
            raise TrialError(
                f"Autocorrelation needs the place of each plot: name them with {named('row')} and {named('col')}.",
                code=Fault.LAYOUT,
                option="row",
            )
        values = self._parts.residual + self._parts.trend if with_trend else self._parts.residual
        return Places.of(self._trial.plots).spread(self._parts.spread(values - values.mean()))

    def moran(self, *, with_trend: bool = False) -> pd.Series:
        """Moran's I between adjacent plots of a `row`, and of a `col`; NaN where there are no such pairs.

        Parameters
        ----------
        with_trend : bool
            Leave the fitted trend in the residuals, to see the pattern that the fit took out.

        Notes
        -----
        Fitting a trend leaves neighbours slightly opposed, so a negative value is usual. A clearly positive one means
        that pattern is left.

        Examples
        --------
        >>> checks = ft.ar1(ft.example()).diagnostics
        >>> print(checks.moran(with_trend=True)["row"] > 0.5 > checks.moran()["row"])
        True
        """
        field = self._field(with_trend)
        found = {}
        for name, lag in (("row", (0, 1)), ("col", (1, 0))):
            products = np.multiply(*_pairs(field, *lag))
            found[name] = products.mean() / np.nanmean(field**2) if products.size else np.nan
        return pd.Series(found, name="moran")

    def variogram(self, along: str = "both", *, with_trend: bool = False) -> "xr.DataArray":
        """Half the mean squared difference of observed pairs, with their number as the coordinate `pairs`.

        Parameters
        ----------
        along : {"both", "row", "col"}
            "row" pairs plots of one row, and "col" plots of one column, by their `lag`. "both" goes by
            `rows_apart` and `cols_apart`.
        with_trend : bool
            Leave the fitted trend in the residuals.

        Examples
        --------
        >>> ft.reml(ft.example()).diagnostics.variogram("row").dims
        ('lag',)
        """
        import xarray as xr

        check_choice("along", along, ("row", "col", "both"))
        field = self._field(with_trend)
        rows = 1 if along == "row" else min(field.shape[1], _LONGEST_LAG + 1)
        cols = 1 if along == "col" else min(field.shape[2], _LONGEST_LAG + 1)
        values, counts = np.full((rows, cols), np.nan), np.zeros((rows, cols), dtype=int)
        for down, across in np.ndindex(rows, cols):
            sides = (field, field[:, :, ::-1]) if down and across else (field,)  # both diagonals
            squares = np.concatenate([np.subtract(*_pairs(side, down, across)) ** 2 for side in sides])
            if squares.size:
                values[down, across], counts[down, across] = squares.mean() / 2, squares.size
        if along != "both":
            lags = {"lag": np.arange(1, values.size), "pairs": ("lag", counts.ravel()[1:])}
            return xr.DataArray(values.ravel()[1:], lags, "lag", "semivariance")
        dims = ("rows_apart", "cols_apart")
        return xr.DataArray(
            values, {dims[0]: np.arange(rows), dims[1]: np.arange(cols), "pairs": (dims, counts)}, dims, "semivariance"
        )


def _pairs(field: Floats, down: int, across: int) -> tuple[Floats, Floats]:
    """The two ends of every observed pair so far apart within a panel."""
    first, second = field[:, : field.shape[1] - down, : field.shape[2] - across], field[:, down:, across:]
    observed = np.isfinite(first) & np.isfinite(second)
    return first[observed], second[observed]
