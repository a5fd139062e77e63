"""The REML deviance of many draws on a large trial, nearly, and with no dense system.

y'Py comes from conjugate gradients on S V S, where S removes the fixed effects. For the determinant,
randomisation makes the treatments all but free of the cosine basis, in the sense of free probability.
If s and b are the eigenvalues of R and of the treatments' covariance, infinite where they are fixed,

    log |R + B| = sum log(s + v) + sum log(b + w) - cells log(v + w),   where the slopes in v and w are zero

and P is close to 1 / (s + v) in that basis. The draws that this picks out are weighed again exactly.
"""

import numpy as np
import scipy.linalg
from scipy import sparse

from fieldtrial.engine.arrays import Floats, chunks, column_squares, dense, sparse_indicator
from fieldtrial.engine.blending.prior import Draws
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.structures.cosine import CosineField

_MOST_STEPS = 40
_PRECISION = 0.03  # of the deviance
_BALANCING_STEPS = 8


class Iterative:
    """Arrays have a column for each draw."""

    def __init__(self, problem: Problem, field: CosineField) -> None:
        model, self._field, self._df = problem.model, field, problem.df
        self._fixed = sparse_indicator(np.where(model.random[model.treatment], -1, model.treatment), problem.t)
        self._counts = problem.plots.counts
        self._others = np.zeros((problem.n, 0))
        self._others = scipy.linalg.qr(self._project(dense(problem.columns[:, : problem.p])), mode="economic")[0]
        self._response = self._project(dense(problem.columns[:, -1:]))
        self._terms = [sparse.csr_array(term) for term in model.terms]
        self._spectra = [self._spectrum_of(term) for term in self._terms]
        self._replications, self._entries = np.unique(self._counts[model.random], return_counts=True)
        # X, and the overall level that fixed treatments hold, lie where they lie: chance has no part in that.
        level = np.ones((problem.n, int(not problem.has_random)))
        known = scipy.linalg.qr(np.hstack([level, dense(problem.columns[:, : problem.p])]), mode="economic")[0]
        self._known, self._within = field.turned(known).T ** 2, problem.n - problem.t + level.shape[1]
        if problem.has_random:
            self._terms.append(problem.plots.incidence[:, np.flatnonzero(model.random)])
        self._sizes = [column_squares(term)[:, None] for term in self._terms]

    def _spectrum_of(self, term: sparse.csr_array) -> Floats:
        """The diagonal of Z Z' in the cosine basis, for one level of the term on average."""
        parts = chunks(term.shape[1], term.shape[0])
        return sum(np.sum(self._field.turned(term[:, part]) ** 2, axis=1) for part in parts) / term.shape[1]

    def _project(self, columns: Floats) -> Floats:
        """S @ columns."""
        columns = columns - self._fixed @ (self._fixed.T @ columns / self._counts[:, None])
        return columns - self._others @ (self._others.T @ columns)

    def _filter(self, spectra: Floats, columns: Floats) -> Floats:
        return self._field.basis.backward(spectra * self._field.turned(columns))[self._field.sections.cell]

    def __call__(self, draws: Draws) -> Floats:
        parts = (slice(start, start + 16) for start in range(0, len(draws.spectra), 16))
        frequency = self._field.frequency
        return np.concatenate(
            [self._deviances(draws.spectra[part].T[frequency], draws.ratios[part].T) for part in parts]
        )

    def _deviances(self, spectra: Floats, ratios: Floats) -> Floats:
        between = self._replications[:, None] * ratios[-1] if len(self._entries) else np.zeros((0, spectra.shape[1]))
        log_det, precision = self._free_sum(spectra, between)
        log_det += np.log(self._known @ precision).sum(axis=0)
        gains = [1 + ratio * (own @ precision) for ratio, own in zip(ratios, self._spectra, strict=False)]
        log_det += sum(len(sizes) * np.log(gain) for sizes, gain in zip(self._sizes, gains, strict=False))
        if len(self._entries):
            gains.append(1 + ratios[-1] * self._sizes[-1] * precision.mean(axis=0))
        return log_det + self._df * np.log(self._squares(spectra, ratios, precision, gains))

    def _free_sum(self, spectra: Floats, between: Floats) -> tuple[Floats, Floats]:
        """log |R + B| and 1 / (s + v). v is found by Steffensen's iteration on its logarithm."""
        cells = len(spectra)

        def partner(v: Floats) -> Floats:
            return 1 / np.mean(1 / (spectra + v), axis=0) - v

        def step(log_v: Floats) -> Floats:
            w = partner(np.exp(log_v))
            return np.log(cells / (self._within / w + self._entries @ (1 / (between + w))) - w + 1e-9 * w)

        log_v = np.log(np.median(spectra, axis=0))
        for _ in range(_BALANCING_STEPS // 2):
            once = step(log_v)
            twice = step(once)
            bend = twice - 2 * once + log_v
            log_v = twice - np.clip((twice - once) ** 2 / np.where(np.abs(bend) > 1e-12, bend, np.inf), -2, 2)
        v = np.exp(log_v)
        w = partner(v)
        own = self._within * np.log(w) + self._entries @ np.log(between + w)
        return np.log(spectra + v).sum(axis=0) + own - cells * np.log(v + w), 1 / (spectra + v)

    def _squares(self, spectra: Floats, ratios: Floats, precision: Floats, gains: list[Floats]) -> Floats:
        """y'Py, by preconditioned conjugate gradients."""
        dampings = [
            (term, (1 - gain**-0.5) / sizes) for term, sizes, gain in zip(self._terms, self._sizes, gains, strict=True)
        ]

        def covariance(columns: Floats) -> Floats:
            terms = (term @ (ratio * (term.T @ columns)) for term, ratio in zip(self._terms, ratios, strict=True))
            return self._project(sum(terms, self._filter(spectra, columns)))

        def nearly_inverse(columns: Floats) -> Floats:
            for term, damping in dampings:
                columns = columns - term @ (damping * (term.T @ columns))
            columns = self._filter(precision, columns)
            for term, damping in reversed(dampings):
                columns = columns - term @ (damping * (term.T @ columns))
            return self._project(columns)

        left = np.tile(self._response, spectra.shape[1])
        direction = nearly_inverse(left)
        size, squares = np.einsum("ij,ij->j", left, direction), np.zeros(spectra.shape[1])
        for _ in range(_MOST_STEPS):
            moved = covariance(direction)
            length = size / np.einsum("ij,ij->j", direction, moved)
            squares += length * size
            if np.all(self._df * length * size < _PRECISION * squares):
                break
            left -= length * moved
            nudge = nearly_inverse(left)
            before, size = size, np.einsum("ij,ij->j", left, nudge)
            direction = nudge + size / before * direction
        return squares
