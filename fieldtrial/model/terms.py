"""The parts of a model. What is done with a term depends on its kind, and never on its name."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from fieldtrial.engine.linalg import Floats, Ints, Matrix, indicator
from fieldtrial.layout.nesting import factor_words


class TermKind(Enum):
    BLOCK = auto()  # groups of plots that the ground makes alike
    STRATUM = auto()  # groups of plots that were treated as one, such as main plots
    EFFECTS = auto()  # the main effects and interactions that stand in for the treatments
    NEIGHBOURS = auto()  # what each treatment does to the plots beside it
    SMOOTH = auto()  # a part of a surface over the field
    SLOPE = auto()  # a regression on a column that the method makes
    COVARIATE = auto()  # a regression on a trait

    @property
    def is_grouping(self) -> bool:
        return self in (TermKind.BLOCK, TermKind.STRATUM, TermKind.NEIGHBOURS)

    @property
    def is_regression(self) -> bool:
        return self in (TermKind.SLOPE, TermKind.COVARIATE)


@dataclass(frozen=True, eq=False)
class Term:
    """Some columns of X, or one Z_k. `name` is its key in `Fit.parameters`, and `words` go in sentences."""

    name: str
    words: str
    columns: Matrix  # (n, m)
    kind: TermKind
    reference: Floats | None = None  # (m,) the line of a fixed term at which means are taken; by default zero
    optional: bool = False  # a random term to leave out if the data cannot tell its variance
    role: str | None = None  # the column of the layout that it stands for
    adds: Floats | None = None  # (t, m) what its columns add to each treatment's mean, besides any `reference`

    @property
    def reference_row(self) -> Floats:
        return np.zeros(self.columns.shape[1]) if self.reference is None else self.reference


def block_term(role: str, codes: Ints, *, optional: bool = False) -> Term:
    """An effect for each replicate, block, row or column, or each level of a further blocking column."""
    return Term(role, factor_words(role), indicator(codes), TermKind.BLOCK, optional=optional, role=role)


def regression(name: str, words: str, values: Floats, kind: TermKind) -> Term:
    """One slope. Means are taken where the values are at their mean."""
    return Term(name, words, (values - values.mean())[:, None], kind)
