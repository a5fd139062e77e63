"""Predicted readings must not make a trial seem more precise than it is."""

import numpy as np
import pytest

from fieldtrial.engine.lost_readings import completed

TREATMENT, REP = np.tile(np.arange(5), 4), np.repeat(np.arange(4), 5)


def mean_squares(values):
    table = values.reshape(4, 5)
    left = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    return 4 * table.mean(axis=0).var(ddof=1), np.sum(left**2) / 12


@pytest.mark.slow
@pytest.mark.parametrize("lasting", [0, 1.5])
def test_with_no_differences_the_two_mean_squares_agree(lasting):
    """About 15% of the readings are lost. With independent dates and no allowance, their ratio is 1.7."""
    rng, weights, found = np.random.default_rng(1), np.full(4, 1 / 4), []
    while len(found) < 400:
        values, lost = rng.normal(size=(20, 4)) + rng.normal(0, lasting, (20, 1)), rng.random((20, 4)) < 0.15
        if lost.sum(axis=1).max() <= 2 and not lost.reshape(4, 5, 4).all(axis=0).any():
            whole = completed(np.where(lost, np.nan, values), TREATMENT, REP)
            treatments, error = mean_squares(whole.values @ weights)
            found.append([treatments, error * whole.inflation(weights), *mean_squares(values @ weights)])
    treatments, error, with_all, its_error = np.mean(found, axis=0)
    assert treatments / error == pytest.approx(with_all / its_error, rel=0.15)
