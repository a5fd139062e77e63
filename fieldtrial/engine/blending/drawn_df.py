"""Degrees of freedom for a mixture whose draws disagree about a variance, as they do for an upper stratum.

Within a draw, the precision of a comparison is chi-square on the residual df, over its variance v. Matching
the first two moments of the precision over all draws gives

    2 / df = (1 + 2 / residual df) E[1 / v^2] / E[1 / v]^2 - 1

With a flat prior and a balanced trial, these are the df of the stratum's own error.
"""

from dataclasses import dataclass

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.inference.estimates import Denominator, Variances, complement


@dataclass(frozen=True, eq=False)
class DrawnDf:
    name: str
    covariances: list[Covariance]  # one for each draw
    weights: Floats
    residual_df: float

    def of(self, variances: Variances) -> Floats:
        drawn = np.array([variances(each) for each in self.covariances])
        return self._matched(1 / np.where(drawn > 0, drawn, np.inf))

    def _matched(self, precisions: Floats) -> Floats:
        mean = self.weights @ precisions
        spread = self.weights @ (precisions / np.where(mean > 0, mean, np.inf)) ** 2
        return np.maximum(2 / ((1 + 2 / self.residual_df) * np.maximum(spread, 1) - 1), 1)

    def of_test(self, nuisance: Floats) -> Denominator:
        """From each draw's mean precision over the contrasts, relative to that of the mixture."""
        precisions = np.linalg.inv([each.matrix for each in self.mapped(complement(nuisance)).covariances])
        relative = np.einsum("ij,dji->d", np.linalg.inv(np.tensordot(self.weights, precisions, 1)), precisions)
        return Denominator(1.0, float(self._matched(relative[:, None])[0]))

    def mapped(self, columns: Floats) -> "DrawnDf":
        return DrawnDf(self.name, [each.mapped(columns) for each in self.covariances], self.weights, self.residual_df)
