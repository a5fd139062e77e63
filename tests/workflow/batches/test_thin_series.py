"""Sites that cannot be analysed alone, in a batch, the command and the local page."""

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.web import task
from fieldtrial.workflow.workers.progress import SILENT
from tests.series.simulated import plots
from tests.series.test_unreplicated import TOGETHER, combine, strips, with_stand
from tests.workflow.batches.test_seasons import words


def saved(table, path):
    table.to_csv(path, index=False)
    return path


def test_a_table_of_means_gets_its_page_and_its_folder_combines(batch, tmp_path, capsys):
    path, out = saved(table := strips(), tmp_path / "a.csv"), tmp_path / "out"
    done, text = batch(path), words(out / "index.html")
    assert set(done["status"]) == {"done"}
    assert (out / "index.html").read_text("utf-8").count("<img") == 4
    for part in (
        combine(table).verdict,
        "Site Treatments Trial mean Agreement",
        "treatment \N{MULTIPLICATION SIGN} site and the error of the plots",
        "5 trials kept as plain values",
        "two-way analysis of variance",
    ):
        assert part in text
    assert not any(part in text for part in ("Failed", "Check this first", "two stages", "error of a mean"))
    means = pd.read_csv(out / "means.csv")
    assert sorted(means["mean"]) == sorted(table["yield"])
    assert means["se"].isna().all()
    assert ft.combine(out).test == combine(table).test
    assert main(["batch", str(path), "--out", str(out), "--verbose", "--methods", "rcbd"]) == 0
    printed = capsys.readouterr()
    assert TOGETHER in printed.out
    assert (printed.out.count("no report of its own"), printed.err) == (1, "")
    assert "5 up to date, 0 failed" in printed.out
    assert main(["fit", "rcbd", str(path)]) == 2
    assert "--block" in capsys.readouterr().err


def test_one_replicate_and_a_constant_covariate_fail_no_site(batch, tmp_path):
    table = with_stand(plots("NSWX").query("site < 'W' or rep == 1"))
    table.loc[table["site"] == "N", "stand"] = 100
    table.loc[0, ["stand", "yield"]] = 0, None
    done, out = batch(saved(table, tmp_path / "a.csv"), covariates="stand"), tmp_path / "out"
    assert done["report"].tolist() == ["a-N/report.html", "a-S/report.html", "a-W/means.csv", "a-X/means.csv"]
    assert "The covariate 'stand' is the same on every plot, so it is not used." in words(out / "a-N/report.html")
    expected = combine(table, covariates="stand", method="rcbd")
    pd.testing.assert_frame_equal(ft.combine(out).means, expected.means, rtol=1e-4)
    for part in (expected.verdict, "2 trials analysed · 2 trials kept", "pooled over the replicated sites"):
        assert part in words(out / "index.html")


def test_a_trait_that_was_scored_in_one_replicate_is_combined(batch, tmp_path):
    table = plots()
    table["height"] = table["yield"].where(table["rep"] == 1)
    batch(saved(table, tmp_path / "a.csv"), no_report=True)
    assert set(pd.read_csv(tmp_path / "out/across-sites.csv")["trait"]) == {"yield", "height"}
    assert ft.combine(tmp_path / "out", "height").test == combine(table.query("rep == 1")).test


def test_a_file_for_each_farm_is_served_only_in_a_series(batch, tmp_path):
    files = [saved(part, tmp_path / f"{site}.csv") for site, part in strips("NSW").groupby("site")]
    assert set(batch(files, combine=True, no_report=True)["status"]) == {"done"}
    assert set(batch(files, no_report=True)["status"]) == {"failed"}


def test_values_that_reach_no_series_are_a_failure(batch, tmp_path):
    with pytest.warns(UserWarning, match="share no treatment"):
        batch(saved(strips("NS", {"N": "ABC", "S": "DEF"}), tmp_path / "a.csv"))


@pytest.mark.slow
def test_the_local_page_runs_a_table_of_means(tmp_path):
    found = task.run(saved(strips(), tmp_path / "a.csv"), {}, tmp_path, SILENT)
    assert (found["warnings"], found["outliers"]) == ([], [])
    assert TOGETHER in words(tmp_path / found["page"])
