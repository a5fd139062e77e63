"""Every reference case: values from the papers, R, ASReml, SAS and a dense computation."""

import json
import runpy

import pytest

from tests.conftest import SHARED

CASES = SHARED / "reference" / "cases.jsonl"


def _cases():
    lines = CASES.read_text(encoding="utf-8").splitlines() if CASES.exists() else ["{}"]
    cases = [json.loads(line) for line in lines]
    return [pytest.param(case, id=f"{i}-{case.get('file')}-{case.get('method')}") for i, case in enumerate(cases)]


@pytest.fixture(scope="module")
def first_fault(shared):
    return runpy.run_path(str(shared / "reference" / "check.py"))["first_fault"]


@pytest.mark.parametrize("case", _cases())
def test_reference_case(case, first_fault, shared):
    assert first_fault(case, shared / "trials") is None
