"""Every reference case: values from the papers, R, ASReml, SAS and a dense computation."""

import json
import runpy

import numpy as np
import pytest

from tests.conftest import SHARED


def _lines(name):
    path = SHARED / "reference" / name
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()] if path.exists() else [{}]


def _cases():
    cases = _lines("cases.jsonl")
    return [pytest.param(case, id=f"{i}-{case.get('file')}-{case.get('method')}") for i, case in enumerate(cases)]


@pytest.fixture(scope="module")
def first_fault(shared):
    return runpy.run_path(str(shared / "reference" / "check.py"))["first_fault"]


@pytest.mark.parametrize("case", _cases())
def test_reference_case(case, first_fault, shared):
    assert first_fault(case, shared / "trials") is None


@pytest.fixture(scope="module")
def first_structured_fault(shared):
    return runpy.run_path(str(shared / "reference" / "check_structured.py"))["first_fault"]


@pytest.mark.parametrize("case", [pytest.param(case, id=case.get("id")) for case in _lines("structured.jsonl")])
def test_factorial_transformed_or_series_case(case, first_structured_fault, shared):
    assert first_structured_fault(case, shared / "trials" / "structured") is None


@pytest.fixture(scope="module")
def errors(shared):
    return runpy.run_path(str(shared / "reference" / "check_errors.py"))


ERRORS = ("variances", "counts", "time", "units", "series")


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case.get("id"))
        for case in _lines("errors.jsonl")
        if case.get("group", ERRORS[0]) in ERRORS
    ],
)
def test_case_of_unequal_variances_counts_or_dates(case, errors, shared):
    assert [str(each) for each in errors["real"](case, shared / "trials" / "structured") if not each.holds] == []


@pytest.mark.slow
@pytest.mark.parametrize("group", ERRORS)
def test_simulated_levels_and_power(group, errors, shared):
    figures = [(name, each) for name, check in errors["checks_of"](group, 1, [], shared) for each in check()]
    assert figures
    assert [f"{name}: {each}" for name, each in figures if not each.holds] == []


@pytest.mark.parametrize(
    "name",
    ["a_factor_on_single_strips_has_no_test", "repeated_plots_are_found", "new_plans_and_new_places_stay_apart"],
)
def test_quick_checks_of_what_a_replicate_is(name, errors):
    figures = list(errors[name](np.random.default_rng(2)))
    assert figures
    assert [str(each) for each in figures if not each.holds] == []


@pytest.mark.slow
def test_the_neighbour_model_gains_under_competition_and_costs_little_without(shared):
    scores, rng = runpy.run_path(str(shared / "reference" / "check_competition.py"))["scores"], np.random.default_rng(1)
    (gain, found), (cost, false) = scores(0.3, rng), scores(0, rng)
    assert (gain <= 0.5, found >= 0.7, cost <= 1.6, false <= 0.1) == (True,) * 4
