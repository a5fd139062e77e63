"""`variances=`: what it can name, what it does with constant treatments, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.engine import optimise
from fieldtrial.model.constant import constant_treatments
from tests import small_trials


def codes(fit):
    return [notice.code for notice in fit.notices]


@pytest.fixture
def noisy():
    plots = small_trials.with_noisy_treatments(np.random.default_rng(1), grid=True)
    return plots.assign(origin=np.where(plots["treatment"] < "D", "wild", "bred"))


def test_a_group_may_be_text_numbers_the_checks_or_written_once(noisy):
    is_wild = noisy["origin"] == "wild"
    expected = ft.reml(ft.Trial.from_frame(noisy), "y", variances="ORIGIN")
    assert expected.parameters["residual wild"] > 20 * expected.parameters["residual bred"]
    assert "an error variance for each level of origin" in expected.model
    for name, column in (
        ("origin", noisy["origin"].where(noisy["rep"] == 2, "")),
        ("class", is_wild + 1),
        ("check", is_wild.map({True: "yes", False: "no"})),
    ):
        trial = ft.Trial.from_frame(noisy.drop(columns="origin").assign(**{name: column}), treatment="treatment")
        assert ft.reml(trial, "y", variances=name).means["se"].tolist() == pytest.approx(expected.means["se"].tolist())


@pytest.mark.parametrize(
    ("cell", "options", "words"),
    [
        ("bred", {"variances": "orign"}, "did you mean 'origin'"),
        ("other", {"variances": "origin"}, "must put each treatment in one group, but 'H' has 'other' and 'bred'"),
        ("bred", {"variances": ["origin", "rep"]}, "takes one name"),
        ("bred", {"variances": "origin", "family": "poisson"}, "cannot go with"),
    ],
)
def test_what_is_refused(noisy, cell, options, words):
    noisy.loc[noisy["treatment"].eq("H").idxmax(), "origin"] = cell
    with pytest.raises(ft.TrialError, match=words) as caught:
        ft.reml(ft.Trial.from_frame(noisy), "y", **options)
    assert caught.value.option == "variances"


def test_methods_that_cannot_weight_plots_are_left_out_with_the_reason(noisy):
    comparison = ft.compare(ft.Trial.from_frame(noisy), "y", variances="origin")
    assert {"rcbd", "reml", "spline"} <= set(comparison.fits)
    for name in ("papadakis", "sar", "sar_reml", "ar1", "blend"):
        assert "needs one error variance for all plots" in comparison.left_out[name]
    assert comparison.fits["rcbd"].anova is None
    assert np.isnan(comparison.recommended.efficiency)


def test_a_treatment_on_one_plot_gets_the_largest_variance(noisy):
    noisy.loc[noisy["treatment"].eq("H") & noisy["rep"].gt(1), "y"] = np.nan
    fit = ft.reml(ft.Trial.from_frame(noisy), "y", variances="treatment", blocks=())
    assert "variance_borrowed" in codes(fit)
    assert fit.means["se"].idxmax() == "H"


def test_no_treatment_that_varies_gets_a_mean_without_error():
    rng, bounded = np.random.default_rng(3), []
    for _ in range(8):
        plots, _ = small_trials.blocks(rng, 6, 3)
        fit = ft.reml(ft.Trial.from_frame(plots.assign(y=rng.normal(20, 1, 18))), variances="treatment")
        bounded += [min(fit.parameters.values())] if "boundary" in codes(fit) else []
    assert len(bounded) >= 3
    assert min(bounded) > 0.005
    assert np.median(bounded) > 0.02


def test_a_fit_that_does_not_converge_gives_way_to_one_variance(noisy, monkeypatch):
    trial = ft.Trial.from_frame(noisy)
    monkeypatch.setattr(optimise, "_MOST_STEPS", 1)
    with pytest.warns(UserWarning, match="separate variances did not converge"):
        fit = ft.rcbd(trial, "y", variances="treatment")
    assert (fit.converged, list(fit.parameters)) == (False, ["residual"])
    assert "for each treatment" not in fit.model
    pd.testing.assert_frame_equal(fit.means, ft.rcbd(trial, "y").means)


@pytest.mark.parametrize("method", ["rcbd", "reml", "ml", "papadakis", "sar", "ar1", "spline", "blend", "average"])
def test_constant_treatments_change_nothing_for_the_others(method):
    plots = small_trials.with_constant_checks(np.random.default_rng(2), grid=True)
    trial = ft.Trial.from_frame(plots)

    def fitted(trial, **options):
        if method == "average":
            return ft.compare(trial, method=method, methods="reml", **options).recommended
        return getattr(ft, method)(trial, **options)

    fit, alone = fitted(trial, variances="varying"), fitted(trial.without(trial.plots.index[plots["treatment"] < "C"]))
    pd.testing.assert_frame_equal(fit.means[2:], alone.means[2:])
    assert fit.means.loc[["A", "B"], ["mean", "se", "lower", "n"]].to_numpy().tolist() == [
        [0, 0, 0, 4],
        [100, 0, 100, 4],
    ]
    assert (fit.n, fit.lsd(), fit.sed_range) == (32, pytest.approx(alone.lsd()), pytest.approx(alone.sed_range))
    assert fit.pairs().set_index(["a", "b"]).at[("A", "C"), "se"] == pytest.approx(alone.means.at["C", "se"])
    assert fit.test["p"] < 1e-6 or "level_undetermined" in codes(fit)
    assert fit.diagnostics.plots["observed"].tolist() == plots["efficacy"].tolist()


@pytest.mark.parametrize("adjust", ["none", "tukey", "holm"])
@pytest.mark.parametrize("variances", ["varying", "treatment"])
def test_constants_differ_exactly_when_their_values_do(adjust, variances):
    plots = small_trials.with_constant_checks(np.random.default_rng(2))
    plots.loc[plots["treatment"] == "C", "efficacy"] = 100
    fit = ft.reml(ft.Trial.from_frame(plots), variances=variances)
    p = fit.pairs(adjust).set_index(["a", "b"])["p"]
    assert (p["A", "B"], p["B", "C"]) == (pytest.approx(0, abs=1e-9), pytest.approx(1))
    assert fit.against("A")["p"].max() < 0.05
    assert fit.means.at["A", "note"] == "the same on every plot"


def test_a_single_method_only_advises_on_constants():
    trial = ft.Trial.from_frame(small_trials.with_constant_checks(np.random.default_rng(2)))
    fit = ft.reml(trial)
    (notice,) = (each for each in fit.notices if each.code == "constant_treatments")
    assert "every plot of 'A' and 'B'" in notice.text
    assert fit.means.at["A", "se"] > 0 == ft.reml(trial, **notice.advice).means.at["A", "se"]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(5, 0.7, n).round(),
        lambda rng, n: 5 * rng.normal(17, 1, n).round(),
        lambda rng, n: rng.poisson(0.7, n).astype(float),
    ],
    ids=["scores", "heights to the nearest 5", "low counts"],
)
def test_ties_by_chance_are_seldom_taken_for_constants(draw):
    rng, treatment = np.random.default_rng(4), np.repeat(np.arange(20), 3)
    values = [draw(rng, 60) for _ in range(200)]
    assert np.mean([(np.ptp(y.reshape(20, 3), axis=1) == 0).any() for y in values]) > 0.5
    assert np.mean([constant_treatments(y, treatment).any() for y in values]) < 0.12
