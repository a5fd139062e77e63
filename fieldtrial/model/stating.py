"""The model that the shared options state, which each method then adds to."""

from dataclasses import replace

import numpy as np

from fieldtrial.columns.table.factors import STRATUM
from fieldtrial.engine.linalg import Mask, dense, indicator, side_by_side
from fieldtrial.errors import Fault, TrialError
from fieldtrial.model.model import Model
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import FACTOR_WORDS, Term, TermKind, block_term
from fieldtrial.words import check_treatment


def state(sample: Sample, options: ModelOptions, *, fixed_blocks: bool = False) -> Model:
    """Treatments, replicates and block factors as the shared options ask."""
    blocks = sample.default_blocks() if options.blocks is None else options.blocks
    random_treatments, checks = _random_treatments(sample, options)
    model = Model(
        sample=sample, options=replace(options, blocks=blocks, checks=checks), random_treatments=random_treatments
    )
    model = model.plus(random=_strata(sample))
    if fixed_blocks:
        return model.plus(fixed=_fixed_blocks(sample, blocks))
    if options.reps == "random":
        model = model.plus(random=(block_term("rep", sample.factor("rep")),))
    elif options.reps == "fixed":
        model = model.plus(fixed=_fixed_replicates(sample))
    # Rows and columns that nobody asked for may group nothing, and blocks may be the main plots over again.
    optional = options.blocks is None and (not sample.has("block") or bool(sample.strata))
    return model.plus(random=tuple(block_term(name, sample.factor(name), optional=optional) for name in blocks))


def needed_blocks(model: Model) -> tuple[str, ...]:
    """The block factors of a method that cannot do without."""
    if not model.options.blocks:
        way = ", or rows and columns: name them with --block, or --row and --col"
        if model.sample.has("row"):
            way = ". If the trial has any, name them with --block or --blocks"
        raise TrialError(f"This analysis needs incomplete blocks{way}.", code=Fault.LAYOUT, option="block")
    return model.options.blocks


def _random_treatments(sample: Sample, options: ModelOptions) -> tuple[Mask, tuple[str, ...]]:
    """Which treatments are random, and the checks that stay fixed among them."""
    for name in options.checks or ():
        check_treatment(name, sample.trial.treatments, "checks")
    if options.treatments == "fixed":
        return np.zeros(sample.t, dtype=bool), ()
    checks, plots = options.checks, sample.trial.plots
    if checks is None:
        checks = tuple(sorted(set(plots.loc[plots["check"], "treatment"]))) if sample.has("check") else ()
    held = set(checks)
    random = np.array([name not in held for name in sample.names])
    if random.sum() < 2:
        message = "Random treatments need at least two observed entries that are not checks."
        raise TrialError(message, code=Fault.NO_DATA, option="checks")
    return random, checks


def _strata(sample: Sample) -> tuple[Term, ...]:
    return tuple(
        Term(STRATUM + name, f"plots of {name}", indicator(codes), TermKind.STRATUM)
        for name, codes in sample.strata.items()
    )


def _fixed_replicates(sample: Sample) -> tuple[Term, ...]:
    """The first replicate is the origin, and means average equally over all."""
    count = sample.labels("rep").max() + 1
    if count == 1:
        return ()
    columns = indicator(sample.labels("rep") - 1, count - 1)
    return (Term("rep", FACTOR_WORDS["rep"], columns, TermKind.BLOCK, np.full(count - 1, 1 / count)),)


def _fixed_blocks(sample: Sample, blocks: tuple[str, ...]) -> tuple[Term, ...]:
    """Means average equally over the blocks of one factor; with several, within replicates and then over them."""
    rep, terms = sample.labels("rep"), []
    for name in blocks:
        codes = sample.factor(name)
        home = np.zeros(codes.max() + 1, dtype=np.intp)
        home[codes] = rep if len(blocks) > 1 else 0
        terms.append(replace(block_term(name, codes), reference=1 / (np.bincount(home)[home] * (home.max() + 1))))
    if len(blocks) > 1:
        columns = side_by_side([term.columns for term in terms])
        gram, line = dense(columns.T @ columns), np.concatenate([term.reference_row for term in terms])
        if np.abs(gram @ np.linalg.lstsq(gram, line)[0] - line).max() > 1e-8:
            # No plots add up to that average, as when factors overlap unevenly. The average over plots always exists.
            terms = [replace(term, reference=np.asarray(term.columns.mean(axis=0))) for term in terms]
    return tuple(terms)
