"""The table of treatments by traits, and the options that turn a ranking or its letters."""

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.answers.trial import yield_first
from tests.report.pages import assert_shown, opened, table, text

CHECKS = ["A", "B"]


@pytest.fixture(scope="module")
def trial():
    plots = pd.MultiIndex.from_product([[1, 2, 3, 4], list("ABCDEFGH")], names=["rep", "treatment"])
    trial = ft.simulate(ft.Trial.from_frame(plots.to_frame(index=False)), trait="rust", seed=1, treatment_sd=6)
    trial = ft.simulate(trial, trait="height", seed=1, treatment_sd=0)
    return ft.simulate(trial, trait="Grain yield", seed=3, treatment_sd=6)


def test_several_traits_open_with_the_table_that_is_published(trial, tmp_path):
    options = {"rust": {"lower_is_better": True}, "height": {}, "Grain yield": {}}
    made = [ft.compare(trial, trait, checks=CHECKS, **own) for trait, own in options.items()]
    page = opened(ft.write_report(made, tmp_path))
    shown, sheet = table(page), pd.read_excel(tmp_path / "results.xlsx", "By trait", index_col=0, engine="openpyxl")
    assert list(shown)[::2] == ["Treatment", "Grain yield", "rust", "height"]
    order = ft.rcbd(trial, "Grain yield").means["mean"].sort_values(ascending=False).index
    assert shown["Treatment"].tolist() == [*order, "Trial mean", "LSD (5%)", "CV", "p"]
    assert set(shown.loc[shown["Check"] == "check", "Treatment"]) == set(CHECKS)
    for place, trait in ((2, "Grain yield"), (4, "rust")):
        fit = ft.reml(trial, trait)
        means = fit.means["mean"][order]
        close = (means - (means.min() if trait == "rust" else means.max())).abs() < fit.lsd()
        assert 0 < close.sum() < 8
        assert shown[trait][:8].str.endswith("*").tolist() == close.tolist()
        beneath = [trial.values[trait].mean(), fit.lsd(), fit.cv / 100, fit.test["p"]]
        found = {"mean": shown[trait].str.rstrip("*"), "percent": shown.iloc[:8, place + 1]}
        assert_shown(found, {"mean": [*means, *beneath], "percent": 100 * means / means[CHECKS].mean()})
        np.testing.assert_allclose(sheet[trait][:10], [*means, *beneath[:2]])
        assert sheet[f"{trait}: with the best"][:8].tolist() == close.tolist()
    assert shown["height"][9] == "ns"
    assert not shown["height"].str.endswith("*").any()
    assert "Lower is better for 'rust'." in text(page.find(".//section[@id='overview']"))


def test_yield_comes_first_and_the_rest_keep_their_order():
    traits = ["phenology", "straw_yield", "height", "YLDKG/h", "产量"]
    assert yield_first(traits) == ["YLDKG/h", "产量", "straw_yield", "phenology", "height"]


def test_lower_is_better_ranks_and_letters_as_the_negated_trait_would(trial):
    lower = TraitAnswer(ft.compare(trial, "rust", lower_is_better=True))
    negated = TraitAnswer(ft.compare(ft.Trial(trial.plots, -trial.values), "rust"))
    columns = ["rank", "letters", "with_best"]
    pd.testing.assert_frame_equal(lower.finding.table[columns], negated.finding.table[columns])
    assert f"'{lower.fit.means['mean'].idxmin()}' has the lowest mean" in lower.comparison.verdict


@pytest.mark.parametrize("adjust", ["none", "tukey", "holm", "fdr"])
def test_letters_and_the_best_group_follow_the_chosen_tests(trial, adjust):
    answer = TraitAnswer(ft.compare(trial, "Grain yield", methods="rcbd", adjust=adjust, alpha=0.01))
    found, pairs = answer.finding.table, answer.fit.pairs(adjust)
    assert found["letters"].to_dict() == answer.fit.letters(adjust, alpha=0.01).to_dict()
    own = pairs[(pairs[["a", "b"]] == found.index[0]).any(axis=1)]
    assert answer.finding.p_against_leader.dropna().sort_values().tolist() == pytest.approx(sorted(own["p"]), rel=1e-3)
    assert found["with_best"].sum() == 1 + (own["p"] >= 0.01).sum()
    assert "at 1%" in answer.comparison.verdict
