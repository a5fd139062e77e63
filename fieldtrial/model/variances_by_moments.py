"""Variances by fitting constants: each mean square is set to its expectation."""

import numpy as np

from fieldtrial.engine.linalg import sparse_indicator
from fieldtrial.engine.solving.moments import Reduction
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.nesting import factor_words
from fieldtrial.model import sums_of_squares
from fieldtrial.model.model import Model, needed_blocks


def moment_estimates(model: Model) -> tuple[dict[str, float], Reduction]:
    """Each variance as its mean square gives it, negative or not, and the intra-block error."""
    blocks = list(needed_blocks(model))
    fits, first = sums_of_squares.constants(model.sample, model.options.reps != "ignore", tuple(blocks))
    error = fits.residual([*first, *blocks], treatments=True)
    if error.df < 1 or error.squares <= 1e-12 * fits.residual([], treatments=True).squares:
        raise TrialError(
            "No error is left within blocks once treatments are fitted, so the two variances cannot be "
            "told apart by moments.",
            code=Fault.NOT_ESTIMABLE,
        )

    def excess(name: str, line: Reduction) -> float:
        if line.df < 1:
            words = model.variance_words.get(name) or factor_words(name)
            raise TrialError(
                f"The variance of {words} cannot be estimated by moments: they have no "
                "degrees of freedom of their own.",
                code=Fault.NOT_ESTIMABLE,
            )
        return line.squares - line.df * error.mean

    found = {}
    for name in blocks:
        others = [*first, *(other for other in blocks if other != name)]
        found[name] = excess(name, fits.residual(others, treatments=True) - error) / fits.coefficient(name, others)
    if model.options.reps == "random":
        # Blocks lie within replicates, so this mean square cannot be adjusted for them and carries their variances.
        rest = [name for name in first if name != "rep"]
        line = fits.residual(rest, treatments=True) - fits.residual(first, treatments=True)
        carried = sum(found[name] * (fits.coefficient(name, rest) - fits.coefficient(name, first)) for name in blocks)
        found = {"rep": (excess("rep", line) - carried) / fits.coefficient("rep", rest), **found}
    if model.random_treatments.any():
        others = [*first, *blocks]
        if model.options.checks:
            level = np.where(model.random_treatments, -1, np.cumsum(~model.random_treatments) - 1)
            fits, others = (
                fits.with_part("checks", sparse_indicator(level[model.sample.treatment], level.max() + 1)),
                [*others, "checks"],
            )
        found["treatment"] = excess(
            "treatment", fits.residual(others, treatments=False) - error
        ) / fits.treatment_coefficient(others)
    return found, error
