"""Results depend on the trial, and not on how it was written down."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldtrial as ft
from tests import trials

METHODS = {
    "rcbd": ft.rcbd,
    "intrablock": ft.intrablock,
    "interblock": ft.interblock,
    "yates": ft.yates,
    "reml": ft.reml,
    "satterthwaite": lambda trial, trait: ft.reml(trial, trait, inference="satterthwaite"),
    "blup": lambda trial, trait: ft.reml(trial, trait, treatments="random", covariates="stand"),
    "ml": ft.ml,
    "sar": ft.sar,
    "papadakis": ft.papadakis,
    "ar1": ft.ar1,
    "spline": ft.spline,
    "recommended": lambda trial, trait: ft.compare(trial, trait, methods=("reml", "ar1", "spline")).recommended,
}


@pytest.fixture(scope="module", params=[(name, seed) for name in METHODS for seed in (0, 1)], ids=str)
def case(request):
    name, seed = request.param
    plots = trials.row_column(4, 4, 4, seed=seed, lost=3)

    def run(frame):
        return METHODS[name](trials.trial_of(frame), "y")

    return plots, run, run(plots), np.random.default_rng(seed)


def assert_same(found, expected, scale=1.0, shift=0.0, names=None):
    means = found.means if names is None else found.means.loc[expected.means.index.map(names)]
    assert_allclose((means["mean"] - shift) / scale, expected.means["mean"], rtol=1e-6)
    assert_allclose(means["se"] / abs(scale), expected.means["se"], rtol=1e-4)
    assert_allclose(means["df"], expected.means["df"], rtol=1e-3)
    assert found.test == (expected.test and pytest.approx(expected.test, rel=1e-3))


def test_the_order_of_lines(case):
    plots, run, expected, rng = case
    assert_same(run(plots.iloc[rng.permutation(len(plots))]), expected)


def test_the_labels_and_the_origin_of_coordinates(case):
    plots, run, expected, rng = case
    old = expected.means.index
    names = dict(zip(old, (f"line-{i} x" for i in rng.permutation(len(old))), strict=True))
    moved = plots.assign(
        treatment=plots["treatment"].map(names), rep=plots["rep"].map(dict(zip((1, 2, 3, 4), "DACB", strict=True)))
    )
    assert_same(run(moved.assign(row=plots["row"] + 100, col=7 - plots["col"])), expected, names=names)


def test_rows_for_columns(case):
    plots, run, expected, _ = case
    assert_same(run(plots.rename(columns={"row": "col", "col": "row"})), expected)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e9, 0), (1, 1e6), (-2, 0)])
def test_the_scale_and_origin_of_the_response(case, scale, shift):
    plots, run, expected, _ = case
    assert_same(
        run(plots.assign(y=scale * plots["y"] + shift, stand=1e-5 * plots["stand"] + 3)), expected, scale, shift
    )


def test_a_blank_response_is_a_line_left_out(case):
    plots, run, expected, _ = case
    assert_same(run(plots.dropna()), expected)
