"""A model made ready to fit: its response standardised, its dependent columns dropped, its size checked."""

from functools import cached_property
from typing import Any, Literal

import numpy as np

from fieldtrial import limits
from fieldtrial.engine.linalg import (
    Cholesky,
    Floats,
    Ints,
    Mask,
    Matrix,
    column_squares,
    independent_columns,
    runs,
    side_by_side,
    swept,
)
from fieldtrial.engine.solving.absorb import Absorber
from fieldtrial.engine.solving.equations import Equations
from fieldtrial.engine.solving.gridded import Gridded
from fieldtrial.engine.solving.independent import Independent
from fieldtrial.engine.solving.mixed_model import MixedModel
from fieldtrial.engine.solving.weighted import Weighted
from fieldtrial.errors import Fault, TrialError

Flaw = Literal["confounded", "inseparable"]


def check_size(plots: int, effects: int) -> None:
    """Refuse, before it is built, a dense model matrix that would not fit in memory."""
    if effects > limits.EFFECTS or plots * effects > limits.MODEL_CELLS:
        raise TrialError(
            f"The model is too large: {effects:,} block or surface effects on {plots:,} plots; the limits are "
            f"{limits.EFFECTS:,} effects and {limits.MODEL_CELLS:,} for the product. "
            "Use fewer block factors or segments.",
            code=Fault.TOO_LARGE,
        )


def _check_grid(model: MixedModel) -> None:
    assert model.structure is not None
    sections = model.structure.sections
    unknowns = len(model.random) + sections.cells - len(model.y)
    longest = max(max(shape) for shape in sections.shapes)
    if unknowns > limits.UNKNOWNS or longest > limits.SECTION_SIDE:
        raise TrialError(
            f"The spatial model is too large: {unknowns:,} treatments and empty cells (limit {limits.UNKNOWNS:,}), "
            f"{longest:,} cells along one side (limit {limits.SECTION_SIDE:,}). Use block REML or the spline.",
            code=Fault.TOO_LARGE,
        )


def dependent_columns(treatment: Ints, random: Mask, fixed: Matrix) -> Mask:
    """Which columns of X repeat what the fixed treatments, the intercept and earlier columns say."""
    level = np.unique(np.where(random[treatment], -1, treatment), return_inverse=True)[1]
    within = Independent(fixed, level, np.zeros(level.max() + 1, dtype=bool)).within
    return ~independent_columns(within, column_squares(fixed))


class Problem:
    """W = [X, Z, y]. The first column of X is the mean of the random treatments, if there are any."""

    def __init__(self, model: MixedModel) -> None:
        self.model, self.n, self.t = model, len(model.y), len(model.random)
        self.has_random = bool(model.random.any())
        check_size(self.n, model.fixed.shape[1] + sum(term.shape[1] for term in model.terms))
        if model.structure:
            _check_grid(model)
        self._standardise()
        fixed = model.fixed
        self.reference = np.broadcast_to(model.reference, (len(self.of_each(model.random)), fixed.shape[1]))
        if self.has_random:
            fixed = side_by_side([model.random[model.treatment, None].astype(float), fixed])
            self.reference = np.column_stack([model.random, self.reference])
        self._assemble(fixed)
        kept = independent_columns(self.plots.after_fixed[: self.p, : self.p], column_squares(fixed))
        self.null = self._null_space(kept)
        if not kept.all():
            self.reference = self.reference[:, kept]
            self._assemble(fixed[:, kept])
        self.df = self.n - self.p - int(np.sum(~model.random))
        self._check_error()
        self.absorber: Absorber = self.plots
        if model.structure or model.weights:
            self.absorber = self._absorber(self.columns, model.treatment, model.random)
        self.unknowns = max(self.absorber.unknowns, self.columns.shape[1])

    def of_each(self, by_treatment: Any) -> Any:
        """From a line for each treatment, a line for each mean."""
        return by_treatment if self.model.of_means is None else by_treatment[self.model.of_means]

    def _standardise(self) -> None:
        """y = offset[treatment] + scale * (last column of W), so that origin and units cost no digits."""
        model = self.model
        centre = model.y.mean()
        centred = model.y - centre
        means = np.bincount(model.treatment, centred) / np.bincount(model.treatment)
        if self.has_random:
            means[model.random] = centred[model.random[model.treatment]].mean()
        left = centred - means[model.treatment]
        self.offset, self.scale = centre + means, float(np.sqrt(np.mean(left**2)))
        self._varies = self.scale > 1e-14 * np.abs(model.y).max()
        self._response = left / self.scale if self._varies else left

    def _assemble(self, fixed: Matrix) -> None:
        model = self.model
        self.p = fixed.shape[1]
        self.spans = runs([term.shape[1] for term in model.terms], self.p)
        self.columns = side_by_side([fixed, *model.terms, self._response[:, None]])
        self.plots = Independent(self.columns, model.treatment, model.random)

    def _absorber(self, columns: Matrix, treatment: Ints, random: Mask) -> Absorber:
        if self.model.weights:
            return Weighted(columns, treatment, random, self.model.weights)
        if self.model.structure is None:
            return Independent(columns, treatment, random)
        return Gridded(columns, treatment, random, self.model.structure)

    def _null_space(self, kept: Mask) -> Floats:
        """(t, d) the shifts of the adjusted means that leave the fit to every plot unchanged."""
        if kept.all():
            return np.zeros((len(self.reference), 0))
        gram = self.plots.after_fixed[: self.p, : self.p]
        directions = -np.eye(self.p)[:, ~kept]
        directions[kept] = Cholesky(gram[np.ix_(kept, kept)]).solve(gram[np.ix_(kept, ~kept)])
        absorbed = (self.plots.totals[:, : self.p] @ directions) * (~self.model.random / self.plots.counts)[:, None]
        vectors, sizes, _ = np.linalg.svd(self.reference @ directions - self.of_each(absorbed), full_matrices=False)
        return vectors[:, sizes > 1e-7]

    @cached_property
    def after_fixed(self) -> Floats:
        """Cross-products of the columns of W after all fixed effects."""
        return swept(self.plots.after_fixed, np.arange(self.columns.shape[1]) < self.p)

    def _check_error(self) -> None:
        if self.df < 1 or self.n == self.t:
            raise TrialError(
                f"No degrees of freedom are left for error: the {self.n} observed plots are used up by "
                f"{self.t} treatments and {self.p - self.has_random} other fixed effects, so no variance "
                "can be estimated.",
                code=Fault.NOT_ESTIMABLE,
            )
        if not self._varies or self.after_fixed[-1, -1] < 1e-12 * self.n:
            raise TrialError(
                "The fixed effects fit every plot exactly, so there is no error to estimate. "
                "Were the values copied from plot to plot, or recorded once for each treatment?",
                code=Fault.NOT_ESTIMABLE,
            )

    def flaws(self) -> dict[int, Flaw]:
        """Terms whose variance the error contrasts cannot tell (Patterson and Thompson, 1971, section 6).

        The information at gamma = 0 is the matrix of inner products of S and the S Z_k Z_k' S. A term is
        confounded when its own is zero, and inseparable when it is a combination of those before it.
        """
        gram, spans = self.after_fixed, self.spans
        traces = np.array([gram[span, span].trace() for span in spans])
        confounded = traces < 1e-9 * np.array([squares.sum() for squares in self.term_squares])
        information = np.empty((len(spans) + 1,) * 2)
        information[0] = information[:, 0] = np.append(self.df, traces)
        information[1:, 1:] = block_sums(gram**2, spans)
        known = independent_columns(information, np.where(np.append(False, confounded), 0, information.diagonal()))
        return {k: "confounded" if confounded[k] else "inseparable" for k in range(len(spans)) if not known[k + 1]}

    @cached_property
    def term_squares(self) -> list[Floats]:
        """The diagonal of each Z_k' Z_k: for a block factor, the block sizes."""
        return [column_squares(term) for term in self.model.terms]

    def equations(self, theta: Floats) -> Equations:
        terms = len(self.spans)
        return Equations(self.absorber.at(theta[terms:]), self.spans, theta[:terms])

    def projected_response(self, equations: Equations) -> Floats:
        """P y."""
        return self.scale * equations.absorbed.split((self.columns @ equations.combination)[:, None])[1][:, 0]

    @cached_property
    def _without_fixed(self) -> Absorber:
        random = self.model.random
        level = np.where(random, np.cumsum(random) - 1, -1)
        return self._absorber(self.columns[:, self.p :], level[self.model.treatment], random[random])

    def equations_without_fixed(self, theta: Floats) -> Equations:
        """The equations whose `log_det` is log |V| itself, as maximum likelihood needs."""
        terms = len(self.spans)
        spans = [slice(span.start - self.p, span.stop - self.p) for span in self.spans]
        return Equations(self._without_fixed.at(theta[terms:]), spans, theta[:terms])


def block_sums(matrix: Floats, spans: list[slice]) -> Floats:
    return np.array([[matrix[a, b].sum() for b in spans] for a in spans]).reshape(len(spans), len(spans))
