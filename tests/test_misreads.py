"""Small files of each kind that was once misread, against their right reading."""

import json
import runpy

import pytest

# The folder of each list's files, and how many of them must need no flag.
CASES = {"cases": ("files", 28), "tables": ("tables", 22), "designs": ("../trials/structured", 3)}


@pytest.mark.parametrize("name", CASES)
def test_every_file_is_read_rightly_and_few_are_asked_about(shared, name):
    folder, (files, least_unaided) = shared / "misreads", CASES[name]
    outcome = runpy.run_path(str(folder / "check.py"))["outcome"]
    cases = map(json.loads, (folder / f"{name}.jsonl").read_text(encoding="utf-8").splitlines())
    outcomes = [(case["file"], outcome(case, folder / files)) for case in cases]
    assert [each for each in outcomes if each[1] not in ("right", "asks")] == []
    assert sum(found == "right" for _, found in outcomes) >= least_unaided
