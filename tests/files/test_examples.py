import runpy
import sys

import pytest

from fieldtrial import TrialError
from fieldtrial.files.examples import example, example_path
from fieldtrial.files.read import read_all


def test_the_script_makes_the_simulated_files(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make.py", str(tmp_path)])
    runpy.run_path(str(example_path("season").with_name("make.py")), run_name="__main__")
    for name in ("lattice_square", "season"):
        assert (tmp_path / f"{name}.csv").read_text() == example_path(name).read_text()


def test_simulated_examples():
    assert example().grid["yield"].shape == (1, 14, 14)
    assert list(read_all(example_path("season"))) == ["East", "North", "South", "West"]
    assert example("season", site="North").name == "North"
    with pytest.raises(TrialError, match="did you mean 'season'"):
        example("seasons")


def test_printed_tables_have_the_printed_totals():
    trial = example("unequal_blocks")
    assert trial.values["y"].groupby(trial.plots["block"]).sum().tolist() == [10, 48, 21]
    assert trial.values["y"].groupby(trial.plots["treatment"]).sum().tolist() == [31, 48]


@pytest.mark.parametrize("name", ["unequal_blocks", "twin_pairs"])
def test_printed_tables_match_the_reference_copies(shared, name):
    assert example_path(name).read_text() == (shared / "trials" / f"{name}.csv").read_text()
