"""Simulated tables of plots, for tests of the reader."""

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
