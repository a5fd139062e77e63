from dataclasses import dataclass

import numpy as np
import pytest
import scipy.optimize
from threadpoolctl import threadpool_info, threadpool_limits

import fieldtrial as ft
from fieldtrial.engine import optimise
from fieldtrial.engine.threads import blas_threads
from tests import trials


@dataclass
class Point:
    x: np.ndarray
    deviance: float
    derivatives: tuple


@pytest.mark.parametrize("seed", range(25))
def test_constrained_quadratics_reach_the_optimum_of_another_solver(seed):
    rng = np.random.default_rng(seed)
    root, centre = rng.normal(size=(6, 4)), 3 * rng.normal(size=4)
    hessian = root.T @ root
    region = optimise.Region(-np.ones(4), np.ones(4), rng.normal(size=(3, 4)), np.ones(3))

    def at(x):  # with half the true curvature, as the average information may be
        return Point(x, (x - centre) @ hessian @ (x - centre) / 2, (hessian @ (x - centre), hessian / 2))

    found = optimise.minimise(at, [np.zeros(4)], region, 1e-12)
    faces = scipy.optimize.LinearConstraint(region.faces, ub=region.limits)
    peer = scipy.optimize.minimize(
        lambda x: at(x).deviance, np.zeros(4), method="SLSQP", bounds=[(-1, 1)] * 4, constraints=faces, tol=1e-12
    )
    assert found.converged
    assert found.point.deviance == pytest.approx(peer.fun, abs=1e-5)
    assert np.array_equal(np.abs(found.point.x) == 1, np.abs(peer.x) > 1 - 1e-6)


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(optimise, "_MOST_STEPS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        fit = ft.ar1(trials.trial_of(trials.row_column()), "y")
    assert fit.to_dict()["converged"] is False
    assert "did not converge" in str(fit)


def test_blas_threads_are_limited_and_then_restored():
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threadpool_limits(2, "blas"):  # the test's own process may have started with one
        assert set(counts()) == {2}
        with blas_threads():
            with blas_threads():
                pass
            assert set(counts()) == {1}
        assert set(counts()) == {2}
