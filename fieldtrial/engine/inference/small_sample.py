"""Small-sample inference: Satterthwaite's degrees of freedom, and Kenward and Roger's (1997) errors and tests."""

from dataclasses import dataclass

import numpy as np

from fieldtrial.engine.arrays import Floats, Mask
from fieldtrial.engine.cholesky import generalised_inverse
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.inference.curvature import observed_covariance
from fieldtrial.engine.inference.estimates import Denominator, Estimates, ResidualDf, Variances, complement
from fieldtrial.engine.inference.sensitivity import sensitivity
from fieldtrial.engine.solving.likelihood import Point
from fieldtrial.engine.solving.solution import Solution

_LEAST_DF = 1.0  # below this a t interval has no usable width


@dataclass(frozen=True, eq=False)
class MatchedDf:
    """df = 2 v^2 / var(v) for a variance v that depends on estimated parameters."""

    name: str
    slopes: list[Covariance]  # the first, for log sigma^2, is the model-based covariance itself
    weights: Floats  # the covariance of the parameters

    def of(self, variances: Variances) -> Floats:
        return self._matched(np.array([variances(slope) for slope in self.slopes]))

    def mapped(self, columns: Floats) -> "MatchedDf":
        return MatchedDf(self.name, [slope.mapped(columns) for slope in self.slopes], self.weights)

    def _matched(self, gradient: Floats) -> Floats:
        relative = gradient / np.where(gradient[0] > 0, gradient[0], np.nan)
        return np.maximum(2 / np.einsum("im,im->m", relative, self.weights @ relative), _LEAST_DF)

    def of_test(self, nuisance: Floats) -> Denominator:
        # Orthonormal contrasts that are also uncorrelated, so that the order of treatments does not matter.
        basis = complement(nuisance)
        values, vectors = np.linalg.eigh(basis.T @ self.slopes[0].matrix @ basis)
        contrasts = basis @ vectors / np.sqrt(values)
        slopes = np.array([contrasts.T @ slope.times(contrasts) for slope in self.slopes])
        if self.name == "kenward-roger" and (test := _kenward_roger_test(slopes, self.weights)):
            return Denominator(*test)
        each = self._matched(np.einsum("imm->im", slopes))
        if np.any(each <= 2):  # F then has no mean to match: take the df of the contrasts' mean variance
            return Denominator(1.0, float(self._matched(np.einsum("imm->i", slopes)[:, None])[0]), strained=True)
        expected = np.sum(each / (each - 2))  # Fai and Cornelius (1996)
        return Denominator(1.0, float(2 * expected / (expected - len(each))))


def _kenward_roger_test(slopes: Floats, weights: Floats) -> tuple[float, float] | None:
    """The factor and df that match the first two moments of F, or None where no F distribution has them."""
    q, traces, flat = slopes.shape[1], np.einsum("imm->i", slopes), slopes.reshape(len(slopes), -1)
    a1, a2 = traces @ weights @ traces, np.vdot(weights, flat @ flat.T)
    if a2 >= q * (1 - 1e-9):
        return None
    b = (a1 + 6 * a2) / (2 * q)
    g = ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
    c1, c2, c3 = np.array([g, q - g, q + 2 - g]) / (3 * q + 2 * (1 - g))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = 1 / (1 - a2 / q)
        variance = 2 / q * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
        df = 4 + (q + 2) / (q * variance / (2 * mean**2) - 1)
    return (float(df / (mean * (df - 2))), float(df)) if 2 < df < np.inf else None


def estimates(solution: Solution, point: Point, inference: str, known: Mask) -> Estimates:
    """What a solution estimates, with the errors and df of the named inference.

    Kenward-Roger allows for the error in every entry of theta that is not `known`, on a boundary or not, as
    pbkrtest does. Satterthwaite holds all that are on a boundary, as lmerTest and SAS do.
    """
    problem = solution.problem
    if inference == "residual" or not len(point.x):  # with no parameter but sigma^2, the residual df are exact
        return Estimates(solution.means, solution.covariance, ResidualDf(problem.df, inference), solution.null)
    parts = sensitivity(solution)
    if inference == "satterthwaite":
        weights, covariance = observed_covariance(point), solution.covariance
    else:
        estimated = np.append(True, ~known)
        weights = generalised_inverse(parts.information() * np.outer(estimated, estimated))
        covariance = parts.adjusted(weights)
    return Estimates(solution.means, covariance, MatchedDf(inference, parts.slopes(), weights), solution.null)
