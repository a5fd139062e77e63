"""The result of one analysis of one trait."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.engine.threads import blas_threads
from fieldtrial.layout.trial import Trial
from fieldtrial.results import summary
from fieldtrial.results.diagnostics import Diagnostics, PlotParts
from fieldtrial.results.means import Means
from fieldtrial.results.plain import FORMAT_VERSION, plain

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Extras:
    """What only some methods have. Whatever costs time is a function, called when it is first asked for."""

    error_variance: float = np.nan  # of one plot, for the CV
    baseline: Callable[[], float] | None = None  # the average SED of complete blocks
    parameter_errors: Callable[[], dict[str, float]] | None = None
    parameter_notes: dict[str, str] = field(default_factory=dict)
    slopes: dict[str, tuple[float, float]] = field(default_factory=dict)  # of covariates: estimate and se
    data_warnings: tuple[str, ...] = ()  # those of the warnings that any use of the fit must carry
    estimated: int = 0  # the number of variance parameters
    dimensions: dict[str, float] = field(default_factory=dict)
    anova: Callable[[], pd.DataFrame] | None = None
    surface: "Callable[[], xr.DataArray] | None" = None


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One analysis of one trait, as the method functions return it.

    A number that does not apply, or cannot be estimated, is NaN in tables and `parameters`, and None
    in `log_likelihood`, `heritability`, `test` and `to_dict()`.
    """

    method: str
    model: str  # in words
    trial: Trial
    trait: str
    options: dict[str, Any]
    parameters: dict[str, float]
    log_likelihood: float | None
    heritability: float | None
    converged: bool
    warnings: list[str]
    _means: Means
    _parts: PlotParts
    _extras: Extras

    @property
    def n(self) -> int:
        """The number of plots used."""
        return len(self._parts.observed)

    @property
    def inference(self) -> str:
        """What gave the errors and df: "kenward-roger", "satterthwaite" or "residual"."""
        return self._means.estimates.rule.name

    @property
    def random_treatments(self) -> bool:
        """Whether the means are predictions (BLUPs) for random treatments."""
        return self.options.get("treatments") == "random"

    @cached_property
    def means(self) -> pd.DataFrame:
        """By treatment: mean, se, df, the 95% interval, plots used (n), unadjusted mean, and a note."""
        codes = self._parts.treatment
        counts = np.bincount(codes)
        with blas_threads():
            return self._means.table(counts, np.bincount(codes, self._parts.observed) / counts)

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the adjusted means, or of the prediction errors of BLUPs."""
        with blas_threads():
            return self._means.covariance()

    @cached_property
    def groups(self) -> pd.Series:
        """Treatments can be compared when they have the same number: all 1, unless the design is disconnected."""
        numbers = np.append(self._means.estimates.groups + 1.0, np.nan)
        return pd.Series(numbers[self._means.code], index=self._means.index, name="group")

    @cached_property
    def weights(self) -> pd.Series:
        """The diagonal of the inverse covariance: the weights of fixed means in a multi-site analysis."""
        estimates = self._means.estimates
        values = np.full(len(estimates.values), np.nan)
        if not self.random_treatments and estimates.estimable.all() and self.means["se"].count() == len(values):
            with blas_threads(len(values)), suppress(np.linalg.LinAlgError):  # an exact fit has no weights
                values = estimates.covariance.inverse_diagonal()
        return pd.Series(self._means.spread(values), index=self._means.index, name="weight")

    @cached_property
    def test(self) -> dict[str, float] | None:
        """The Wald test that all treatments are equal: f, df1, df2, p. None for random treatments."""
        with blas_threads(len(self._means.code)):
            found = None if self.random_treatments else self._means.estimates.test()
        if found is None:
            return None
        f, df1, df2 = found
        return {"f": f, "df1": df1, "df2": df2, "p": float(special.fdtrc(df1, df2, f))}

    def pairs(self, adjust: str = "none") -> pd.DataFrame:
        """Every difference a - b, NaN where it is not estimable. `adjust`: "none", "tukey", "holm" or "fdr"."""
        with blas_threads():
            return self._means.pairs(adjust)

    def letters(self, adjust: str = "none", *, alpha: float = 0.05) -> pd.Series:
        """Two treatments share a letter exactly when `pairs(adjust)` tested them and p is at least `alpha`."""
        with blas_threads():
            return self._means.letters(adjust, alpha)

    def against(self, check: str, adjust: str = "dunnett") -> pd.DataFrame:
        """Every other treatment less the check. `adjust`: "dunnett", "none", "holm" or "fdr"."""
        with blas_threads():
            return self._means.against(str(check), adjust)

    def contrasts(self, contrasts: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
        """Named combinations of the means, as in {"A against B and C": {"A": 1, "B": -0.5, "C": -0.5}}."""
        return self._means.contrasts(contrasts)

    @property
    def average_sed(self) -> float:
        """The root of the mean variance of all estimable differences."""
        with blas_threads():
            return self._means.average_sed

    @cached_property
    def sed_range(self) -> tuple[float, float]:
        """The least and the greatest standard error of a difference."""
        with blas_threads():
            least, greatest = self._means.estimates.covariance.pair_range(self._means.estimates.groups)
        return (float(np.sqrt(least)), float(np.sqrt(greatest))) if least >= 0 else (np.nan, np.nan)

    def lsd(self, alpha: float = 0.05) -> float:
        """The least significant difference at the average SED."""
        return self._means.lsd(alpha)

    @property
    def cv(self) -> float:
        """The standard deviation of a plot's error, as a percentage of the mean; NaN unless that is positive."""
        mean = self._parts.observed.mean()
        return float(100 * np.sqrt(self._extras.error_variance) / mean) if mean > 0 else np.nan

    @cached_property
    def efficiency(self) -> float:
        """The mean variance of a difference under complete blocks, over the one this fit reports."""
        baseline = self._extras.baseline
        return np.nan if baseline is None or self.random_treatments else (baseline() / self.average_sed) ** 2

    @cached_property
    def parameter_table(self) -> pd.DataFrame:
        """`parameters` and the slopes of covariates: estimate, se, and a note on any that is on a boundary."""
        extras = self._extras
        errors = extras.parameter_errors() if extras.parameter_errors else {}
        lines = {
            name: (value, errors.get(name, np.nan), extras.parameter_notes.get(name, ""))
            for name, value in self.parameters.items()
        }
        lines |= {f"slope of {name}": (*slope, "") for name, slope in extras.slopes.items()}
        return pd.DataFrame(list(lines.values()), pd.Index(list(lines), name="parameter"), ["estimate", "se", "note"])

    @property
    def effective_dimensions(self) -> dict[str, float]:
        """How many degrees of freedom each random term uses."""
        return dict(self._extras.dimensions)

    @cached_property
    def anova(self) -> pd.DataFrame | None:
        """The analysis of variance behind `rcbd`, `intrablock` and `yates`; None for other methods."""
        return self._extras.anova() if self._extras.anova else None

    @cached_property
    def surface(self) -> "xr.DataArray | None":
        """For `sar` with estimated rho, the log-likelihood over rho, NaN outside the admissible region."""
        return self._extras.surface() if self._extras.surface else None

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
        """Plain JSON, with None for what does not apply."""
        errors = self.parameter_table["se"]
        return plain({
            "format_version": FORMAT_VERSION,
            "method": self.method,
            "model": self.model,
            "trait": self.trait,
            "options": self.options,
            "n": self.n,
            "log_likelihood": self.log_likelihood,
            "parameters": self.parameters,
            "parameter_errors": {name: errors[name] for name in self.parameters},
            "covariates": {name: {"slope": slope, "se": se} for name, (slope, se) in self._extras.slopes.items()},
            "effective_dimensions": self.effective_dimensions,
            "inference": self.inference,
            "means": self.means.to_dict("index"),
            "average_sed": self.average_sed,
            "least_sed": self.sed_range[0],
            "greatest_sed": self.sed_range[1],
            "lsd": self.lsd(),
            "cv": self.cv,
            "efficiency": self.efficiency,
            "test": self.test,
            "heritability": self.heritability,
            "converged": self.converged,
            "warnings": self.warnings,
        })  # fmt: skip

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

    def __str__(self) -> str:
        return summary.as_text(summary.sections(self))

    def _repr_html_(self) -> str:
        return summary.as_html(summary.sections(self))
