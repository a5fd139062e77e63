import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fieldtrial.engine.inference import multiplicity


@pytest.mark.parametrize("means", [3, 16, 400])
def test_tukey_is_scipys_studentised_range(means):
    t, df = np.array([0.3, 1.5, 2.5, 3.2, 4.0, 5.0, 9.0]), np.array([1.0, 2.5, 7, 46.9, 300, 30, 5])
    assert_allclose(multiplicity.tukey(t, df, means), stats.studentized_range.sf(t * 2**0.5, means, df), rtol=2e-4)


@pytest.mark.parametrize("df", [1, 4, 60, 9000])
def test_tukey_for_two_means_is_the_t_test_far_into_the_tail(df):
    t = np.array([0, 0.1, 1, 2, 5, 12, 25])
    assert_allclose(multiplicity.tukey(t, np.full(len(t), df), 2), 2 * stats.t.sf(t, df), rtol=1e-4)


def test_dunnett_meets_his_table():
    """Two-sided 5% points for 20 df (Dunnett, 1964, table II), which are printed to two decimals."""
    for comparisons, point in {1: 2.09, 2: 2.38, 5: 2.73, 9: 2.95}.items():
        correlation = (1 + np.eye(comparisons)) / 2
        p = multiplicity.dunnett(np.full(comparisons, point), np.full(comparisons, 20.0), correlation)
        assert_allclose(p, 0.05, atol=7e-4)


def test_dunnett_with_unequal_replication_is_the_multivariate_t():
    variances = 1 / np.array([2, 3, 8, 5])
    covariance = np.diag(variances) + 1 / 4
    correlation = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    t = np.array([1.0, -2.0, 2.6, 3.3])
    law = stats.multivariate_t(shape=correlation, df=14, seed=1)
    expected = [1 - law.cdf(np.full(4, x), lower_limit=np.full(4, -x), maxpts=200_000) for x in np.abs(t)]
    assert_allclose(multiplicity.dunnett(t, np.full(4, 14.0), correlation), expected, atol=2e-4)


def test_holm_and_false_discovery():
    p = np.array([0.04, 0.001, 0.03, 0.5, 0.011])
    assert_allclose(multiplicity.holm(p), [0.09, 0.005, 0.09, 0.5, 0.044])
    assert_allclose(multiplicity.false_discovery(p), stats.false_discovery_control(p))
