"""A folder belongs to its trial for good, whether or not it records which that is."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.workflow.output.folder import RECORD


def folders(done):
    assert set(done["status"]) == {"done"}
    return [report.partition("/")[0] for report in done["report"]]


def as_released(out):
    """The first release recorded no owner, and another key."""
    for path in out.glob(f"*/{RECORD}"):
        record = json.loads(path.read_text())
        path.write_text(json.dumps({"format_version": 1, "files": record["files"], "note": {"key": "", "summary": []}}))


def correct(path):
    frame = pd.read_csv(path)
    frame.loc[0, "yield"] += 1
    frame.to_csv(path, index=False)


@pytest.fixture(params=["recorded", "released"])
def age(request, tmp_path):
    return lambda: as_released(tmp_path / "out") if request.param == "released" else None


def test_a_new_namesake_gets_a_new_folder_wherever_it_comes(batch, save, age, tmp_path):
    save("in/2023/trial.csv", seed=3), save("in/2024/trial.csv", seed=4)
    assert folders(batch(tmp_path / "in")) == ["trial", "trial-2"]
    age()
    save("in/2022/trial.csv", seed=3), save("in/2024/trial.csv", seed=9)  # a copy of 2023, and all new numbers
    assert folders(batch(tmp_path / "in")) == ["trial-3", "trial", "trial-2"]
    done = batch(tmp_path / "in" / "2024")
    assert (folders(done), done.at[0, "reused"]) == (["trial-2"], True)


def test_a_file_that_was_alone_keeps_its_folder_after_a_correction(batch, save, age, tmp_path):
    batch(path := save("in/2023/trial.csv", ["N", "S"], seed=3))
    age()
    correct(path)
    save("in/2022/trial.csv", ["N", "S"], seed=2)
    assert folders(batch(tmp_path / "in")) == ["trial-N-2", "trial-S-2", "trial-N", "trial-S"]


def test_a_namesake_in_a_run_of_its_own_replaces_nothing(batch, save, age, tmp_path):
    batch(first := save("2023/trial.csv", seed=3))
    age()
    page = (tmp_path / "out" / "trial" / "report.html").read_bytes()
    assert folders(batch(save("2024/trial.csv", seed=4))) == ["trial-2"]
    assert (tmp_path / "out" / "trial" / "report.html").read_bytes() == page
    assert folders(batch(first)) == ["trial"]


def test_names_that_make_the_same_folder_name_keep_their_own(batch, save, age):
    assert folders(batch(save("a.csv", ["x?y", "z"]))) == ["a-x_y", "a-z"]
    age()
    done = batch(save("a.csv", ["x?y", "z", "x!y"]))
    assert dict(zip(done["trial"], folders(done), strict=True)) == {"x?y": "a-x_y", "z": "a-z", "x!y": "a-x_y-2"}


def test_a_file_that_is_moved_or_asked_for_another_trait_keeps_its_folder(batch, save, age, tmp_path):
    path = save("old/trial.csv")
    pd.read_csv(path).eval("height = `yield` * 2").to_csv(path, index=False)
    batch(path, trait="yield")
    age()
    assert folders(batch(path, trait="height")) == ["trial"]
    (tmp_path / "old").rename(tmp_path / "new")
    done = batch(tmp_path / "new", trait="height")
    assert (folders(done), done.at[0, "reused"]) == (["trial"], True)
    assert folders(batch(save("new/trial.csv", seed=7))) == ["trial"]


def test_data_and_results_can_be_moved_together_and_run_from_anywhere(batch, save, age, tmp_path, monkeypatch):
    save("in/2023/trial.csv", seed=3), save("in/2024/trial.csv", seed=4)
    monkeypatch.chdir(tmp_path)
    batch("in")
    age()
    Path("moved").mkdir()
    for name in ("in", "out"):
        shutil.move(name, Path("moved", name))
    for seed, year in enumerate([2022, 2023, 2024], 10):
        save(f"moved/in/{year}/trial.csv", seed=seed)
    assert folders(batch(tmp_path / "moved" / "in", out="moved/out")) == ["trial-3", "trial", "trial-2"]
    assert "2023/" not in Path("moved/out/trial", RECORD).read_text()


def test_trials_with_no_file_are_known_by_name_and_then_by_data(batch, save, age):
    first, second, third = (ft.read(save("trial.csv", seed=seed)) for seed in range(3))
    batch(first)
    age()
    assert folders(batch(second)) == ["trial"]
    assert folders(batch([third, second])) == ["trial-2", "trial"]


def test_names_keep_their_vowels(batch, save, tmp_path):
    path = save("गेहूँ.csv", ["दिल्ली", "दाल्ला"])
    pd.read_csv(path).rename(columns={"yield": "दाने"}).to_csv(path, index=False)
    assert sorted(folders(batch(path, figures="svg"))) == ["गेहूँ-दाल्ला", "गेहूँ-दिल्ली"]
    assert (tmp_path / "out" / "गेहूँ-दिल्ली" / "figures" / "दाने-qq.svg").is_file()
    assert folders(batch(path, figures="svg", inference="residual"))  # such figures are known to be ours
