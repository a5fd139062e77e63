"""The answer across sites, from a batch and from the command."""

import html
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.workflow.trials import sites
from tests.series.simulated import plots, trials


@pytest.fixture
def write(tmp_path):
    def written(name, table):
        table.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return written


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def words(page):
    body = page.read_text("utf-8").partition("<main>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def ranking(out):
    return pd.read_csv(out / "across-sites.csv", index_col="treatment")


def test_the_sites_of_a_file_are_combined_unasked_and_the_page_opens_with_the_answer(batch, write, out):
    batch(write("a.csv", table := plots("NSWX")), checks=["A"])
    expected, text = ft.combine(trials(table), method="rcbd", checks="A"), words(out / "index.html")
    best = expected.ranking.iloc[0]
    order = [
        expected.verdict,
        "Rank Treatment Check Mean % of checks",
        f"Sites 1 F {best['mean']:.3f} {best['percent_of_checks']:.0f}",
        "F " + " ".join(f"{mean:.2f}" for mean in expected.site_means.loc["F"]),
        "Site Treatments Plots Trial mean SED CV % Heritability Agreement",
        "treatment \N{MULTIPLICATION SIGN} site",
        "4 trials analysed",
    ]
    assert [text.index(part) for part in order] == sorted(text.index(part) for part in order)
    assert (out / "index.html").read_text("utf-8").count("<img") == 4
    sheets = pd.read_excel(out / "across-sites.xlsx", None, engine="openpyxl")
    assert list(sheets) == ["Table", "Ranking", "Summary", "By site", "Cells", "Sites", "Variances", "About"]
    found = json.loads((out / "across-sites.json").read_bytes())["series"]["a.csv"]["traits"]["yield"]
    for means in (ranking(out), sheets["Ranking"].set_index("treatment"), pd.DataFrame(found["means"]).T):
        assert means.index.tolist() == expected.ranking.index.tolist()
        for name in ("mean", "se", "percent_of_checks"):
            np.testing.assert_allclose(means[name].astype(float), expected.ranking[name], rtol=1e-6)
    np.testing.assert_allclose(ranking(out)["shukla"], expected.stability["shukla"][ranking(out).index])
    assert len(pd.read_csv(out / "across-sites-cells.csv")) == 24


@pytest.mark.parametrize("checks", [None, ["A"]])
def test_the_captions_say_where_the_checks_take_no_part(batch, write, out, checks):
    batch(write("a.csv", plots("NS")), checks=checks)
    text = words(out / "index.html")
    assert ("It leaves out the checks" in text) is bool(checks)
    assert ("each mean but a check's is drawn" in text) is bool(checks)
    assert ("each mean is drawn" in text) is not bool(checks)


def test_a_folder_is_combined_with_no_data_and_no_fitting(batch, write, out, tmp_path):
    each = {name: ft.read_all("data/season.csv")[name] for name in ("East", "West")}
    batch(each, trait="yield", methods="reml", treatments="random", no_report=True)
    assert not list(out.glob("across*"))
    moved = shutil.copytree(out, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    found, expected = ft.combine(moved), ft.combine(each, "yield", method="reml")
    pd.testing.assert_frame_equal(found.means, expected.means, rtol=1e-5)
    assert found.warnings == []


def test_files_are_combined_only_when_asked(batch, write, out, tmp_path):
    table = plots("NSWX").assign(year=lambda table: np.where(table["site"] < "W", 2024, 2025))
    table["site"] = table["site"].replace({"W": "N", "X": "S"})
    files = [write(f"{year}.csv", part) for year, part in table.groupby("year")]
    files[1].write_text(files[1].read_text().replace("yield", "Yield"))
    batch(files)
    assert set(ranking(out)["series"]) == {"2024.csv", "2025.csv"}
    assert "Over 2 sites" in words(out / "index.html")
    assert "Each treatment at each site" in words(out / "across-sites-2025.html")
    (tmp_path / "all.toml").write_text("combine = true")
    assert batch(files, config=tmp_path / "all.toml")["reused"].all()
    assert not list(out.glob("across*.html"))
    assert pd.read_csv(out / "across-sites-sites.csv")["site"][0] == "2024.csv, N"
    assert "treatment:year" in pd.read_csv(out / "across-sites-variances.csv")["parameter"].tolist()
    assert "The columns 'Yield' and 'yield' are taken for one trait." in words(out / "index.html")
    batch(files, config=tmp_path / "all.toml", combine=False)
    assert not list(out.glob("across*"))


def test_a_failed_site_is_named_and_its_old_results_are_not_used(batch, write, out):
    batch(write("a.csv", table := plots()))
    batch(write("a.csv", table.assign(**{"yield": table["yield"].where(table["site"] != "S", 1)})))
    assert "'S' is left out: It failed: The trait 'yield' is constant" in words(out / "index.html")
    assert pd.read_csv(out / "across-sites-sites.csv")["note"].iloc[-1].startswith("Left out: It failed")
    assert list(ft.combine(out).left_out) == ["S"]


def test_sites_with_nothing_in_common_get_a_note_and_fail_only_if_asked(batch, write, out):
    path = write("a.csv", plots("NS", {"N": "ABC", "S": "DEF"}))
    batch(path)
    assert "Notes a.csv : Not combined: The sites 'N' and 'S' share no treatment." in words(out / "index.html")
    with pytest.warns(UserWarning, match="share no treatment"):
        batch(path, combine=True)
    assert main(["batch", str(path), "--out", str(out), "--methods", "rcbd", "--combine"]) == 1


def test_each_trait_keeps_its_scale_and_direction_and_a_check_may_miss_a_site(batch, write, out):
    table = plots(treatments={"N": "ABCD", "S": "ABCD", "W": "BCD"})
    path = write("a.csv", table.assign(rust=table["yield"] ** 2))
    done = batch(path, scale="rust=sqrt", lower_is_better="rust", checks=["A", "B"], adjust="tukey", figures="svg")
    assert set(done["status"]) == {"done"}
    by_trait = dict(list(ranking(out).groupby("trait")))
    assert by_trait["rust"].index.tolist() == by_trait["yield"].index[::-1].tolist()
    np.testing.assert_allclose(by_trait["rust"]["back_mean"], by_trait["yield"]["mean"][::-1] ** 2)
    assert set(ranking(out).query("check").index) == {"A", "B"}
    text = words(out / "index.html")
    assert all(part in text for part in ("on the square-root scale", "Rank 1 is the lowest", "Tukey", "All traits"))
    assert (out / "figures" / "a_csv-rust-biplot.svg").exists()
    assert ft.combine(out, "rust").ranking.index[0] == "A"


def test_a_factorial_has_its_margins_and_terms(batch, write, out):
    table = plots("NS", [variety + rate for variety in "AC" for rate in "123"])
    table = table.assign(variety=table["treatment"].str[0], rate=table.pop("treatment").str[1])
    batch(write("a.csv", table), treatment=["variety", "rate"], strata=False)
    margins = pd.read_csv(out / "across-sites-margins.csv")
    assert margins["level"].tolist() == ["A", "C", "1", "2", "3", *(f"{a} / {b}" for a in "AC" for b in "123")]
    assert (
        margins["term"].unique().tolist() == margins["factor"].unique().tolist() == ["variety", "rate", "variety:rate"]
    )
    assert pd.read_csv(out / "across-sites-terms.csv")["term"].tolist() == ["variety", "rate", "variety:rate"]
    assert all(part in words(out / "index.html") for part in ("Tests of the factors", "Means of rate", "Response to"))


def test_names_stay_text(batch, write, out):
    batch(write("a.csv", plots(["<i>_x", "=1+1", "trait"], ["A<script>", "B&", "C", "=D1"])), checks=["A<script>"])
    page = (out / "index.html").read_text("utf-8")
    assert "A<script>" not in page
    assert "<i>_" not in page
    assert "'=D1" in ranking(out).index
    assert set(ft.combine(out).sites.index) == {"<i>_x", "=1+1", "trait"}


def test_want_of_memory_costs_only_the_season_and_is_a_failure(batch, write, out, monkeypatch):
    def starved(*args, **keywords):
        raise MemoryError

    monkeypatch.setattr(sites, "second_stage", starved)
    with pytest.warns(UserWarning, match="not enough memory to combine yield"):
        assert set(batch(write("a.csv", plots()))["status"]) == {"done"}
    assert "Failed a.csv : there was not enough memory" in words(out / "index.html")


def test_a_damaged_store_is_named_and_made_again_once_it_is_deleted(batch, write, out):
    batch(path := write("a.csv", plots()))
    (out / "a-N" / "for-combining.npz").write_bytes(b"")
    assert "cannot be read" in ft.combine(out).left_out["N"]
    (out / "a-N" / "for-combining.npz").unlink()
    assert [str(notice.code) for notice in ft.combine(out).notices] == ["from_weights"]
    assert batch(path)["reused"].tolist() == [False, True, True]
    assert ft.combine(out).warnings == []


def test_the_command_takes_a_file_or_a_folder(batch, write, out, tmp_path, capsys):
    batch(path := write("a.csv", table := plots("NSWX")))
    expected = ft.combine(trials(table), method="rcbd", without="X", lower_is_better=True)
    flags = ["--without", "X", "--lower-is-better", "yield"]
    assert main(["combine", str(path), "--method", "rcbd", *flags]) == 0
    printed = capsys.readouterr().out
    assert expected.verdict in printed
    assert "Warning: 'X' is left out: You asked for that." in printed
    assert main(["combine", str(out), "--json", "--out", str(out / "three"), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["series"]["out"]["traits"]["yield"]["verdict"] == expected.verdict
    assert expected.verdict in words(out / "three" / "across-sites.html")
    for flags, reason in [
        (["--out", str(out)], "holds the results of a batch"),
        (["--scale", "log"], "fitted already"),
        (["--missing", "-9"], "for reading files"),
        (["--lower-is-better", "rust"], "there is no trait 'rust'"),
        ([str(path)], "one batch's folder"),
    ]:
        assert main(["combine", str(out), *flags]) == 2
        assert reason in capsys.readouterr().err


def test_no_report_gives_the_tables_and_never_loads_matplotlib(write, out):
    arguments = ["analyse", write("a.csv", plots()), "--out", out, "--no-report", "--methods", "rcbd"]
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "fieldtrial", *arguments], capture_output=True)
    assert done.returncode == 0
    assert b"matplotlib" not in done.stderr
    assert b"== yield across the sites of a.csv ==" in done.stdout
    assert "<img" not in (out / "index.html").read_text("utf-8")
    assert len(ranking(out)) == 6


def test_sites_with_nearly_one_mean_show_no_slopes(batch, write, out):
    table = plots("NSWX")
    table["yield"] += 50 + np.arange(len(table)) / 1000 - table.groupby("site")["yield"].transform("mean")
    batch(write("a.csv", table))
    text = words(out / "index.html")
    assert "too alike to show how each treatment responds" in text
    assert "Over sites Shukla" in text
    assert ranking(out)["finlay_wilkinson"].mean() == pytest.approx(1)
