"""A factorial with one plot of each combination has no error, unless its high interactions are taken for one."""

import numpy as np

from fieldtrial.engine.linalg import Ints, dense, indicator
from fieldtrial.errors import Notice
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.fraction import FractionCross
from fieldtrial.results.notices import FitCode
from fieldtrial.words import counted

_FEW_DF = 4


def pooled_cross(
    cross: FactorCross, code: Ints, treatment: Ints, blocks: list[Ints], spent: int
) -> FractionCross | None:
    """With the interactions of two factors if those leave any error, and else with the main effects alone.

    `code` has each treatment's place among those observed. Covariates have `spent` some df.
    """
    if len(cross.varying) < 2 or cross.nesting:
        return None
    for order in (2, 1):
        found = FractionCross(cross.factors, cross.controls, cross.untested, order=order)
        columns = np.hstack([found.model_matrix(code)[treatment], *(dense(indicator(codes)) for codes in blocks)])
        if len(treatment) - np.linalg.matrix_rank(columns) > spent:
            return found
    return None


def on_pooling(cross: FractionCross, df: float) -> Notice:
    pooled = "all its interactions" if cross.order == 1 else "its interactions of three or more factors"
    few = counted(round(df), "degree")
    weak = f" With {few} of freedom for it, only very large effects can be found." if df < _FEW_DF else ""
    text = (
        f"The factorial has one plot of each combination, so {pooled} are taken as the error.{weak} If those "
        "interactions are real, the tests are too timid. Each combination's mean is fitted from the other terms."
    )
    return Notice(FitCode.POOLED, text)
