"""The test for competition between neighbouring plots, which `compare` makes wherever it can.

The neighbour model costs precision where there is no competition. So it is never used unasked, and is advised only on
strong evidence: a patchy field makes the test somewhat bold.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from fieldtrial.engine.faults import if_possible
from fieldtrial.errors import Notice
from fieldtrial.findings.sentences import p_in_words
from fieldtrial.methods.table import COMPETITION
from fieldtrial.model.fitting import maximise
from fieldtrial.model.model import state
from fieldtrial.model.neighbours import ALONG_WORDS, neighbour_term, neighbour_test, with_neighbours
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.options.advice import Advice
from fieldtrial.options.roles import AXES
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Competition

_STRONG = 0.001  # p
_MOST_TREATMENTS = 150  # the test's cost grows with their cube
_LEAST_DF = 8  # for error


def tested(block_reml: Fit, options: ModelOptions, axes: Iterable[str] = AXES) -> Competition | None:
    """Along the rows or the columns, whichever shows more. The p allows for having tried both."""
    trial, without = block_reml.trial, block_reml.log_likelihood
    if "row" not in trial.plots or len(trial.treatments) > _MOST_TREATMENTS or without is None:
        return None
    if block_reml.random_treatments or options.is_weighted:
        return None
    sample = Sample(trial, block_reml.trait, options)
    if sample.error_df < _LEAST_DF or np.median(np.bincount(sample.treatment)) < 2 or sample.cross.untested:
        return None
    outcomes = {along: if_possible(partial(_test, sample, options, along, without)) for along in axes}
    if not (tests := {along: test for along, test in outcomes.items() if isinstance(test, dict)}):
        return None
    along = min(tests, key=lambda each: tests[each]["p"])
    return Competition(along, tests[along] | {"p": min(1.0, len(tests) * tests[along]["p"])})


def _test(sample: Sample, options: ModelOptions, along: str, without: float) -> dict[str, float] | None:
    base, _ = state(sample, options).problem()
    optimum = maximise(with_neighbours(base, neighbour_term(sample, along)[0]))
    is_same_but_for_it = len(optimum.model.random) == len(base.random) + 1
    return neighbour_test(optimum, without) if optimum.converged and is_same_but_for_it else None


def on_the_other_way(fitted: Competition, block_reml: Fit | None, options: ModelOptions) -> list[Notice]:
    """A neighbour model along one axis leaves out any competition along the other."""
    if block_reml is None or fitted.along not in AXES:
        return []
    other = tested(block_reml, options, [axis for axis in AXES if axis != fitted.along])
    return on_competition(other, "both" if fitted.test["p"] < _STRONG else None)


def on_competition(found: Competition | None, advised: str | None = None) -> list[Notice]:
    """The model that is `advised` is by default that along which it was found."""
    if found is None or not found.test["p"] < _STRONG:
        return []
    advice = Advice(method=COMPETITION[advised or found.along])
    text = (
        f"The treatments affect the plots beside them {ALONG_WORDS[found.along]} ({p_in_words(found.test['p'])}), so "
        f"these means may not hold for a whole field of one treatment. For such means, use {advice}."
    )
    return [Notice(FitCode.COMPETITION, text, "method", advice=advice)]
