"""The deviance of a large spatial model, nearly, and with no dense system.

y'Py comes from conjugate gradients on S V S, where S removes the fixed effects, and the determinant from
`free_sum`. It is known up to a constant, which is enough to find where the exact equations are worth forming.

The determinant needs only eigenvalues, because randomisation makes the treatments all but free of the residuals'
basis, in the sense of free probability. If s and b are the eigenvalues of R and of the treatments' covariance,
infinite where they are fixed,

    log |R + B| = sum log(s + v) + sum log(b + w) - cells log(v + w),   where the slopes in v and w are zero

and P is close to 1 / (s + v) in the basis of R. Arrays have a column for each value of the parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy import sparse

from fieldtrial.engine.linalg import Floats, Matrix, chunks, column_squares, dense, indicator
from fieldtrial.engine.solving.mixed_model import Criterion
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.structures.spectral import Residuals

_STEPS = 4
_LEAST = 1e-9  # of w: the v of a trial with nothing to absorb


def free_sum(spectra: Floats, zeros: int, between: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """log |R + B| and 1 / (s + v). B has so many `zeros`, and `counts` of each line of `between`."""
    cells = len(spectra)

    def partner(v: Floats) -> Floats:
        return 1 / np.mean(1 / (spectra + v), axis=0) - v

    def step(log_v: Floats) -> Floats:
        w = partner(np.exp(log_v))
        return np.log(cells / (zeros / w + counts @ (1 / (between + w))) - w + _LEAST * w)

    log_v = np.log(spectra).mean(axis=0)
    for _ in range(_STEPS):  # Steffensen's iteration
        once = step(log_v)
        twice = step(once)
        bend = twice - 2 * once + log_v
        log_v = twice - np.clip((twice - once) ** 2 / np.where(np.abs(bend) > 1e-12, bend, np.inf), -2, 2)
    v = np.exp(log_v)
    w, shifted = partner(v), spectra + v
    own = zeros * np.log(w) + counts @ np.log(between + w)
    return np.log(shifted).sum(axis=0) + own - cells * np.log(v + w), 1 / shifted


STEP = 1e-5  # of x, for slopes by differences
_MOST_STEPS = 300
_PRECISION, _ROUGH_PRECISION = 1e-9, 0.02  # of the deviance
_RIDGE, _FLOOR = 1e-5, 1e-12  # of the guesses' variances, and of the largest, since many guesses are alike or nil


@dataclass(frozen=True, eq=False)
class _Term:
    columns: Matrix
    across: Matrix  # their transpose
    sizes: Floats  # (levels, 1)

    @classmethod
    def of(cls, columns: Matrix) -> "_Term":
        across = columns.T.tocsr() if sparse.issparse(columns) else columns.T
        return cls(columns, across, column_squares(columns)[:, None])

    def times(self, factors: Floats, columns: Floats) -> Floats:
        """Z diag(factors) Z' @ columns."""
        return self.columns @ (factors * (self.across @ columns))


class MatrixFree:
    """`thetas` turns lines of x into lines of theta. With a `prior`, x is standard normal and adds x'x."""

    def __init__(
        self,
        problem: Problem,
        criterion: Criterion,
        thetas: Callable[[Floats], Floats],
        *,
        prior: bool = False,
        precision: float = _PRECISION,
    ) -> None:
        model, counts = problem.model, problem.plots.counts
        assert model.structure is not None
        self.problem, self.criterion, self.thetas, self.prior = problem, criterion, thetas, prior
        self._precision = precision
        self.df = problem.df if criterion == "reml" else problem.n
        self._field, self._counts = model.structure, counts[:, None]
        self._fixed = _Term.of(indicator(np.where(model.random[model.treatment], -1, model.treatment), problem.t))
        fixed = dense(problem.columns[:, : problem.p])
        self._others = _orthonormal(fixed - self._fixed.times(1 / self._counts, fixed))
        self.response = self.project(dense(problem.columns[:, -1:]))
        self._terms = [_Term.of(term) for term in model.terms]
        if problem.has_random:
            self._terms.append(_Term.of(problem.plots.incidence[:, np.flatnonzero(model.random)]))
        self._replications, self._entries = np.unique(counts[model.random], return_counts=True)
        # X, and the overall level that fixed treatments hold, lie where they lie: chance has no part in that.
        level = np.ones((problem.n, int(not problem.has_random)))
        self._known, self._zeros = _orthonormal(np.hstack([level, fixed])), problem.n - problem.t + level.shape[1]
        if criterion != "reml":
            self._known, self._zeros = fixed[:, :0], problem.n - int(model.random.sum())
        self._rotated: tuple[Residuals, Floats] | None = None
        self._latest = np.zeros((problem.n, 1))

    def at(self, x: Floats) -> "NearPoint":
        return NearPoint(self, x)

    def project(self, columns: Floats) -> Floats:
        """S @ columns."""
        columns = columns - self._fixed.times(1 / self._counts, columns)
        return columns - self._others @ (self._others.T @ columns)

    def covariances(self, xs: Floats) -> list["Operator"]:
        """V at each line of x."""
        thetas, count = self.thetas(xs), len(self._terms)
        fields = [self._field.residuals(theta[count:]) for theta in thetas]
        ratios, spectra = thetas[:, :count].T, np.array([field.variance for field in fields]).T
        between = self._replications[:, None] * ratios[-1] if len(self._entries) else np.zeros((0, len(xs)))
        log_dets, precisions = free_sum(spectra, self._zeros, between, self._entries)
        return [self._operator(*each) for each in zip(fields, ratios.T, log_dets, precisions.T, strict=True)]

    def _operator(self, field: Residuals, ratios: Floats, log_det: float, precision: Floats) -> "Operator":
        """A term's levels are taken to be alike and unrelated: each adds log(1 + gamma z'Pz)."""
        known, seen = np.split(self._spectra(field) @ precision, [self._known.shape[1]])
        gains = list(1 + ratios[: len(seen)] * seen)
        log_det += np.log(known).sum() + sum(len(t.sizes) * np.log(g) for t, g in zip(self._terms, gains, strict=False))
        if len(self._entries):
            gains.append(1 + ratios[-1] * self._terms[-1].sizes * precision.mean())
        log_det = 0.0 if self.criterion == "least-squares" else log_det
        return Operator(field, self._terms, ratios, log_det, precision, gains)

    def _spectra(self, field: Residuals) -> Floats:
        """The squares, in the basis of the field, of each known column and of each term's average column."""
        if self._rotated is None or not self._rotated[0].shares_basis(field):

            def squares(columns: Matrix) -> Floats:
                return field.forward(field.sections.embed(dense(columns))) ** 2

            terms = (
                sum(squares(term[:, part]).sum(axis=1) for part in chunks(*term.shape[::-1])) / term.shape[1]
                for term in self.problem.model.terms
            )
            known = squares(self._known).T if self._known.size else np.zeros((0, field.sections.cells))
            self._rotated = field, np.vstack([known, *terms])
        return self._rotated[1]

    def solve(self, covariance: "Operator") -> tuple[Floats, float]:
        """P y and y'Py, starting from the last solution."""
        solution, squares = self.solve_from(self._latest, covariance, self._precision)
        if 0 < squares < np.inf:
            self._latest = solution
        return solution, squares

    def solve_from(self, start: Floats, covariance: "Operator", precision: float) -> tuple[Floats, float]:
        """From the best multiple of `start`, until a step changes the deviance by less than `precision`."""
        moved = self.project(covariance.times(start))
        length = float(np.vdot(start, self.response) / (np.vdot(start, moved) or np.inf))
        solution, left = length * start, self.response - length * moved
        direction = self.project(covariance.nearly_inverse(left))
        size, squares = np.vdot(left, direction), np.vdot(solution, self.response + left)
        for _ in range(_MOST_STEPS):
            moved = self.project(covariance.times(direction))
            length = float(size / (np.vdot(direction, moved) or np.inf))
            solution, left, squares = solution + length * direction, left - length * moved, squares + length * size
            if self.df * length * size < precision * squares:
                break
            nudge = self.project(covariance.nearly_inverse(left))
            before, size = size, np.vdot(left, nudge)
            direction = nudge + size / before * direction
        return solution, float(squares)


def _orthonormal(columns: Floats) -> Floats:
    return scipy.linalg.qr(columns, mode="economic")[0]


@dataclass(frozen=True, eq=False)
class Operator:
    """V over the observed plots, as products."""

    field: Residuals
    terms: list[_Term]
    ratios: Floats
    log_det: float
    precision: Floats  # P in the basis of the field, but for the terms
    gains: list[Floats]  # how much each term adds to the variance of its own columns

    def _filtered(self, spectrum: Floats, columns: Floats) -> Floats:
        return self.field.scaled(spectrum, self.field.sections.embed(columns))[self.field.sections.cell]

    def times(self, columns: Floats) -> Floats:
        terms = (term.times(ratio, columns) for term, ratio in zip(self.terms, self.ratios, strict=True))
        return sum(terms, self._filtered(self.field.variance, columns))

    def nearly_inverse(self, columns: Floats) -> Floats:
        """The terms go by their gains, so that it does not matter which of rows and columns is named first."""
        ordered = sorted(zip(self.terms, self.gains, strict=True), key=lambda each: float(np.max(each[1])))
        dampings = [(term, (1 - gain**-0.5) / term.sizes) for term, gain in ordered]
        for term, damping in dampings:
            columns = columns - term.times(damping, columns)
        columns = self._filtered(self.precision, columns)
        for term, damping in reversed(dampings):
            columns = columns - term.times(damping, columns)
        return columns


class NearPoint:
    """What `optimise.minimise` needs at one x. Its deviance is infinite where the approximation breaks down."""

    def __init__(self, model: MatrixFree, x: Floats) -> None:
        self._model, self.x = model, x
        with np.errstate(all="ignore"):
            (self._covariance,) = model.covariances(x[None])
            self._projected, self._squares = model.solve(self._covariance)
            deviance = self._covariance.log_det + model.df * np.log(self._squares) + model.prior * (x @ x)
        self.deviance = float(deviance) if np.isfinite(deviance) else np.inf

    def rises(self, xs: Floats) -> Floats:
        """Roughly how far the deviance is higher at each line of x."""
        model, covariances = self._model, self._model.covariances(xs)
        squares = [model.solve_from(self._projected, each, _ROUGH_PRECISION)[1] for each in covariances]
        log_dets = np.array([each.log_det for each in covariances])
        return log_dets + model.df * np.log(squares) + model.prior * np.sum(xs**2, axis=1) - self.deviance

    @cached_property
    def _nearby(self) -> list[Operator]:
        return self._model.covariances(self.x + STEP * np.eye(len(self.x)))

    def slopes(self, column: Floats) -> Floats:
        """(n, m) dV_j @ column."""
        nearby = np.hstack([each.times(column) for each in self._nearby])
        return (nearby - self._covariance.times(column)) / STEP

    @cached_property
    def _sloped(self) -> Floats:
        return self.slopes(self._projected)

    @property
    def relative_slopes(self) -> Floats:
        """Those of log y'Py."""
        return -self._projected[:, 0] @ self._sloped / self._squares

    @property
    def traces(self) -> Floats:
        """The slopes of the log determinant."""
        return np.array([each.log_det - self._covariance.log_det for each in self._nearby]) / STEP

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        """The average information takes P in the span of a first guess at each P dV_j P y."""
        model, covariance, slopes = self._model, self._covariance, self.relative_slopes
        working = model.project(self._sloped) + model.response * slopes  # sigma^2 is profiled out
        guesses = model.project(covariance.nearly_inverse(working))
        seen, gram = guesses.T @ working, guesses.T @ covariance.times(guesses)
        gram += np.diag(_RIDGE * gram.diagonal() + _FLOOR * (gram.diagonal().max() or 1))
        information = seen.T @ np.linalg.solve(gram, seen)
        gradient = self.traces + model.df * slopes + 2 * model.prior * self.x
        return gradient, model.df / self._squares * information + 2 * model.prior * np.eye(len(self.x))
