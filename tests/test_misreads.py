"""Small files of each kind that was once misread, against their right reading."""

import json
import runpy

import pytest

LEAST_UNAIDED = 28


@pytest.fixture(scope="module")
def outcomes(shared):
    folder = shared / "misreads"
    outcome = runpy.run_path(str(folder / "check.py"))["outcome"]
    cases = map(json.loads, (folder / "cases.jsonl").read_text(encoding="utf-8").splitlines())
    return {case["file"]: outcome(case, folder / "files") for case in cases}


def test_every_file_is_read_rightly_or_asked_about(outcomes):
    assert {file: outcome for file, outcome in outcomes.items() if outcome not in ("right", "asks")} == {}


def test_most_files_need_no_flag(outcomes):
    assert list(outcomes.values()).count("right") >= LEAST_UNAIDED
