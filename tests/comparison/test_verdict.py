"""The verdict's statements, each against the fit or against the simulated truth."""

import re

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.comparison.compare import verdict_of
from fieldtrial.comparison.method_table import _more
from tests import trials

FEW = ("rcbd", "reml", "blend")


def lattice(seed=1, **truth):
    return ft.simulate(ft.design("lattice square", 5, reps=3, across=3, seed=seed), seed=seed, **truth)


def test_it_opens_with_the_answer_and_names_those_close_to_the_leader():
    comparison = ft.compare(lattice(), methods=FEW)
    fit, (answer, methods) = comparison.recommended, comparison.verdict.split("Recommended analysis")
    leader = fit.means["mean"].idxmax()
    p = fit.against(leader, "none")["p"]
    assert answer.startswith(
        f"The treatments differ (p < 0.001). '{leader}' has the highest mean ({fit.means['mean'].max():.1f})."
    )
    assert 0 < (p >= 0.05).sum() <= 6
    assert set(re.findall(r"'(T\d+)'", answer)) == {leader, *p.index[p >= 0.05]}
    assert f"difference is {fit.lsd():.1f} at 5%" in answer
    ranks = comparison.means.rank()
    assert (ranks["reml"] - ranks["recommended"]).abs().idxmax() in methods


def test_a_clear_winner_and_no_winner():
    effects = {f"T{number:02}": 30.0 * (number == 7) for number in range(1, 26)}
    assert re.search(
        r"'T07' has the highest mean \(.*\), clearly above all",
        ft.compare(lattice(effects=effects), methods=FEW).verdict,
    )
    verdict = ft.compare(lattice(treatment_sd=0), methods=FEW).verdict
    assert verdict.startswith("There is no clear evidence that the treatments differ")
    assert "none can be called the best" in verdict
    assert "highest" not in verdict
    assert "rank" not in verdict


def test_ties_are_not_ranked():
    frame = pd.DataFrame({"treatment": list("AAABBBCCC"), "y": [0.1, 0.2, 0.7, 0.7, 0.2, 0.1, 0.3, 0.3, 0.4]})
    trial = ft.Trial.from_frame(frame)
    assert "(p = 1.000). All have the same mean." in ft.compare(trial).verdict
    random = ft.compare(trial, treatments="random")
    assert random.verdict.startswith("There is no sign that the entries differ")
    assert not re.search("'[ABC]'", random.verdict)
    assert random.table["rank_agreement"].isna().all()
    assert (
        "'A' and 'B' share the highest mean"
        in ft.compare(ft.Trial.from_frame(frame.assign(y=[5, 6, 7, 7, 6, 5, 1, 2, 1]))).verdict
    )


def test_gains_are_in_replicates_and_a_loss_is_called_one():
    trial = lattice(field_sd=6, nugget_sd=0.5)
    comparison = ft.compare(trial, methods=FEW)
    error = comparison.table["judged_sed"] ** 2
    for subject, before, after in (("rows and columns", "rcbd", "reml"), ("spatial adjustment", "reml", "blend")):
        assert f"{subject} is worth about {_more(error[before] / error[after], 3)}." in comparison.verdict
    chosen = ft.compare(lattice(field_sd=6, nugget_sd=0.5, rho_row=0.99, rho_col=0), methods=FEW, method="papadakis")
    loss = (chosen.table.at["papadakis", "judged_sed"] / chosen.table.at["reml", "judged_sed"]) ** 2
    assert f"spatial adjustment loses precision: it would need about {_more(loss, 3)}." in chosen.verdict


@pytest.mark.parametrize(
    ("ratio", "replicates", "words"),
    [
        (4 / 3, 3, "one more replicate"),
        (1.15, 3, "half a replicate more"),
        (2, 2, "two more replicates"),
        (1.08, 2, "8% more plots"),
        (1.6, 1.2, "60% more plots"),
        (4, 3, "nine more replicates"),
    ],
)
def test_the_words_for_a_gain(ratio, replicates, words):
    assert _more(ratio, replicates) == words


def test_claimed_gains_are_real_on_average():
    claimed, real = [], []
    for seed in range(30):
        comparison = ft.compare(lattice(seed, treatment_sd=0), methods=("rcbd", "blend"))
        claimed.append(comparison.table["judged_sed"][["rcbd", "blend"]] ** 2)
        real.append(2 * comparison.means[["rcbd", "blend"]].var())
    assert np.mean(claimed, axis=0) == pytest.approx(np.mean(real, axis=0), rel=0.15)


def test_single_plots_are_ranked_by_predictions_with_unmarked_checks_fixed(shared):
    trial = ft.read(shared / "trials" / "meadowfoam_augmented.txt")
    comparison = ft.compare(trial, "tsw", methods=FEW)
    expected = ft.blend(trial, "tsw", treatments="random", checks=["G89", "G90", "G91"])
    assert comparison.predicted.means.equals(expected.means)
    assert f"'{expected.means['mean'].idxmax()}' has the highest predicted mean" in comparison.verdict
    assert "'G89', 'G90' and 'G91' held fixed as checks" in comparison.verdict
    assert comparison.to_dict()["predicted"] == expected.to_dict()


def test_entries_sown_twice_are_no_checks_and_a_replicated_trial_keeps_its_means():
    sparse = ft.compare(trials.trial_of(trials.partially_replicated()), "y", methods="reml")
    assert (sparse.predicted.method, sparse.predicted.options["checks"]) == ("reml", ())
    assert "only one plot" in sparse.verdict
    replicated = ft.compare(lattice(), methods=("reml", "ar1"))
    assert "predict" not in replicated.verdict
    assert replicated.to_dict()["predicted"] is None
    assert (replicated.predicted.method, replicated.predicted.random_treatments) == ("average", True)


def test_random_treatments_are_still_said_to_differ_or_not():
    assert ft.compare(lattice(), methods=FEW, treatments="random").verdict.startswith("The treatments differ")
    verdict = ft.compare(lattice(5, treatment_sd=0), methods=FEW, treatments="random").verdict
    assert verdict.startswith("There is no clear evidence")
    assert "none can be called the best" in verdict
    assert "highest" not in verdict


ENOUGH = "so blocks were enough."


def test_where_the_odds_do_not_favour_a_field_blocks_were_enough_and_no_gain_is_claimed():
    trial = trials.trial_of(trials.on_blocks_alone(trials.lattice_square(5, 3, semi=True), 2))
    for options in ({}, {"method": "ar1"}, {"treatments": "random"}):
        comparison = ft.compare(trial, "y", methods=FEW, **options)
        assert verdict_of(comparison).spatial_odds < 1
        assert ENOUGH in comparison.verdict
        assert "spatial adjustment is worth" not in comparison.verdict
        assert ("rows and columns is worth" in comparison.verdict) == ("treatments" not in options)
    harmed = ft.compare(trial, "y", methods=FEW, method="papadakis").verdict
    assert "spatial adjustment loses precision" in harmed
    assert ENOUGH in harmed


def test_the_odds_are_high_on_a_patchy_field_and_none_without_the_blend():
    trial = lattice(field_sd=6, nugget_sd=0.5)
    patchy, without = (ft.compare(trial, methods=methods) for methods in (FEW, ("rcbd", "reml")))
    assert verdict_of(patchy).spatial_odds > 10
    assert verdict_of(without).spatial_odds is None
    assert ENOUGH not in patchy.verdict + without.verdict


def test_a_trial_with_no_blocks_is_not_said_to_have_had_enough():
    plots = trials.on_blocks_alone(trials.partially_replicated(1, 40, 20), 0)
    verdict = ft.compare(trials.trial_of(plots), "y", methods=FEW).verdict
    assert "so no adjustment was needed." in verdict
    assert ENOUGH not in verdict


def test_block_reml_is_recommended_where_blocks_leave_the_blend_too_few_df():
    small, larger = (trials.trial_of(trials.on_blocks_alone(trials.latin_square(k), 2)) for k in (4, 5))
    comparison = ft.compare(small, "y")
    assert comparison.recommended is comparison.fits["reml"]
    assert "rows and columns leave only 6 degrees of freedom for error, too few for the blend" in comparison.verdict
    assert ft.compare(small, "y", treatments="random").to_dict()["p"] == comparison.recommended.test["p"]
    alone = ft.compare(small, "y", methods=("rcbd", "blend"))
    assert alone.recommended.method == "blend"
    assert "Block REML is safer." in alone.verdict
    assert ft.compare(larger, "y", methods=FEW).recommended.method == "blend"


def test_entries_with_no_variance_are_said_to_be_predicted_alike():
    comparison = ft.compare(lattice(treatment_sd=0), methods=FEW, treatments="random")
    assert (comparison.recommended.method, comparison.recommended.heritability) == ("blend", 0)
    assert comparison.verdict.startswith("There is no sign that the entries differ")
    plots = trials.on_blocks_alone(trials.partially_replicated(), 0)
    plots["y"] -= 0.8 * plots.groupby("treatment")["y"].transform("mean")
    verdict = ft.compare(trials.trial_of(plots), "y", methods=FEW).verdict
    assert "Their predictions are all alike, with a heritability of 0.00." in verdict
    assert "ranked" not in verdict


def test_the_rows_and_columns_of_a_latin_square_are_credited_with_the_error_that_they_take():
    rng, (row, col) = np.random.default_rng(1), np.divmod(np.arange(36), 6)
    y = 50 + rng.normal(0, 6, 6)[row] + rng.normal(0, 6, 6)[col] + rng.normal(0, 1, 36)
    plots = pd.DataFrame(
        {"treatment": np.array(list("ABCDEF"))[(row + col) % 6], "row": row + 1, "col": col + 1, "y": y}
    )
    comparison = ft.compare(ft.Trial.from_frame(plots), methods=["rcbd", "reml"])
    before, after = (fit.average_sed for fit in comparison.fits.values())
    assert (
        f"out of the error: the standard error of a difference falls from {before:.2f} to {after:.2f}."
        in comparison.verdict
    )
