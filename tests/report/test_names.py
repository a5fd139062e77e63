"""People read the treatments' names, and programs their codes."""

import json
import re
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.words import Labels
from tests import courses, small_trials
from tests.origins import reading_with, with_origin
from tests.report.pages import opened, table, text
from tests.report.test_agreement import terminal
from tests.series import simulated

NAMES = {"A": "Orla", "B": "Twin", "C": "Twin", "F": "<b>Veltrix</b> & co"}
LABELS = {"A": "Orla (A)", "B": "Twin (B)", "C": "Twin (C)", "D": "D", "E": "E", "F": "<b>Veltrix</b> & co (F)"}


def drawn(page):
    """The words in all its figures."""
    return "".join(b64decode(image.get("src").partition(",")[2]).decode() for image in page.iter("img"))


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    """F is far the best, and a plot of A is mistyped."""
    rng, folder = np.random.default_rng(1), tmp_path_factory.mktemp("names")
    plots, order = small_trials.blocks(rng, 6, 4, grid=True)
    plots["yield"] = 50 + 10.0 * order + rng.normal(0, 1, len(plots))
    plots.loc[order.argmin(), "yield"] += 12
    plots.assign(height=rng.normal(90, 3, len(plots))).to_csv(folder / "trial.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        reading_with(patch, names=NAMES)
        shown = terminal("analyse", folder / "trial.csv", "--out", folder, "--methods", "reml,spline", "--checks", "A")
    return folder, shown


def test_the_page_and_the_terminal_show_the_names(analysed):
    folder, shown = analysed
    page = opened(folder / "report.html")
    columns = [found["Treatment"] for found in map(table, page.iter("table")) if "Treatment" in found]
    assert len(columns) >= 5
    assert {cell for column in columns for cell in column if cell[:1] in "ABCF" and len(cell) == 1} == set()
    for words in (text(page), shown):
        assert "'<b>Veltrix</b> & co (F)' has the highest mean" in words
        assert re.search(r"kept in the analysis.*?: \S+ \(Orla \(A\)\)", words)
        assert [label for label in LABELS.values() if label not in words] == []
    assert "Twin (B)" in drawn(page)


def test_files_keep_the_codes_and_add_the_names(analysed):
    folder, _ = analysed
    means = pd.read_csv(folder / "means.csv", keep_default_na=False)
    assert list(means)[-2:] == ["back_upper", "name"]
    assert dict(zip(means["treatment"], means["name"], strict=True)) == NAMES | {"D": "", "E": ""}
    results = json.loads((folder / "results.json").read_bytes())
    own = results["traits"]["yield"]
    assert (own["leaders"], own["names"], own["recommended"]["means"]["A"]["name"]) == (["F"], NAMES, "Orla")
    assert (results["outliers"][0]["treatment"], results["outliers"][0]["name"]) == ("A", "Orla")
    book = pd.read_excel(folder / "results.xlsx", sheet_name=None, engine="openpyxl")
    for name in ("Means", "Side by side", "Plots", "By trait"):
        beside = book[name].iloc[:, list(book[name]).index("treatment") + 1].set_axis(book[name]["treatment"])
        assert beside.dropna().to_dict() == NAMES, name
    assert book["Summary"].loc[0, ["leader", "leader_name"]].tolist() == ["F", LABELS["F"]]


def test_without_names_nothing_is_added():
    comparison = ft.compare(ft.example("twin_pairs"), methods="reml")
    assert "name" not in comparison.recommended.means
    assert "names" not in {*comparison.to_dict(), *comparison.recommended.to_dict()}


def test_a_label_is_cut_in_its_name():
    assert Labels({"12": "A very long name indeed"})("12", 16) == "A very lon… (12)"


def test_warnings_printed_results_and_a_name_typed_as_a_check():
    plots = small_trials.with_constant_checks(np.random.default_rng(1))
    plots.loc[plots["treatment"] == "C", "efficacy"] = np.nan
    trial = with_origin(ft.Trial.from_frame(plots), names=NAMES)
    fit = ft.rcbd(trial)
    assert "No observed plot, and so no mean: 'Twin (C)'." in fit.warnings
    assert "the same on every plot of 'Orla (A)' and 'Twin (B)'" in " ".join(fit.warnings)
    assert re.search(r"^ +Orla \(A\) +-?0\.0", str(fit), re.M)
    with pytest.raises(ft.TrialError, match="That is a name; give its code, 'B' or 'C'"):
        ft.rcbd(trial, checks="twin")


def test_dates(tmp_path):
    plots = courses.in_blocks(np.random.default_rng(1), days=(7, 14))
    plots["y"] += 30 * (plots["treatment"] == "A")
    course = ft.over_time(with_origin(ft.Trial.from_frame(plots, date="day"), names=NAMES), methods="reml")
    page = opened(ft.write_report(course, tmp_path))
    means, figures = list(map(table, page.find(".//section[@id='course-1']").iter("table")))[:2]
    assert means["Treatment"].tolist() == [LABELS[code] for code in "ABCDE"]
    assert figures["Best"].tolist() == ["Orla (A)"] * 2
    assert "Twin (C)" in drawn(page.find(".//section[@id='course-1']"))
    assert pd.read_csv(tmp_path / "by-date.csv").loc[0, ["level", "name"]].tolist() == ["A", "Orla"]


def sites(**names):
    return [
        with_origin(trial, names=names.get(site, {})) for site, trial in simulated.trials(simulated.plots()).items()
    ]


def test_a_batch_keeps_the_names_for_its_series_and_is_redone_when_they_change(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        options = {"executor": executor, "methods": "rcbd", "combine": True}
        ft.batch(sites(N=NAMES), tmp_path, **options)
        done = ft.batch(sites(N=NAMES, S={"A": "ORLA "}), tmp_path, **options)
    assert done["reused"].tolist() == [True, False, True]
    page = opened(tmp_path / "index.html")
    for found in list(map(table, page.find(".//section[@class='across']").iter("table")))[:2]:
        assert set(found["Treatment"]) - {"Trial mean"} == set(LABELS.values())
    assert "Orla (A)" in drawn(page)
    assert "POOLED" not in text(page)
    means = pd.read_csv(tmp_path / "means.csv", keep_default_na=False).query("treatment == 'B'")
    assert dict(zip(means["trial"], means["name"], strict=True)) == {"N": "Twin", "S": "", "W": ""}
    for name in ("across-sites.csv", "across-sites-cells.csv"):
        assert pd.read_csv(tmp_path / name).set_index("treatment")["name"].dropna().to_dict() == NAMES
    assert ft.combine(tmp_path).to_dict()["names"] == NAMES


def test_a_code_with_two_names_is_the_first_warning_of_a_series():
    combined = ft.combine(sites(N={"F": "Orla"}, S={"F": "Rex"}, W={"F": "Orla"}), method="rcbd")
    assert combined.notices[0].code == "unlike_names"
    assert "'F' is 'Orla' at 'N' and 'W', but 'Rex' at 'S'" in combined.warnings[0]
    assert "'Orla or Rex (F)'" in combined.verdict


def test_a_name_with_two_codes_is_told_unless_one_site_has_both():
    parted = ft.combine(sites(N={"A": "Orla"}, S={"B": "Orla"}), method="rcbd")
    assert parted.warnings[0].startswith("The sites give different codes to 'Orla'")
    assert ft.combine(sites(N=NAMES, S=NAMES), method="rcbd").warnings == []
