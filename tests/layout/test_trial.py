import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError

FRAME = pd.DataFrame(
    {
        "gen": ["G10", "G2", "G2", "G10", "Filler"],
        "rep": [1, 1, 2, 2, 2],
        "row": [5, 5, 6, 8, 8],
        "col": [1, 2, 1, 2, 1],
        "yield": [np.nan, 2, 3, np.nan, 9],
        "height": [10, 20, 30, 40, 50],
    }
)


@pytest.fixture
def trial():
    return Trial.from_frame(FRAME)


def test_treatments_are_in_natural_order_lost_or_not(trial):
    assert trial.treatments == Trial.from_frame(FRAME[::-1]).treatments == ["G2", "G10"]


def test_the_grid_keeps_gaps_and_lost_plots(trial):
    assert dict(trial.grid.sizes) == {"panel": 1, "row": 4, "col": 2}
    assert trial.grid["treatment"].values[0].tolist() == [["G10", "G2"], ["G2", ""], ["", ""], ["", "G10"]]
    assert trial.grid["plot"].sel(row=8, col=2).item() == "r8c2"
    assert trial.on_grid(FRAME["height"][:4], "height").identical(trial.grid["height"])


def test_a_trial_with_no_coordinates():
    trial = Trial.from_frame(FRAME, row=False)
    assert trial.on_grid([1, 2, 3, 4], "x").sel(plot="line4") == 3
    with pytest.raises(TrialError, match=r"no coordinates.*`row=` and `col=`"):
        _ = trial.grid


def test_choosing_a_trait(trial):
    assert trial.trait("YIELD") == "yield"
    assert Trial.from_frame(FRAME.assign(height=None, remark="wet")).trait() == "yield"
    with pytest.raises(TrialError, match="`trait=`, out of 'yield' and 'height'"):
        trial.trait()
    with pytest.raises(TrialError, match="did you mean 'height'"):
        trial.trait("hieght")
    with pytest.raises(TrialError, match="'height' has no values"):
        Trial.from_frame(FRAME.assign(height=None)).trait("height")


def test_without_blanks_values_and_records_it(trial):
    fewer = trial.without("r5c2", "yield").without(["r6c1"])
    assert fewer.values.count().to_dict() == {"yield": 0, "height": 3}
    assert fewer.reading.excluded == {"yield": ("r5c2", "r6c1"), "height": ("r6c1",)}
    assert trial.values.count().to_dict() == {"yield": 2, "height": 4}
    with pytest.raises(TrialError, match="no plot 'r9c9'"):
        trial.without(["r5c1", "r9c9"])


def test_a_trial_says_what_it_is_and_how_it_was_read(trial):
    assert "4 plots, 2 treatments, 2 replicates, 4 rows x 2 columns" in repr(trial)
    assert "treatment = 'gen'" in str(trial.reading)
    assert "Set aside line 6: filler plots" in str(trial.reading)
    assert json.loads(json.dumps(trial.reading.to_dict()))["set_aside"] == {"filler plots": [6]}


def test_pickling(trial):
    copy = pickle.loads(pickle.dumps(trial))
    assert copy.grid.identical(trial.grid)
    assert copy.reading == trial.reading


def test_reading_does_not_import_xarray():
    code = "import sys, fieldtrial.files.examples as e; e.example(); print('xarray' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
