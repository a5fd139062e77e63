"""The randomisation test of treatments in the intra-block analysis (Hinkelmann and Kempthorne, section 1.6)."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldtrial.engine.linalg import Floats, Ints, chunks
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.nesting import nested_in
from fieldtrial.layout.trial import Trial
from fieldtrial.model.cautions import on_strips
from fieldtrial.model.fitting import label, maximise
from fieldtrial.model.model import state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.plots_used import crossed
from fieldtrial.model.sample import Sample
from fieldtrial.options.docstrings import with_shared_options

Shuffle = Callable[[np.random.Generator], Ints]


@dataclass(frozen=True)
class Randomisation:
    """What `randomisation_test` found.

    Attributes
    ----------
    f, p, p_normal : float
        The observed F, its p-value among the randomisations, and its p-value by the F table.
    draws, seed : int
        As they were given.
    scheme : str
        What was exchanged, in words.

    Examples
    --------
    >>> ft.randomisation_test(ft.example(), draws=9).scheme
    'whole rows and whole columns exchanged within replicates'
    """

    f: float
    p: float
    p_normal: float
    draws: int
    seed: int
    scheme: str


@with_shared_options
@blas_threads()
def randomisation_test(
    trial: Trial,
    trait: str | None = None,
    *,
    blocks: Names | None = None,
    draws: int = 9999,
    seed: int = 0,
    scale: str | None = None,
    shift: float = 0,
) -> Randomisation:
    """How often the intra-block F is as large when the design is randomised afresh over the same yields.

    Within each replicate, blocks are exchanged and plots shuffled within them; in a row-column design whole
    rows are exchanged, and whole columns. Only units with the same observed plots change places.

    Parameters
    ----------
    {shared}
    draws : int
        How many randomisations to try.
    seed : int
        The same seed gives the same draws.

    Examples
    --------
    >>> ft.randomisation_test(ft.example(), draws=99).p
    0.01
    """
    if draws < 1:
        raise TrialError(f"draws must be at least 1; it is {draws!r}.", code=Fault.OPTION, option="draws")
    sample = Sample(trial, trait, ModelOptions.of(scale=scale, shift=shift))
    sample.refuse_strata("This randomisation test")
    if strips := on_strips(sample):
        raise TrialError(strips[0].text, code=Fault.LAYOUT, option="strata")
    options = ModelOptions.of(blocks=blocks, inference="residual")
    factors = sample.block_names(options.blocks)
    if (len(factors) > 1 and set(factors) != {"row", "col"}) or not all(map(nested_in, factors)):
        raise TrialError(
            "A randomisation test takes one block factor within the replicates, or rows with columns.",
            code=Fault.OPTION,
            option="blocks",
        )
    optimum = maximise(state(sample, options, fixed_blocks=bool(factors)))
    test = label(optimum.outcome(), "intrablock", "").test
    if test is None:
        raise TrialError(
            "No two treatments can be compared within blocks, so there is nothing to test.", code=Fault.NOT_ESTIMABLE
        )
    shuffle, scheme = _rows_and_columns(sample) if len(factors) == 2 else _blocks(sample, factors)
    equations, columns = optimum.point.equations, optimum.solution.problem.columns
    y = (sample.y - sample.y.mean()) / sample.y.std()

    def error_squares(responses: Floats) -> Floats:
        """Blocks keep their sum of squares under every shuffle, so a smaller error is a larger F."""
        within = equations.absorbed.split(responses)[1]
        totals = (columns.T @ within)[:-1]
        return np.sum(within**2, axis=0) - np.sum(totals * equations.factor.solve(totals), axis=0)

    rng, bar, reached = np.random.default_rng(seed), error_squares(y[:, None])[0] + 1e-9, 0
    for part in chunks(draws, sample.n):
        shuffled = np.column_stack([y[shuffle(rng)] for _ in range(part.stop - part.start)])
        reached += int(np.sum(error_squares(shuffled) <= bar))
    return Randomisation(test["f"], (reached + 1) / (draws + 1), test["p"], draws, seed, scheme)


def _exchange(kind: Ints, rng: np.random.Generator) -> Ints:
    """A random permutation that moves each unit only to a place of its own kind."""
    moved = np.empty(len(kind), dtype=np.intp)
    moved[np.argsort(kind, kind="stable")] = np.lexsort((rng.random(len(kind)), kind))
    return moved


def _blocks(sample: Sample, factors: tuple[str, ...]) -> tuple[Shuffle, str]:
    block = sample.factor(factors[0]) if factors else sample.labels("rep")
    rep = np.zeros(block.max() + 1, dtype=np.intp)
    rep[block] = sample.labels("rep")
    kind, order = crossed(rep, np.bincount(block)), np.argsort(block, kind="stable")

    def shuffle(rng: np.random.Generator) -> Ints:
        source = np.empty(sample.n, dtype=np.intp)
        source[order] = np.lexsort((rng.random(sample.n), _exchange(kind, rng)[block]))
        return source

    if factors:
        return shuffle, "blocks exchanged within replicates, and plots within blocks"
    return shuffle, "plots exchanged within replicates" if rep.any() else "plots exchanged freely"


def _rows_and_columns(sample: Sample) -> tuple[Shuffle, str]:
    row, col = sample.factor("row"), sample.factor("col")
    plot = np.full((row.max() + 1, col.max() + 1), -1)
    plot[row, col] = np.arange(sample.n)
    row_kind, col_kind = _patterns(plot >= 0), _patterns(plot.T >= 0)

    def shuffle(rng: np.random.Generator) -> Ints:
        return plot[_exchange(row_kind, rng)[row], _exchange(col_kind, rng)[col]]

    return shuffle, "whole rows and whole columns exchanged within replicates"


def _patterns(observed: Floats) -> Ints:
    """One code for lines that are observed in the same places, and so also lie in one replicate."""
    codes: defaultdict[bytes, int] = defaultdict(lambda: len(codes))
    return np.array([codes[line.tobytes()] for line in observed])
