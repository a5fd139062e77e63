"""Results that the user has opened in a spreadsheet and saved."""

import openpyxl
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main


def saved_again(path):
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        book["Means"]["Z1"] = "my note"
        book.save(path)
    else:
        pd.read_csv(path).round(1).to_csv(path, sep=";", index=False)
    return path.read_bytes()


def test_a_saved_workbook_is_kept_and_its_trial_stays_in_the_season(batch, save, tmp_path):
    path, out = save("a.csv"), tmp_path / "out"
    batch(path)
    book, season = out / "a" / "results.xlsx", (out / "means.csv").read_bytes()
    mine = saved_again(book)
    done = batch(path)
    assert (done.at[0, "status"], done.at[0, "reused"], (out / "means.csv").read_bytes()) == ("done", True, season)
    save("a.csv", seed=5)
    for reused in (False, True):
        done = batch(path)
        assert (done.at[0, "status"], done.at[0, "reused"], book.read_bytes()) == ("done", reused, mine)
        assert "results-new.xlsx" in done.at[0, "message"]
    new = pd.read_excel(book.with_name("results-new.xlsx"), "Means", engine="openpyxl")
    assert sorted(new["mean"]) == pytest.approx(sorted(ft.rcbd(ft.read(path)).means["mean"]))
    book.unlink()
    assert batch(path).at[0, "message"] == ""
    assert [found.name for found in book.parent.glob("*.xlsx")] == ["results.xlsx"]


def test_the_seasons_table_never_takes_numbers_from_an_edited_file(batch, save, tmp_path):
    out = tmp_path / "out"
    batch(save("a.csv"))
    season = (out / "means.csv").read_bytes()
    mine = saved_again(out / "a" / "means.csv")
    assert batch(tmp_path)["status"].tolist() == ["done"]  # nor is the edited file taken for a trial
    assert ((out / "means.csv").read_bytes(), (out / "a" / "means.csv").read_bytes()) == (season, mine)
    assert batch(tmp_path)["reused"].tolist() == [True]
    assert (out / "means.csv").read_bytes() == season


@pytest.mark.parametrize("name", ["means", "trials"])
def test_the_seasons_own_tables_are_kept_and_the_index_links_to_the_new_ones(batch, save, tmp_path, name):
    batch(path := save("a.csv"))
    table = tmp_path / "out" / f"{name}.csv"
    ours, mine = table.read_bytes(), saved_again(table)
    with pytest.warns(UserWarning, match=f"{name}-new.csv"):
        batch(path)
    assert (table.read_bytes(), table.with_stem(f"{name}-new").read_bytes()) == (mine, ours)
    assert f'href="{name}-new.csv"' in table.with_name("index.html").read_text("utf-8")


def test_a_single_report_keeps_it_too_and_says_so(save, tmp_path, capsys):
    path, out = save("a.csv"), tmp_path / "out"
    ft.write_report(ft.read(path), out)
    mine = saved_again(out / "results.xlsx")
    assert main(["analyse", str(path), "--verbose", "--out", str(out)]) == 0
    *_, warning, _, wrote = capsys.readouterr().out.splitlines()
    assert warning.startswith("Warning: results.xlsx has been edited")
    assert "results-new.xlsx" in wrote
    mine_too = saved_again(out / "results-new.xlsx")
    with pytest.warns(UserWarning, match="results-new-2.xlsx"):
        ft.write_report(ft.read(path), out)
    assert [(out / name).read_bytes() for name in ("results.xlsx", "results-new.xlsx")] == [mine, mine_too]
