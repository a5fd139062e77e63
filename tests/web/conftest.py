"""Small simulated files, and one server for all tests that need not stop it."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.web.served import Served

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """It is installed from a wheel and runs outside the checkout, so the wheel must hold all that the page needs."""
    folder = tmp_path_factory.mktemp("served")
    python, site = sys.executable, folder / "site"
    subprocess.run([python, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    install = [python, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--no-compile", "--target", site]
    subprocess.run([*install, next(folder.glob("*.whl"))], check=True)
    with Served(
        folder, command=[site / "bin" / "fieldtrial"], env={"PYTHONPATH": os.fspath(site)}, cwd=folder
    ) as found:
        yield found
    assert found.errors == ""


@pytest.fixture(scope="session")
def plots():
    """Eight varieties in four replicates. The yield of plot 12 is mistyped, and 'h' has the least rust."""
    random = np.random.default_rng(4)
    variety = np.concatenate([random.permutation(8) for _ in range(4)])
    table = pd.DataFrame({"plot": np.arange(32) + 1, "rep": np.arange(32) // 8 + 1})
    table["variety"] = np.array(list("abcdefgh"))[variety]
    table["yield"] = (5 + 0.3 * variety + random.normal(0, 0.2, 32)).round(2)
    table["rust"] = random.poisson((7.2 - variety) ** 2)
    table.loc[11, "yield"] = 19.5
    return table


@pytest.fixture
def saved(tmp_path):
    def save(table, name="trial.csv"):
        table.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def long_work():
    """A field with so many traits that its analysis cannot end before a test cancels it."""
    random = np.random.default_rng(1)
    row, col = np.divmod(np.arange(200), 10)
    variety = np.concatenate([random.permutation(50) for _ in range(4)])
    layout = {"rep": row // 5 + 1, "row": row + 1, "col": col + 1, "variety": [f"V{each}" for each in variety]}
    return pd.DataFrame(layout | {f"assay_{n}": random.normal(50, 5, 200).round(2) for n in range(100)})
