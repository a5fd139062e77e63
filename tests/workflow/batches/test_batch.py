import json
import re
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from urllib.parse import unquote

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.workflow.batches.job import Job, work
from fieldtrial.workflow.requests.request import Settings


def test_every_trial_gets_a_report_a_line_in_the_index_and_its_means_in_one_table(batch, save, tmp_path):
    save("in/a.csv", ["North", "South"])
    save("in/deeper/a.csv", seed=1)
    for ignored in (".hidden.csv", "~$a.xlsx", "notes.pdf"):
        (tmp_path / "in" / ignored).write_text("not a trial")
    done, out = batch([tmp_path / "in", tmp_path / "in" / "a.csv"]), tmp_path / "out"
    assert done["report"].tolist() == ["a-North/report.html", "a-South/report.html", "a/report.html"]
    assert done["status"].tolist() == pd.read_csv(out / "trials.csv")["status"].tolist() == ["done"] * 3
    links = re.findall('href="([^"#]+)', (out / "index.html").read_text("utf-8"))
    assert set(links) == {*done["report"], "means.csv", "trials.csv", "across-sites.csv", "across-sites.xlsx"}
    combined = pd.read_csv(out / "means.csv", dtype=str)
    own = [pd.read_csv((out / report).with_name("means.csv"), dtype=str) for report in done["report"]]
    pd.testing.assert_frame_equal(combined.drop(columns="file"), pd.concat(own, ignore_index=True))
    assert combined["file"].unique().tolist() == done["file"].unique().tolist()


def test_a_bad_file_or_site_is_recorded_while_the_rest_finish(batch, save, tmp_path):
    path = save("a.csv", ["good", "flat"])
    frame = pd.read_csv(path)
    frame.assign(**{"yield": frame["yield"].where(frame["site"] == "good", 5)}).to_csv(path, index=False)
    (tmp_path / "empty.csv").touch()
    done = batch([tmp_path / "empty.csv", path]).set_index("trial")
    assert done["status"].to_dict() == {"empty": "failed", "flat": "failed", "good": "done"}
    assert "constant" in done.at["flat", "message"]
    assert "constant" in (tmp_path / "out" / "index.html").read_text("utf-8")
    assert set(pd.read_csv(tmp_path / "out" / "means.csv")["trial"]) == {"good"}


def test_a_rerun_does_only_what_is_missing_or_changed(batch, save, tmp_path):
    for name in "abc":
        save(f"{name}.csv")
    out = tmp_path / "out"
    assert not batch(tmp_path)["reused"].any()
    first = (out / "means.csv").read_bytes(), (out / "index.html").read_bytes()
    assert batch(tmp_path)["reused"].tolist() == [True] * 3  # and its own results are not taken for trials
    assert ((out / "means.csv").read_bytes(), (out / "index.html").read_bytes()) == first
    save("a.csv", seed=9)
    (out / "b" / "results.json").unlink()
    assert batch(tmp_path)["reused"].tolist() == [False, False, True]
    assert not batch(tmp_path / "c.csv", inference="residual")["reused"].any()


def test_files_that_are_not_ours_are_kept(batch, save, tmp_path):
    paths, out = [save("a.csv"), save("b.csv")], tmp_path / "out"
    (out / "a").mkdir(parents=True)
    (out / "a" / "report.html").write_text("mine")
    assert batch(paths)["status"].tolist() == ["failed", "done"]
    (out / "a" / "index.html").write_text("mine")
    with pytest.raises(ft.TrialError, match="was not written"):
        batch(paths, out=out / "a")
    assert (out / "a" / "report.html").read_text() == (out / "a" / "index.html").read_text() == "mine"


def test_wildcards_are_expanded_as_a_shell_would(batch, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("t10.csv", "t2.csv", "~$t2.csv", "t[1].csv", "[old]/t3.csv"):
        save(name)
    for pattern, trials in [
        ("*.csv", ["t2", "t10", "t[1]"]),
        (tmp_path / "t?.csv", ["t2"]),
        ("t[1].csv", ["t[1]"]),
        ("t[2-9].csv", ["t2"]),
        ("[old]/*.csv", ["t3"]),
        ("*/*.csv", ["t3"]),  # and not the results in out
        ("**/t?.csv", ["t3", "t2"]),
    ]:
        assert batch(pattern)["trial"].tolist() == trials
    with pytest.raises(ft.TrialError, match="no file matches"):
        batch("*.xlsx")


def test_names_of_sites_stay_text_and_write_nothing_outside(batch, save, tmp_path):
    sites = ["../up", "..\\up", "<script>x", "=1+1", "é #?%"]
    done, out = batch(save("a.csv", sites)), tmp_path / "out"
    assert sorted(done["trial"]) == sorted(sites)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "out"]
    page = (out / "index.html").read_text("utf-8")
    assert "&lt;script&gt;x" in page
    assert "<script>x" not in page
    reports = {(out / unquote(link)).resolve() for link in re.findall('href="([^"#]+)#', page)}
    assert len(reports) == 5
    assert all(path.is_file() and path.parent.parent == out.resolve() for path in reports)
    assert "'=1+1" in set(pd.read_csv(out / "means.csv")["trial"]) & set(pd.read_csv(out / "trials.csv")["trial"])


def test_options_for_one_file_come_before_keywords_and_those_before_the_rest(batch, save, tmp_path):
    paths = [save("a.csv"), save("b.csv", ["N", "S"])]
    config = tmp_path / "season.toml"
    config.write_text(
        'inference = "satterthwaite"\nrep = false\n[files."b.*"]\ninference = "kenward-roger"\nexclude = ["S:line14"]'
    )
    done = batch(paths, config=config, inference="residual")
    results = [json.loads((tmp_path / "out" / page).with_name("results.json").read_text()) for page in done["report"]]
    fits = [found["traits"]["yield"]["recommended"] for found in results]
    assert [fit["options"]["inference"] for fit in fits] == ["residual", "kenward-roger", "kenward-roger"]
    assert [fit["n"] for fit in fits] == [12, 12, 11]
    assert not any("rep" in found["reading"]["columns"] for found in results)


@pytest.mark.parametrize(
    ("toml", "reason"),
    [
        ("trait = ", "not TOML"),
        ('traits = "yield"', "did you mean 'trait'"),
        ('average = "no"', "true or false"),
        ('treatments = "gen"', "fixed, random"),
        ('rep = ["a", "b"]', "one name"),
        ('files = "a.csv"', "under a heading"),
        ('[files."c.csv"]\nrep = "r"', "match none"),
        ('exclude = "101"', "file by file"),
    ],
)
def test_a_slip_in_the_options_is_refused_before_anything_is_written(batch, save, tmp_path, toml, reason):
    (tmp_path / "season.toml").write_text(toml)
    with pytest.raises(ft.TrialError, match=reason):
        batch([save("a.csv"), save("b.csv")], config=tmp_path / "season.toml")
    assert not (tmp_path / "out").exists()


def test_a_path_that_holds_nothing_is_refused(batch, tmp_path):
    for source, reason in [
        (tmp_path / "absent.csv", "cannot open"),
        (tmp_path, "no trial file"),
        ([], "nothing"),
    ]:
        with pytest.raises(ft.TrialError, match=reason):
            batch(source)


def test_trials_are_read_no_faster_than_they_are_finished(batch, save, tmp_path):
    taken, waiting = [], []

    class Counting(Executor):
        def submit(self, function, job):
            waiting.append(len(waiting) - len(list((tmp_path / "out").glob("*/report.html"))))
            future = Future()
            future.set_result(product)
            taken.append(job.trial.name)
            return future

    product = work(Job(ft.read(save("first.csv")), Settings.of({"methods": ("rcbd",)})))
    batch(save("a.csv", [f"S{number}" for number in range(20)]), executor=Counting(), workers=3)
    assert len(set(taken)) == 20
    assert max(waiting) == 3


def test_an_executor_that_takes_no_work_fails_the_trials(batch, save):
    (executor := ThreadPoolExecutor(1)).shutdown()
    assert "after shutdown" in batch(save("a.csv"), executor=executor).at[0, "message"]


def test_trials_that_are_already_read_take_no_reading_options(batch, save):
    trials = ft.read_all(save("a.csv", ["N", "S"]))
    assert batch(trials)["report"].tolist() == ["N/report.html", "S/report.html"]
    with pytest.raises(ft.TrialError, match="read already"):
        batch(trials, missing=-9)


def test_results_of_other_code_under_the_same_version_are_not_reused(batch, save, monkeypatch):
    batch(path := save("a.csv"))
    monkeypatch.setattr("fieldtrial.workflow.batches.job.source_digest", lambda: "a later commit")
    assert [batch(path).at[0, "reused"] for _ in range(2)] == [False, True]
