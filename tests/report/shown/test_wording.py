"""Sentences that must be true and plain in the awkward cases of simulated factorials."""

import itertools
import re
import sys

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.cli.printing import paragraphs
from fieldtrial.report.formats import written
from fieldtrial.report.shown import evidence, factorial
from fieldtrial.report.shown.overview import overview
from fieldtrial.report.tables.listing import OF_A_TRAIT, RESULTS, tables_for


@pytest.fixture(scope="module")
def plots():
    """Yield rises with the dose, and faster for variety B. Nothing changes the height."""
    table = pd.DataFrame(itertools.product([1, 2, 3], "AB", [0, 1, 2]), columns=["rep", "variety", "dose"])
    noise = np.random.default_rng(2).normal(size=(2, len(table)))
    slope = np.where(table["variety"] == "B", 9, 4)
    return table.assign(**{"yield": 20 + slope * table["dose"] + noise[0], "height": 90 + noise[1]})


def compared(plots, trait="yield", strata=False, **options):
    trial = ft.Trial.from_frame(plots, treatment=["variety", "dose"], strata=strata)
    return ft.compare(trial, trait, methods=["rcbd", "reml"], **options)


def test_factors_that_interact_differ_only_on_average(plots):
    verdict = compared(plots).verdict
    assert "The levels of 'variety' differ on average (p < 0.001)." in verdict
    assert "clearly above 'A' (" in verdict
    assert "interact: 'variety \N{MULTIPLICATION SIGN} dose' (" in verdict
    assert "Among the combinations, 'B / 2' has the highest mean" in verdict


def test_a_level_with_an_empty_cell_is_not_said_to_be_beaten(plots):
    comparison = compared(plots.query("variety == 'B' or dose < 2"))
    assert re.search(r"'1' has the highest mean \S+, clearly above '0' .*? This leaves out '2',", comparison.verdict)
    parts = {part.title: part for part in tables_for(RESULTS, OF_A_TRAIT, TraitAnswer(comparison))}
    assert "Response to dose" not in parts
    assert next(each.cells for each in parts["Means of dose"].shown[0] if each.heading == "Plots") == ["6", "6", "3"]


def test_a_factorial_in_which_nothing_is_found_has_no_lsd_and_no_star(plots):
    answers = {trait: TraitAnswer(compared(plots, trait)) for trait in ("yield", "height")}
    assert answers["height"].fit.terms["p"].min() > 0.05
    shown = overview(answers, dict.fromkeys(answers, ""))
    (_, found, nothing), caption = shown.columns, shown.caption
    assert (found.foot[1] == "ns", nothing.foot[1]) == (False, "ns")
    assert not any("*" in cell for cell in nothing.cells)
    assert "Each factor has its own test" in caption


def test_brackets_are_explained_only_where_there_are_some(plots):
    def caption(strata):
        return overview({"yield": TraitAnswer(compared(plots, strata=strata, scale="log"))}, {"yield": ""}).caption

    assert ("brackets" in caption(False), "brackets" in caption("variety")) == (True, False)


def test_an_assumed_randomisation_is_told_once(plots):
    assumed, named = (compared(plots, strata=strata).recommended.trial for strata in (None, False))
    assert any("full randomisation" in text for text in assumed.reading.warnings)
    assert [bool(factorial.strata_in_words(each, ft.describe(each))) for each in (assumed, named)] == [False, True]


def test_a_trial_with_no_blocks_is_not_said_to_have_any(plots):
    verdict = compared(plots.drop(columns="rep")).verdict
    assert "Recommended analysis: Model without blocks (fixed: treatments)." in verdict
    assert "rank" not in verdict  # the methods are one and the same


def test_notes_on_the_methods_use_no_name_that_only_programs_know():
    layout = ft.design("lattice square", 4, reps=2, across=2, seed=1)
    field = ft.field_book(ft.simulate(layout, seed=3, block_sd=0, field_sd=0))
    field["yield"] += 8 * field["row"] + 30 * field["col"]  # a steep slope
    smooth = ft.compare(ft.Trial.from_frame(field))
    notes = " ".join(
        note
        for each in (smooth, ft.compare(ft.example("split_plot"), "aphids", scale="none"))
        for _, note in evidence.method_notes(each)
    )
    assert [words for words in ("ran to the limit", "estimated as zero", "cannot honour") if words not in notes] == []
    assert not re.findall(r"rho_|\breml\b|Prefer blend|\((?:row|col|block|stratum.*?)\)|--scale|--row", notes)


def test_a_terminal_sets_the_paragraphs_of_a_verdict_apart(monkeypatch):
    assert paragraphs(["One.", "Two."]) == "One. Two."
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert paragraphs(["One.", "Two."]) == "One.\n\nTwo."


def test_numbers_that_differ_only_in_their_last_bits_are_rounded_alike():
    assert written(293.45 - 1e-13, ".1f") == written(293.45 + 1e-13, ".1f")
