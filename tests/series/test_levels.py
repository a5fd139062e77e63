"""How often the tests of a series find a difference where there is none.

The manual's table is what this prints: SERIES_RUNS=1000 pytest -s -m slow tests/series/test_levels.py
"""

import os

import numpy as np
import pytest
from scipy import stats

from fieldtrial.engine.series.reml import solve
from fieldtrial.means.f_tests import FTest
from fieldtrial.means.labelled import Means
from fieldtrial.series.linking import LinkedSites
from fieldtrial.series.second_stage import classical_fallback, fixed_problem
from tests.series.simulated import null_series

RUNS = int(os.environ.get("SERIES_RUNS", 200))
ROOM = 2.5 * np.sqrt(0.05 * 0.95 / RUNS)  # for chance
EVERY = {"site": 1, "year": 1, "location": 1}


def rates(runs, levels, locations, years=1, **model):
    """Of the test of treatments, or of the first factor, and of the pairs."""
    rng, overall, pairs = np.random.default_rng(1), [], []
    for _ in range(runs):
        series = LinkedSites.of(null_series(rng, levels, locations, years, **model))
        solution = solve(fixed_problem(series)[0])
        estimates, every = solution.estimates, np.arange(len(series.observed))
        if len(levels) > 1:
            found = FTest.of(estimates.test_of(*series.cross.hypotheses(every)["a"]))
        else:
            rest = {"counts": every, "unadjusted": every, "random": False, "fallback": classical_fallback(solution)}
            found = Means(estimates, series.treatments, every, **rest).test()
        overall.append(found.as_dict()["p"] < 0.05)
        a, b = np.triu_indices(len(estimates.values), 1)
        t = (estimates.values[a] - estimates.values[b]) / np.sqrt(estimates.covariance.of_differences(a, b))
        df = estimates.rule.of(lambda covariance, a=a, b=b: covariance.of_differences(a, b))
        pairs.append(np.mean(2 * stats.t.sf(np.abs(t), df) < 0.05))
    print(f"\n{levels} {years} x {locations} {model}: overall {np.mean(overall):.1%}, pairs {np.mean(pairs):.1%}")
    return np.mean(overall), np.mean(pairs)


@pytest.mark.slow
def test_pairs_keep_their_level_when_years_have_their_own_interaction():
    assert 0.03 < rates(60, {"a": 12}, 3, 2, variances=EVERY)[1] < 0.07


@pytest.mark.slow
@pytest.mark.parametrize("interaction", [0, 1, 4])
@pytest.mark.parametrize("sites", [2, 3, 6])
@pytest.mark.parametrize("treatments", [5, 20])
def test_the_level_at_a_few_sites(treatments, sites, interaction):
    for rate in rates(RUNS, {"a": treatments}, sites, variances={"site": interaction}):
        assert (0.05 - ROOM if interaction == 4 and (treatments - 1) * (sites - 1) >= 8 else 0) <= rate < 0.05 + ROOM


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "locations", "years", "model"),
    [
        ({"a": 12}, 2, 2, {"variances": {}}),
        ({"a": 12}, 2, 2, {"variances": EVERY}),
        ({"a": 12}, 3, 3, {"variances": {}}),
        ({"a": 12}, 3, 3, {"variances": EVERY}),
        ({"a": 12}, 6, 1, {"variances": {}, "missing": 0.4}),
        ({"a": 12}, 6, 1, {"variances": {"site": 1}, "missing": 0.4}),
        ({"a": 3, "b": 4}, 4, 1, {"variances": {"site": 0.5, "factor": 2}}),
    ],
)
def test_the_level_with_years_gaps_or_factors(levels, locations, years, model):
    assert max(rates(RUNS, levels, locations, years, **model)) < 0.05 + ROOM


@pytest.mark.slow
@pytest.mark.parametrize("treatments", [5, 20])
def test_the_level_where_one_of_two_sites_is_far_more_precise(treatments):
    assert max(rates(RUNS, {"a": treatments}, 2, variances={"site": 1}, ratio=16)) < 0.05 + ROOM


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [1, 4])
def test_the_power_at_two_sites(ratio):
    assert rates(RUNS, {"a": 3}, 2, variances={}, ratio=ratio, step=5.5)[0] > 0.85
