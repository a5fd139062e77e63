"""Fitting a stated model by likelihood: the steps that all such methods share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.factor import generalised_inverse
from fieldtrial.engine.inference.curvature import average_covariance, observed_covariance
from fieldtrial.engine.inference.estimates import Estimates
from fieldtrial.engine.inference.sensitivity import LowRank
from fieldtrial.engine.inference.small_sample import estimates
from fieldtrial.engine.solving.likelihood import Criterion, Likelihood, Point
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import TrialError
from fieldtrial.model import cautions
from fieldtrial.model.labelling import label
from fieldtrial.model.sample import FACTOR_WORDS
from fieldtrial.model.statement import Statement
from fieldtrial.results.fit import Extras, Fit

SMALL_TRIAL = 1_000  # plots; beyond it the small-sample corrections are slow and all but nil
_GREATEST_INFLATION = 25  # of the variance of a difference; Kenward-Roger's is a first-order correction

# The residuals' parameters by name, from phi and sigma^2.
Naming = Callable[[Floats, float], dict[str, float]]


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
        asked, problem = self.statement.options.inference, self.solution.problem
        criterion = self.point.likelihood.criterion
        if asked == "auto":
            small_reml = criterion == "reml" and problem.n <= SMALL_TRIAL and not problem.has_random
            return "kenward-roger" if small_reml else "residual"
        if asked == "kenward-roger" and criterion != "reml":
            raise TrialError('Kenward-Roger inference is defined for REML only: use inference="residual".')
        if asked == "satterthwaite" and criterion == "least-squares":
            raise TrialError('Satterthwaite inference needs a likelihood: use inference="residual" with least squares.')
        return asked

    def _estimates(self) -> tuple[Estimates, list[str]]:
        """The means with the inference asked for, unless that breaks down; and a warning if so."""
        # Smooth terms at zero have left the model. They are many and alike, and would inflate the errors.
        smooth = [name not in FACTOR_WORDS for name in self.variances] + [False] * len(self.phi)
        absent = np.array(smooth, dtype=bool) & (self.point.x == 0)
        found, plain = estimates(self.solution, self.point, self._inference(), absent), self.solution.covariance
        if found.covariance is plain:
            return found, []
        inflation = found.covariance.over_pairs(found.groups) / np.float64(plain.over_pairs(found.groups))
        if inflation < 0.99 or inflation > _GREATEST_INFLATION:
            return estimates(self.solution, self.point, "residual", absent), [cautions.UNDETERMINED]
        return found, []

    def _completed(self, extras: Extras, notes: dict[str, str]) -> Extras:
        """A method's own extras, with those that every likelihood fit has."""
        solution, count = self.solution, len(self.variances)
        error_variance = solution.variance if np.isnan(extras.error_variance) else extras.error_variance
        has_errors = self.point.likelihood.criterion != "least-squares"
        dimensions = (solution.equations.traces * self.point.theta)[:count].tolist() if count else []
        return replace(
            extras,
            error_variance=error_variance,
            parameter_errors=extras.parameter_errors or (self.parameter_errors if has_errors else None),
            parameter_notes=notes | extras.parameter_notes,
            data_warnings=(cautions.EXACT,) if error_variance < 1e-6 * solution.problem.scale**2 else (),
            estimated=len(self.point.x) + 1,
            dimensions=dict(zip(self.variances, dimensions, strict=True)),
        )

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
        point, notes = self.point, cautions.boundary_notes(self.point, self.variances)
        warnings = [*warnings, *cautions.bias_warning(point), *cautions.boundary_warnings(notes)]
        if len(self.phi) or "bilinear" in self.statement.fixed:
            warnings += cautions.small_trial_warning(self.statement.sample.error_df)
        with blas_threads(self.solution.problem.unknowns):
            found, breakdown = self._estimates()
            return label(
                method,
                words,
                self.statement,
                self.solution,
                found,
                parameters=parameters or self.parameters,
                extras=self._completed(extras or Extras(), notes),
                residual=self.solution.errors if residual is None else residual,
                options=options or {},
                warnings=[*breakdown, *warnings],
                log_likelihood=None if point.likelihood.criterion == "least-squares" else point.log_likelihood,
                converged=self.converged,
            )


def maximise(
    statement: Statement, criterion: Criterion = "reml", *, naming: Naming = _independent, negative: bool = False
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
