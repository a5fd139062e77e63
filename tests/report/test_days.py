"""A trait that was typed as dates is analysed in days, and shown as dates."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from tests import small_trials
from tests.origins import reading_with, with_origin
from tests.report.pages import opened, table, text
from tests.report.test_agreement import terminal


def heading(first, seed=0):
    """A heads on the date `first` on average, and each later letter two days after the one before."""
    rng, zero = np.random.default_rng(seed), date(first.year - 1, 12, 31)
    plots, order = small_trials.blocks(rng, 4, 3)
    errors = np.array([rng.permutation([-1, 0, 1]) for _ in range(4)])[order, plots["rep"] - 1]
    trial = ft.Trial.from_frame(plots.assign(heading=(first - zero).days + 2 * order + errors), name=str(first))
    return with_origin(trial, day_zero={"heading": zero})


def test_a_trial_shows_dates_and_no_ratio_to_a_mean(tmp_path, monkeypatch):
    trial = heading(date(2025, 6, 14))
    frame = trial.plots.join(trial.values).assign(height=np.random.default_rng(1).normal(90, 3, 12))
    frame.to_csv(file := tmp_path / "trial.csv", index=False)
    reading_with(monkeypatch, day_zero={"heading": date(2024, 12, 31)})
    flags = ["--methods", "rcbd", "--checks", "A", "--scale", "log", "--trait", "heading", "--trait", "height"]
    shown = (
        terminal("analyse", file, "--verbose", "--out", tmp_path, *flags)
        .partition("== heading")[2]
        .partition("== height")[0]
    )
    section = opened(tmp_path / "report.html").find(".//section[@id='trait-1']")
    assert table(section)["Mean"].str[:11].tolist() == ["20 Jun (171", "18 Jun (169", "16 Jun (167", "14 Jun (165"]
    for words in (shown, text(section)):
        assert "'D' has the latest mean (20 Jun, day 171.0" in words
        assert "17 Jun (168.0" in words
        assert "LSD (5%), days" in words
        assert [word for word in ("CV", "% of checks", "log") if word in words] == []
    means = pd.read_csv(tmp_path / "means.csv").query("trait == 'heading' and method == 'recommended'")
    assert means["mean"].tolist() == pytest.approx([165, 167, 169, 171])
    assert means["mean_date"].tolist() == [f"2025-06-{day}" for day in (14, 16, 18, 20)]
    assert means["percent_of_checks"].isna().all()
    summary = pd.read_excel(tmp_path / "results.xlsx", "Summary", engine="openpyxl").set_index("trait").loc["heading"]
    assert (summary["mean_date"], np.isnan(summary["cv"])) == ("2025-06-17", True)


def test_days_that_look_like_counts_get_no_family_and_no_advice():
    trial = ft.Trial.from_frame(small_trials.with_counts(np.random.default_rng(1)))
    assert ft.compare(trial).recommended.back_transformed is not None
    fit = ft.compare(with_origin(trial, day_zero={"larvae": date(2024, 12, 31)})).recommended
    assert fit.back_transformed is None
    assert [notice for notice in fit.notices if notice.option in ("scale", "family")] == []


@pytest.mark.parametrize(
    ("firsts", "expected"),
    [
        (["2025-06-10", "2025-06-14"], "2025-06-12"),
        (["2024-06-14", "2025-06-14"], "14 Jun"),  # days 166 and 165
        (["2025-06-14", "2024-06-14", "2020-06-14"], "14 Jun"),
        (["2024-12-20", "2025-01-09"], "2024-12-30"),
        (["2026-01-20", "2023-12-21"], "5 Jan"),
        (["2024-12-29", "2025-01-02"], "2024-12-31"),  # the first site itself runs past New Year
    ],
)
def test_a_mean_over_sites_has_the_average_of_their_dates(firsts, expected):
    firsts = list(map(date.fromisoformat, firsts))
    combined = ft.combine([heading(first, seed) for seed, first in enumerate(firsts)], method="rcbd", checks="A")
    assert combined.means.at["A", "mean_date"] == expected
    assert combined.cells.query("treatment == 'D'")["mean_date"].tolist() == [
        str(first + timedelta(6)) for first in firsts
    ]
    assert combined.ranking[["percent_of_checks", "percent_of_mean"]].isna().all(axis=None)
    assert combined.sites["cv"].isna().all()


def test_sites_in_different_seasons_or_without_dates_give_no_date():
    summer, winter = heading(date(2025, 6, 14)), heading(date(2025, 12, 1), 1)
    for other, why in ((winter, "different seasons"), (with_origin(winter, day_zero={}), "a plain number at")):
        combined = ft.combine([summer, other], method="rcbd")
        assert "mean_date" not in combined.means
        assert why in combined.warnings[0]
        assert "Jun" not in combined.verdict


def test_a_batch_keeps_each_sites_day_zero(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        trials = [heading(date(2024, 12, 20)), heading(date(2025, 1, 9), 1)]
        ft.batch(trials, tmp_path, executor=executor, methods="rcbd", combine=True)
    page = opened(tmp_path / "index.html")
    ranking, by_site = list(map(table, page.find(".//section[@class='across']").iter("table")))[:2]
    assert ranking["Mean"].str.partition(" (")[0].tolist() == ["5 Jan", "3 Jan", "1 Jan", "30 Dec"]
    assert by_site.iloc[0, 1:3].str.partition(" (")[0].tolist() == ["26 Dec", "15 Jan"]
    assert table(page.find(".//section[@id='trials']"))["As a date"].tolist() == ["2024-12-23", "2025-01-12"]
    assert "CV %" not in text(page)
