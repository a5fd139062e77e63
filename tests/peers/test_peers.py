"""Each method against R, on simulated trials. values.R wrote values.json, and make.py the trials here."""

import json
import runpy
import sys
from functools import cache
from pathlib import Path

import pytest

import fieldtrial as ft

HERE = Path(__file__).parent
R = json.loads((HERE / "values.json").read_text(encoding="utf-8"))["cases"]

PLAIN = {"inference": "residual"}
CASES = {
    "rcbd": (ft.rcbd, "square", {}),
    "rcbd_covariate": (ft.rcbd, "lattice", {"covariates": ["stand"]}),
    "intrablock": (ft.intrablock, "lattice", {}),
    "intrablock_covariate": (ft.intrablock, "lattice", {"covariates": ["stand"]}),
    "interblock": (ft.interblock, "lattice", {"trait": "whole", "reps": "ignore"}),
    "yates": (ft.yates, "lattice", {}),
    "yates_rows_and_columns": (ft.yates, "field", {}),
    "reml": (ft.reml, "lattice", PLAIN),
    "reml_kenward_roger": (ft.reml, "lattice", {}),
    "reml_satterthwaite": (ft.reml, "lattice", {"inference": "satterthwaite"}),
    "reml_covariate": (ft.reml, "lattice", {"covariates": ["stand"]}),
    "reml_random_reps": (ft.reml, "lattice", {"reps": "random"}),
    "reml_rows_and_columns": (ft.reml, "square", {}),
    "reml_random_treatments": (ft.reml, "lattice", {"treatments": "random"}),
    "ml": (ft.ml, "lattice", {}),
    "ml_rows_and_columns": (ft.ml, "field", {}),
    "papadakis": (ft.papadakis, "field", {}),
    "sar_lines": (ft.sar, "square", {}),
    "sar_lines_one_rho": (ft.sar, "square", {"common_rho": True}),
    "sar_adjacent": (ft.sar, "square", {"neighbours": "adjacent", "within": "field", "reps": "fixed"}),
    "sar_adjacent_one_rho": (ft.sar, "square", {"neighbours": "adjacent", "common_rho": True}),
    "ar1_line": (ft.ar1, "line", PLAIN | {"nugget": False}),
    "ar1_line_nugget": (ft.ar1, "line", PLAIN),
    "ar1": (ft.ar1, "field", PLAIN | {"nugget": False}),
    "ar1_nugget": (ft.ar1, "field", PLAIN),
    "spline": (ft.spline, "field", PLAIN),
    "spline_few_segments": (ft.spline, "square", PLAIN | {"segments": (4, 3)}),
}


@cache
def fit_of(case):
    method, name, options = CASES[case]
    trial = ft.example("lattice_square") if name == "square" else ft.read(HERE / f"{name}.csv")
    return method(trial, **{"trait": "yield"} | options)


def having(quantity):
    return pytest.mark.parametrize("case", [case for case in R if quantity in R[case]])


def first_pairs(case):
    """The first treatment less each of the next three."""
    first, *others = R[case]["treatment"][:4]
    return fit_of(case).contrasts({other: {first: 1, other: -1} for other in others})


def test_every_stored_case_is_fitted():
    assert set(R) == set(CASES)


@having("mean")
def test_means(case):
    assert fit_of(case).means["mean"][R[case]["treatment"]].tolist() == pytest.approx(R[case]["mean"], rel=1e-5)


@having("se")
def test_errors_of_means(case):
    assert fit_of(case).means["se"][R[case]["treatment"]].tolist() == pytest.approx(R[case]["se"], rel=1e-4)


@having("sed")
def test_differences_and_their_errors(case):
    assert first_pairs(case)["estimate"].tolist() == pytest.approx(R[case]["difference"], abs=2e-4)
    assert first_pairs(case)["se"].tolist() == pytest.approx(R[case]["sed"], rel=1e-4)


@having("df")
def test_degrees_of_freedom_of_differences(case):
    assert first_pairs(case)["df"].tolist() == pytest.approx(R[case]["df"], rel=1e-4)


@having("parameters")
def test_parameters(case):
    found = {name: fit_of(case).parameters[name] for name in R[case]["parameters"]}
    assert found == pytest.approx(R[case]["parameters"], rel=1e-3, abs=1e-6)


@having("log_likelihood")
def test_likelihood(case):
    assert fit_of(case).log_likelihood == pytest.approx(R[case]["log_likelihood"], abs=1e-4)


@having("test")
def test_f_test(case):
    found, expected = fit_of(case).test, R[case]["test"]
    assert (found["f"], found["df1"]) == pytest.approx((expected["f"], expected["df1"]), rel=1e-4)
    # lmerTest's denominator df depend on the order of the treatments, and ours do not.
    assert found["df2"] == pytest.approx(expected["df2"], rel=0.01 if case == "reml_satterthwaite" else 1e-4)


def test_the_script_makes_the_trials(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make.py", str(tmp_path)])
    runpy.run_path(str(HERE / "make.py"), run_name="__main__")
    for name in ("lattice.csv", "field.csv", "line.csv"):
        assert (tmp_path / name).read_text() == (HERE / name).read_text()
