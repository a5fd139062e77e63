"""Simulated designs under meaningless headers are read rightly or asked about; random scores never take a role."""

import itertools

import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError
from fieldtrial.columns.assemble.plots import read_plots, sites_of
from fieldtrial.columns.table.cells import Table
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log


def read_all(frame, **keywords):
    options = ReadOptions.of(keywords)
    return [Trial(*read_plots(site, options)[:2]) for site in sites_of(Table.of_frame(frame), options, Log(""))]


def complete_blocks(rng, varieties=None, reps=None):
    varieties, reps = varieties or rng.integers(5, 13), reps or rng.integers(3, 6)
    lines = [(rep + 1, f"V{v}") for rep in range(reps) for v in rng.permutation(varieties)]
    return pd.DataFrame(lines, columns=["rep", "variety"])


def replicates(rng):
    frame = complete_blocks(rng)
    return frame.rename(columns={"rep": "zq"}), {"rep": frame["rep"].nunique()}


def incomplete_blocks(rng):
    size, blocks = rng.integers(3, 6), rng.integers(4, 7)
    frame = complete_blocks(rng, size * blocks, reps := rng.integers(2, 4))
    number = np.arange(len(frame)) // size
    frame.insert(1, "zq", 1 + (number if rng.random() < 0.5 else number % blocks))
    return frame, {"rep": reps, "block": reps * blocks}


def sites(rng):
    names = [["Ayr", "Bath", "Cork"], [1, 2, 3], [2019, 2020, 2021]][rng.integers(3)][: rng.integers(2, 4)]
    frame = pd.concat([complete_blocks(rng, 6 + rng.integers(2), 3).assign(zq=name) for name in names])
    return frame[["zq", "rep", "variety"]], {"trials": len(names), "rep": 3}


def factorial(rng):
    levels = [["dry", "wet", "flooded"], [0, 40, 80], [1, 2, 3]][rng.integers(3)][: rng.integers(2, 4)]
    cells = list(itertools.product(levels, "ABCD"))
    lines = [(rep, *cells[cell]) for rep in (1, 2, 3) for cell in rng.permutation(len(cells))]
    return pd.DataFrame(lines, columns=["rep", "zq", "variety"]), {"treatment": len(cells), "rep": 3}


def main_plots(rng):
    lines = [
        (rep, 3 * (rep - 1) + place + 1, f"T{4 * main + sub}")
        for rep in (1, 2, 3, 4)
        for place, main in enumerate(rng.permutation(3))
        for sub in rng.permutation(4)
    ]
    return pd.DataFrame(lines, columns=["rep", "zq", "treatment"]), {"rep": 4, "stratum zq": 12}


def subsamples(rng):
    frame = complete_blocks(rng)
    lines = frame.loc[frame.index.repeat(3)].assign(zq=np.tile([1, 2, 3], len(frame)))
    return lines, {"plots": len(frame), "rep": frame["rep"].nunique()}


def plot_numbers(rng):
    frame = complete_blocks(rng)
    frame.insert(0, "zq", 100 * frame["rep"] + frame.groupby("rep").cumcount() + 1)
    return frame, {"plots": len(frame), "rep": frame["rep"].nunique()}


def is_right(trials, expected):
    first = trials[0]
    found = {"trials": len(trials), "plots": len(first.plots), **first.plots.nunique()}
    return first.traits == ["yield"] and all(
        found.get(key) == value for key, value in ({"trials": 1} | expected).items()
    )


@pytest.mark.parametrize(
    ("design", "least_unaided"),
    [
        (replicates, 30),
        (incomplete_blocks, 30),
        (sites, 0),
        (factorial, 10),
        (main_plots, 30),
        (subsamples, 0),
        (plot_numbers, 30),
    ],
)
def test_a_design_under_a_meaningless_header_is_read_rightly_or_asked_about(design, least_unaided):
    rng, unaided = np.random.default_rng(1), 0
    for _ in range(30):
        frame, expected = design(rng)
        frame = frame.reset_index(drop=True).assign(**{"yield": rng.normal(5, 1, len(frame)).round(2)})
        if rng.random() < 0.3:
            frame = frame.sample(frac=1, random_state=rng)
        if rng.random() < 0.3 and "plots" not in expected:
            frame = frame.drop(index=rng.integers(len(frame)))
        try:
            assert is_right(read_all(frame), expected), frame.to_string()
            unaided += 1
        except TrialError as question:
            answers = question.answers
            assert any(settles(frame, answer, expected) for answer in answers), str(question)
    assert unaided >= least_unaided


def settles(frame, answer, expected):
    try:
        return is_right(read_all(frame, **answer.options), expected)
    except TrialError:
        return False


def scores(rng, frame):
    """Whole numbers on a short scale, which follow the variety or the ground more or less closely."""
    variety = pd.factorize(frame["variety"])[0]
    heritable, trend = rng.choice([0, 1, 4]), rng.choice([0, 0, 2])
    latent = heritable * rng.normal(size=variety.max() + 1)[variety] + rng.normal(size=len(frame))
    latent += trend * np.linspace(-1, 1, len(frame))
    levels = rng.choice([2, 3, 5, 9])
    return rng.integers(2) + np.digitize(latent / latent.std(), np.linspace(-1.5, 1.5, levels + 1)[1:-1])


@pytest.mark.parametrize("layout", ["blocks", "blocks on a grid", "no blocks", "sorted"])
def test_random_scores_stay_traits(layout):
    rng = np.random.default_rng(2)
    for _ in range(40):
        frame = complete_blocks(rng)
        if layout == "blocks on a grid":
            frame = frame.assign(row=frame["rep"], col=frame.groupby("rep").cumcount())
        elif layout == "no blocks":
            frame = frame.drop(columns="rep")
        elif layout == "sorted":
            frame = frame.sort_values(["variety", "rep"])
        traits = {f"zq{number}": scores(rng, frame) for number in range(5)}
        trial, bare = Trial.from_frame(frame.assign(**traits)), Trial.from_frame(frame)
        assert list(trial.values) == list(traits)
        of_the_variety = trial.values.groupby(trial.plots["treatment"]).nunique().max() == 1
        assert set(trial.traits) >= set(trial.values.columns[~of_the_variety])
        assert trial.plots.equals(bare.plots)
