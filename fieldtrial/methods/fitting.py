"""Fitting a stated model by likelihood: the steps that all such methods share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldtrial.engine.arrays import Floats, Mask
from fieldtrial.engine.factor import generalised_inverse
from fieldtrial.engine.inference import estimates
from fieldtrial.engine.information import average_covariance, observed_covariance
from fieldtrial.engine.likelihood import Criterion, Likelihood, Point
from fieldtrial.engine.sensitivity import LowRank
from fieldtrial.engine.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import TrialError
from fieldtrial.methods.labelling import label
from fieldtrial.methods.sample import FACTOR_WORDS
from fieldtrial.methods.statement import Statement
from fieldtrial.results.fit import Extras, Fit

SMALL_TRIAL = 1_000  # plots; beyond it the small-sample corrections are slow and all but nil
LEAST_SPATIAL_DF = 12  # for error; with fewer, spatial models did worse on real fields than no adjustment
CRITERION_WORDS = {"reml": "REML", "ml": "maximum likelihood", "least-squares": "least squares"}
EXACT = "The model fits the plots almost exactly: the residual variance is all but zero, so the errors mean little."

Naming = Callable[
    [Floats, float], dict[str, float]
]  # the residuals' parameters by name, from phi and sigma^2


def _independent(phi: Floats, variance: float) -> dict[str, float]:
    return {"residual": variance}


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model at its optimum, which a method can still add to before it becomes a Fit."""

    statement: Statement
    point: Point
    solution: Solution
    converged: bool
    naming: Naming

    @property
    def variances(self) -> list[str]:
        """The names of the variance ratios, which come first in theta."""
        return [*self.statement.random, *["treatment"] * self.solution.problem.has_random]

    @property
    def phi(self) -> Floats:
        return self.point.theta[len(self.variances) :]

    def _named(self, values: Floats) -> dict[str, float]:
        """`values` holds log(sigma^2 / its estimate), then theta."""
        variance, count = self.solution.variance * np.exp(values[0]), len(self.variances)
        named = dict(zip(self.variances, values[1 : count + 1] * variance, strict=True)) | self.naming(
            values[count + 1 :], variance
        )
        return {name: float(value) for name, value in named.items()}

    @property
    def parameters(self) -> dict[str, float]:
        return self._named(np.append(0, self.point.theta))

    def _parameter_covariance(self) -> Floats:
        """Expected information for variance components by REML, as Patterson and Thompson; else observed or average."""
        problem, point = self.solution.problem, self.point
        if point.likelihood.criterion == "reml" and not problem.has_random and not problem.model.structure:
            free = np.append(True, ~point.likelihood.region.on_edge(point.x))
            return generalised_inverse(LowRank(self.solution).information() * np.outer(free, free))
        return observed_covariance(point) if problem.n <= SMALL_TRIAL else average_covariance(point)

    def parameter_errors(self) -> dict[str, float]:
        """By the delta method. A parameter that is held, or on a boundary, has none."""
        with blas_threads(self.solution.problem.unknowns):
            covariance = self._parameter_covariance()
        values, step = np.append(0, self.point.theta), 1e-6
        moved = [
            [list(self._named(values + sign * move).values()) for sign in (1, -1)]
            for move in step * np.eye(len(values))
        ]
        slopes = np.array([np.subtract(above, below) / (2 * step) for above, below in moved]).T
        variances = np.einsum("ij,ij->i", slopes @ covariance, slopes)
        return {name: float(np.sqrt(v)) for name, v in zip(self.parameters, variances, strict=True) if v > 0}

    def _inference(self) -> str:
        asked, problem, criterion = (
            self.statement.options.inference,
            self.solution.problem,
            self.point.likelihood.criterion,
        )
        if asked == "auto":
            return (
                "kenward-roger"
                if criterion == "reml" and problem.n <= SMALL_TRIAL and not problem.has_random
                else "residual"
            )
        if asked == "kenward-roger" and criterion != "reml":
            raise TrialError(
                'Kenward-Roger inference is defined for REML only: use inference="residual".'
            )
        if asked == "satterthwaite" and criterion == "least-squares":
            raise TrialError(
                'Satterthwaite inference needs a likelihood: use inference="residual" with least squares.'
            )
        return asked

    def _absent(self) -> Mask:
        """Smooth terms at zero have left the model. They are many and alike, and would inflate the errors."""
        smooth = [name not in FACTOR_WORDS for name in self.variances] + [False] * len(self.phi)
        return np.array(smooth, dtype=bool) & (self.point.x == 0)

    def _boundaries(self) -> tuple[dict[str, str], list[str]]:
        """Notes on the variances that lie on a boundary, and the warnings they call for."""
        notes, warnings, region = {}, [], self.point.likelihood.region
        for k, name in enumerate(self.variances):
            x, word = self.point.x[k], FACTOR_WORDS.get(name)
            if x >= region.upper[k]:
                notes[name] = "at its upper limit"

            elif x == 0:
                notes[name] = "at zero"
                if word:
                    then = (
                        "all their BLUPs are equal"
                        if name == "treatment"
                        else "they have no effect on the means"
                    )
                    warnings.append(
                        f"The variance of {word} ({name}) is estimated as zero, on the boundary: {then}."
                    )
            elif x <= region.lower[k]:
                notes[name] = "at its lower bound"
                warnings.append(
                    f"The variance of {word} ({name}) is at its lower bound, -residual / largest block "
                    "size: the errors of means are too small."
                )
            elif x < 0:
                notes[name] = "negative"
                warnings.append(
                    f"The variance of {word} ({name}) is negative: plots that share one are less alike "
                    "than other plots."
                )
        return notes, warnings

    def _thin(self) -> list[str]:
        df = self.statement.sample.error_df
        if df >= LEAST_SPATIAL_DF or not (len(self.phi) or "bilinear" in self.statement.fixed):
            return []
        return [
            f"The trial has only {df} degrees of freedom for error, too few to estimate a spatial model "
            "well. Prefer reml."
        ]

    def _bias(self) -> list[str]:
        problem, criterion = self.solution.problem, self.point.likelihood.criterion
        if criterion == "reml" or problem.df > 0.92 * problem.n:
            return []
        return [
            f"Standard errors are too small: {CRITERION_WORDS[criterion]} makes no allowance for the "
            f"{problem.n - problem.df} fixed effects estimated from {problem.n} plots, so with few replicates "
            "too many differences look significant. Use REML for tests."
        ]

    def fit(
        self,
        method: str,
        words: str,
        *,
        options: dict[str, Any] | None = None,
        extras: Extras | None = None,
        parameters: dict[str, float] | None = None,
        residual: Floats | None = None,
        warnings: Sequence[str] = (),
    ) -> Fit:
        """The keywords are what a method adds to the common results, or puts in their place."""
        point, solution, (notes, boundary_warnings) = self.point, self.solution, self._boundaries()
        extras = extras or Extras()
        error_variance = solution.variance if np.isnan(extras.error_variance) else extras.error_variance
        exact = bool(error_variance < 1e-6 * solution.problem.scale**2)
        with blas_threads(solution.problem.unknowns):
            used: Floats = (solution.equations.traces[: len(self.variances)] * point.theta[: len(self.variances)]
                if self.variances
                else np.zeros(0)
            )
            extras = replace(
                extras,
                error_variance=error_variance,
                parameter_errors=extras.parameter_errors
                or (None if point.likelihood.criterion == "least-squares" else self.parameter_errors),
                parameter_notes=notes | extras.parameter_notes,
                data_warnings=(EXACT,) * exact,
                estimated=len(point.x) + 1,
                dimensions={name: float(value) for name, value in zip(self.variances, used, strict=True)},
            )
            return label(
                method,
                words,
                self.statement,
                solution,
                estimates(solution, point, self._inference(), self._absent()),
                parameters=parameters or self.parameters,
                extras=extras,
                residual=solution.errors if residual is None else residual,
                options=options or {},
                warnings=[*warnings, *self._bias(), *self._thin(), *boundary_warnings],
                log_likelihood=None
                if point.likelihood.criterion == "least-squares"
                else point.log_likelihood,
                converged=self.converged,
            )


def maximise(
    statement: Statement,
    criterion: Criterion = "reml",
    *,
    naming: Naming = _independent,
    negative: bool = False,
) -> Fitted:
    with blas_threads():
        statement, problem = statement.problem()
    with blas_threads(problem.unknowns):
        try:
            minimum = Likelihood(problem, criterion, negative=negative).maximise()
        except np.linalg.LinAlgError as error:
            raise TrialError(f"The model cannot be fitted to {statement.sample.trait!r}: {error}.") from error
        point = minimum.point
        solution = Solution(problem, point.equations, point.variance * problem.scale**2)
    return Fitted(statement, point, solution, minimum.converged, naming)
