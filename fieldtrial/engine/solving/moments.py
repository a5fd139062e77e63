"""Sums of squares by fitting constants, and the variance estimates that rest on them."""

from dataclasses import dataclass

import numpy as np

from fieldtrial.engine.linalg import (
    Cholesky,
    Floats,
    Ints,
    Matrix,
    column_squares,
    dense,
    independent_columns,
    runs,
    side_by_side,
    swept,
)
from fieldtrial.engine.solving.independent import Independent
from fieldtrial.engine.solving.problem import Problem, check_size


@dataclass(frozen=True)
class Reduction:
    """A sum of squares with its degrees of freedom."""

    squares: float
    df: int

    def __sub__(self, other: "Reduction") -> "Reduction":
        return Reduction(max(self.squares - other.squares, 0.0), self.df - other.df)

    @property
    def mean(self) -> float:
        return self.squares / self.df if self.df else np.nan


class Constants:
    """Least-squares fits of y on any choice of named parts, with or without the treatments."""

    def __init__(self, y: Floats, treatment: Ints, parts: dict[str, Matrix]) -> None:
        self._n, self._t = len(y), int(treatment.max()) + 1
        self._given = y, treatment, parts
        self._spans = dict(zip(parts, runs([part.shape[1] for part in parts.values()]), strict=True))
        check_size(len(y), sum(part.shape[1] for part in parts.values()))
        columns = side_by_side([*parts.values(), (y - y.mean())[:, None]])
        self._sizes = column_squares(columns)
        self._by_treatment = Independent(columns, treatment, np.zeros(self._t, dtype=bool))
        self._overall = Independent(columns, np.zeros_like(treatment), np.zeros(1, dtype=bool))

    def with_part(self, name: str, columns: Matrix) -> "Constants":
        y, treatment, parts = self._given
        return Constants(y, treatment, {**parts, name: columns})

    def _gram(self, treatments: bool) -> Floats:
        return (self._by_treatment if treatments else self._overall).within

    def _chosen(self, names: list[str], treatments: bool) -> Floats:
        """A mask of independent columns that span the named parts."""
        chosen = np.zeros(len(self._sizes), dtype=bool)
        for name in names:
            chosen[self._spans[name]] = True
        chosen[chosen] = independent_columns(self._gram(treatments)[np.ix_(chosen, chosen)], self._sizes[chosen])
        return chosen

    def residual(self, names: list[str], *, treatments: bool) -> Reduction:
        gram, chosen = self._gram(treatments), self._chosen(names, treatments)
        fitted = gram[-1, chosen] @ Cholesky(gram[np.ix_(chosen, chosen)]).solve(gram[chosen, -1])
        return Reduction(
            max(float(gram[-1, -1] - fitted), 0.0), self._n - int(chosen.sum()) - (self._t if treatments else 1)
        )

    def coefficient(self, name: str, after: list[str]) -> float:
        """tr(Z' S Z): the multiple of a part's variance in its sum of squares after treatments and `after`."""
        span = self._spans[name]
        return float(swept(self._gram(True), self._chosen(after, True))[span, span].trace())

    def treatment_coefficient(self, after: list[str]) -> float:
        """The same for the treatments."""
        chosen, counts = self._chosen(after, False), self._by_treatment.counts
        totals = dense(self._by_treatment.totals[:, chosen]) - np.outer(
            counts, dense(self._overall.totals)[0, chosen] / self._n
        )
        explained = Cholesky(self._gram(False)[np.ix_(chosen, chosen)]).solve(totals.T @ totals).trace()
        return float(self._n - counts @ counts / self._n - explained)


def cunningham_henderson(problem: Problem) -> tuple[float, float, bool]:
    """Iterate gamma = beta' Z'Sy / (sigma^2 tr Z'SZ) for one block factor. Gives gamma, sigma^2 and convergence.

    Zero is always a fixed point, and is the answer when the iteration falls towards it.
    """
    gram, span = problem.after_fixed, problem.spans[0]
    values, vectors = np.linalg.eigh(gram[span, span])
    squares, total = (vectors.T @ gram[span, -1]) ** 2, gram[-1, -1]
    converged = squares.sum() * problem.df <= total * values.sum()
    ratio = 0.0 if converged else 1.0
    for _ in range(0 if converged else 100_000):
        explained = np.sum(squares / (values + 1 / ratio))
        previous, ratio = ratio, explained * problem.df / ((total - explained) * values.sum())
        if converged := abs(ratio - previous) < 1e-12 * (1 + ratio):
            break
    variance = (total - np.sum(squares * ratio / (1 + values * ratio))) / problem.df
    return float(ratio), float(variance * problem.scale**2), bool(converged)
