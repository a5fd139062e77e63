"""The neighbour model, for treatments that shade, starve or infect the plots beside them.

    y = treatment + replicate + blocks + N u + e,   u ~ N(0, sigma_n^2 I)

N counts the adjacent plots of each treatment, and u is what a treatment does to each of those. In a pure stand a
treatment is its own neighbour on every side, so its mean there is its own effect plus u for each side.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from fieldtrial.engine.linalg import Floats
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.adjacency import beside
from fieldtrial.layout.trial import require_coordinates
from fieldtrial.model.fitting import Optimum
from fieldtrial.model.model import Model
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import Term, TermKind
from fieldtrial.options.advice import Advice

NEIGHBOURS = "neighbours"
ALONG_WORDS = {"row": "along the rows", "col": "along the columns", "both": "on all four sides"}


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


def centred(count: int, places: np.ndarray) -> Floats:
    """(count, places) each of some effects less their mean."""
    own = np.eye(count)[:, places]
    return own - own.mean(axis=1, keepdims=True)
