import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft

AWKWARD = ["<script>alert(1)</script>", "=1+1", "$x$", "../up", "$\\frac{$", "007", "@A1", "<r>&</r>", "小麦"]
AWKWARD_UNIT = {"=$a$ <b>/../y": '<i>$1=&"'}


@pytest.fixture(scope="session")
def comparison():
    """A simulated lattice square, by every method."""
    return ft.compare(ft.simulate(ft.design("lattice square", 4, across=5, seed=1), seed=2))


@pytest.fixture(scope="session")
def troubled():
    """A simulated lattice square with two plots excluded and one far astray, by every method."""
    trial = ft.simulate(ft.design("lattice square", 4, across=5, seed=1), seed=6)
    trial.values.loc["203", "yield"] += 25
    return ft.compare(trial.without(["101", "305"]))


@pytest.fixture(scope="session")
def awkward():
    """A simulated trial in which every name could be taken for something else."""
    layout = ft.simulate(ft.design("lattice square", treatments=AWKWARD, reps=4, across=2, seed=1), seed=3)
    values = layout.values.rename(columns={"yield": "=$a$ <b>/../y"})
    return ft.Trial(layout.plots, values, "</title><script>document.title='run'</script>")


@pytest.fixture(scope="session")
def awkward_report(awkward, tmp_path_factory):
    out = tmp_path_factory.mktemp("awkward") / "out"
    ft.write_report(ft.compare(awkward, methods=["reml", "ar1"]), out, figures="svg", units=AWKWARD_UNIT)
    return out


@pytest.fixture(scope="session")
def many():
    """A simulated trial with too many treatments for letters."""
    names = [f"L{number}" for number in range(120)]
    frame = pd.DataFrame({"treatment": names * 2, "rep": np.repeat([1, 2], 120)})
    return ft.compare(ft.simulate(ft.Trial.from_frame(frame), seed=4), methods="rcbd")
