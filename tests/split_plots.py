"""Dummy split plots, and whether a method calls their identical treatments different."""

import numpy as np
import pandas as pd

import fieldtrial as ft

# Main plots and subplots in a replicate, replicates, and the rows and columns of a main plot.
SHAPES = [(3, 4, 4, (1, 4)), (4, 3, 3, (3, 1)), (2, 4, 4, (2, 2))]


def lay_out(mains, subs, reps, shape, rng):
    """Replicates lie one below the other, and the main plots of each side by side."""
    rep, main, cell = np.unravel_index(np.arange(reps * mains * subs), (reps, mains, subs))
    return pd.DataFrame(
        {
            "rep": rep + 1,
            "a": np.concatenate([np.repeat(rng.permutation(mains), subs) for _ in range(reps)]),
            "b": np.concatenate([rng.permutation(subs) for _ in range(reps * mains)]),
            "row": rep * shape[0] + cell // shape[1] + 1,
            "col": main * shape[1] + cell % shape[1] + 1,
        }
    )


def rejections(method, plots, values, main_plot_sd, rng):
    """By term, whether it is significant at 5% once an error of so many standard deviations is added to main plots."""
    unit = plots.groupby(["rep", "a"]).ngroup()
    y = values + main_plot_sd * values.std() * rng.normal(size=unit.max() + 1)[unit]
    trial = ft.Trial.from_frame(plots.assign(y=y), treatment=["a", "b"], strata="a")
    return method(trial).terms["p"] < 0.05
