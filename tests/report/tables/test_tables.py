import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial import limits
from fieldtrial.report.formats import file_name, form_for, written
from fieldtrial.report.shown.ranking import in_runs
from fieldtrial.report.tables.spreadsheets import inert
from fieldtrial.words import visible


@pytest.fixture(scope="module")
def out(comparison, tmp_path_factory):
    return ft.write_report(comparison, tmp_path_factory.mktemp("report")).parent


def test_the_csv_holds_every_methods_numbers_in_full(comparison, out):
    table = pd.read_csv(out / "means.csv", dtype=str, index_col=["method", "treatment"])
    assert list(table.columns) == [
        *("trial", "trait", "mean", "se", "df", "lower", "upper", "weight", "n", "unadjusted"),
        *("group", "rank", "letters", "note", "with_best", "check", "percent_of_checks"),
        *("scale", "shift", "back_mean", "back_se", "back_lower", "back_upper"),
    ]
    assert len(table) == (len(comparison.fits) + 1) * 16
    for name, fit in {"recommended": comparison.recommended, **comparison.fits}.items():
        for column in ("mean", "se", "df", "lower", "upper", "n", "unadjusted"):
            np.testing.assert_array_equal(list(map(float, table.loc[name, column])), fit.means[column])
        np.testing.assert_array_equal(list(map(float, table.loc[name, "weight"])), fit.weights)
        np.testing.assert_array_equal(table.loc[name, "rank"].astype(int), fit.means["mean"].rank(ascending=False))
    assert table.loc["recommended", "letters"].to_dict() == comparison.recommended.letters().to_dict()


def test_the_json_is_the_comparison_with_its_weights(comparison, out):
    results = json.loads((out / "results.json").read_text(), parse_constant=pytest.fail)
    assert (results["format_version"], results["design"]["kind"]) == (1, "lattice square")
    found = results["traits"]["yield"]
    weights = found["recommended"].pop("weights")
    np.testing.assert_allclose(list(weights.values()), np.diag(np.linalg.inv(comparison.recommended.covariance)))
    assert all(fit.pop("weights") for fit in found["fits"].values())
    assert found == comparison.to_dict()


def test_the_workbook_has_the_table_for_a_paper_and_then_the_ranked_means(comparison, out):
    sheets = pd.read_excel(out / "results.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == [
        "Table",
        "Means",
        "Summary",
        "Side by side",
        "Methods",
        "Parameters",
        "Anova",
        "Plots",
        "About",
        "Adjustments",
    ]
    ranked = comparison.recommended.means["mean"].sort_values(ascending=False)
    assert sheets["Means"]["treatment"].tolist() == ranked.index.tolist()
    np.testing.assert_allclose(sheets["Means"]["mean"], ranked, rtol=1e-14)
    assert sheets["Summary"].at[0, "lsd"] == pytest.approx(comparison.recommended.lsd())
    assert len(sheets["Plots"]) == 80


def test_no_name_becomes_a_formula(awkward, awkward_report):
    book = openpyxl.load_workbook(awkward_report / "results.xlsx")
    assert not [cell for sheet in book for line in sheet for cell in line if cell.data_type == "f"]
    assert {cell.value for cell in book["Means"]["B"][1:]} == set(awkward.treatments)
    table = pd.read_csv(awkward_report / "means.csv", dtype=str)
    assert set(table["treatment"]) == set(awkward.treatments) - {"=1+1", "@A1"} | {"'=1+1", "'@A1"}
    assert set(table["trait"]) == {"'=$a$ <b>/../y"}
    assert [inert(cell) for cell in ("-N", "-3", " =1", "a=1", -2.5)] == ["'-N", "-3", "' =1", "a=1", -2.5]


def test_figures_stay_in_their_folder_whatever_the_trait_is_called(awkward_report):
    assert [path.name for path in awkward_report.parent.iterdir()] == ["out"]
    assert "=$a$ &lt;b&gt;/../y" in (awkward_report / "figures" / "a_b_y-observed.svg").read_text("utf-8")


def test_treatments_that_fixed_blocks_part_are_never_ranked_across_groups(tmp_path):
    frame = pd.DataFrame(
        {
            "block": [1, 1, 2, 2, 3, 3, 4, 4],
            "treatment": list("ABABCDCD"),
            "y": [1, 2.2, 1.5, 3, 9.5, 8, 7.7, 7],
        }
    )
    page = ft.write_report(ft.compare(ft.Trial.from_frame(frame), method="intrablock"), tmp_path).read_text("utf-8")
    assert "only within a group" in page
    table = pd.read_csv(tmp_path / "means.csv")
    for _, lines in table.groupby("method"):
        assert lines["group"].tolist() == [1, 1, 2, 2]
        assert lines["rank"].tolist() == [2, 1, 1, 2] or lines[["mean", "rank"]].isna().all(axis=None)


def test_a_report_is_of_one_trial_and_of_each_trait_once(comparison, many, tmp_path):
    with pytest.raises(ft.TrialError, match="one trial"):
        ft.write_report([comparison, many], tmp_path)
    with pytest.raises(ft.TrialError, match="same trait"):
        ft.write_report([many, many], tmp_path)
    with pytest.raises(ft.TrialError, match="png, svg, pdf"):
        ft.write_report(many, tmp_path, figures="gif")
    with pytest.raises(TypeError, match="compare"):
        ft.write_report(many.recommended, tmp_path)
    assert not list(tmp_path.iterdir())


def test_comparisons_that_were_pickled_apart_make_one_report(many, tmp_path):
    trial = ft.simulate(many.recommended.trial, trait="height", seed=1)
    made = [ft.compare(trial, trait, methods="rcbd") for trait in trial.traits]
    copies = [pickle.loads(pickle.dumps(comparison)) for comparison in made]
    assert ft.write_report(copies, tmp_path / "a").read_bytes() == ft.write_report(made, tmp_path / "b").read_bytes()
    other = ft.compare(ft.simulate(trial, trait="height", seed=2), "height", methods="rcbd")
    with pytest.raises(ft.TrialError, match="one trial"):
        ft.write_report([made[0], other], tmp_path / "c")


def test_a_table_longer_than_a_worksheet_goes_on_in_the_next(many, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_LINES", 120)
    sheets = pd.read_excel(ft.write_report(many, tmp_path).with_name("results.xlsx"), None, engine="openpyxl")
    assert [name for name in sheets if name.startswith(("Means", "Plots"))] == ["Means", "Plots", "Plots 2"]
    observed = pd.concat([sheets["Plots"], sheets["Plots 2"]])["observed"]
    np.testing.assert_allclose(observed, many.recommended.trial.values["yield"])


def test_runs_of_letters_are_given_by_their_ends():
    assert in_runs("abcdfgyza1b1d1").replace("\N{EN DASH}", "-") == "a-d f g y-b1 d1"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1666.23, 62.6, "1666.2"),
        (0.00123456, 0.0002, "0.001235"),
        (-1e-9, 2, "0.00"),
        (3e-12, 1e-12, "3e-12"),
        (np.nan, 1, ""),
    ],
)
def test_numbers_are_rounded_by_their_error(value, error, text):
    assert written(value, form_for(error, [value])) == text


def test_file_names_are_safe_and_distinct_on_any_system():
    taken = set()
    names = [file_name(text, taken) for text in ("../up", "..\\UP", "..", "nul", "C:/x", "Müller 1", "a" * 300)]
    assert names == ["up", "UP-2", "unnamed", "nul_", "C_x", "Müller_1", "a" * 50]


def test_control_codes_are_spelt_out():
    assert visible("\x1b[31m[b]é\u202e") == "\\x1b[31m[b]é\\u202e"


def test_means_that_differ_only_by_rounding_error_share_a_rank(tmp_path):
    frame = pd.DataFrame({"treatment": list("AAABBBCCC"), "y": [0.1, 0.2, 0.7, 0.7, 0.2, 0.1, 0.3, 0.3, 0.4]})
    ft.write_report(ft.Trial.from_frame(frame), tmp_path)
    assert set(pd.read_csv(tmp_path / "means.csv")["rank"]) == {1}
