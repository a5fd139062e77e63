import shlex
from types import SimpleNamespace

import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.files.field_book import field_book


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *paths):
        status = main([*shlex.split(line), *map(str, paths)])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def book(tmp_path):
    """A simulated lattice square, saved as trial.csv."""
    frame = field_book(ft.simulate(ft.design("lattice square", 4, across=5, seed=1), seed=2))
    frame.to_csv(tmp_path / "trial.csv", index=False)
    return frame
