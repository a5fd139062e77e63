"""A method is its own file and one line in the table. This module is such a file."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.engine.linalg import indicator
from fieldtrial.methods.table import METHODS, Method
from fieldtrial.model.fitting import fit_model
from fieldtrial.model.model import state
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import Term, TermKind
from tests import trials


def passes(trial, trait=None, **shared):
    """A random effect for each pass of the drill, which sows two columns at a time."""
    options = ModelOptions.of(blocks=(), **shared)
    sample = Sample(trial, trait, options)
    term = Term("pass", "drill passes", indicator((sample.place[1] - 1) // 2), TermKind.BLOCK)
    return fit_model(state(sample, options).plus(random=(term,)), "passes", "Passes of the drill")


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setitem(METHODS, "passes", Method("passes", "Drill passes", f"{__name__}:passes"))


@pytest.fixture
def plots():
    return trials.row_column(3, 8, 3, seed=1)


def test_it_is_compared_alone_and_with_the_rest(registered, plots):
    trial = trials.trial_of(plots)
    alone = ft.compare(trial, "y", methods="passes")
    assert alone.recommended.model == "Passes of the drill (fixed: treatments, replicates; random: drill passes)"
    assert np.isfinite(alone.table.loc["passes", "sed"])
    assert "differ" in alone.verdict
    assert ft.compare(trial, "y").means["passes"].equals(alone.means["passes"])


def test_it_reaches_the_commands_and_the_report(registered, plots, tmp_path, capsys):
    plots.drop(columns="stand").to_csv(file := tmp_path / "trial.csv", index=False)
    assert main(["fit", "passes", str(file), "--json"]) == 0
    assert "pass" in json.loads(capsys.readouterr().out)["parameters"]
    assert main(["analyse", str(file), "--out", str(tmp_path / "out"), "--methods", "rcbd,passes"]) == 0
    assert "Drill passes" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_confounded_term_is_refused_in_its_own_words(plots):
    trial = ft.Trial.from_frame(plots.assign(treatment=(plots["col"] - 1) // 2), plot=None, average=False)
    with pytest.raises(ft.TrialError, match="variance of drill passes cannot be estimated") as caught:
        passes(trial, "y")
    assert caught.value.code == "not_estimable"


def test_the_kind_of_a_term_decides_its_inference_and_its_name_does_not(plots):
    noise = pd.Series(np.random.default_rng(0).normal(size=len(plots)))
    even = noise - noise.groupby(plots["row"]).transform("mean")  # so that the rows' variance is zero
    trial = trials.trial_of(plots.assign(y=even + np.cos(plots["col"] * plots["rep"])))
    options = ModelOptions.of(blocks=("row", "col"))
    model = state(Sample(trial, "y", options), options)

    def df(**changes):
        rows, cols = model.random
        return fit_model(replace(model, random=(replace(rows, **changes), cols)), "any", "Any").test["df2"]

    assert ft.reml(trial, "y").parameters["row"] == 0
    assert df(name="furrow") == df() == ft.reml(trial, "y").test["df2"]
    assert df(kind=TermKind.SMOOTH) != pytest.approx(df(), abs=0.1)
