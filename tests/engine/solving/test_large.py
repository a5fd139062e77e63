"""The short cuts that a large trial takes, against the exact fit, on trials small enough for both."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

import fieldtrial as ft
from fieldtrial.engine import covariance, threads
from fieldtrial.engine.blending import averaging
from fieldtrial.engine.linalg import Cholesky
from fieldtrial.engine.solving import gridded, likelihood, solution
from fieldtrial.engine.structures import spectral
from fieldtrial.model import fitting, spatial
from fieldtrial.results import fit as results
from tests import trials

TWICE = trials.row_column(12, 20, 2, lost=9)
LAYOUTS = {
    "two replicates": TWICE,
    "partially replicated": trials.partially_replicated(20, 24, 150, lost=6),
    "never randomised": trials.with_yields(TWICE.assign(treatment=[f"T{plot % 240}" for plot in range(480)]), 1, 9),
}
ADJACENT = {"neighbours": "adjacent", "within": "field", "likelihood": "reml", "reps": "fixed"}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("treatments", ["fixed", "random"])
@pytest.mark.parametrize(("method", "options"), [(ft.ar1, {}), (ft.sar, ADJACENT)], ids=["ar1", "sar"])
def test_stopping_near_the_optimum_moves_no_mean_by_a_hundredth_of_an_sed(
    monkeypatch, layout, treatments, method, options
):
    trial, options = trials.trial_of(LAYOUTS[layout]), options | {"treatments": treatments, "inference": "residual"}
    exact = method(trial, "y", **options)
    monkeypatch.setattr(likelihood, "MATRIX_FREE_FROM", 0)
    monkeypatch.setattr(likelihood, "_LARGE", 0)
    quick = method(trial, "y", **options)
    assert quick.converged
    assert quick.log_likelihood == pytest.approx(exact.log_likelihood, abs=0.005)
    assert_allclose(quick.means["mean"], exact.means["mean"], rtol=0, atol=0.01 * exact.average_sed)
    assert_allclose(quick.means["se"], exact.means["se"], rtol=0.005)


@pytest.mark.parametrize("criterion", ["ml", "reml"])
def test_the_matrix_free_slopes_and_curvature_are_near_the_exact_ones(monkeypatch, criterion):
    found = []
    monkeypatch.setattr(fitting.Optimum, "_absent", lambda self: found.append(self.point) or self.point.x < -99)
    ft.sar(trials.trial_of(TWICE), "y", **ADJACENT | {"likelihood": criterion}, inference="residual")
    model, x = found[0].likelihood, found[0].x / 2
    for near, exact in zip(model.matrix_free().at(x).derivatives, model.at(x).derivatives, strict=True):
        assert np.abs(near - exact).max() < 0.1 * np.abs(exact).max()


@pytest.mark.parametrize(
    "options",
    [{}, ADJACENT, {"likelihood": "least-squares"}, {"blocks": "row", "treatments": "random", "checks": "T000"}],
)
def test_the_surface_is_the_likelihood_at_each_rho(monkeypatch, options):
    found, each = [], spatial._log_likelihoods
    monkeypatch.setattr(spatial, "_log_likelihoods", lambda at, *rest: found.append(at) or each(at, *rest))
    surface = ft.sar(trials.trial_of(trials.row_column(lost=3)), "y", **options).surface
    point = found[0]
    for rho, value in surface.to_series().dropna().iloc[::37].items():
        assert value == pytest.approx(point.likelihood.at(np.append(point.x[:-2], rho)).log_likelihood, abs=1e-4)


def test_a_large_trials_surface_is_near_the_exact_one(monkeypatch):
    trial = trials.trial_of(TWICE)
    exact = ft.sar(trial, "y", **ADJACENT).surface
    monkeypatch.setattr(spatial, "MATRIX_FREE_FROM", 0)
    near, fall = ft.sar(trial, "y", **ADJACENT).surface, exact.max() - exact
    assert 0 < (abs(near - exact) / (1 + fall)).max() < 0.15


def test_the_number_of_cores_changes_nothing(monkeypatch):
    pools, real = [], threads.ThreadPoolExecutor
    monkeypatch.setattr(threads, "_MANY_PARTS", 1)
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda cores: pools.append(cores) or real(cores))
    means = []
    for cores in (1, 2):
        with threadpool_limits(cores, "blas"):
            means.append(ft.ar1(trials.trial_of(TWICE), "y", inference="residual").means)
        assert set(pools) == {cores} - {1}
    assert means[0].equals(means[1])


@pytest.mark.parametrize("layout", ["two replicates", "partially replicated", "whole"])
@pytest.mark.parametrize(("method", "covariates"), [(ft.sar, ()), (ft.blend, "stand")])
def test_the_test_and_the_weights_need_no_second_factorisation(monkeypatch, layout, method, covariates):
    for module in (gridded, averaging):
        monkeypatch.setattr(module, "MANY_TREATMENTS", 0)
    monkeypatch.setattr(covariance, "Cholesky", None)
    fit = method(trials.trial_of(LAYOUTS.get(layout, trials.row_column(8, 16, 2))), "y", covariates=covariates)
    means, matrix = fit.means["mean"].dropna(), fit.covariance.dropna(how="all").dropna(axis=1).to_numpy()
    contrasts = np.diff(np.eye(len(means)), axis=0)
    wald = contrasts @ means @ np.linalg.solve(contrasts @ matrix @ contrasts.T, contrasts @ means)
    assert fit.test["f"] == pytest.approx(wald / len(contrasts))
    assert_allclose(fit.weights.dropna(), np.diag(np.linalg.inv(matrix)))
    assert_allclose(fit.sed_range, fit.pairs()["se"].agg(["min", "max"]))


@pytest.mark.parametrize("layout", ["two replicates", "partially replicated"])
def test_a_report_needs_no_covariance_that_was_freed_and_pairs_make_it_again(monkeypatch, tmp_path, layout):
    trial = trials.trial_of(LAYOUTS[layout])
    alone = ft.sar(trial, "y").pairs()
    for module in (gridded, solution, results):
        monkeypatch.setattr(module, "MANY_TREATMENTS", 0)
    monkeypatch.setattr(fitting, "SMALL_TRIAL", 0)
    comparison, made = ft.compare(trial, "y", methods=["sar", "ar1", "blend"]), []
    monkeypatch.setattr(gridded, "Cholesky", lambda matrix: made.append(len(matrix)) or Cholesky(matrix))
    ft.write_report(comparison, tmp_path)
    assert not made or layout == "partially replicated"  # whose predictions are a fit of their own
    made.clear()
    assert_allclose(comparison.fits["sar"].pairs()["se"], alone["se"])
    assert len(made) == 1


@pytest.mark.parametrize("layout", ["two replicates", "partially replicated"])
def test_outer_products_turn_sparse_columns_as_the_basis_does(monkeypatch, layout):
    trial = trials.trial_of(LAYOUTS[layout])
    plain = ft.ar1(trial, "y", inference="residual")
    standardised = plain.diagnostics.plots["standardised"]
    monkeypatch.setattr(spectral, "_OUTER_FROM", 0)
    monkeypatch.setattr(spectral, "_columns", None)
    outer = ft.ar1(trial, "y", inference="residual")
    assert_allclose(outer.means["mean"], plain.means["mean"])
    assert_allclose(outer.diagnostics.plots["standardised"], standardised, atol=1e-4)
