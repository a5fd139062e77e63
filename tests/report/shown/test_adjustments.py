"""Spatial against block adjustment, as the reader of a report or of a batch's index sees it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.comparison.method_table import gain_in_words
from fieldtrial.report.shown.adjustments import adjustments
from tests import trials
from tests.report.pages import assert_shown, opened, table, text, under

FEW = ["rcbd", "reml", "blend"]


def shown(comparison):
    (found,) = adjustments(TraitAnswer(comparison))
    return found.lead, {column.heading: column.cells for column in found.columns}


def test_a_batch_gives_the_three_lines_and_the_gain(tmp_path):
    trial = ft.simulate(ft.design("lattice square", 4, across=5, seed=1), field_sd=6, nugget_sd=0.5, seed=2)
    with ThreadPoolExecutor(1) as executor:
        done = ft.batch(trial, tmp_path, executor=executor, methods=FEW)
    _, block, blend = fits = [ft.rcbd(trial), ft.reml(trial), ft.blend(trial)]
    lead, lines, *_ = under(
        opened(tmp_path / done.at[0, "report"]).find(".//section[@id='trait-1']"), "Spatial against"
    )
    expected = {
        "Analysis": ["Complete blocks", "Rows and columns", "Spatial (used)"],
        "SED": [fit.average_sed for fit in fits],
        "LSD (5%)": [fit.lsd() if fit.test["p"] < 0.05 else "ns" for fit in fits],
        "p": [fit.test["p"] for fit in fits],
    }
    assert_shown(table(lines), expected)
    assert text(lead).startswith('Use the line "Spatial", as this report does: the data are ')
    assert "which is a clear sign of one. Compared with block adjustment, spatial adjustment is worth" in text(lead)
    gain = 100 * 2 * (block.means["mean"] - blend.means["mean"]).var() / blend.average_sed**2
    listed = pd.read_csv(tmp_path / "trials.csv").iloc[0]
    assert (listed["spatial_gain"], listed["gain_of"]) == (pytest.approx(gain), "yield")
    assert_shown(table(opened(tmp_path / "index.html"))[["Spatial gain %"]], {"Spatial gain %": [gain]})


def test_where_blocks_claim_the_smaller_sed_the_soybean_report_says_why(shared):
    comparison = ft.compare(ft.read(shared / "trials" / "soybean_lattice_square.txt"), methods=FEW)
    lead, columns = shown(comparison)
    assert float(columns["SED"][1]) < float(columns["SED"][2])
    assert f"gains nothing clear: the data are {comparison.spatial_odds:.1f} times as likely" in lead
    assert "Its SED is larger, as it allows for a pattern" in lead
    assert comparison.spatial_gain == 0


def test_a_gain_that_the_seds_seem_to_deny_is_explained(comparison):
    """The published SAR claims a small SED, which is no sign that its means are good."""
    bold, blend = comparison.fits["sar"], comparison.recommended
    assert bold.average_sed < blend.average_sed
    assert "claims the smaller SED, but that SED leaves out" in gain_in_words("this", blend, "that", bold, blend)
    assert "It claims the smaller SED, but its means" in gain_in_words("this", bold, "that", blend, blend)
    assert "claims" not in gain_in_words("this", blend, "that", comparison.fits["rcbd"], blend)


def test_a_split_plot_has_the_figures_of_each_factor():
    trial = ft.example("split_plot")
    _, columns = shown(ft.compare(trial, "yield", methods=["rcbd", "spline"], method="spline"))
    assert columns["Analysis"] == ["Analysis by strata", "Spatial (used)"]
    error = ft.rcbd(trial, "yield").anova.at["error", "ms"]
    assert float(columns["SED of nitrogen"][0]) == pytest.approx(np.sqrt(2 * error / 12), abs=0.01)
    assert "LSD (5%) of variety" in columns


def test_without_coordinates_or_with_a_chosen_method_the_sentence_says_so():
    trial = trials.trial_of(trials.bib())
    lead, columns = shown(comparison := ft.compare(trial, "y"))
    assert (columns["Analysis"], comparison.spatial_gain) == (["Plain means", "Blocks (used)"], None)
    assert "without each plot's row and column no spatial pattern can be sought" in lead
    lead, columns = shown(ft.compare(trial, "y", method="intrablock"))
    assert columns["Analysis"][-1] == "Intra-block (used)"
    assert lead == 'This report uses the line "Intra-block" because you chose it.'


@pytest.mark.parametrize(
    ("file", "remark"),
    [
        ("oats_alpha.txt", 'The line "Spatial" gives all plots one variance'),
        ("structured/gomez.splitsplit.txt", 'In the line "Analysis by strata", the variance of some main plots'),
    ],
)
def test_lines_that_differ_in_more_than_their_adjustment_say_so(shared, file, remark):
    comparison = ft.compare(ft.read(shared / "trials" / file), "yield", methods=FEW)
    assert remark in adjustments(TraitAnswer(comparison))[0].caption


def test_predictions_are_set_side_by_side_with_their_treatments_fixed():
    trial = ft.simulate(ft.design("lattice square", 4, across=5, seed=1), field_sd=2, nugget_sd=0.5, seed=2)
    random = ft.compare(trial, methods=FEW, treatments="random")
    fixed = [ft.rcbd(trial), ft.reml(trial), ft.blend(trial)]
    assert random.adjustments["sed"].tolist() == pytest.approx([fit.average_sed for fit in fixed])
    assert random.adjustments["p"].tolist() == pytest.approx([fit.test["p"] for fit in fixed])
    assert "with the entries fixed" in adjustments(TraitAnswer(random))[0].caption


def test_an_lsd_beside_a_large_p_is_explained(shared):
    trial = ft.read(shared / "trials" / "structured" / "cochran.eelworms.txt")
    comparison = ft.compare(trial, "initial", methods=FEW)
    assert (comparison.adjustments["lsd"].notna() & (comparison.adjustments["p"] > 0.05)).any()
    assert "also has an LSD if any factor is significant" in adjustments(TraitAnswer(comparison))[0].caption
