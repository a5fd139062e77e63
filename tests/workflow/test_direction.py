"""Scores of disease, pests, weeds and lodging rank from the lowest, and yield is told first."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.columns.table.scores import is_harm
from tests import courses
from tests.report.pages import opened, text
from tests.report.test_agreement import terminal
from tests.series import simulated

HARMS = """
rust; Leaf rust (%); LeafRust; stripe_rust_sev; Lodging (1-9); root rot; No. aphids; weed dry weight (g/m2); AUDPC;
rust day 30; rust (area under curve); Cassava mosaic disease severity|CO_334:0000191; Acame de raíz; Roya amarilla;
malas hierbas; Severidade da ferrugem; Acamamento; plantas daninhas; Verse; Rouille brune; Mehltau; Braunrostbefall;
Lager vor Ernte; Blattläuse; Allettamento %; PESSEV; PESINC SEPTTR; LODGIN
"""
OTHERS = """
weed control %; rust resistance; lodging tolerance; efficacy; healthy; yield of rust plots; disease-free; standability;
no lodging; plants without rust; days to rust; rust days; dead aphids; rust reduction; lodging (9 = none); rust 9-1;
PESSEV %UNCK; CONTRO; control de malezas; resistência à ferrugem; tolérance à la verse; Rostresistenz; Standfestigkeit;
Lagerfähigkeit; Lagergewicht; piante sane; starch damage; crust; frost; rot; aphid weight; leaf area; score;
锈病抗性 rust
"""


def test_only_plain_headers_are_scores():
    assert [header for header in HARMS.split(";") if not is_harm(header.strip())] == []
    assert [header for header in OTHERS.split(";") if is_harm(header.strip())] == []


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    """A has the least rust, and F the most."""
    plots = simulated.plots("NS", interaction=0.1).rename(columns={"yield": "rust"})
    plots["rust"] += 3 * plots["treatment"].map(ord)
    plots.to_csv(file := tmp_path_factory.mktemp("direction") / "season.csv", index=False)
    return file


def test_the_command_guesses_says_so_and_can_be_turned_round(season, tmp_path):
    command = ["analyse", season, "--trial", "N", "--methods", "rcbd", "--out", tmp_path]
    for words in (terminal(*command), text(opened(tmp_path / "report.html"))):
        assert "'A' has the lowest mean" in words
        assert "Some scales have 9 for the best: if higher is better, use --higher-is-better rust." in words
    for flag, said in (("--higher-is-better", "'F' has the highest"), ("--lower-is-better", "'A' has the lowest")):
        shown = terminal(*command, "--no-report", flag, "Rust")
        assert (said in shown, "guessed" in shown) == (True, False)


def test_python_does_not_guess(season, tmp_path):
    trials = ft.read_all(season)
    assert "'F' has the highest" in ft.combine(trials, method="rcbd").verdict
    assert "'F' has the highest" in text(opened(ft.write_report(trials["N"], tmp_path)))


def test_a_trait_cannot_go_both_ways(season, tmp_path):
    with pytest.raises(ft.TrialError, match="both name 'rust'"):
        ft.batch(season, tmp_path, lower_is_better="rust", higher_is_better="RUST")


def test_a_batch_its_series_and_its_rerun(season, tmp_path):
    with ThreadPoolExecutor(1) as executor:
        options = {"executor": executor, "methods": "rcbd", "no_report": True}
        done = ft.batch(season, tmp_path / "out", **options)
        assert done["message"].str.contains('use higher_is_better="rust"').all()
        assert pd.read_csv(tmp_path / "out" / "across-sites.csv")["treatment"][0] == "A"
        assert "use lower_is_better=False" in ft.combine(tmp_path / "out").warnings[0]
        assert "'F' has the highest" in terminal("combine", tmp_path / "out", "--higher-is-better", "rust")
        (config := tmp_path / "options.toml").write_text('higher_is_better = ["rust"]')
        assert not ft.batch(season, tmp_path / "out", config=config, **options)["reused"].any()
    assert pd.read_csv(tmp_path / "out" / "across-sites.csv")["treatment"][0] == "F"
    shown = terminal("combine", tmp_path / "out")
    assert ("'F' has the highest" in shown, "guessed" in shown) == (True, False)


def test_dates_are_guessed_together_and_come_after_yield(tmp_path):
    rng = np.random.default_rng(1)
    plots = courses.in_blocks(rng, days=(7, 14)).rename(columns={"y": "rust"})
    plots["rust"] += 10 * plots["treatment"].map(ord)
    plots["yield"] = np.where(plots["day"] == 14, rng.normal(50, 2, len(plots)), np.nan)
    plots.to_csv(file := tmp_path / "trial.csv", index=False)
    shown = terminal("analyse", file, "--verbose", "--date", "day", "--methods", "rcbd", "--out", tmp_path)
    assert shown.index("== yield") < shown.index("== rust over time")
    headings = [text(each) for each in opened(tmp_path / "report.html").iter("h2")]
    assert headings[0].startswith("Results: yield")
    assert headings[1] == "Over time: rust"
    assert "--higher-is-better rust." in shown.partition("== rust over time")[2].partition("==\n\nThe treat")[0]
    first = pd.read_csv(tmp_path / "means.csv").query("rank == 1 and trait.str.startswith('rust')")
    assert (first["trait"].nunique(), set(first["treatment"])) == (4, {"A"})
    assert "Traits: 'yield" in terminal("describe", file, "--date", "day")
