"""Several treatment factors and their strata, as flags, keywords and lines of an option file."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.options.advice import Voice, speaking

BOTH = ["sown", "fed"]


@pytest.fixture(autouse=True)
def split(tmp_path):
    """A simulated split plot, saved as split.csv."""
    plots = pd.MultiIndex.from_product([[1, 2, 3], ["A", "B"], ["low", "mid", "high"]], names=["rep", *BOTH])
    frame = plots.to_frame(index=False).assign(y=np.random.default_rng(1).normal(50, 3, 18).round(1))
    frame.to_csv(tmp_path / "split.csv", index=False)
    return frame


def reading(done):
    assert done.status == 0, done.err
    (trial,) = json.loads(done.out)["trials"].values()
    return trial["reading"]


@pytest.mark.parametrize(
    ("flags", "strata"),
    [
        ("--treatment sown --treatment fed --strata sown", ["sown"]),
        ("--treatment sown,fed --strata sown,fed", BOTH),
        ("--treatment 'sown, fed' --strata sown --strata fed", BOTH),
        ("--treatment sown,fed --treatment sown --strata none", False),
    ],
)
def test_factors_and_strata_are_repeated_or_listed(command, flags, strata):
    expected = ft.read("split.csv", treatment=BOTH, strata=strata)
    assert (len(expected.treatments), expected.strata) == (6, tuple(strata or ()))
    assert reading(command(f"describe split.csv --json {flags}")) == expected.reading.to_dict()


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
@pytest.mark.parametrize(
    ("flags", "treatment"),
    [
        ("--treatment 'fed, kg/ha' --average", "fed, kg/ha"),
        (r"--treatment 'sown,fed\, kg/ha'", ["sown", "fed, kg/ha"]),
        ("--treatment sown --treatment 'fed, kg/ha'", ["sown", "fed, kg/ha"]),
        ("--treatment sown,rep --treatment 'fed, kg/ha' --rep none", ["sown", "rep", "fed, kg/ha"]),
    ],
)
def test_a_comma_in_the_name_of_a_column_makes_no_list(command, split, name, flags, treatment):
    frame = split.rename(columns={"fed": "fed, kg/ha"})
    frame.to_csv("t.csv", index=False)
    frame.to_excel("t.xlsx", index=False)
    options = {"treatment": treatment, "average": "--average" in flags, "rep": False if "none" in flags else None}
    with speaking(Voice.COMMAND):
        expected = ft.read(name, **options)
    assert reading(command(f"describe {name} --json {flags}")) == expected.reading.to_dict()


def test_a_slip_in_a_list_is_named(command):
    done = command("describe split.csv --treatment sown,feed")
    assert done.status == 2
    assert "'feed'" in done.err
    assert "did you mean 'fed'" in done.err


def test_a_batch_takes_them_as_keywords_and_from_a_file(command):
    Path("plain.csv").write_bytes(Path("split.csv").read_bytes())
    Path("o.toml").write_text('treatment = ["sown", "fed"]\n[files."plain.csv"]\nstrata = false')
    with ThreadPoolExecutor(1) as executor:
        ft.batch(["split.csv", "plain.csv"], "out", config="o.toml", strata=["sown"], methods="reml", executor=executor)
    for name, strata in (("split", ["sown"]), ("plain", False)):
        found = json.loads(Path("out", name, "results.json").read_text())["reading"]
        assert found == ft.read(f"{name}.csv", treatment=BOTH, strata=strata).reading.to_dict()
