"""Fits report the best optimum, inside the region where it means something."""

import itertools

import numpy as np
import pytest

import fieldtrial as ft
from tests import dense, trials


def two_squares(seed):
    return ft.simulate(ft.design("lattice square", 5, reps=2, across=2, seed=seed), seed=seed)


@pytest.mark.parametrize("seed", range(8))
def test_the_published_sar_is_the_maximum_of_the_sensible_region(seed):
    trial = two_squares(seed)
    fit = ft.sar(trial)
    grid = [
        rho
        for rho in itertools.product(np.linspace(-0.25, 0.24, 8), repeat=2)
        if sum(max(4 * each, -each) for each in rho) < 0.99
    ]
    assert fit.log_likelihood >= max(ft.sar(trial, rho=rho).log_likelihood for rho in grid) - 1e-6
    least = min(fit.parameters["rho_row"], fit.parameters["rho_col"])
    assert least >= -0.25 - 1e-9
    assert any("lower edge" in warning for warning in fit.warnings) == (least == pytest.approx(-0.25))


def test_some_of_those_lie_on_the_edge_and_some_inside():
    assert {ft.sar(two_squares(seed)).parameter_table.at["rho_row", "note"] for seed in range(8)} >= {
        "",
        "at its limit",
    }


def test_ar1_finds_the_higher_of_two_optima(shared):
    fit = ft.ar1(ft.read(shared / "trials" / "two_optima.csv"))
    assert [fit.parameters["rho_row"], fit.parameters["rho_col"]] == pytest.approx([0.70, 0.86], abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_no_point_of_a_dense_grid_beats_ar1(seed):
    plots = trials.row_column(2, 4, 3, seed=seed)
    x, _ = dense.fixed_effects(plots)
    y, rhos, best = plots["y"].to_numpy(), (-0.9, -0.5, 0, 0.5, 0.8, 0.97), -np.inf
    for rho_row, rho_col, share in itertools.product(rhos, rhos, (0, 0.3, 0.7)):
        shape = (1 - share) * dense.ar1_field(plots, rho_row, rho_col) + share * np.eye(len(y))
        variance = y @ dense.Gls(y, x, shape).p @ y / (len(y) - x.shape[1])
        best = max(best, dense.Gls(y, x, variance * shape).log_likelihood("reml"))
    assert ft.ar1(trials.trial_of(plots), "y", inference="residual").log_likelihood >= best - 1e-6
