"""Simulated complete blocks whose plots do not share one variance."""

import numpy as np
import pandas as pd


def blocks(rng, treatments=8, reps=4, *, grid=False):
    """The plots, and the number of each one's treatment. The treatments are A, B, C and so on."""
    order = np.concatenate([rng.permutation(treatments) for _ in range(reps)])
    rep, col = np.divmod(np.arange(treatments * reps), treatments)
    plots = pd.DataFrame({"treatment": [chr(65 + number) for number in order], "rep": rep + 1})
    return plots.assign(row=rep + 1, col=col + 1) if grid else plots, order


def with_constant_checks(rng, **layout):
    """A is at 0 and B at 100 on every plot."""
    plots, order = blocks(rng, **layout)
    scores = rng.normal(50 + 2 * order, 6).round()
    return plots.assign(efficacy=np.select([order == 0, order == 1], [0, 100], scores))


def with_noisy_treatments(rng, **layout):
    """A, B and C vary ten times as much as the rest."""
    plots, order = blocks(rng, **layout)
    return plots.assign(y=rng.normal(80 + 8 * order, np.where(order < 3, 10, 1)) + plots["rep"])


def with_counts(rng, **layout):
    """From 2 larvae a plot to over 100."""
    plots, order = blocks(rng, **layout)
    return plots.assign(larvae=rng.poisson(2 * np.exp(4.2 * order / order.max() + rng.normal(0, 0.3, len(plots)))))


def with_seeds(rng, **layout):
    plots, order = blocks(rng, **layout)
    sown = rng.integers(20, 80, len(plots))
    return plots.assign(sown=sown, germinated=rng.binomial(sown, 0.3 + 0.06 * order))
