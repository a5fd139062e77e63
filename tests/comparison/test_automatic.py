"""What `compare` chooses unasked, what it says of that, and what it leaves alone."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.comparison.automatic import automatic
from fieldtrial.files.examples import example_path
from fieldtrial.model.options import ModelOptions
from tests import small_trials


def log_normal(rng, **layout):
    plots, order = small_trials.blocks(rng, **layout)
    return plots.assign(biomass=np.exp(rng.normal(1 + order / 2, 0.35)))


def percentages(rng, **layout):
    plots, order = small_trials.blocks(rng, reps=8, **layout)
    return plots.assign(cover=100 * np.sin(rng.normal(0.12 + 0.19 * order, 0.05)) ** 2)


CASES = {
    "constants": (
        small_trials.with_constant_checks,
        {"variances": "varying"},
        "'efficacy' is the same on every plot of 'A' and 'B', which are left out of the error "
        '(to undo that, use variances="equal").',
    ),
    "counts": (
        small_trials.with_counts,
        {"family": "poisson"},
        "The spread of 'larvae' grows with its mean, so it is analysed as counts "
        '(to undo that, use family="normal").',
    ),
    "log": (
        log_normal,
        {"scale": "log"},
        'so it is analysed on the natural log scale (to undo that, use scale="none").',
    ),
    "percentages": (percentages, {"scale": "angular"}, "shrinks towards the ends of its range"),
    "variances": (
        small_trials.with_noisy_treatments,
        {"variances": "treatment"},
        "an error variance of its own (to undo",
    ),
}


def chosen(plots):
    trial = ft.Trial.from_frame(plots)
    return automatic(trial, trial.trait(), ModelOptions.of()).options


@pytest.mark.parametrize(("make", "options", "words"), CASES.values(), ids=CASES)
def test_the_choice_is_an_option_that_is_told_and_can_be_undone(make, options, words):
    trial = ft.Trial.from_frame(make(np.random.default_rng(2)))
    comparison = pickle.loads(pickle.dumps(ft.compare(trial)))
    pd.testing.assert_frame_equal(comparison.recommended.means, ft.reml(trial, **options).means)
    notice = comparison.recommended.notices[0]
    assert notice.code == "chosen"
    assert words in notice.text
    assert comparison.verdict.count(notice.text) == 1
    assert comparison.predicted.random_treatments
    for plain in (notice.advice, {"method": "reml"}, {"methods": "reml"}):
        undone = ft.compare(trial, **plain)
        pd.testing.assert_frame_equal(undone.recommended.means, ft.reml(trial).means)
        assert "undo" not in undone.verdict
    assert any(each.advice for each in undone.recommended.notices)


def test_separate_variances_take_no_method_out_of_the_comparison():
    trial = ft.Trial.from_frame(small_trials.with_noisy_treatments(np.random.default_rng(2), grid=True))
    comparison = ft.compare(trial)
    assert list(comparison.fits) == list(ft.compare(trial, variances="equal").fits)
    assert comparison.recommended is comparison.fits["reml"]
    assert "one error variance for all treatments" in comparison.table.at["blend", "note"]


def test_ordinary_trials_are_seldom_changed():
    rng, found = np.random.default_rng(3), []
    for _ in range(120):
        plots, order = small_trials.blocks(rng)
        found.append(chosen(plots.assign(y=rng.normal(10 + 2 * order + plots["rep"], 1.5))))
    assert sum(map(bool, found)) <= 13
    assert sum("scale" in each for each in found) <= 2


def test_a_slip_of_the_pen_is_shown_and_not_modelled():
    rng, hidden = np.random.default_rng(4), 0
    for _ in range(30):
        plots, order = small_trials.blocks(rng)
        y = rng.normal(10 + order, 1)
        y[rng.integers(32)] *= 10
        comparison = ft.compare(ft.Trial.from_frame(plots.assign(y=y)))
        assert len(comparison.recommended.diagnostics.outliers)
        hidden += "undo" in comparison.verdict
    assert hidden <= 7


def test_a_gross_slip_does_not_give_its_treatment_a_variance_to_hide_in():
    east = ft.read_all(example_path("season"))["East"]
    values = east.values.copy()
    values.loc["108", "height"] = 300
    fit = ft.compare(replace(east, values=values), "height", methods=["reml", "blend"]).recommended
    assert (fit.options["variances"], fit.diagnostics.outliers.index[0]) == (None, "108")


def test_a_plot_that_the_verdict_names_is_flagged(shared):
    comparison = ft.compare(ft.read(shared / "trials" / "oats_alpha.txt"), methods=["reml", "blend"])
    assert "plot '3' stands out" in comparison.verdict
    assert list(comparison.recommended.diagnostics.outliers.index) == ["3"]


@pytest.mark.parametrize(("power", "wrong"), [(0, "sqrt"), (0.5, "log")])
def test_advice_on_scales_follows_the_likelihood(power, wrong):
    rng, advised = np.random.default_rng(5), []
    for _ in range(60):
        plots, order = small_trials.blocks(rng)
        y = rng.normal(4 + 4 * order, 1) ** 2 if power else np.exp(rng.normal(3 + order * 4 / 7, 0.4))
        fit = ft.rcbd(ft.Trial.from_frame(plots.assign(biomass=y)))
        advised += [notice.advice["scale"] for notice in fit.notices if notice.code == "uneven_spread"]
    assert len(advised) > 35
    assert advised.count(wrong) <= 0.1 * len(advised)


def test_scores_and_measurements_are_not_taken_for_counts():
    plots = small_trials.with_counts(np.random.default_rng(2))
    for header in ("weight (g)", "Rust score", "Yield"):
        assert "scale" in chosen(plots.rename(columns={"larvae": header}))


def season(*makers):
    rng = np.random.default_rng(6)
    return pd.concat([make(rng).assign(site=f"S{number}") for number, make in enumerate(makers)])


def even_counts(rng):
    plots, order = small_trials.blocks(rng)
    return plots.assign(larvae=rng.normal(50 + order, 3).round())


@pytest.mark.parametrize(
    ("last", "options"), [(small_trials.with_counts, {"family": "poisson"}), (even_counts, {"scale": "none"})]
)
def test_a_series_takes_a_scale_only_if_every_site_calls_for_it(tmp_path, capsys, last, options):
    season(small_trials.with_counts, small_trials.with_counts, last).to_csv(file := tmp_path / "s.csv", index=False)
    trials = ft.read_all(file)
    with ThreadPoolExecutor(1) as executor:
        ft.batch(file, tmp_path / "out", executor=executor, no_report=True)
    comparisons = [ft.compare(trial) for trial in trials.values()]
    expected, plain = (ft.combine(trials, **each).means["mean"] for each in (options, {"scale": "none"}))
    for source in (trials, tmp_path / "out", comparisons, [each.fits["rcbd"] for each in comparisons]):
        combined = ft.combine(source)
        assert combined.means["mean"].tolist() == pytest.approx(expected.tolist(), rel=1e-4)
        assert ("to undo that" in combined.verdict) == ("family" in options)
        assert ft.combine(source, scale="none").means["mean"].tolist() == pytest.approx(plain.tolist(), rel=1e-4)
    (saved,) = json.loads((tmp_path / "out" / "across-sites.json").read_bytes())["series"].values()
    assert saved["traits"]["larvae"]["verdict"] == combined.verdict
    assert main(["combine", str(tmp_path / "out"), "--scale", "larvae=none"]) == 0
    assert ft.combine(trials, scale="none").verdict in capsys.readouterr().out


def test_a_scale_that_was_asked_for_cannot_be_undone_afterwards():
    rng = np.random.default_rng(7)
    fits = {site: ft.reml(ft.Trial.from_frame(log_normal(rng)), scale="log") for site in ("North", "South")}
    with pytest.raises(ft.TrialError, match="cannot undo"):
        ft.combine(fits, scale="none")


@pytest.mark.parametrize("variances", [None, "varying", "treatment"])
def test_treatments_that_are_constant_at_all_sites_take_no_part_in_a_series(tmp_path, variances):
    plots = season(*[small_trials.with_constant_checks] * 3)
    plots["efficacy"] += 9 * (plots["site"] == "S1") * (plots["treatment"] > "B")
    plots.to_csv(tmp_path / "s.csv", index=False)
    combined = ft.combine(ft.read_all(tmp_path / "s.csv"), variances=variances)
    assert combined.means.loc[["A", "B"], ["mean", "se", "n"]].to_numpy().tolist() == [[0, 0, 12], [100, 0, 12]]
    assert "every plot of 'A' and 'B', which are left out of the error" in combined.verdict
    assert combined.ranking["sites"].eq(3).all()
    assert ft.combine(ft.read_all(tmp_path / "s.csv"), variances="equal").means.at["A", "se"] > 0
    if variances == "varying":
        plots[plots["treatment"] > "B"].to_csv(tmp_path / "rest.csv", index=False)
        rest = ft.combine(ft.read_all(tmp_path / "rest.csv"), variances="equal")
        assert combined.lsd() == pytest.approx(rest.lsd())


def test_a_score_that_is_mostly_at_its_ceiling_is_left_alone():
    rng, found = np.random.default_rng(9), []
    for _ in range(40):
        plots, _ = small_trials.blocks(rng, 20, 4)
        found.append(chosen(plots.assign(stand=100 - rng.choice([0, 2, 5], 80, p=[0.85, 0.1, 0.05]))))
    assert sum("variances" in each for each in found) <= 4


def test_a_field_is_given_up_only_if_the_variances_differ_beside_it(monkeypatch):
    plots, order = small_trials.blocks(rng := np.random.default_rng(8), 12, 8, grid=True)
    even = plots.assign(y=rng.normal(150 + order, 1))
    patchy = even.assign(y=even["y"] + 12 * np.sin(even["col"] / 3))
    noisy = patchy.assign(y=patchy["y"] + rng.normal(0, 6 * (order < 3)))
    monkeypatch.setattr("fieldtrial.comparison.automatic._more_variable", lambda *_: (0.003, []))
    assert [bool(chosen(each)) for each in (even, patchy, noisy)] == [True, False, True]
    assert ft.compare(ft.Trial.from_frame(noisy), methods="blend", variances="equal").spatial_odds > 10


def test_the_spatial_odds_are_public():
    plots, order = small_trials.blocks(rng := np.random.default_rng(8), 12, 4, grid=True)
    trial = ft.Trial.from_frame(plots.assign(y=rng.normal(50 + order + 5 * np.sin(plots["col"] / 3), 1)))
    comparison = ft.compare(trial, methods="blend")
    assert comparison.to_dict()["spatial_odds"] == comparison.spatial_odds > 100
    assert ft.compare(trial, methods="reml").spatial_odds is None


def test_with_very_few_df_separate_variances_are_only_advised(shared):
    """The SED is that of R's lm on each plot's mean."""
    overall = ft.over_time(ft.read(shared / "trials" / "structured" / "snedecor.asparagus.txt")).overall
    assert overall.average_sed == pytest.approx(16.48826)
    assert [notice.advice for notice in overall.notices] == [{"variances": "treatment"}]
