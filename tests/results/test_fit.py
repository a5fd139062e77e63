import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldtrial as ft
from tests import trials


@pytest.fixture(scope="module")
def plots():
    return trials.row_column(2, 3, 5, seed=1, lost=2).drop(columns=["row", "col"])


@pytest.fixture(scope="module")
def groups(plots):
    return [values.dropna().to_numpy() for _, values in plots.groupby("treatment")["y"]]


@pytest.fixture(scope="module")
def one_way(plots):
    return ft.rcbd(trials.trial_of(plots), "y", reps="ignore")


def test_the_test_of_treatments_is_scipys(one_way, groups):
    assert_allclose([one_way.test["f"], one_way.test["p"]], stats.f_oneway(*groups))


def test_tukey_is_scipys(one_way, groups):
    assert_allclose(one_way.pairs("tukey")["p"], stats.tukey_hsd(*groups).pvalue[np.triu_indices(6, 1)], rtol=1e-4)


def test_dunnett_is_scipys(one_way, groups):
    peer = stats.dunnett(*groups[1:], control=groups[0], rng=1)
    found = one_way.against("T000")
    assert_allclose(found["difference"] / found["se"], peer.statistic)
    assert_allclose(found["p"], peer.pvalue, atol=1e-3)


def test_intervals_lsd_and_cv_of_complete_blocks():
    plots = trials.row_column(2, 3, 4)
    fit = ft.rcbd(trials.trial_of(plots), "y")
    table = plots.pivot(index="treatment", columns="rep", values="y").to_numpy()
    error = np.sum((table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()) ** 2) / 15
    assert_allclose(fit.means[["lower", "upper"]].T, stats.t.interval(0.95, 15, table.mean(axis=1), np.sqrt(error / 4)))
    assert fit.lsd(0.01) == pytest.approx(stats.t.ppf(0.995, 15) * np.sqrt(error / 2))
    assert fit.cv == pytest.approx(100 * np.sqrt(error) / table.mean())
    assert fit.efficiency == pytest.approx(1)
    assert_allclose(fit.means["unadjusted"], table.mean(axis=1))


def test_a_contrast_of_two_is_their_pair():
    fit = ft.reml(trials.trial_of(trials.row_column(lost=4)), "y")
    found = fit.contrasts({"first two": {"T000": 1, "T001": -1}}).iloc[0]
    assert_allclose(found[["estimate", "se", "df", "p"]].astype(float), fit.pairs().iloc[0, 2:].astype(float))
    with pytest.raises(ft.TrialError, match="no treatment 'T0001'"):
        fit.contrasts({"typo": {"T0001": 1}})


def test_results_say_which_inference_was_used():
    small, large = trials.trial_of(trials.row_column()), trials.trial_of(trials.row_column(22, 25, 2))
    found = [ft.reml(small, "y"), ft.ml(small, "y"), ft.reml(large, "y"), ft.reml(small, "y", treatments="random")]
    assert [fit.to_dict()["inference"] for fit in found] == ["kenward-roger", "residual", "residual", "residual"]


def test_the_forms_a_fit_is_shown_in():
    plots = trials.row_column(lost=2)
    fit = ft.yates(trials.trial_of(plots.replace({"treatment": {"T001": "<b>1</b>"}})), "y")
    stored = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (stored["format_version"], stored["n"], stored["log_likelihood"], stored["heritability"]) == (
        1,
        70,
        None,
        None,
    )
    assert "Analysis of variance" in str(fit)
    assert f"{fit.means.loc['<b>1</b>', 'mean']:.3f}" in next(
        line for line in str(fit).splitlines() if "<b>1</b>" in line
    )
    assert "&lt;b&gt;1&lt;/b&gt;" in fit._repr_html_()
    assert "<b>" not in fit._repr_html_()
    data = fit.to_xarray()
    assert float(data["mean"].sel(treatment="T002")) == stored["means"]["T002"]["mean"]
    assert float(data["covariance"].sel(treatment="T002", other="T002")) == pytest.approx(
        stored["means"]["T002"]["se"] ** 2
    )
    assert data["residual"].shape == (1, 12, 6)
