"""The classical analysis of variance: by fitting constants for a block design, and by strata for a factorial.

Replicates, blocks, main plots and plots part the yields into orthogonal strata (Nelder, 1965). In a balanced trial
each term lies wholly in one of them, and is tested against what is left there.
"""

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial import limits
from fieldtrial.engine.linalg import Floats, Ints, dense, indicator
from fieldtrial.engine.solving.moments import Constants, Reduction
from fieldtrial.engine.threads import blas_threads
from fieldtrial.layout.nesting import factor_words
from fieldtrial.model.sample import Sample

_ZERO = 1e-8

Lines = dict[str, tuple[int, float, float, float, float]]


def by_strata(sample: Sample, reps: bool, blocks: tuple[str, ...]) -> pd.DataFrame | None:
    """df, ss, ms, f and p; None unless the observed plots are balanced."""
    terms = None if sample.covariates or sample.n > limits.DENSE_PLOTS else _orthogonal_terms(sample)
    if terms is None:
        return None
    units = {"replicates": sample.labels("rep")} if reps and sample.labels("rep").any() else {}
    units |= {f"error between {factor_words(name)}": sample.factor(name) for name in blocks}
    units |= {f"error of {name} plots": codes for name, codes in sample.strata.items()}
    ordered = dict(sorted(units.items(), key=lambda each: each[1].max())) | {"error": np.arange(sample.n)}
    lines: Lines = {}
    y, before = sample.y - sample.y.mean(), [np.zeros(sample.n, dtype=np.intp)]
    for name, codes in ordered.items():
        if (found := _stratum(y, terms, before, codes, name)) is None:
            return None
        lines |= found
        before.append(codes)
    lines["total"] = (sample.n - 1, float(y @ y), np.nan, np.nan, np.nan)
    return pd.DataFrame(list(lines.values()), pd.Index(list(lines), name="source"), ["df", "ss", "ms", "f", "p"])


def _orthogonal_terms(sample: Sample) -> dict[str, Floats] | None:
    """Orthonormal columns over the plots for each term, if no cell is empty and no two terms overlap."""
    hypotheses, counts = sample.cross.hypotheses(sample.code), np.bincount(sample.treatment)
    if any(empty.size for _, empty in hypotheses.values()):
        return None
    terms = {
        name: np.linalg.qr((each / counts[:, None])[sample.treatment])[0] for name, (each, _) in hypotheses.items()
    }
    columns = np.hstack(list(terms.values()))
    return terms if np.abs(columns.T @ columns - np.eye(columns.shape[1])).max() < _ZERO else None


def _unit_means(columns: Floats, codes: Ints) -> Floats:
    return (indicator(codes).T @ columns / np.bincount(codes)[:, None])[codes]


def _swept(columns: Floats, factors: list[Ints]) -> Floats:
    for codes in factors:
        columns = columns - _unit_means(columns, codes)
    return columns


def _stratum(y: Floats, terms: dict[str, Floats], before: list[Ints], codes: Ints, error: str) -> Lines | None:
    """The lines of the stratum that these units add to those `before`; None where it is not orthogonal."""
    sizes, units = np.bincount(codes), dense(indicator(codes))
    own = _swept(units, before)
    if np.ptp(sizes) or max(np.abs(_unit_means(own, other)).max() for other in before) > _ZERO:
        return None
    df, left, found = round(np.sum(own * units) / sizes[0]), _unit_means(_swept(y[:, None], before), codes), {}
    for name, columns in terms.items():
        share = np.sum(_unit_means(_swept(columns, before), codes) ** 2) / columns.shape[1]
        if _ZERO < share < 1 - _ZERO:
            return None
        if share > _ZERO:
            found[name] = columns.shape[1], float(np.sum((columns.T @ y) ** 2))
    df, squares = (
        df - sum(each for each, _ in found.values()),
        float(np.sum(left**2)) - sum(ss for _, ss in found.values()),
    )
    mean = max(squares, 0) / df if df else np.nan
    lines = {}
    for name, (df1, ss) in found.items():
        f = ss / df1 / mean if mean > 0 else np.nan
        lines[name] = (df1, ss, ss / df1, f, float(special.fdtrc(df1, df, f)))
    return lines | {error: (df, max(squares, 0), mean, np.nan, np.nan)} if df else lines


def constants(sample: Sample, reps: bool, blocks: tuple[str, ...]) -> tuple[Constants, list[str]]:
    """Least squares on replicates, covariates and block factors, and the names of the parts before the blocks."""
    first = {"rep": indicator(sample.labels("rep"))} if reps and sample.labels("rep").any() else {}
    first |= {f"covariate {name}": (x - x.mean())[:, None] for name, x in sample.covariates.items()}
    return Constants(
        sample.y, sample.treatment, first | {name: indicator(sample.factor(name)) for name in blocks}
    ), list(first)


@blas_threads()
def table(sample: Sample, reps: bool, blocks: tuple[str, ...], last: str) -> pd.DataFrame | None:
    """By factors and strata where the trial has them and is balanced. Strata and pooled terms have no other."""
    found = _table(sample, reps, blocks, last)
    if found is not None and (cross := sample.cross).untested:
        terms = [":".join(term) for term in cross.terms if not cross.has_test(term)]
        found.loc[found.index.isin([*terms, "treatments"]), ["f", "p"]] = np.nan
    return found


def _table(sample: Sample, reps: bool, blocks: tuple[str, ...], last: str) -> pd.DataFrame | None:
    if last == "treatments" and (sample.strata or sample.trial.factors.shape[1] > 1):
        found = by_strata(sample, reps, blocks)
        if found is not None:
            return found
    return None if sample.strata or sample.pooled else _sequential(sample, reps, blocks, last)


def _sequential(sample: Sample, reps: bool, blocks: tuple[str, ...], last: str) -> pd.DataFrame:
    fits, first = constants(sample, reps, blocks)
    order = [*first, *blocks, "treatment"] if last == "treatments" else [*first, "treatment", *blocks]

    def left(names: list[str]) -> Reduction:
        return fits.residual([name for name in names if name != "treatment"], treatments="treatment" in names)

    steps = [left(order[:count]) for count in range(len(order) + 1)]
    error = steps[-1]
    words = {name: factor_words(name) for name in ("rep", "treatment", *blocks)}
    lines = {words.get(name, name): (steps[i] - steps[i + 1], name == order[-1]) for i, name in enumerate(order)}
    lines |= {"error": (error, False), "total": (steps[0], False)}
    for name in blocks[:-1] if last == "blocks" else ():
        lines[f"{factor_words(name)} after all others"] = (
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
