"""Sums of squares of a block design by fitting constants, and their table."""

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.engine.linalg import indicator
from fieldtrial.engine.solving.moments import Constants, Reduction
from fieldtrial.engine.threads import blas_threads
from fieldtrial.model.sample import Sample
from fieldtrial.model.strata_table import by_strata
from fieldtrial.model.terms import FACTOR_WORDS


def constants(sample: Sample, reps: bool, blocks: tuple[str, ...]) -> tuple[Constants, list[str]]:
    """Least squares on replicates, covariates and block factors, and the names of the parts before the blocks."""
    first = {"rep": indicator(sample.labels("rep"))} if reps and sample.labels("rep").any() else {}
    first |= {f"covariate {name}": (x - x.mean())[:, None] for name, x in sample.covariates.items()}
    return Constants(
        sample.y, sample.treatment, first | {name: indicator(sample.factor(name)) for name in blocks}
    ), list(first)


@blas_threads()
def table(sample: Sample, reps: bool, blocks: tuple[str, ...], last: str) -> pd.DataFrame | None:
    """By factors and strata where the trial has them and is balanced. Strata have no other table."""
    if last == "treatments" and (sample.strata or sample.trial.factors.shape[1] > 1):
        found = by_strata(sample, reps, blocks)
        if found is not None:
            return found
    return None if sample.strata else _sequential(sample, reps, blocks, last)


def _sequential(sample: Sample, reps: bool, blocks: tuple[str, ...], last: str) -> pd.DataFrame:
    fits, first = constants(sample, reps, blocks)
    order = [*first, *blocks, "treatment"] if last == "treatments" else [*first, "treatment", *blocks]

    def left(names: list[str]) -> Reduction:
        return fits.residual([name for name in names if name != "treatment"], treatments="treatment" in names)

    steps = [left(order[:count]) for count in range(len(order) + 1)]
    error = steps[-1]
    words = FACTOR_WORDS | {"treatment": "treatments"}
    lines = {words.get(name, name): (steps[i] - steps[i + 1], name == order[-1]) for i, name in enumerate(order)}
    lines |= {"error": (error, False), "total": (steps[0], False)}
    for name in blocks[:-1] if last == "blocks" else ():
        lines[f"{FACTOR_WORDS[name]} after all others"] = (
            left([other for other in order if other != name]) - error,
            True,
        )
    return frame(lines, error)


def frame(lines: dict[str, tuple[Reduction, bool]], error: Reduction) -> pd.DataFrame:
    """Each line is a sum of squares, and whether it is tested against the error."""
    found = pd.DataFrame(
        [
            (
                line.df,
                line.squares,
                line.mean,
                line.mean / error.mean if tested and error.df and error.squares else np.nan,
            )
            for line, tested in lines.values()
        ],
        index=pd.Index(list(lines), name="source"),
        columns=["df", "ss", "ms", "f"],
    )
    found.loc["total", "ms"] = np.nan
    return found.assign(p=special.fdtrc(found["df"], error.df, found["f"]))
