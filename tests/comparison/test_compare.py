import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldtrial as ft
from fieldtrial import limits
from tests import trials
from tests.kinds import KINDS


@pytest.fixture(scope="module")
def trial():
    return trials.trial_of(trials.lattice_square(5, 3, semi=True, seed=2))


@pytest.fixture(scope="module")
def comparison(trial):
    return ft.compare(trial, "y", method="average")


def test_the_average_is_equal_with_variances_less_the_disagreement(comparison):
    members = [comparison.fits[name].pairs() for name in ("reml", "ar1", "spline")]
    found = comparison.recommended.pairs()
    assert_allclose(found["difference"], np.mean([pairs["difference"] for pairs in members], axis=0), atol=1e-9)
    variances = np.mean([pairs["se"] ** 2 for pairs in members], axis=0)
    disagreement = np.mean([(pairs["difference"] - found["difference"]) ** 2 for pairs in members]) / variances.mean()
    assert_allclose(found["se"] ** 2, variances * (1 - min(disagreement, 0.1)))
    assert np.linalg.eigvalsh(comparison.recommended.covariance).min() > 0
    assert comparison.recommended.means["mean"].mean() == pytest.approx(comparison.fits["reml"].means["mean"].mean())
    parts = comparison.recommended.diagnostics.plots
    assert_allclose(
        parts["treatment"].map(comparison.recommended.means["mean"]) + parts["trend"] + parts["residual"],
        parts["observed"],
    )


def test_the_table(comparison):
    table, fits = comparison.table, comparison.fits
    assert list(table.index) == [*fits, "recommended"]
    assert list(table["aic"].dropna().index) == ["rcbd", "reml", "sar_reml", "ar1"]
    assert table.loc["ar1", "aic"] == pytest.approx(8 - 2 * fits["ar1"].log_likelihood)
    assert_allclose(table["efficiency"], (fits["rcbd"].average_sed / table["sed"]) ** 2)
    assert table.loc["yates", "rank_agreement"] == pytest.approx(
        stats.spearmanr(fits["yates"].means["mean"], comparison.recommended.means["mean"])[0]
    )
    tops = [set(fit.means["mean"].nlargest(3).index) for fit in (fits["rcbd"], comparison.recommended)]
    assert table.loc["rcbd", "top_agreement"] == len(tops[0] & tops[1]) / 3


def test_the_blend_is_recommended_and_the_average_is_still_to_be_had(trial, comparison):
    usual, three = ft.compare(trial, "y"), ft.compare(trial, "y", methods=("reml", "ar1", "spline"))
    assert usual.recommended is usual.fits["blend"]
    assert three.recommended.method == comparison.recommended.method == "average"
    assert three.recommended.means.equals(comparison.recommended.means)
    assert ft.compare(trial, "y", methods="rcbd", method="average").recommended.means.equals(three.recommended.means)


def test_the_average_keeps_its_covariates_and_blames_no_method_that_was_not_asked_for(trial):
    comparison = ft.compare(trial, "y", methods=("reml", "ar1"), covariates="stand")
    slopes = [fit.to_dict()["covariates"]["stand"]["slope"] for fit in comparison.fits.values()]
    assert comparison.recommended.parameter_table.at["slope of stand", "estimate"] == pytest.approx(np.mean(slopes))
    assert "covariate stand" in comparison.recommended.model
    assert comparison.recommended.warnings == []


def test_a_methods_judged_error_is_the_blends_variance_and_their_squared_distance(comparison):
    blend = comparison.fits["blend"].pairs()
    for name, fit in comparison.fits.items():
        squares = blend["se"] ** 2 + (fit.pairs()["difference"] - blend["difference"]) ** 2
        assert comparison.table.at[name, "judged_sed"] == pytest.approx(np.sqrt(squares.mean()))


def test_with_no_coordinates_it_is_block_reml():
    comparison = ft.compare(trials.trial_of(trials.bib()), "y")
    assert comparison.recommended is comparison.fits["reml"]
    assert set(comparison.left_out) == {"papadakis", "sar", "sar_reml", "ar1", "spline", "blend"}
    assert "no coordinates" in comparison.table.loc["ar1", "note"]


def test_a_trial_too_small_for_spatial_models_gets_the_blend_or_else_block_reml():
    trial = trials.trial_of(trials.row_column(1, 6, 3))
    assert ft.compare(trial, "y").recommended.method == "blend"
    comparison = ft.compare(trial, "y", methods=("reml", "ar1", "spline"))
    assert comparison.recommended is comparison.fits["reml"]
    assert "10 degrees of freedom" in comparison.verdict
    assert any("too few" in warning for warning in comparison.fits["ar1"].warnings)


def test_a_method_can_be_named(trial):
    comparison = ft.compare(trial, "y", method="yates", methods=("rcbd", "reml"))
    assert comparison.recommended is comparison.fits["yates"]
    with pytest.raises(ft.TrialError, match="ar1 cannot be fitted"):
        ft.compare(trials.trial_of(trials.bib()), "y", method="ar1")


def test_a_method_too_large_for_the_trial_is_left_out_with_the_reason(trial, monkeypatch):
    monkeypatch.setattr(limits, "UNKNOWNS", 10)
    comparison = ft.compare(trial, "y")
    assert "too large" in comparison.left_out["ar1"]
    assert comparison.recommended.options["members"] == ("reml", "spline")
    assert any("AR1" in warning for warning in comparison.recommended.warnings)


def test_it_is_plain_json_and_survives_pickling(trial):
    comparison = ft.compare(trial, "y")
    copy = pickle.loads(pickle.dumps(comparison))
    assert json.loads(json.dumps(comparison.to_dict(), allow_nan=False)) == copy.to_dict()
    assert comparison.verdict in str(copy)


@pytest.mark.parametrize("seed", range(40))
def test_any_small_ragged_trial_gives_sound_numbers_or_a_clear_refusal(seed):
    rng = np.random.default_rng(seed)
    rows, cols, reps = rng.integers(1, 5), rng.integers(2, 6), rng.integers(2, 4)
    plots = trials.row_column(rows, cols, reps, seed=seed, lost=rng.integers(rows * cols * reps // 3))
    if seed % 3 == 0:
        plots["y"] = (plots["y"] / 8).round()  # scores with many ties
    if seed % 4 == 0:
        plots["row"] = (plots["row"] - 1) % rows + 1
    try:
        comparison = ft.compare(trials.trial_of(plots), "y", treatments="random" if seed % 5 == 0 else "fixed")
    except ft.TrialError:
        assert np.ptp(plots["y"].dropna()) <= 1 or plots["y"].count() <= 8
        return
    json.dumps(comparison.to_dict(), allow_nan=False)
    for fit in (*comparison.fits.values(), comparison.recommended):
        assert fit.converged or (fit.n <= 15 and "did not converge" in fit.warnings[0])
        assert fit.method in str(fit)
        assert (fit.means["se"].dropna() > 0).all()
        assert fit.pairs("tukey")["p"].dropna().between(0, 1).all()


def test_values_copied_with_a_step_between_replicates_get_no_recommendation():
    book = b"rep,row,col,gen,y\n1,1,1,A,4.1\n1,1,2,B,5\n1,1,3,C,6.1\n2,2,1,C,6.3\n2,2,2,A,\n2,2,3,B,5.2\n"
    with pytest.raises(ft.TrialError, match="fit every plot exactly"):
        ft.compare(ft.read(book, traits="y"))
    assert ft.compare(ft.read(book, traits="y"), method="sar").recommended.method == "sar"


def test_a_treatment_is_called_a_check_exactly_when_it_is_held_fixed(tmp_path):
    trial = ft.Trial.from_frame(KINDS["augmented"].frame())
    unasked, asked = (ft.compare(trial, "yield", treatments=kind) for kind in ("fixed", "random"))
    assert asked.predicted is asked.recommended
    for comparison, checks in ((unasked, ("T00", "T01", "T02")), (asked, ())):
        means = pd.read_csv(ft.write_report(comparison, tmp_path).with_name("means.csv"))
        assert (
            tuple(means.loc[means["check"], "treatment"].unique()) == comparison.predicted.options["checks"] == checks
        )
    (notice,) = (each for each in asked.recommended.notices if each.code == "unmarked_checks")
    assert "'T00', 'T01' and 'T02' may be checks" in notice.text
    followed = ft.compare(trial, "yield", treatments="random", **notice.advice)
    pd.testing.assert_frame_equal(followed.recommended.means, unasked.predicted.means)
    assert followed.to_dict()["p"] == unasked.to_dict()["p"]
    for fit in (followed.recommended, ft.reml(trial, "yield", treatments="random", checks=())):
        assert "unmarked_checks" not in [each.code for each in fit.notices]
