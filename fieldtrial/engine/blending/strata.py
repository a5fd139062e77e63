"""Errors for a mixture in which some treatments are compared only between groups of plots, such as main plots.

The variance of such a stratum rests on a few df, so that any prior for it would decide the test. Each draw
therefore gives only the shape of the covariance. The plots are whitened by it, and each stratum's part of the
covariance of the means is scaled by that stratum's own error mean square, as in the classical analysis:

    covariance = sum over strata of (mean square) * (the part of B'VB that lies in the stratum)

The df are Satterthwaite's. With no spatial pattern and a balanced trial, this is the analysis of variance by strata.
"""

import numpy as np
import scipy.linalg

from fieldtrial.engine.blending.mixture import Mixture
from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.inference.estimates import Estimates
from fieldtrial.engine.inference.small_sample import MatchedDf
from fieldtrial.engine.linalg import Cholesky, Floats, Ints, dense, independent_columns, sparse_indicator, swept
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.structures.cosine import CosineField

_LEVEL = -1  # in the place of a stratum: the overall level and the fixed replicates, which no comparison involves


def by_strata(mixture: Mixture, field: CosineField, terms: list[int]) -> Estimates:
    """`terms` says which of the random terms are strata. Treatments are fixed."""
    problem, draws = mixture.problem, mixture.draws
    strata = _Strata(problem, field, terms)
    parts = np.zeros((len(strata.df) + 1, problem.t, problem.t))
    for d in np.flatnonzero(mixture.weights):
        own = strata.parts(draws.spectra[d], draws.ratios[d], mixture.solved[d].variance)
        own[:-1] *= mixture.solved[d].inflation
        parts += mixture.weights[d] * own
    means = [each.means for each in mixture.solved]
    scatter = mixture.scatter(means)
    total = Covariance.of(np.sum(parts, axis=0) + scatter.T @ scatter)
    df = np.maximum(np.append(strata.df, strata.df.min()), 1)
    rule = MatchedDf("blend", [total, *map(Covariance.of, parts)], np.diag(np.append(0, 2 / df)))
    return Estimates(mixture.mean(means), total, rule, problem.null)


class _Strata:
    """The columns are [T, X, Z, y, 1]. The strata go from the largest units down to the plots."""

    def __init__(self, problem: Problem, field: CosineField, terms: list[int]) -> None:
        self._problem, self._frequency, t = problem, field.frequency, problem.t
        columns = np.hstack([dense(problem.plots.incidence), dense(problem.columns), np.ones((problem.n, 1))])
        self._size, self._fixed = columns.shape[1], np.arange(t + problem.p)
        empty = np.ones(field.sections.cells, dtype=bool)
        empty[field.sections.cell] = False
        gaps = dense(sparse_indicator(np.where(empty, np.cumsum(empty) - 1, -1), int(empty.sum())))
        self._rotated = field.basis.forward(np.hstack([field.sections.embed(columns), gaps]))
        self._spans = [np.arange(span.start, span.stop) + t for span in problem.spans]
        units = sorted((self._spans[k] for k in terms), key=len)
        self._bottom = len(units)
        self._stratum = np.full(self._size, _LEVEL)
        for k, span in enumerate(units):
            self._stratum[span] = k
        gram, grouped = columns.T @ columns, np.concatenate(units)
        self._errors = _independent(gram, np.append(self._fixed, grouped))[len(self._fixed) :]
        level = np.setdiff1d(self._fixed[t:], _independent(gram, np.append(grouped, self._fixed[t:])))
        self._spaces = _independent(gram, np.concatenate([[self._size - 1], level, grouped]))
        self.df = np.bincount(self._stratum[self._errors], minlength=self._bottom + 1)
        self.df[self._bottom] = problem.df - len(self._errors)

    def _gram(self, spectrum: Floats, ratios: Floats) -> Floats:
        """Cross-products of the whitened columns."""
        gram = self._rotated.T @ (self._rotated / spectrum[self._frequency, None])
        gram = swept(gram, np.arange(len(gram)) >= self._size)[: self._size, : self._size]
        random, roots = np.concatenate(self._spans), np.repeat(np.sqrt(ratios), list(map(len, self._spans)))
        across = roots[:, None] * gram[random]
        return gram - across.T @ Cholesky(np.eye(len(random)) + across[:, random] * roots).solve(across)

    def _mean_squares(self, gram: Floats, variance: float) -> Floats:
        """In the units of the response. A stratum with no df keeps the draw's own variance."""
        order = np.concatenate([self._fixed, self._errors, [self._size - 2]])
        effects = np.linalg.cholesky(gram[np.ix_(order, order)])[-1, len(self._fixed) :] * self._problem.scale
        squares = np.bincount(np.append(self._stratum[self._errors], self._bottom), effects**2)
        return np.where(self.df > 0, squares / np.maximum(self.df, 1), variance)

    def parts(self, spectrum: Floats, ratios: Floats, variance: float) -> Floats:
        """(strata + 1, t, t) the covariance of the means that each stratum holds, and last that of the level."""
        gram, fixed, spaces = self._gram(spectrum, ratios), self._fixed, self._spaces
        to_means = np.vstack([np.eye(self._problem.t), self._problem.reference.T])
        weights = Cholesky(gram[np.ix_(fixed, fixed)]).solve(to_means)
        root = np.linalg.cholesky(gram[np.ix_(spaces, spaces)])
        shares = scipy.linalg.solve_triangular(root, gram[np.ix_(spaces, fixed)] @ weights, lower=True)
        own = [shares[self._stratum[spaces] == k] for k in (*range(self._bottom), _LEVEL)]
        *upper, level = (part.T @ part for part in own)
        parts = np.array([*upper, to_means.T @ weights - shares.T @ shares, level])
        return parts * np.append(self._mean_squares(gram, variance), variance)[:, None, None]


def _independent(gram: Floats, columns: Ints) -> Ints:
    """Those of the columns that add to the ones before them."""
    return columns[independent_columns(gram[np.ix_(columns, columns)], gram.diagonal()[columns])]
