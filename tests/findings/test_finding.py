"""The rules that every output follows, at their edges."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from tests import trials
from tests.kinds import KINDS


def with_control(lift):
    """A factorial with a control outside it, which lies `lift` above the rest."""
    levels = pd.DataFrame([(a, b) for a in "AB" for b in "123"] + [("none", "0")], columns=["a", "b"])
    frame = pd.concat([levels.assign(rep=rep) for rep in range(4)], ignore_index=True)
    frame["y"] = 20 + np.random.default_rng(3).normal(size=len(frame)) + lift * (frame["a"] == "none")
    return ft.Trial.from_frame(frame, treatment=["a", "b"], strata=False)


@pytest.mark.parametrize(("lift", "words"), [(0, "does not clearly differ from"), (6, "differs from")])
def test_the_control_differs_only_if_its_test_says_so(lift, words):
    comparison = ft.compare(with_control(lift), methods="rcbd")
    assert (comparison.recommended.terms.at["control", "p"] < 0.05) == bool(lift)
    assert f", {words} the mean of the rest" in comparison.verdict
    assert (comparison.to_dict()["no_lsd"] is None) == bool(lift)


def test_a_factorial_that_differs_only_as_a_whole_says_so():
    frame = pd.DataFrame([(a, b, rep) for rep in range(3) for a in "ABC" for b in "XYZ"], columns=["a", "b", "rep"])
    noise = pd.Series(np.random.default_rng(1).normal(size=27))
    noise -= noise.groupby([frame["a"], frame["b"]]).transform("mean")
    a, b = (frame[name].factorize()[0] - 1 for name in "ab")
    error = ft.rcbd(ft.Trial.from_frame(frame.assign(y=noise), treatment=["a", "b"], strata=False)).parameters[
        "residual"
    ]
    y = noise + np.sqrt(error) * (np.sqrt(3.4 / 9) * (a + b) + np.sqrt(2.8 / 3) * a * b)  # F is 3.4, 3.4 and 2.8
    comparison = ft.compare(ft.Trial.from_frame(frame.assign(y=y), treatment=["a", "b"], strata=False), methods="rcbd")
    assert comparison.recommended.terms["f"].tolist() == pytest.approx([3.4, 3.4, 2.8])
    assert "Taken all together, the treatments differ (p = 0.026). 'C / Z' has the highest" in comparison.verdict


@pytest.mark.parametrize("sites", [0, 3])
@pytest.mark.parametrize("less", [0, 44])
def test_no_percentage_is_given_once_a_mean_is_negative(sites, less, tmp_path):
    frame = KINDS["plain"].frame(sites).drop(columns="height")
    frame.assign(**{"yield": frame["yield"] - less}).to_csv(file := tmp_path / "trial.csv", index=False)
    flags = ["--out", str(tmp_path / "out"), "--checks", "T07", "--method", "rcbd", "--no-report"]
    assert main(["combine" if sites else "analyse", str(file), *flags]) == 0
    table = (
        pd.read_csv(tmp_path / "out" / ("across-sites.csv" if sites else "means.csv")).head(8).set_index("treatment")
    )
    assert (table["mean"].min() < 0) == bool(less)
    assert table.at["T07", "mean"] > 0
    expected = table["mean"] * (np.nan if less else 100 / table.at["T07", "mean"])
    assert table["percent_of_checks"].tolist() == pytest.approx(expected.tolist(), nan_ok=True)


@pytest.mark.parametrize("sites", [0, 3])
def test_the_verdict_on_a_split_plot_gives_no_one_lsd_for_the_combinations(sites):
    """The main plots are so alike that the errors of all pairs are too, and only the strata forbid it."""
    frame = KINDS["split plot"].frame(sites)
    frame["y"] = np.random.default_rng(2).normal(20, 1, len(frame)) + 2.0 * frame["a"] * frame["b"]
    read = {"treatment": ["a", "b"], "traits": "y", "site": False}
    for strata in ("a", False):
        groups = frame.groupby("site") if sites else [("", frame)]
        trials = {name: ft.Trial.from_frame(own, strata=strata, **read) for name, own in groups}
        found = ft.combine(trials, method="rcbd") if sites else ft.compare(trials[""], methods="rcbd")
        assert ("least significant" in found.verdict.partition("Among the combinations")[2]) == (not strata)


def test_yield_comes_first_in_a_series_as_in_a_trial(tmp_path, capsys):
    frame = KINDS["plain"].frame(3)
    frame[[*frame.columns.drop("yield"), "yield"]].to_csv(file := tmp_path / "trial.csv", index=False)
    assert main(["combine", str(file), "--method", "rcbd"]) == 0
    shown = capsys.readouterr().out
    assert shown.index("== yield") < shown.index("== height")


def test_predictions_are_tested_by_their_own_method(shared):
    """Only a spatial analysis can see that these varieties differ."""
    trial = ft.read(shared / "trials" / "nebraska_wheat.txt")
    p = ft.blend(trial).test["p"]
    assert p < 0.05 < ft.reml(trial).test["p"]
    found = ft.compare(trial, treatments="random", methods=["reml", "blend"]).to_dict()
    assert (found["p"], found["no_lsd"]) == (pytest.approx(p), None)
    alone = pickle.loads(pickle.dumps(ft.blend(trial=trial, treatments="random")))
    assert f"p = {p:.3g}, with the treatments fixed" in str(alone)


def test_groups_that_cannot_be_compared_do_not_seem_to_differ_where_nothing_does():
    plots = trials.blocks_of(["ABC", "ABC", "ABC", "XYZ", "XYZ", "XYZ"])
    trial = trials.trial_of(plots.assign(y=np.random.default_rng(1).normal(20, 1, len(plots))))
    found = ft.compare(trial, "y", methods="intrablock").to_dict()
    assert found["p"] > 0.05
    assert (set(found["letters"].values()), found["leaders"]) == ({"a"}, [])


def test_a_split_plot_in_which_nothing_is_found_says_ns():
    trial = ft.Trial.from_frame(KINDS["split plot"].frame(), **KINDS["split plot"].reading)
    comparison = ft.compare(trial, "height", methods="rcbd")
    assert comparison.recommended.terms["p"].min() > 0.05
    assert comparison.to_dict()["no_lsd"] == "ns"
