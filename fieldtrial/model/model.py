"""A model in the trial's words, as the shared options state it, and its translation for the engine.

response = treatments + fixed terms + random terms + residual
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldtrial.columns.table.cells import determines
from fieldtrial.columns.table.factors import BLOCKED, STRATUM
from fieldtrial.engine.linalg import Floats, Ints, Mask, Matrix, dense, indicator, side_by_side
from fieldtrial.engine.solving.mixed_model import Criterion, Field, MixedModel
from fieldtrial.engine.solving.problem import Flaw, Problem, dependent_columns
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.checks import marked_checks
from fieldtrial.layout.nesting import factor_words, linked_groups, nested_in
from fieldtrial.model.options import BLOCK_FACTORS, ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.model.single_plots import without_replication
from fieldtrial.model.terms import Term, TermKind, block_term, regression
from fieldtrial.options.advice import named
from fieldtrial.words import check_treatment, quoted

_FLAWS: dict[Flaw, str] = {
    "confounded": (
        "The variance of {0} cannot be estimated: every comparison of {0} is also a comparison of treatments "
        "or of other fixed effects."
    ),
    "inseparable": (
        "The variance of {0} cannot be told apart from the rest of the error: no degrees of freedom are left "
        "within {0}, or another block factor groups the plots in the same way."
    ),
}


def _one_variance(phi: Floats, variance: float) -> dict[str, float]:
    return {"residual": variance}


@dataclass(frozen=True)
class Residual:
    """The covariance of plots' errors, and its parameters by name from phi and sigma^2. By default, independence."""

    structure: Field | None = None
    naming: Callable[[Floats, float], dict[str, float]] = _one_variance
    words: str = ""  # for plots that differ in variance


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    sample: Sample  # the response, its treatments and its covariates
    options: ModelOptions  # with blocks and checks settled; they say which inference is wanted
    random_treatments: Mask  # (t,)
    fixed: tuple[Term, ...] = ()
    random: tuple[Term, ...] = ()
    residual: Residual = Residual()
    criterion: Criterion = "reml"
    negative: bool = False  # whether the variance of a random term may fall below zero

    def plus(self, *, fixed: tuple[Term, ...] = (), random: tuple[Term, ...] = ()) -> "Model":
        return replace(self, fixed=self.fixed + fixed, random=self.random + random)

    def without(self, terms: list[Term]) -> "Model":
        """The model less some random terms."""
        gone = {term.name for term in terms}
        blocks = tuple(name for name in self.options.blocks or () if name not in gone)
        random = tuple(term for term in self.random if term not in terms)
        return replace(self, random=random, options=replace(self.options, blocks=blocks))

    @property
    def is_pooled(self) -> bool:
        """Whether a few terms of a factorial stand in for its treatments."""
        return any(term.kind is TermKind.EFFECTS for term in self.fixed)

    @property
    def adds_to_means(self) -> bool:
        return any(term.adds is not None for term in (*self.fixed, *self.random))

    @property
    def _treatments(self) -> tuple[Ints, Mask]:
        """Those that the engine absorbs, and which of them are random."""
        if self.is_pooled:
            return np.zeros(self.sample.n, dtype=np.intp), np.zeros(1, dtype=bool)
        return self.sample.treatment, self.random_treatments

    def _added(self, terms: Iterable[Term]) -> Floats:
        """(t, columns) what the terms add to each mean."""
        t = self.sample.t
        parts = (np.zeros((t, term.columns.shape[1])) if term.adds is None else term.adds for term in terms)
        return np.hstack([np.zeros((t, 0)), *parts])

    @property
    def is_spatial(self) -> bool:
        smooth = any(term.kind is TermKind.SMOOTH for term in (*self.fixed, *self.random))
        return smooth or self.residual.structure is not None

    @property
    def variance_words(self) -> dict[str, str]:
        """By name, the words for each variance that users would know: those of groups of plots, and of treatments."""
        return {term.name: term.words for term in self.random if term.kind.is_grouping} | {"treatment": "treatments"}

    @property
    def regressions(self) -> list[Term]:
        """The last columns of X: the method's own slopes, and then the covariates."""
        covariates = self.sample.covariates.items()
        return [
            *(term for term in self.fixed if term.kind.is_regression),
            *(regression(name, f"covariate {quoted(name)}", x, TermKind.COVARIATE) for name, x in covariates),
        ]

    def fixed_columns(self) -> tuple[Matrix, Floats]:
        """X, and the line of it at which means are taken, or that of each mean."""
        terms = [*(term for term in self.fixed if not term.kind.is_regression), *self.regressions]
        columns = side_by_side([np.zeros((self.sample.n, 0)), *(term.columns for term in terms)])
        reference = np.concatenate([np.zeros(0), *(term.reference_row for term in terms)])
        return columns, reference + self._added(terms) if self.is_pooled else reference

    def problem(self) -> tuple["Model", Problem]:
        """The engine's form, and the model less any optional terms that had to go."""
        sample, (fixed, reference) = self.sample, self.fixed_columns()
        self._check_regressions(fixed)
        terms = tuple(term.columns for term in self.random)
        stated = MixedModel(sample.y, *self._treatments, fixed, reference, terms, self.residual.structure)
        if any(term.adds is not None for term in self.random):
            stated = replace(stated, carried=self._added(self.random))
        problem = Problem(replace(stated, of_means=np.zeros(sample.t, dtype=np.intp)) if self.is_pooled else stated)
        flaws = {self.random[k]: flaw for k, flaw in problem.flaws().items()} if self.random else {}
        if further := [term for term, flaw in flaws.items() if flaw == "confounded" and term.name.startswith(BLOCKED)]:
            return self._with_fixed(further).problem()
        for term, flaw in flaws.items():
            if not term.optional:
                raise TrialError(
                    _FLAWS[flaw].format(term.words),
                    code=Fault.NOT_ESTIMABLE,
                    option="strata" if term.kind is TermKind.STRATUM else None,
                )
        return self.without(list(flaws)).problem() if flaws else (self, problem)

    def _with_fixed(self, blocks: list[Term]) -> "Model":
        """Further blocks that have no variance to estimate. If they part the treatments, the design is disconnected.

        Those that only put whole replicates together are in the model already.
        """
        sample = self.sample
        names = tuple(term.name for term in blocks if not determines(sample.labels("rep"), sample.factor(term.name)))
        random = tuple(term for term in self.random if term not in blocks)
        return replace(self, random=random, fixed=(*self.fixed, *_fixed_blocks(sample, names)))

    def _check_regressions(self, fixed: Matrix) -> None:
        if not (terms := self.regressions):
            return
        dependent = dependent_columns(*self._treatments, fixed)[-len(terms) :]
        for term, aliased in zip(terms, dependent, strict=True):
            if aliased or np.ptp(term.columns) == 0:
                raise TrialError(
                    f"The {term.words} says nothing beyond treatments, replicates, blocks and other "
                    "covariates, so its slope cannot be estimated.",
                    code=Fault.NOT_ESTIMABLE,
                    option="covariates" if term.kind is TermKind.COVARIATE else None,
                )

    @property
    def block_groups(self) -> Ints | None:
        """The sets of treatments that never share a random block, even through others; None if there is one set."""
        return next(iter(self.parting_blocks.values()), None)

    @cached_property
    def parting_blocks(self) -> dict[str, Ints]:
        """Those sets, by each block factor that has several."""
        if self.random_treatments.any() or self.is_pooled:
            return {}
        roles = [term.name for term in self.random if term.role == "block" or str(term.role).startswith(BLOCKED)]
        found = {role: linked_groups(self.sample.treatment, self.sample.factor(role)) for role in roles}
        return {role: groups for role, groups in found.items() if groups.any()}

    @property
    def has_upper_stratum(self) -> bool:
        """Whether some fixed treatments are compared only between groups of plots, and so on fewer df."""
        has_strata = any(term.kind is TermKind.STRATUM for term in self.random)
        return (has_strata and not self.random_treatments.any()) or self.block_groups is not None

    @property
    def of_errors(self) -> tuple[str, ...]:
        constant = "constant treatments left out of the error" if self.sample.constant.any() else ""
        return tuple(filter(None, [self.residual.words, constant]))

    @property
    def _treatments_in_words(self) -> str:
        return next((term.words for term in self.fixed if term.kind is TermKind.EFFECTS), "treatments")

    def in_words(self) -> str:
        fixed, random = ([term.words for term in terms if term.kind.is_grouping] for terms in (self.fixed, self.random))
        (random if self.random_treatments.any() else fixed).insert(0, self._treatments_in_words)
        if self.options.checks:
            fixed.append("checks")
        fixed += [f"covariate {name}" for name in self.sample.covariates]
        parts = [f"{kind}: {', '.join(words)}" for kind, words in (("fixed", fixed), ("random", random)) if words]
        return "; ".join([*parts, *self.of_errors, *([f"on {self.sample.scale}"] if self.sample.scale else [])])


def state(sample: Sample, options: ModelOptions, *, fixed_blocks: bool = False, pooling: bool = False) -> Model:
    """Treatments, replicates and block factors as the shared options ask.

    A method that is `pooling` can take the high interactions of an unreplicated factorial as its error.
    """
    model = _with_blocks(sample, options, fixed_blocks)
    if (cross := sample.pooled) is None:
        if sample.n == sample.t:
            raise without_replication(sample)
        return model
    if not pooling or options.treatments == "random":
        message = (
            "No degrees of freedom are left for error, since the factorial has one plot of each combination. "
            "Block REML, with fixed treatments, can take its high interactions as the error."
        )
        raise TrialError(message, code=Fault.NOT_ESTIMABLE)
    words = "main effects" if cross.order == 1 else "main effects, interactions of two factors"
    effects = cross.model_matrix(sample.code)
    return model.plus(fixed=(Term("effects", words, effects[sample.treatment], TermKind.EFFECTS, adds=effects),))


def _with_blocks(sample: Sample, options: ModelOptions, fixed_blocks: bool) -> Model:
    blocks = sample.block_names(options.blocks)
    random_treatments, checks = _random_treatments(sample, options)
    model = Model(
        sample=sample, options=replace(options, blocks=blocks, checks=checks), random_treatments=random_treatments
    )
    model = model.plus(random=_strata(sample))
    if fixed_blocks:
        holds_replicates = not blocks or any(map(nested_in, blocks)) or options.reps == "ignore"
        return model.plus(
            fixed=(*(() if holds_replicates else _fixed_replicates(sample)), *_fixed_blocks(sample, blocks))
        )
    if options.reps == "random":
        model = model.plus(random=(block_term("rep", sample.factor("rep")),))
    elif options.reps == "fixed":
        model = model.plus(fixed=_fixed_replicates(sample))
    # Rows and columns that nobody asked for may group nothing, and blocks may be the main plots over again.
    optional = options.blocks is None and (not sample.has("block") or bool(sample.strata))
    terms = (block_term(name, sample.factor(name), optional=optional and name in BLOCK_FACTORS) for name in blocks)
    return model.plus(random=tuple(sorted(terms, key=lambda term: term.optional)))


def needed_blocks(model: Model) -> tuple[str, ...]:
    """The block factors of a method that cannot do without."""
    if not model.options.blocks:
        way = f", or rows and columns: name them with {named('block')}, or {named('row')} and {named('col')}"
        if model.sample.has("row"):
            way = f". If the trial has any, name them with {named('block')} or {named('blocks')}"
        raise TrialError(f"This analysis needs incomplete blocks{way}.", code=Fault.LAYOUT, option="block")
    return model.options.blocks


def _random_treatments(sample: Sample, options: ModelOptions) -> tuple[Mask, tuple[str, ...]]:
    """Which treatments are random, and the checks that stay fixed among them."""
    for name in options.checks or ():
        check_treatment(name, sample.trial.treatments, "checks", sample.treatment_labels)
    if options.treatments == "fixed":
        return np.zeros(sample.t, dtype=bool), ()
    checks = marked_checks(sample.trial) if options.checks is None else options.checks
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
    return (Term("rep", factor_words("rep"), columns, TermKind.BLOCK, np.full(count - 1, 1 / count)),)


def _fixed_blocks(sample: Sample, blocks: tuple[str, ...]) -> tuple[Term, ...]:
    """Means average equally over the blocks of one factor; with several, within replicates and then over them."""
    rep, terms = sample.labels("rep"), []
    for name in blocks:
        codes = sample.factor(name)
        home = np.zeros(codes.max() + 1, dtype=np.intp)
        home[codes] = rep if len(blocks) > 1 and nested_in(name) else 0
        terms.append(replace(block_term(name, codes), reference=1 / (np.bincount(home)[home] * (home.max() + 1))))
    if len(blocks) > 1:
        columns = side_by_side([term.columns for term in terms])
        gram, line = dense(columns.T @ columns), np.concatenate([term.reference_row for term in terms])
        if np.abs(gram @ np.linalg.lstsq(gram, line)[0] - line).max() > 1e-8:
            # No plots add up to that average, as when factors overlap unevenly. The average over plots always exists.
            terms = [replace(term, reference=np.asarray(term.columns.mean(axis=0))) for term in terms]
    return tuple(terms)
