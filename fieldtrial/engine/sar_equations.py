"""The normal equations of an autoregression on treatments alone, and their solution by iteration.

With B = I - rho_row W_row - rho_col W_col, T'B^2 T is a quadratic in rho over six cross-products.
Draper and Faraggi expand its inverse about the replications T'T. The first-order term corrects the
plain means once, and repeating the correction converges where every eigenvalue of
I - (T'T)^-1 T'B^2 T is less than 1 in size.
"""

import numpy as np

from fieldtrial.engine.arrays import Floats, Ints
from fieldtrial.engine.sar import Autoregression


class NormalEquations:
    def __init__(self, structure: Autoregression, treatment: Ints) -> None:
        counts = np.bincount(treatment)
        plain = structure.sections.embed(np.eye(len(counts))[treatment] / np.sqrt(counts))
        parts = np.array([plain, *structure.neighbour_sums(plain)])
        self._products = np.einsum("ani,bnj->abij", parts, parts, optimize=True)

    def radius(self, rho: Floats) -> float:
        weights = np.append(1, -rho)
        values = np.linalg.eigvalsh(np.tensordot(np.outer(weights, weights), self._products))
        return float(np.abs(1 - values).max())
