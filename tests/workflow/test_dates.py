"""A trait with dates, from the command and the page, alone and in a series."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.files.examples import example_path
from fieldtrial.web.preview import look
from tests import courses

MEAN, AREA = "yield (mean over dates)", "yield (area under curve)"


def headings(path):
    return [part.partition("</h2>")[0] for part in path.read_text(encoding="utf-8").split("<h2>")[1:]]


def test_the_report_leads_with_the_course_and_the_files_keep_each_date(tmp_path, capsys):
    path = example_path("rust_scores")
    assert (
        main(
            ["analyse", str(path), "--verbose", "--trait", "rust", "--lower-is-better", "rust", "--out", str(tmp_path)]
        )
        == 0
    )
    course, out = ft.over_time(ft.read(path), lower_is_better=True), capsys.readouterr().out
    assert headings(tmp_path / "report.html")[:5] == [
        "Over time: rust", "The traits side by side", "Results: rust (mean over dates)",
        "Results: rust (area under curve)", "For a paper",
    ]  # fmt: skip
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["over_time"]["rust"]["verdict"] == course.verdict
    assert course.verdict in out
    assert results["traits"]["rust 2025-06-30"]["leaders"] == ["Thrice"]
    by_date = pd.read_csv(tmp_path / "by-date.csv").pivot(index="level", columns="date", values="mean")
    assert_allclose(by_date, course.means)
    assert_allclose(pd.read_excel(tmp_path / "results.xlsx", "Over time")["p"], course.terms["p"])
    assert look(path, {}, None, None)["traits"] == ["rust"]


def test_one_date_can_be_fitted_by_its_name(capsys):
    assert main(["fit", "rcbd", str(example_path("rust_scores")), "--trait", "rust 2025-06-30", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["trait"] == "rust 2025-06-30"


@pytest.fixture
def season(tmp_path):
    rng = np.random.default_rng(1)
    plots = pd.concat([courses.harvests(rng).assign(location=name) for name in ("Hill", "Vale", "Moor")])
    plots.to_csv(tmp_path / "season.csv", index=False)
    return tmp_path / "season.csv", plots


@pytest.mark.slow
def test_sites_with_dates_are_combined_by_their_plots_means(season, tmp_path):
    path, plots = season
    means = plots.groupby(["location", "rep", "treatment"], as_index=False)["yield"].mean()
    expected = ft.combine(ft.read_all(means.to_csv(index=False).encode()), "yield", scale="none")
    assert ft.combine(ft.read_all(path), "yield", scale="none").test == pytest.approx(expected.test)
    ft.batch(path, tmp_path / "out", scale="none", workers=1)
    assert ft.combine(tmp_path / "out", "yield").test == pytest.approx(expected.test, rel=1e-4)
    assert not [name for name in headings(tmp_path / "out" / "index.html") if "2020" in name]
    assert {MEAN, AREA, "yield 2020"} <= set(pd.read_csv(tmp_path / "out" / "across-sites.csv")["trait"])


def test_a_site_of_one_year_joins_the_mean(season):
    _, plots = season
    trials = ft.read_all(plots[(plots["location"] != "Moor") | (plots["year"] == 2019)].to_csv(index=False).encode())
    assert list(ft.combine(trials, "yield").sites.index) == ["Hill", "Moor_2019", "Vale"]
