"""Transformed traits, and the advice to transform one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldtrial as ft
from fieldtrial.methods.table import fitted_alone
from tests import trials

BY_HAND = {
    "log": (lambda y: np.log(y + 1), lambda x: np.exp(x) - 1),
    "sqrt": (lambda y: np.sqrt(y + 1), lambda x: x**2 - 1),
    "logit": (lambda y: np.log((y + 1) / (101 - y)), lambda x: 102 / (1 + np.exp(-x)) - 1),
    "angular": (lambda y: np.arcsin(np.sqrt((y + 1) / 102)), lambda x: 102 * np.sin(x) ** 2 - 1),
}


@pytest.fixture(scope="module")
def plots():
    return trials.lattice_square(3, 4).drop(columns="stand")


@pytest.mark.parametrize("method", fitted_alone(), ids=lambda method: method.name)
def test_every_method_gives_what_it_would_on_the_transformed_column(plots, method):
    asked = method.fit(trials.trial_of(plots), "y", scale="log", shift=1)
    typed = method.fit(trials.trial_of(plots.assign(y=np.log(plots["y"] + 1))), "y")
    assert_allclose(asked.means[["mean", "se"]], typed.means[["mean", "se"]])
    assert typed.back_transformed is None


@pytest.mark.parametrize("scale", BY_HAND)
def test_means_and_limits_come_back_and_errors_follow_the_slope(plots, scale):
    (there, back), fit = BY_HAND[scale], ft.rcbd(trials.trial_of(plots), scale=scale, shift=1)
    means = there(plots["y"]).groupby(plots["treatment"]).mean()
    assert_allclose(fit.means["mean"], means)
    assert_allclose(fit.back_transformed[["mean", "lower", "upper"]], back(fit.means[["mean", "lower", "upper"]]))
    slope = (back(means + 1e-6) - back(means - 1e-6)) / 2e-6
    assert_allclose(fit.back_transformed["se"], slope * fit.means["se"], rtol=1e-6)


def test_proportions_come_back_as_proportions(plots):
    percent, share = (ft.rcbd(trials.trial_of(plots.assign(y=plots["y"] / by)), scale="logit") for by in (1, 100))
    assert_allclose(percent.means["mean"], share.means["mean"])
    assert_allclose(percent.back_transformed, 100 * share.back_transformed)


@pytest.mark.parametrize(("scale", "value"), [("log", 0), ("log", -3.5), ("sqrt", -2), ("logit", 100), ("logit", 0)])
def test_a_value_that_a_scale_cannot_take_is_refused_with_a_shift_that_works(plots, scale, value):
    trial = trials.trial_of(plots.assign(y=plots["y"].round().mask(plots.index == 4, value)))
    with pytest.raises(ft.TrialError, match=f"is {value:g} on plot '{trial.plots.index[4]}'") as caught:
        ft.rcbd(trial, scale=scale)
    shift = float(str(caught.value).rpartition("shift=")[2].rstrip("."))
    assert ft.rcbd(trial, scale=scale, shift=shift).means["se"].notna().all()


def codes(plots, y, **options):
    return {notice.code: notice.text for notice in ft.rcbd(trials.trial_of(plots.assign(y=y)), **options).notices}


def test_a_spread_that_grows_with_the_mean_draws_advice_and_an_even_one_does_not():
    plots, rng = trials.row_column(4, 6, 5).drop(columns="stand"), np.random.default_rng(0)
    level = np.geomspace(5, 300, 24)[plots["treatment"].str[1:].astype(int)]
    logged, counted = level * rng.lognormal(0, 0.3, 120), rng.poisson(level)
    assert 'Try scale="log".' in codes(plots, logged)["uneven_spread"]
    assert 'Try scale="sqrt"' in codes(plots, counted)["uneven_spread"]
    assert not codes(plots, logged, scale="log")
    assert not any(codes(plots, 20 + level + 3 * rng.normal(size=120)) for _ in range(20))


def test_a_limit_that_a_percentage_cannot_have_draws_advice(plots):
    rng = np.random.default_rng(0)
    assert 'scale="angular"' in codes(plots, np.minimum(rng.normal(96, 5, 36).round(), 100))["impossible_limit"]


@pytest.mark.parametrize(("trait", "is_advised"), [("Yield kg", False), ("yield %", True), ("germination", True)])
def test_a_yield_near_100_is_not_taken_for_a_percentage(plots, trait, is_advised):
    values = np.minimum(np.random.default_rng(0).normal(96, 5, 36).round(), 100)
    fit = ft.rcbd(trials.trial_of(plots.assign(**{trait: values})), trait)
    assert any("angular" in warning for warning in fit.warnings) == is_advised
