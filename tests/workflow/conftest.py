from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft


@pytest.fixture
def save(tmp_path):
    """Saves simulated trials in complete blocks, which take little time to analyse."""

    def saved(name, sites=("only",), seed=0):
        plots = pd.MultiIndex.from_product([sites, [1, 2, 3], list("ABCD")], names=["site", "rep", "treatment"])
        frame = plots.to_frame(index=False)
        frame["yield"] = np.random.default_rng(seed).normal(50, 3, len(frame)).round(1)
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.to_csv(path, index=False)
        return path

    return saved


@pytest.fixture
def batch(tmp_path):
    """`ft.batch` on threads, which need no time to start."""
    with ThreadPoolExecutor(2) as executor:
        yield partial(ft.batch, out=tmp_path / "out", executor=executor, methods="rcbd")
