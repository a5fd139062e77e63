"""A batch's folder as the first release wrote it; released/make.py says how."""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.workflow.output.folder import RECORD


@pytest.fixture
def season(tmp_path):
    with zipfile.ZipFile(Path(__file__).parent / "released" / "season.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path / "season"


def keys(value, path=()):
    """The path of every key. Which options and parameters a fit has depends on its method."""
    for key, item in value.items() if isinstance(value, dict) else ():
        yield (*path, key)
        if path[-1:] != ("recommended",) or key not in ("options", "parameters", "parameter_errors"):
            yield from keys(item, (*path, key))


def stored(folder):
    """Every file, with a table's columns, a workbook's sheets and columns, or the keys of JSON."""
    found = set()
    for path in folder.rglob("*.*"):
        names = []
        if path.suffix == ".csv":
            names = pd.read_csv(path)
        elif path.suffix == ".xlsx":
            sheets = pd.read_excel(path, None, engine="openpyxl")
            names = [(name, column) for name, sheet in sheets.items() for column in sheet]
        elif path.suffix == ".json" and path.name != RECORD:
            names = keys(json.loads(path.read_text("utf-8")))
        found |= {(path.relative_to(folder).as_posix(), name) for name in ("", *names)}
    return found


def folders(season):
    return sorted(path.name for path in season.iterdir() if path.is_dir())


def test_a_rerun_takes_it_over_whole(batch, season, tmp_path):
    before, names, listed = stored(season), folders(season), pd.read_csv(season / "trials.csv")
    means = pd.read_csv(season / "means.csv").query("method == 'rcbd'").reset_index(drop=True)
    done = batch(tmp_path / "trial.csv", out=season, methods=None)
    assert done["status"].tolist() == ["done", "done"]
    assert not done["reused"].any()  # the release's numbers are never passed off as today's
    assert (done["report"].tolist(), folders(season)) == (listed["report"].tolist(), names)
    assert before - stored(season) == set()
    now = pd.read_csv(season / "means.csv").query("method == 'rcbd'").reset_index(drop=True)
    pd.testing.assert_frame_equal(now[list(means)], means)
    assert batch(tmp_path / "trial.csv", out=season, methods=None)["reused"].all()


def test_its_folders_stay_with_their_file_when_a_namesake_comes_first(batch, save, season, tmp_path):
    listed = pd.read_csv(season / "trials.csv")
    done = batch([save("earlier/trial.csv", listed["trial"]), tmp_path / "trial.csv"], out=season)
    assert done["report"].tolist() == ["trial-North-2/report.html", "trial-पूसा/report.html", *listed["report"]]


def test_it_is_combined_from_its_weights_and_says_so(batch, season, tmp_path):
    before = {path: path.read_bytes() for path in season.rglob("*.*")}
    found = ft.combine(season)
    assert "'North' and 'पूसा' hold no covariances" in found.warnings[0]
    assert {path: path.read_bytes() for path in season.rglob("*.*")} == before
    batch(tmp_path / "trial.csv", out=season)
    again = ft.combine(season)
    assert again.warnings == []
    pd.testing.assert_frame_equal(found.means, again.means, rtol=1e-5)  # in complete blocks the weights say it all
