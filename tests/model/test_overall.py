"""The test of treatments where most of them have one plot."""

import numpy as np
import pytest
from scipy import stats

import fieldtrial as ft
from tests import dense, trials


@pytest.mark.parametrize("method", [ft.reml, ft.ar1, ft.spline])
def test_an_augmented_trial_gets_the_exact_test_and_is_told(shared, method):
    fit = method(ft.read(shared / "trials" / "wheat_augmented.txt"), "yield")
    assert fit.test == pytest.approx({"f": 3.20, "df1": 272, "df2": 18, "p": 0.0028}, rel=0.02)
    assert fit.to_dict()["test_basis"] == "intra-block"
    assert "exact F test within blocks" in str(fit)


def test_with_no_blocks_it_is_the_one_way_analysis():
    plots = trials.partially_replicated(twice=15)
    fit = ft.ar1(trials.trial_of(plots), "y")
    assert fit.test_basis == "complete-block"
    assert [fit.test["f"], fit.test["p"]] == pytest.approx(
        list(stats.f_oneway(*plots.groupby("treatment")["y"].agg(list)))
    )


@pytest.mark.parametrize("method", [ft.reml, ft.ar1, ft.spline])
def test_large_differences_are_found_in_partially_replicated_trials(method):
    for seed in range(6):
        plots = trials.partially_replicated(twice=18, seed=seed)
        effects = dense.dummies(plots["treatment"]) @ np.random.default_rng(seed).normal(0, 12, 72)
        assert method(trials.trial_of(plots.assign(y=plots["y"] + effects)), "y").test["p"] < 0.05


def test_a_well_replicated_trial_keeps_its_own_test():
    assert ft.ar1(ft.example()).test_basis == "wald"


@pytest.mark.parametrize("seed", range(8))
def test_equal_means_have_a_p_of_one(seed):
    plots = trials.row_column(2, 3, 4, seed=seed)
    plots["y"] -= plots.groupby("treatment")["y"].transform("mean") - 7.1
    assert ft.rcbd(trials.trial_of(plots), "y").test["p"] == pytest.approx(1)
