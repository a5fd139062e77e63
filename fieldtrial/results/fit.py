"""The result of one analysis of one trait."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fieldtrial.engine.solving.absorb import MANY_TREATMENTS
from fieldtrial.engine.threads import blas_threads
from fieldtrial.findings.ranking import Judging
from fieldtrial.findings.sentences import p_in_words
from fieldtrial.layout.trial import Trial
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.f_tests import FTest
from fieldtrial.means.tables import means_of
from fieldtrial.results import display
from fieldtrial.results.diagnostics import Diagnostics, PlotParts
from fieldtrial.results.display import INFERENCE_WORDS
from fieldtrial.results.json import FORMAT_VERSION, plain
from fieldtrial.results.result import Result
from fieldtrial.words import listed

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """One analysis of one trait, as the method functions return it.

    A number that does not apply, or cannot be estimated, is NaN in tables and `parameters`, and None
    in `log_likelihood`, `heritability`, `test` and `to_dict()`. What costs time is computed on first use.

    Attributes
    ----------
    method, model : str
        The method's name, and the model in words.
    trial, trait, options
        What was fitted, and with which options.
    log_likelihood, heritability : float or None
        With all its constants; and Cullis', for random treatments.
    converged : bool
        Whether the optimum was reached.
    notices : tuple
        The `warnings`, each with a `code` that programs can decide on, and its `text`.

    Examples
    --------
    >>> fit = ft.reml(ft.example(), "yield")
    >>> fit
    <Fit: reml of 'yield', 196 plots, 49 treatments>
    >>> fit.test["p"] < 0.001
    True
    """

    method: str
    model: str
    trial: Trial
    options: dict[str, Any]
    log_likelihood: float | None
    _parts: PlotParts
    _structure: FactorCross
    _baseline: Callable[[], float]  # the average SED of complete blocks
    _with_fixed: "Callable[[], Fit | None] | None" = None  # which tests the treatments, where these are random
    _unasked: "Unasked | None" = None
    _anova: Callable[[], pd.DataFrame | None] | None = None
    _surface: "Callable[[], xr.DataArray] | None" = None

    @property
    def _cross(self) -> FactorCross:
        return self._structure

    @property
    def _tested(self) -> "Fit | None":
        if not self.random_treatments:
            return self
        return self._with_fixed() if self._with_fixed else None

    @property
    def _mean_on_scale(self) -> float:
        """Of the plots used."""
        means = self._means
        return float(np.average(means.unadjusted, weights=means.counts)) if means.level is None else means.level

    def _covariate_tests(self) -> dict[str, FTest | None]:
        return self._parameters.slope_tests(self._parts.df)

    @property
    def n(self) -> int:
        """The number of plots used."""
        return int(self._means.counts.sum())

    @cached_property
    def weights(self) -> pd.Series:
        """The diagonal of the inverse covariance: the weights of fixed means in a multi-site analysis."""
        estimates = self._means.estimates
        values = np.full(len(estimates.values), np.nan)
        is_full = not (self.random_treatments or self._means.reduced)
        if is_full and estimates.estimable.all() and self.means["se"].count() == len(values):
            with blas_threads(), suppress(np.linalg.LinAlgError):  # an exact fit has no weights
                values = estimates.covariance.inverse_diagonal()
        return pd.Series(self._means.spread(values), index=self._means.index, name="weight")

    @property
    def cv(self) -> float:
        """The standard deviation of a plot's error, as a percentage of a positive mean.

        It is NaN on a log or logit scale, and for a trait that was typed as dates.

        For `ar1` and `blend` it is that of a plot given all the others.
        """
        if self._means.calendar:
            return np.nan
        mean = self._mean_on_scale
        has_zero = self._means.scale is None or self._means.scale.name not in ("log", "logit")
        return float(100 * np.sqrt(self._parts.error_variance) / mean) if mean > 0 and has_zero else np.nan

    @cached_property
    def efficiency(self) -> float:
        """The mean variance of a difference under complete blocks, over the one this fit reports."""
        if self.random_treatments or self.neighbour_test or not self.average_sed:
            return np.nan
        return (self._baseline() / self.average_sed) ** 2

    @property
    def effective_dimensions(self) -> dict[str, float]:
        """How many degrees of freedom each random term uses."""
        return dict(self._parameters.dimensions)

    @property
    def neighbour_test(self) -> dict[str, float] | None:
        """For `competition`, whether treatments differ in what they do to their neighbours: statistic and p."""
        return dict(found.test) if (found := self._parameters.competition) else None

    @cached_property
    def neighbour_effects(self) -> pd.DataFrame | None:
        """For `competition`, what each treatment adds to a plot beside it, against the average treatment.

        They are predictions, drawn towards zero: effect, se, df, and the 95% interval. None for other methods.
        """
        found = self._parameters.competition
        return found.effects() if found and found.effects else None

    @cached_property
    def anova(self) -> pd.DataFrame | None:
        """The analysis of variance behind `rcbd`, `intrablock` and `yates`; None for other methods."""
        return self._anova() if self._anova else None

    @cached_property
    def surface(self) -> "xr.DataArray | None":
        """For `sar` with estimated rho, the log-likelihood over rho, NaN outside the admissible region."""
        return self._surface() if self._surface else None

    @cached_property
    def trend(self) -> "xr.DataArray":
        """What the fit puts down to each plot's place: replicates, blocks and the spatial part."""
        return self.trial.on_grid(self._parts.spread(self._parts.trend), "trend")

    @cached_property
    def residuals(self) -> "xr.DataArray":
        """What is left of each plot after its treatment, covariates and the trend."""
        return self.trial.on_grid(self._parts.spread(self._parts.residual), "residual")

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Standardised residuals, outliers, Moran's I and variograms."""
        return Diagnostics(self.trial, self._parts)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with None for what does not apply.

        Beside the `means` it has `terms`, `margins` and `back_transformed`. Its `lsd` is at `alpha` whatever the test
        found, and None for the combinations of a split or strip plot.
        """
        slopes = self._parameters.slopes
        return plain({
            **self._as_dict(),
            "method": self.method,
            "model": self.model,
            "options": self.options,
            "n": self.n,
            "log_likelihood": self.log_likelihood,
            "covariates": {name: {"slope": one.estimate, "se": one.se} for name, one in slopes.items()},
            "effective_dimensions": self.effective_dimensions,
            "inference": self.inference,
            "least_sed": self.sed_range[0],
            "greatest_sed": self.sed_range[1],
            "cv": self.cv,
            "efficiency": self.efficiency,
            "test": self.test,
            "test_basis": self.test_basis,
            "heritability": self.heritability,
            **self._of_neighbours(),
        })  # fmt: skip

    def _of_neighbours(self) -> dict[str, Any]:
        if (effects := self.neighbour_effects) is None:
            return {}
        return {"neighbour_test": self.neighbour_test, "neighbour_effects": effects.to_dict("index")}

    def to_xarray(self) -> "xr.Dataset":
        """Means and their covariance by treatment, and the trend and residuals by plot."""
        import xarray as xr

        by_treatment = {name: ("treatment", column.to_numpy()) for name, column in self.means.items()}
        names = np.array(self._means.treatments, dtype=object)
        return xr.Dataset(
            {
                **by_treatment,
                "covariance": (("treatment", "other"), self.covariance.to_numpy()),
                "trend": self.trend,
                "residual": self.residuals,
            },
            coords={"treatment": names, "other": names},
            attrs={
                "format_version": FORMAT_VERSION,
                "method": self.method,
                "trait": self.trait,
                "inference": self.inference,
                **self.parameters,
            },
        )

    def __repr__(self) -> str:
        return f"<Fit: {self.method} of {self.trait!r}, {self.n} plots, {len(self._means.code)} treatments>"

    def _sections(self) -> list[display.Section]:
        head = [f"{self.model}.", f"{self.n} plots, {len(self.means)} treatments; {INFERENCE_WORDS[self.inference]}."]
        if self.log_likelihood is not None:
            head.append(f"Log-likelihood {self.log_likelihood:.3f}{'' if self.converged else ' (not converged)'}.")
        found: list[display.Section] = [(f"{self.method}: {self.trait} in {self.trial.name}", head)]
        if self.warnings:
            found.append(("Warnings", self.warnings))
        if self.anova is not None:
            found.append(("Analysis of variance", self.anova))
        if len(self.parameter_table):
            found.append(display.parameters(self.parameter_table, self.effective_dimensions))
        finding = self._find()
        figures = [*display.figures(finding), *self._further_figures()]
        found += [*self._factor_sections(), ("Treatments", figures), *display.ranked_means(finding)]
        if (test := self.neighbour_test) and self.neighbour_effects is not None:
            effects = display.labelled(self.neighbour_effects, finding.labels)
            found.append((f"Effects on each neighbour ({p_in_words(test['p'])} for any)", effects))
        return found

    def _further_figures(self) -> list[str]:
        lines = []
        if np.isfinite(self.cv):
            lines.append(f"CV {self.cv:.1f}%")
        if np.isfinite(self.efficiency):
            lines.append(f"Efficiency against complete blocks {self.efficiency:.0%}")
        if len(outliers := self.diagnostics.outliers):
            lines.append(f"Possible outliers, kept in the fit: {listed(outliers.index)}")
        return lines


@dataclass(frozen=True, eq=False)
class Unasked:
    """The options that `compare` chose by the data, and how to make the same analysis with others in their place."""

    options: Mapping[str, Any]
    instead: Callable[[Mapping[str, Any]], Fit]


def unasked_of(fit: Fit) -> Unasked | None:
    return fit._unasked  # noqa: SLF001 - this module's own class


def parts_of(fit: Fit) -> PlotParts:
    """A fit's account of each plot, for the layers that compare and combine fits."""
    return fit._parts  # noqa: SLF001


def judged(fit: Fit, judging: Judging, with_fixed: Callable[[], Fit | None]) -> Fit:
    """The fit as it is reported: at a level and in a direction, and with a test of any random treatments."""
    return replace(fit, _judging=judging, _with_fixed=with_fixed)


def lighten(fit: Fit) -> None:
    """Keep a large fit's usual tables, and free its covariance until some other table needs it."""
    if len(fit.trial.treatments) >= MANY_TREATMENTS:
        _ = fit.means, fit.average_sed, fit.sed_range, fit.test, fit.weights, fit.parameter_table
        means_of(fit).estimates.covariance.forget()
