"""Simulated trials whose plots are measured on several dates."""

import numpy as np
import pandas as pd

from tests import small_trials

DAYS = (7, 14, 30, 60)


def measured_again(plots, rng, days=DAYS, lasting=1.0):
    """Each plot wanders by ever larger steps. The treatments are alike."""
    steps = rng.normal(0, np.linspace(0.5, 1.5, len(days)), (len(plots), len(days)))
    values = 20 + 5 * np.arange(len(days)) + steps.cumsum(axis=1) + rng.normal(0, lasting, (len(plots), 1))
    plots = plots.assign(plot=np.arange(len(plots)) + 1)
    return pd.concat([plots.assign(day=day, y=y) for day, y in zip(days, values.T, strict=True)], ignore_index=True)


def in_blocks(rng, treatments=5, reps=4, **more):
    return measured_again(small_trials.blocks(rng, treatments, reps)[0], rng, **more)


def harvests(rng, lasting=2.0):
    """Four years of a perennial crop."""
    return in_blocks(rng, days=range(2019, 2023), lasting=lasting).rename(columns={"day": "year", "y": "yield"})
