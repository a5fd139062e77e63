"""The table of options, against the signatures and records that are written out."""

import inspect
import json
from dataclasses import fields

import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.columns.table.keywords import Keywords
from fieldtrial.findings.ranking import Judging
from fieldtrial.methods.table import METHODS, Method
from fieldtrial.model.options import ModelOptions
from fieldtrial.options.table import COMPARING, FITTING, JUDGING, OPTIONS, READING, Option, of_stage
from fieldtrial.web.controls import controls
from tests import trials


def defaults(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


def test_compare_takes_the_options_of_its_stages_with_their_defaults():
    table = {name: option.default for name, option in of_stage(COMPARING, FITTING, JUDGING).items()}
    assert {name: value for name, value in defaults(ft.compare).items() if name not in ("trial", "trait")} == table


def test_combine_takes_them_too():
    """It fits only what it reports, and by default each site keeps its own direction."""
    table = {name: option.default for name, option in of_stage(FITTING, JUDGING).items()} | {"lower_is_better": None}
    assert table.items() <= defaults(ft.combine).items()


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_method_agrees_on_the_defaults_that_compare_leaves_to_it(method):
    shared = (defaults(method.function).keys() & of_stage(FITTING)) - set(method.ignores)
    assert {name: defaults(method.function)[name] for name in shared} == {
        name: OPTIONS[name].default for name in shared
    }


def test_each_record_has_a_field_for_each_option_of_its_stage():
    assert {each.name for each in fields(ModelOptions)} == {"reps", *of_stage(FITTING)}
    assert {each.name: each.default for each in fields(Judging)} == {
        name: option.default for name, option in of_stage(JUDGING).items()
    }
    assert {*Keywords.__annotations__, "sheet", "tables", "encoding"} == {"traits", *of_stage(READING)}


def test_one_line_reaches_the_commands_an_options_file_and_the_page(monkeypatch, tmp_path, capsys):
    option = Option("tone", FITTING, "of a test", choices=("low", "high"), default="low", label="Tone")
    monkeypatch.setitem(OPTIONS, option.name, option)
    trials.row_column(3, 8, 3, seed=1).drop(columns="stand").to_csv(file := tmp_path / "trial.csv", index=False)
    assert main(["analyse", str(file), "--out", str(tmp_path / "out"), "--tone", "loud"]) == 2
    assert "--tone: invalid choice" in capsys.readouterr().err
    assert main(["fit", "reml", str(file), "--tone", "high"]) == 2
    assert "reml does not take --tone" in capsys.readouterr().err
    (config := tmp_path / "options.toml").write_text(f"tone = {json.dumps('loud')}")
    with pytest.raises(ft.TrialError, match="tone must be one of low, high"):
        ft.batch(file, tmp_path / "out", config=config)
    offered = {each["label"]: each["choices"] for each in controls()["analysis"]}
    assert offered["Tone"] == [("", "low"), ("high", "high")]


def unscaled(trial, trait=None):
    return ft.rcbd(trial, trait)


def test_a_method_that_lacks_an_option_is_left_out_and_never_fitted_without_it(monkeypatch):
    monkeypatch.setitem(METHODS, "unscaled", Method("unscaled", "Unscaled", f"{__name__}:unscaled"))
    methods = ["reml", "unscaled"]
    assert list(ft.compare(ft.example(), methods=methods).fits) == methods
    assert "does not take `scale=`" in ft.compare(ft.example(), methods=methods, scale="log").left_out["unscaled"]
