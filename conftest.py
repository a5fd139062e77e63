"""The examples in docstrings run with fieldtrial imported as `ft`, in a folder that holds a copy of data/."""

import shutil
from pathlib import Path

import pytest

import fieldtrial


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace["ft"] = fieldtrial
        folder = request.getfixturevalue("tmp_path")
        shutil.copytree(Path(__file__).parent / "data", folder / "data")
        request.getfixturevalue("monkeypatch").chdir(folder)
