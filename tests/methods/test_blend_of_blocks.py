"""The blend where the design's own model is the true one, against block REML, in small trials and in large."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldtrial as ft
from fieldtrial.engine.blending import weighing
from fieldtrial.results.result import parameters_of
from tests import dense, trials

LAYOUTS = {
    "Latin square": trials.latin_square(6),
    "lattice square": trials.lattice_square(5, 3, semi=True),
    "large lattice square": trials.lattice_square(11, 3, semi=True),
}


def odds(fit):
    return parameters_of(fit).spatial_odds


@pytest.mark.parametrize("sd", [2, 10])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_strong_rows_and_columns_cost_no_precision(layout, sd):
    trial = trials.trial_of(trials.on_blocks_alone(LAYOUTS[layout], sd))
    blend, reml = ft.blend(trial, "y"), ft.reml(trial, "y")
    assert blend.lsd() == pytest.approx(reml.lsd(), rel=0.08)
    assert (blend.means["mean"] - reml.means["mean"]).std() < 0.1 * reml.average_sed
    assert odds(blend) < 3


@pytest.mark.parametrize(("sd", "field_sd"), [(0, 0), (2, 0), (0, 2)])
def test_the_peak_has_the_odds_and_the_means_of_the_sampled_draws(monkeypatch, sd, field_sd):
    plots = trials.on_blocks_alone(trials.row_column(6, 10, 3, lost=4), sd, seed=5).drop(index=[3, 50, 99])
    patches = np.linalg.cholesky(dense.ar1_field(plots, 0.8, 0.8)) @ np.random.default_rng(1).normal(size=len(plots))
    trial, fits = trials.trial_of(plots.assign(y=plots["y"] + field_sd * patches)), []
    for cheap in (0, np.inf):
        monkeypatch.setattr(weighing, "_CHEAP", cheap)
        monkeypatch.setattr(weighing, "_BEARABLE", cheap)
        fits.append(ft.blend(trial, "y", covariates="stand"))
    peak, drawn = fits
    assert np.log(odds(peak)) == pytest.approx(np.log(odds(drawn)), abs=1.5)
    assert (odds(drawn) > 3) == bool(field_sd)
    assert (peak.means["mean"] - drawn.means["mean"]).std() < 0.1 * drawn.average_sed


def test_overwhelming_odds_are_still_a_number():
    plots = trials.partially_replicated(20, 20, 200)
    y = plots["row"] * plots["col"] + 0.1 * np.random.default_rng(0).normal(size=400)
    found = odds(ft.blend(trials.trial_of(plots.assign(y=y)), "y", blocks=()))
    assert json.loads(json.dumps(found, allow_nan=False)) > 1e100


@pytest.mark.parametrize("checks", [(), ("T000", "T001")])
@pytest.mark.parametrize("shape", [(3, 10, 3), (10, 16, 2)], ids=["small", "large"])
def test_entries_that_differ_less_than_by_chance_are_predicted_alike(shape, checks):
    plots = trials.on_blocks_alone(trials.row_column(*shape), 0)
    plots["y"] -= 0.4 * plots.groupby("treatment")["y"].transform("mean")
    trial = trials.trial_of(plots.assign(y=plots["y"].mask(plots.index == 7)))
    blend, reml = (fit(trial, "y", treatments="random", checks=checks) for fit in (ft.blend, ft.reml))
    assert blend.heritability == reml.heritability == 0
    entries = blend.means["mean"].drop(list(checks))
    assert_allclose(entries, entries.iloc[0], rtol=0, atol=1e-12)
    assert blend.parameter_table.loc["treatment", ["estimate", "note"]].tolist() == [0, "at zero"]
    assert len(set(blend.letters().drop(list(checks)))) == 1


def test_alike_checks_do_not_hide_the_variance_of_single_entries():
    """The likelihood has a local maximum at zero, since the checks have most of the replication."""
    rng, plots = np.random.default_rng(0), trials.partially_replicated(10, 10)
    entry = rng.permutation(np.r_[np.repeat(np.arange(2), 25), 2:52])
    y = rng.normal(size=100)
    y -= (np.bincount(entry, y) / np.bincount(entry))[entry]
    plots = plots.assign(treatment=entry, y=y + (entry > 1) * 2.5 * rng.normal(size=100))
    assert ft.blend(trials.trial_of(plots), "y", treatments="random").heritability > 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "count"), [((3, 10, 3), 40), ((10, 16, 2), 24)], ids=["small", "large"])
def test_with_no_genetic_variance_heritability_is_zero_when_that_of_reml_is(shape, count):
    zeros = []
    for seed in range(count):
        trial = trials.trial_of(trials.on_blocks_alone(trials.row_column(*shape, seed=seed), 1, seed + count))
        zeros.append([fit(trial, "y", treatments="random").heritability == 0 for fit in (ft.blend, ft.reml)])
    blend, reml = np.transpose(zeros)
    assert blend.mean() > 0.25
    assert np.mean(blend == reml) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("sd", [0, 2, 5])
@pytest.mark.parametrize("layout", ["Latin square", "lattice square"])
def test_the_level_and_the_lsd_are_those_of_reml(layout, sd):
    lines = []
    for seed in range(40):
        trial = trials.trial_of(trials.on_blocks_alone(LAYOUTS[layout], sd, seed))
        lines.append(
            [[(fit.pairs()["p"] < 0.05).mean(), fit.lsd()] for fit in (ft.blend(trial, "y"), ft.reml(trial, "y"))]
        )
    (rate, lsd), (exact_rate, exact_lsd) = np.mean(lines, axis=0)
    assert rate == pytest.approx(exact_rate, abs=0.025)
    assert lsd < 1.1 * exact_lsd


@pytest.mark.slow
def test_a_large_trial_of_single_plots_on_an_even_field_has_the_exact_p_on_average():
    gaps = []
    for seed in range(80):
        trial = trials.trial_of(
            trials.on_blocks_alone(trials.partially_replicated(30, 15, 130, seed=seed), 0, seed + 80)
        )
        gaps.append(ft.blend(trial, "y").test["p"] - ft.rcbd(trial, "y").test["p"])
    assert abs(np.mean(gaps)) < 0.05
