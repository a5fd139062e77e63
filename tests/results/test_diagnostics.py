import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldtrial as ft
from tests import trials


@pytest.fixture(scope="module")
def checks():
    return ft.rcbd(trials.trial_of(trials.row_column(lost=7)), "y").diagnostics


def pairs_at(checks, rows, cols, column):
    """Every ordered pair of observed plots so far apart, the slow way."""
    plots = checks.plots.dropna(subset="observed")
    apart = [np.abs(np.subtract.outer(*[plots[axis].to_numpy()] * 2)) for axis in ("row", "col")]
    first, second = np.nonzero((apart[0] == rows) & (apart[1] == cols))
    values = (plots[column] - plots[column].mean()).to_numpy()
    return values[first], values[second], values


@pytest.mark.parametrize(("with_trend", "column"), [(False, "residual"), (True, "residual_with_trend")])
def test_moran(checks, with_trend, column):
    for name, lag in {"row": (0, 1), "col": (1, 0)}.items():
        first, second, values = pairs_at(checks, *lag, column)
        assert checks.moran(with_trend=with_trend)[name] == pytest.approx(
            len(values) / len(first) * (first @ second) / (values @ values)
        )


def test_variograms(checks):
    both = checks.variogram()
    for rows, cols in [(0, 2), (3, 0), (2, 4), (11, 5)]:
        first, second, _ = pairs_at(checks, rows, cols, "residual")
        assert float(both[rows, cols]) == pytest.approx(np.mean((first - second) ** 2) / 2)
        assert int(both["pairs"][rows, cols]) == len(first) / 2
    assert_allclose(checks.variogram("row"), both[0, 1:])
    assert_allclose(checks.variogram("col"), both[1:, 0])


def test_an_outlier_is_flagged_kept_and_can_be_left_out():
    plots = trials.row_column(reps=4, seed=3)
    assert ft.reml(trials.trial_of(plots), "y").diagnostics.outliers.empty
    plots.loc[17, "y"] += 40
    trial = trials.trial_of(plots)
    fit = ft.reml(trial, "y")
    assert list(fit.diagnostics.outliers.index) == [trial.plots.index[17]]
    assert fit.n == len(plots)
    assert f"Possible outliers, kept in the fit: {trial.plots.index[17]!r}" in str(fit)
    again = ft.reml(trial.without(fit.diagnostics.outliers.index), "y")
    assert_allclose(again.means["mean"], ft.reml(trials.trial_of(plots.drop(17)), "y").means["mean"])


def test_the_outlier_test_is_that_of_a_covariate_for_the_plot():
    plots = trials.row_column(seed=3).assign(stand=lambda frame: (frame.index == 17) * 1.0)
    plots.loc[17, "y"] += 15
    trial = trials.trial_of(plots)
    from_anova = ft.anova(trial, "y", blocks=(), covariates="stand"), ft.anova(trial, "y", blocks=())
    with_it, without = (table.loc["error"] for table in from_anova)
    p = stats.f.sf((without["ss"] - with_it["ss"]) / with_it["ms"], 1, with_it["df"])
    assert ft.rcbd(trial, "y").diagnostics.plots["p_outlier"].iloc[17] == pytest.approx(72 * p)
