"""The recommended analysis on real uniformity fields, where every true difference is zero."""

import runpy
import warnings

import numpy as np
import pandas as pd

import fieldtrial as ft


def test_the_recommended_analysis_is_accurate_and_honest(shared, monkeypatch):
    compare = ft.compare

    def members_only(trial, trait):
        comparison = compare(trial, trait, methods=("reml", "ar1", "spline"))
        assert not comparison.left_out
        return comparison

    monkeypatch.setattr(ft, "compare", members_only)
    scores = runpy.run_path(str(shared / "uniformity" / "calibrate.py"))["scores"]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*did not converge")
        lines = pd.DataFrame(line for path in (shared / "uniformity" / "fields").glob("*.txt") for line in scores(path))
    by_field = lines.query("method == 'recommended'").drop(columns="method").groupby("field").mean()
    assert np.exp(np.log(by_field["error"] / by_field["unadjusted"]).mean()) <= 0.73
    assert 0.04 <= by_field["false_positives"].mean() <= 0.058
