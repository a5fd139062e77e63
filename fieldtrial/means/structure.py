"""Which kind of cross some treatments form: a full one, one with a nested factor, or a fraction."""

from dataclasses import replace

import pandas as pd

from fieldtrial.columns.table.factors import is_fraction, nested_pair
from fieldtrial.layout.trial import Trial, origin_of
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.fraction import FractionCross
from fieldtrial.means.nested import NestedCross


def cross_of_factors(factors: pd.DataFrame, controls: tuple[str, ...]) -> FactorCross:
    inside = factors.drop(index=list(controls))
    levels = [inside[name].to_numpy(object) for name in inside]
    if pair := nested_pair(levels, beside_controls=bool(controls)):
        return NestedCross(factors, controls, outer=inside.columns[pair[0]], inner=inside.columns[pair[1]])
    return FractionCross(factors, controls) if is_fraction(levels) else FactorCross(factors, controls)


def cross_of_trial(trial: Trial) -> FactorCross:
    if (factors := trial.factors).shape[1] == 1:
        return FactorCross(factors, (), tuple(factors) if origin_of(trial).unreplicated else ())
    return replace(cross_of_factors(factors, trial.controls), untested=origin_of(trial).unreplicated)
