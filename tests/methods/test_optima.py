"""Fits report the best optimum, inside the region where it means something."""

import itertools

import numpy as np
import pytest

import fieldtrial as ft


def two_squares(seed):
    return ft.simulate(ft.design("lattice square", 5, reps=2, across=2, seed=seed), seed=seed)


@pytest.mark.parametrize("seed", range(8))
def test_the_published_sar_is_the_maximum_of_the_sensible_region(seed):
    trial = two_squares(seed)
    fit = ft.sar(trial)
    grid = [rho for rho in itertools.product(np.linspace(-0.25, 0.24, 8), repeat=2) if sum(np.maximum(rho, 0)) < 0.249]
    assert fit.log_likelihood >= max(ft.sar(trial, rho=rho).log_likelihood for rho in grid) - 1e-6
    least = min(fit.parameters["rho_row"], fit.parameters["rho_col"])
    assert least >= -0.25 - 1e-9
    assert any("lower edge" in warning for warning in fit.warnings) == (least == pytest.approx(-0.25))


def test_some_of_those_lie_on_the_edge_and_some_inside():
    assert {ft.sar(two_squares(seed)).parameter_table.at["rho_row", "note"] for seed in range(8)} >= {
        "",
        "at its limit",
    }
