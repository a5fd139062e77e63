"""The recommended analysis on real uniformity fields, where every true difference is zero."""

import runpy
from functools import partial

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from tests import calibrations
from tests.calibrations import fields

pytestmark = pytest.mark.slow


@pytest.fixture
def only(monkeypatch):
    """Spares the scripts the methods that they do not score."""
    compare = ft.compare
    return lambda *methods: monkeypatch.setattr(ft, "compare", partial(compare, methods=methods))


@pytest.mark.parametrize("methods", [("blend",), ("reml", "ar1", "spline")], ids=["blend", "average"])
def test_lattice_squares(shared, only, methods):
    only(*methods)
    scores = runpy.run_path(str(shared / "uniformity" / "calibrate.py"))["scores"]
    lines = pd.DataFrame(line for path in fields(shared) for line in scores(path))
    by_field = lines.query("method == 'recommended'").drop(columns="method").groupby("field").mean()
    assert np.exp(np.log(by_field["error"] / by_field["unadjusted"]).mean()) <= 0.73
    assert 0.04 <= by_field["false_positives"].mean() <= 0.058


def test_eight_layouts(shared, only):
    only("blend", "reml")  # with these two, the data choose the scale and the variances as they do by default
    script = runpy.run_path(str(shared / "uniformity" / "layouts.py"))
    lines = (line for path in fields(shared) for line in script["scores"](path, script["by_product"]))
    table = script["summarise"](pd.DataFrame(lines))
    overall = table.loc["all"]
    assert overall["error"] <= 0.80
    assert overall["predicted"] <= 0.635
    assert 0.04 <= overall["pairs"] <= 0.056
    assert table["pairs"].max() <= 0.07
    assert 0.03 <= overall["test"] <= 0.07
    assert table["power"].min() >= 0.9


def test_split_plots_keep_their_level_in_each_stratum(shared):
    """On the trials behind the manual's table."""
    shares = calibrations.of_split_plots(shared)[["a", "b", "a:b"]].to_numpy()
    assert ((shares >= 0.03) & (shares <= 0.07)).all(), shares


def test_large_trials_keep_the_level_of_pairs(shared):
    table = calibrations.of_large_trials(shared, draws=3)
    assert table["pairs"].between(0.04, 0.06).all()
    assert (table["error"] < 0.8).all()
