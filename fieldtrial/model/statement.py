"""A model in the trial's words: named fixed and random parts, and their translation for the engine."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fieldtrial.engine.arrays import Floats, Ints, Mask, Matrix, dense, indicator, side_by_side
from fieldtrial.engine.solving.mixed_model import Model, Structure
from fieldtrial.engine.solving.problem import Problem, dependent_columns
from fieldtrial.errors import TrialError
from fieldtrial.model.options import Options
from fieldtrial.model.sample import FACTOR_WORDS, Sample
from fieldtrial.words import check_treatment

_FLAWS = {
    "confounded": (
        "The variance of {0} cannot be estimated: every comparison of {0} is also a comparison of treatments "
        "or of other fixed effects."
    ),
    "inseparable": (
        "The variance of {0} cannot be told apart from the rest of the error: no degrees of freedom are left "
        "within {0}, or another block factor groups the plots in the same way."
    ),
}


@dataclass(frozen=True)
class Statement:
    sample: Sample
    options: Options  # with blocks and checks settled
    random_treatments: Mask  # (t,)
    fixed: dict[str, tuple[Matrix, Floats]]  # columns, and the line at which means are taken
    random: dict[str, Matrix]
    regressors: dict[str, Floats] = field(default_factory=dict)  # a method's own covariates
    optional: frozenset[str] = frozenset()  # random terms to leave out if the data cannot tell their variance
    structure: Structure | None = None

    @property
    def slopes(self) -> dict[str, Floats]:
        """The last columns of X, centred: regressors, then the user's covariates."""
        named = [*self.regressors.items(), *((f"covariate {name!r}", x) for name, x in self.sample.covariates.items())]
        return {name: x - x.mean() for name, x in named}

    def fixed_columns(self) -> tuple[Matrix, Floats]:
        slopes = [(x[:, None], np.zeros(1)) for x in self.slopes.values()]
        parts = [(np.zeros((self.sample.n, 0)), np.zeros(0)), *self.fixed.values(), *slopes]
        return side_by_side([columns for columns, _ in parts]), np.concatenate([line for _, line in parts])

    def without(self, terms: set[str]) -> "Statement":
        blocks = tuple(name for name in self.options.blocks or () if name not in terms)
        random = {name: term for name, term in self.random.items() if name not in terms}
        return replace(self, random=random, options=replace(self.options, blocks=blocks))

    def problem(self) -> tuple["Statement", Problem]:
        """The engine's form, and the statement less any optional terms that had to go."""
        sample, (fixed, reference) = self.sample, self.fixed_columns()
        if self.slopes:
            dependent = dependent_columns(sample.treatment, self.random_treatments, fixed)[-len(self.slopes) :]
            for name, aliased in zip(self.slopes, dependent, strict=True):
                if aliased or np.ptp(self.slopes[name]) == 0:
                    raise TrialError(
                        f"The {name} says nothing beyond treatments, replicates, blocks and other "
                        "covariates, so its slope cannot be estimated."
                    )
        problem = Problem(
            Model(
                sample.y,
                sample.treatment,
                self.random_treatments,
                fixed,
                reference,
                tuple(self.random.values()),
                self.structure,
            )
        )
        flaws = {list(self.random)[k]: flaw for k, flaw in problem.flaws().items()} if self.random else {}
        for name, flaw in flaws.items():
            if name not in self.optional:
                raise TrialError(_FLAWS[flaw].format(FACTOR_WORDS[name]))
        return self.without(set(flaws)).problem() if flaws else (self, problem)

    def block_groups(self) -> Ints | None:
        """The sets of treatments that never share a block, even through others; None for a connected design."""
        if "block" not in self.random or self.random_treatments.any():
            return None
        t, block = self.sample.t, self.sample.factor("block")
        size = t + block.max() + 1
        links = sparse.coo_array((np.ones(len(block)), (self.sample.treatment, t + block)), shape=(size, size))
        count, groups = connected_components(links, directed=False)
        return groups[:t] if count > 1 else None

    def in_words(self) -> str:
        fixed = [FACTOR_WORDS[name] for name in self.fixed if name in FACTOR_WORDS]
        random = [FACTOR_WORDS[name] for name in self.random if name in FACTOR_WORDS]
        (random if self.random_treatments.any() else fixed).insert(0, "treatments")
        fixed += ["checks"] * bool(self.options.checks) + [f"covariate {name}" for name in self.sample.covariates]
        return "; ".join(
            f"{kind}: {', '.join(words)}" for kind, words in (("fixed", fixed), ("random", random)) if words
        )


def state(sample: Sample, options: Options, *, fixed_blocks: bool = False) -> Statement:
    """Treatments, replicates and block factors as the shared options ask."""
    blocks = sample.default_blocks() if options.blocks is None else options.blocks
    optional = frozenset(("row", "col") if options.blocks is None else ())
    random_treatments, checks = _random_treatments(sample, options)
    fixed, random = {}, {}
    if fixed_blocks:
        fixed = _fixed_blocks(sample, blocks)
    else:
        if options.reps == "random":
            random["rep"] = indicator(sample.factor("rep"))
        elif options.reps == "fixed" and (count := sample.labels("rep").max() + 1) > 1:
            fixed["rep"] = indicator(sample.labels("rep") - 1, count - 1), np.full(count - 1, 1 / count)
        random |= {name: indicator(sample.factor(name)) for name in blocks}
    return Statement(
        sample, replace(options, blocks=blocks, checks=checks), random_treatments, fixed, random, optional=optional
    )


def _random_treatments(sample: Sample, options: Options) -> tuple[Mask, tuple[str, ...]]:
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
        raise TrialError("Random treatments need at least two observed entries that are not checks.")
    return random, checks


def _fixed_blocks(sample: Sample, blocks: tuple[str, ...]) -> dict[str, tuple[Matrix, Floats]]:
    """Means average equally over the blocks of one factor; with several, within replicates and then over them."""
    rep, parts = sample.labels("rep"), {}
    for name in blocks:
        codes = sample.factor(name)
        home = np.zeros(codes.max() + 1, dtype=np.intp)
        home[codes] = rep if len(blocks) > 1 else 0
        parts[name] = indicator(codes), 1 / (np.bincount(home)[home] * (home.max() + 1))
    if len(blocks) > 1:
        columns = side_by_side([part for part, _ in parts.values()])
        gram, line = dense(columns.T @ columns), np.concatenate([line for _, line in parts.values()])
        if np.abs(gram @ np.linalg.lstsq(gram, line)[0] - line).max() > 1e-8:
            # No plots add up to that average, as when factors overlap unevenly. The average over plots always exists.
            parts = {name: (part, np.asarray(part.mean(axis=0))) for name, (part, _) in parts.items()}
    return parts
