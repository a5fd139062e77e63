import numpy as np
import pandas as pd
import pytest

from fieldtrial import TrialError
from fieldtrial.files.read import read, read_all


@pytest.mark.parametrize(
    ("name", "plots", "treatments", "reps", "blocks", "panels"),
    [
        ("cotton_lattice_square.txt", 80, 16, 5, 0, 5),
        ("soybean_lattice_square.txt", 196, 49, 4, 0, 4),
        ("slate_hall_1976.txt", 150, 25, 6, 0, 1),
        ("oats_alpha.txt", 72, 24, 3, 18, 1),
        ("row_column_64.txt", 128, 64, 2, 0, 1),
        ("nebraska_wheat.txt", 224, 56, 4, 0, 1),
        ("unreplicated_with_checks.txt", 434, 281, 0, 0, 1),
        ("unequal_blocks.csv", 18, 2, 0, 3, 0),
        ("twin_pairs.csv", 10, 4, 0, 5, 0),
    ],
)
def test_trials_need_no_option(shared, name, plots, treatments, reps, blocks, panels):
    trial = read(shared / "trials" / name)
    levels = trial.plots.nunique().reindex(["treatment", "rep", "block", "panel"], fill_value=0)
    assert [len(trial.plots), *levels] == [plots, treatments, reps, blocks, panels]
    expected = pd.read_csv(shared / "trials" / name, sep=None, engine="python")[trial.trait()].dropna()
    np.testing.assert_allclose(trial.values[trial.trait()], expected)
    assert not trial.reading.warnings


def test_blocks_called_loc(shared):
    for reader in (read, read_all):
        with pytest.raises(TrialError, match='block="loc"'):
            reader(shared / "trials/corn_bib.txt")
    assert read(shared / "trials/corn_bib.txt", block="loc").plots["block"].nunique() == 13


def test_six_counties_with_fillers(shared):
    with pytest.raises(TrialError, match=r"'county'.*read_all"):
        read(shared / "trials/corn_six_counties.txt")
    trials = read_all(shared / "trials/corn_six_counties.txt")
    assert list(trials) == [f"C{number}" for number in range(1, 7)]
    for trial in trials.values():
        assert set(trial.plots["treatment"].value_counts()) == {3}


def test_bean(shared):
    path = shared / "field_books/bean_alpha.csv"
    with pytest.raises(TrialError, match='treatment="line" or treatment="treatment"'):
        read(path)
    trial = read(path, treatment="line")
    assert (len(trial.plots), len(trial.treatments), trial.plots["block"].nunique()) == (792, 380, 36)
    assert trial.traits == pd.read_csv(path).columns[9:].tolist()


def test_idaho(shared):
    trials = read_all(shared / "field_books/idaho_wheat_six_trials.csv")
    assert [len(trial.plots) for trial in trials.values()] == [168, 168, 144, 144, 160, 160]
    assert sum(trial.values["yield_bu_a"].isna().sum() for trial in trials.values()) == 2
    for trial in trials.values():
        assert (trial.reading.columns["rep"], trial.reading.columns["col"]) == ("block", "range")
        assert all(name == name.strip() for name in trial.treatments)


def test_millet(shared):
    trials = read_all(shared / "field_books/millet_seven_trials.txt")
    assert len(trials) == 7
    assert {(t.reading.columns["treatment"], t.trait()) for t in trials.values()} == {("Genotype", "YLDKG/h")}
    assert len(trials["2018_Bako"].treatments) == 45
    assert "'Genotype' and 'Entry#' disagree" in trials["2021_Bako"].reading.warnings[0]


def test_field_book_long_form(shared):
    trial = read(shared / "field_books/field_book_long_form.csv")
    assert trial.values.shape == (15, 2)
    assert trial.values.count().tolist() == [13, 15]
    assert trial.values.loc["7", trial.trait("dry yield")] == 0


def test_breedbase_title_rows(shared):
    trial = read(shared / "field_books/breedbase_title_rows.xls")
    assert (len(trial.plots), len(trial.treatments), len(trial.traits)) == (15, 5, 8)
    assert "row" not in trial.plots


def test_fieldhub_design(shared):
    trial = read(shared / "field_books/fieldhub_design_only.csv")
    assert (len(trial.plots), trial.plots["check"].sum()) == (146, 25)
    assert trial.reading.columns["treatment"] == "TREATMENT"
    assert trial.reading.set_aside == {"filler plots": (137, 138, 139, 140)}
    with pytest.raises(TrialError, match="no trait yet"):
        trial.trait()
