"""Installed outside the checkout, from a wheel, an sdist or a git URL, the command writes its report."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fieldtrial as ft

ROOT = Path(__file__).resolve().parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("form", ["wheel", "sdist", "git"])
@pytest.mark.slow
def test_an_installed_copy(form, tmp_path):
    if form != "git":
        run(sys.executable, "-m", "hatchling", "build", "-t", form, "-d", tmp_path / "dist", cwd=ROOT)
        source = next((tmp_path / "dist").iterdir())
    elif (ROOT / ".git").exists() and shutil.which("git"):
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    site = tmp_path / "site"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        site,
        source,
    )
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    found = run(
        sys.executable, "-c", "import fieldtrial as ft; print(ft.example('twin_pairs').traits, ft.__file__)", **outside
    )
    assert found.strip() == f"['y'] {site / 'fieldtrial' / '__init__.py'}"
    assert (site / "fieldtrial" / "py.typed").exists()
    assert ft.__version__ in run(sys.executable, "-m", "fieldtrial", "--version", **outside)
    command = shutil.which("fieldtrial", path=site / "bin")
    run(command, "analyse", site / "fieldtrial" / "data" / "lattice_square.csv", "--out", "report", **outside)
    assert "T01" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")
