"""The neighbour model against its mixed-model equations in full, and borders as its neighbours."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fieldtrial as ft
from tests import dense, small_trials


def competing(strength=1.5, seed=1):
    """Four rows of ten treatments, each between two border plots."""
    rng = np.random.default_rng(seed)
    grid = np.pad(small_trials.blocks(rng, 10)[1].reshape(4, 10), ((0, 0), (1, 1)), constant_values=10)
    on_others = np.pad(strength * rng.normal(size=11)[grid], ((0, 0), (1, 1)))
    y = 20 + rng.normal(size=11)[grid] + 9 * (grid == 10) + on_others[:, :-2] + on_others[:, 2:]
    row, col = np.divmod(np.arange(48), 12)
    names = np.take(list("ABCDEFGHIJX"), grid.ravel())
    return pd.DataFrame({"rep": row + 1, "row": row + 1, "col": col + 1, "treatment": names}).assign(
        y=y.ravel() + rng.normal(0, 0.5, 48)
    )


def in_full(plots, apart):
    """Pure-stand means, their covariance, the neighbour effects and the gain in deviance."""
    inner = plots[(plots["treatment"] != "X") & plots["y"].notna()]
    steps = [np.abs(np.subtract.outer(inner[axis].to_numpy(), plots[axis].to_numpy())) for axis in ("row", "col")]
    n = np.any([(steps[0] == down) & (steps[1] == right) for down, right in apart], axis=0) @ dense.dummies(
        plots["treatment"]
    )
    (x, to_means), y = dense.fixed_effects(inner), inner["y"].to_numpy()
    df = len(y) - x.shape[1]

    def deviance(ratio):
        inverse = np.linalg.inv(np.eye(len(y)) + ratio * n @ n.T)
        squares = y @ (inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)) @ y
        return df * np.log(squares) - np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(x.T @ inverse @ x)[
            1
        ], squares / df

    ratio = optimize.minimize_scalar(lambda r: deviance(r)[0], bounds=(0, 200), options={"xatol": 1e-8}).x
    w = np.hstack([x, n])
    inverse = np.linalg.inv(w.T @ w + np.diag([0] * x.shape[1] + [1 / ratio] * 11))
    solution, pure = inverse @ w.T @ y, np.hstack([to_means, 2 * len(apart) * np.eye(10, 11)])
    covariance = deviance(ratio)[1] * pure @ inverse @ pure.T
    return pure @ solution, covariance, solution[-11:-1], deviance(0)[0] - deviance(ratio)[0]


@pytest.mark.parametrize(("along", "apart"), [("row", [(0, 1)]), ("both", [(0, 1), (1, 0)])])
def test_pure_stand_means_with_borders_and_a_lost_plot(along, apart):
    plots = competing()
    plots.loc[17, "y"] = np.nan
    means, covariance, effects, gain = in_full(plots, apart)
    fit = ft.competition(ft.Trial.from_frame(plots), along=along, inference="residual")
    assert_allclose(fit.means["mean"], means, rtol=1e-4)
    assert_allclose(fit.covariance, covariance, rtol=2e-3, atol=1e-4)
    assert_allclose(fit.neighbour_effects["effect"], effects - effects.mean(), atol=1e-3)
    assert fit.neighbour_test == pytest.approx({"statistic": gain, "p": stats.chi2.sf(gain, 1) / 2}, rel=1e-3)
    assert fit.to_dict()["neighbour_test"] == fit.neighbour_test
    assert "Effects on each neighbour" in str(fit)


@pytest.mark.slow
@pytest.mark.parametrize("on_others", [0, 0.4])
def test_the_errors_keep_their_level_and_their_power(on_others):
    """With 0.4 the usual prediction errors miss in 12%. With 0, Kenward and Roger's find almost no differences."""
    rng, missed, found = np.random.default_rng(1), [], []
    for _ in range(80):
        (plots, order), own, u = small_trials.blocks(rng, grid=True), np.linspace(0, 4, 8), rng.normal(0, on_others, 8)
        beside = np.pad(u[order].reshape(4, 8), ((0, 0), (1, 1)))
        y = own[order] + (beside[:, :-2] + beside[:, 2:]).ravel() + rng.normal(size=32)
        pairs = (fit := ft.competition(ft.Trial.from_frame(plots.assign(y=y)))).pairs()
        true = np.subtract.outer(own + 2 * u, own + 2 * u)[np.triu_indices(8, 1)]
        missed += list((pairs["difference"] - true).abs() > stats.t.isf(0.025, pairs["df"]) * pairs["se"])
        found.append(fit.test["p"] < 0.05)
    assert np.mean(missed) < 0.085
    assert np.mean(found) > 0.75


def test_columns_are_rows_turned():
    plots = competing()
    turned = ft.Trial.from_frame(plots.rename(columns={"row": "col", "col": "row"}))
    pd.testing.assert_frame_equal(
        ft.competition(turned, along="col").means, ft.competition(ft.Trial.from_frame(plots)).means
    )
    assert ft.compare(turned).recommended.notices[0].advice == {"method": "competition_col"}


def test_the_comparison_advises_only_on_strong_evidence():
    trial = ft.Trial.from_frame(competing())
    comparison = ft.compare(trial)
    assert "competition" not in comparison.fits
    assert (
        "The treatments affect the plots beside them along the rows (p < 0.001), so these means" in comparison.verdict
    )
    assert comparison.neighbour_test["p"] == pytest.approx(2 * ft.competition(trial).neighbour_test["p"], rel=1e-3)
    followed = ft.compare(trial, **comparison.recommended.notices[0].advice)
    pd.testing.assert_frame_equal(followed.recommended.means, ft.competition(trial).means)
    assert "The means are those of a pure stand" in followed.verdict
    calm = ft.compare(ft.Trial.from_frame(competing(0)))
    assert "There is no strong evidence that the treatments affect the plots beside them" in calm.verdict
    assert not [notice for notice in calm.recommended.notices if notice.code == "competition"]


MARKED = {
    "a name of their own": lambda plots, _: plots,
    "the name border": lambda plots, ends: plots.assign(treatment=plots["treatment"].mask(ends, "border")),
    "no replicate": lambda plots, ends: plots.assign(rep=plots["rep"].mask(ends)),
    "no block": lambda plots, ends: plots.assign(block=plots["rep"].mask(ends)).drop(columns="rep"),
    "a replicate of their own": lambda plots, ends: plots.assign(rep=plots["rep"].mask(ends, 0)),
    "no value": lambda plots, ends: plots.assign(y=plots["y"].mask(ends)),
    "one coordinate": lambda plots, _: plots.drop(columns="row").rename(columns={"rep": "block"}),
    "metres": lambda plots, _: plots.assign(col=1.5 * plots["col"]),
}


@pytest.mark.parametrize("marked", MARKED.values(), ids=list(MARKED))
def test_borders_are_neighbours_and_no_treatments(marked):
    plots = competing()
    trial = ft.Trial.from_frame(marked(plots, plots["treatment"] == "X"))
    assert trial.treatments == list("ABCDEFGHIJ")
    assert_allclose(ft.competition(trial, inference="residual").means["mean"], in_full(plots, [(0, 1)])[0], rtol=1e-4)


def test_a_border_can_be_kept_and_a_check_within_the_rows_is_none():
    plots = competing()
    (notice,) = ft.Trial.from_frame(plots).reading.notices
    assert notice.lines == (2, 13, 14, 25, 26, 37, 38, 49)
    assert "X" in ft.Trial.from_frame(plots, **notice.advice).treatments
    assert "X" in ft.Trial.from_frame(plots.replace({"treatment": {"E": "X"}})).treatments


def test_a_border_may_run_all_round_and_one_forgotten_replicate_is_none():
    plots = competing()
    ring = pd.concat([plots.query("row == 1").assign(row=row, treatment="X") for row in (0, 5)])
    assert len(ft.Trial.from_frame(pd.concat([plots, ring])).plots) == 40
    inner = plots[plots["treatment"] != "X"].reset_index(drop=True)
    inner.loc[9, "rep"] = np.nan
    assert ft.Trial.from_frame(inner).reading.warnings == ("values with no rep are left out: line 11",)


def test_plots_in_one_line_between_two_borders_need_no_coordinates():
    plots, _ = small_trials.blocks(rng := np.random.default_rng(2), 4, 5)
    ends = pd.DataFrame({"treatment": ["A"], "rep": [""]})
    line = pd.concat([ends, plots, ends]).assign(plot=range(22), y=rng.normal(size=22))
    trial = ft.Trial.from_frame(line)
    assert trial.plots["col"].tolist() == list(range(1, 21))
    assert ft.competition(trial).n == 20
    with pytest.raises(ft.TrialError, match='No plot has a neighbour along the columns; try along="row"'):
        ft.competition(trial, along="col")


def test_a_model_along_the_wrong_axis_names_it_and_advises_the_other():
    trial = ft.Trial.from_frame(competing().rename(columns={"row": "col", "col": "row"}))
    comparison = ft.compare(trial, method="competition")
    assert {"method": "competition_col"} in [notice.advice for notice in comparison.recommended.notices]
    assert "no strong evidence that the treatments affect the plots beside them along the rows" in comparison.verdict


def test_a_significant_but_weak_sign_is_not_called_none(shared):
    comparison = ft.compare(ft.read(shared / "trials" / "nebraska_wheat.txt"))
    assert 0.001 < comparison.neighbour_test["p"] < 0.05
    assert "There is a sign that the treatments affect the plots beside them (p = 0.0" in comparison.verdict
