"""The neighbour model, for treatments that shade, starve or infect the plots beside them.

    y = treatment + replicate + blocks + N u + e,   u ~ N(0, sigma_n^2 I)

N counts the adjacent plots of each treatment, and u is what a treatment does to each of those. In a pure stand a
treatment is its own neighbour on every side, so its mean there is its own effect plus u for each side.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from fieldtrial.engine.covariance import Covariance
from fieldtrial.engine.inference.estimates import Estimates
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.adjacency import beside
from fieldtrial.layout.trial import require_coordinates
from fieldtrial.model.fitting import Optimum, solution_at
from fieldtrial.model.model import Model
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import Term, TermKind
from fieldtrial.options.advice import Advice

NEIGHBOURS = "neighbours"
ALONG_WORDS = {"row": "along the rows", "col": "along the columns", "both": "on all four sides"}
_RATIOS = np.geomspace(0.01, 100, 49)  # sigma_n over the standard deviation of a plot
_PRIOR_SCALE, _NEGLIGIBLE = 0.7, 1e-6


def neighbour_term(sample: Sample, along: str) -> tuple[Term, list[str]]:
    """The term, and the name of each of its columns."""
    require_coordinates(sample.trial, "The neighbour model")
    names, sides = beside(sample.trial, along)
    sides = sides[sample.used]
    if (sides < 0).all():
        other = "" if along == "both" else f"; try {Advice(along='col' if along == 'row' else 'row')}"
        message = f"No plot has a neighbour {ALONG_WORDS[along]}{other}."
        raise TrialError(message, code=Fault.LAYOUT, option="along")
    columns = np.zeros((sample.n, len(names) + 1))
    np.add.at(columns, (np.arange(sample.n)[:, None], sides), 1)
    adds = np.zeros((sample.t, len(names)))
    adds[np.arange(sample.t), np.flatnonzero(sample.code >= 0)] = sides.shape[1]
    words = f"neighbours {ALONG_WORDS[along]}"
    return Term(NEIGHBOURS, words, columns[:, :-1], TermKind.NEIGHBOURS, adds=adds), names


def with_neighbours(model: Model, term: Term) -> Model:
    """It comes first, so that rows or columns that nobody asked for give way to it, and not it to them."""
    return replace(model, random=(term, *model.random))


def neighbour_test(optimum: Optimum, without: float) -> dict[str, float]:
    """Twice the gain in log-likelihood over the model `without` neighbours.

    A variance cannot be negative, so with no competition the gain is zero in half of all trials (Self and Liang, 1987).
    """
    gain = max(2 * (optimum.point.log_likelihood - without), 0.0) if optimum.point.theta[0] > 0 else 0.0
    return {"statistic": gain, "p": float(special.chdtrc(1, gain) / 2) if gain else 1.0}


def with_unknown_variance(optimum: Optimum, found: Estimates, part: slice | None = None) -> Estimates:
    """The means, or a `part` of the coefficients, with errors that allow for not knowing sigma_n.

    Near zero, the errors of predictions rise too steeply with it for Kenward and Roger's correction, which then finds
    nothing. So the squared error of the estimates is averaged over sigma_n, by its likelihood and a half-Cauchy prior.
    """
    point, size = optimum.point, optimum.solution.problem.term_squares[0].max()
    points = [point.likelihood.at(np.append(np.log1p(size * ratio**2), point.x[1:])) for ratio in _RATIOS]
    logs = np.array([each.log_likelihood for each in points]) + np.log(_RATIOS / (1 + (_RATIOS / _PRIOR_SCALE) ** 2))
    weights = special.softmax(logs)

    def viewed(solution: Solution) -> Solution:
        return solution if part is None else solution.coefficients_alone(part)

    matrix = found.covariance.matrix - viewed(optimum.solution).covariance.matrix
    for each, weight in zip(points, weights, strict=True):
        if weight > _NEGLIGIBLE:
            solution = viewed(solution_at(each))
            matrix += weight * (solution.covariance.matrix + np.outer(*[solution.means - found.values] * 2))
    return replace(found, covariance=Covariance.of(matrix))


def centred(count: int, places: np.ndarray) -> Floats:
    """(count, places) each of some effects less their mean."""
    own = np.eye(count)[:, places]
    return own - own.mean(axis=1, keepdims=True)
