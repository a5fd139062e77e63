"""Simulated tables of plots, for tests of the reader."""

from itertools import zip_longest

import numpy as np
import pandas as pd

VARIETIES = ["Alder", "Birch", "Cedar", "Damson", "Elder", "Fir", "Gean", "Hazel"]


def blocks(seed=0, names=VARIETIES, reps=3, **traits):
    """Randomised complete blocks, numbered 101, 102 and so on. Each trait is given by its mean."""
    rng = np.random.default_rng(seed)
    lines = [
        (100 * rep + place, rep, name)
        for rep in range(1, reps + 1)
        for place, name in enumerate(rng.permutation(names).tolist(), 1)
    ]
    return measured(pd.DataFrame(lines, columns=["Plot", "Rep", "Variety"]), seed, **traits)


def measured(frame, seed, **traits):
    rng = np.random.default_rng([seed, 1])
    return frame.assign(**{name: rng.normal(mean, mean / 10, len(frame)).round(2) for name, mean in traits.items()})


def rows(frame):
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def codes(trial):
    return [notice.code for notice in trial.reading.notices]


def beside(left, right, gap=1, down=0):
    """Two tables on one sheet, with empty columns between them."""
    right, width = [[]] * down + right, max(map(len, left)) + gap
    return [[*one, *[None] * (width - len(one)), *other] for one, other in zip_longest(left, right, fillvalue=[])]


def has_values(trial, frame, traits=None, by=("Rep", "Variety")):
    """Whether the trial has the frame's plots, and just these traits. A mapping gives the frame's name for each."""
    traits = traits if isinstance(traits, dict) else {name: name for name in traits}
    assert sorted(trial.traits) == sorted(traits)
    wanted = frame.astype(dict.fromkeys(by, str)).set_index(list(by))
    found = trial.values.set_axis(pd.MultiIndex.from_frame(trial.plots[["rep", "treatment"]]))
    assert len(found) == len(wanted)
    for trait, name in traits.items():
        np.testing.assert_allclose(found.loc[wanted.index, trait], wanted[name].astype(float))
    return True
