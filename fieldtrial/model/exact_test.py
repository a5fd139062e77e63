"""The classical F test of treatments, which the randomisation justifies whatever the field is like."""

from dataclasses import replace
from functools import partial

from fieldtrial.errors import TrialError
from fieldtrial.model import sums_of_squares
from fieldtrial.model.model import Model
from fieldtrial.model.sample import Sample
from fieldtrial.results.overall import Basis, Fallback, FTest

# With fewer df, Kenward-Roger's test was all but powerless for ar1 and too bold for the spline, on augmented,
# partially replicated and gappy trials laid over real fields. For block models it holds much further down.
_TRUSTED_IF_SPATIAL, _TRUSTED_WITH_BLOCKS = 12, 4


def fallback_for(model: Model) -> Fallback:
    return Fallback(partial(exact_test, model), _TRUSTED_IF_SPATIAL if model.is_spatial else _TRUSTED_WITH_BLOCKS)


def exact_test(model: Model, df1: int) -> FTest | None:
    """With the design's blocks fixed, if that tests the same `df1` contrasts; else with none.

    Rows and columns, which any trial has, are eliminated only where they leave enough for the error.
    """
    if model.has_upper_stratum:
        return None
    sample = Sample(model.sample.trial, model.sample.trait, replace(model.options, blocks=None))
    blocks = sample.default_blocks()
    if blocks and (within := _test(sample, blocks, df1)) and (sample.has("block") or within.df2 >= _TRUSTED_IF_SPATIAL):
        return within
    return _test(sample, (), df1)


def _test(sample: Sample, blocks: tuple[str, ...], df1: int) -> FTest | None:
    try:
        fits, first = sums_of_squares.constants(sample, True, blocks)
    except TrialError:  # too large
        return None
    error = fits.residual([*first, *blocks], treatments=True)
    treatments = fits.residual([*first, *blocks], treatments=False) - error
    if treatments.df != df1 or not error.df or not error.squares:
        return None
    return FTest(treatments.mean / error.mean, df1, float(error.df), Basis.WITHIN_BLOCKS if blocks else Basis.UNBLOCKED)
