"""Which treatments are checks, and whether the rest are mostly on single plots."""

import numpy as np

from fieldtrial.layout.describe import describe
from fieldtrial.layout.trial import Trial

_LEAST_PLOTS = 3  # of a check; partially replicated entries have two
_FEW = 0.1  # of the treatments


def is_mostly_unreplicated(plots_of_each: np.ndarray) -> bool:
    """Whether most of the treatments that have any plot have only one."""
    return bool(np.mean(plots_of_each[plots_of_each > 0] == 1) > 0.5)


def marked_checks(trial: Trial) -> tuple[str, ...]:
    plots = trial.plots
    return tuple(sorted(set(plots.loc[plots["check"], "treatment"]))) if "check" in plots else ()


def recognised_checks(trial: Trial) -> tuple[str, ...]:
    """Those that the file marks or, where it marks none, the few that are sown again and again among single plots."""
    if marked := marked_checks(trial):
        return marked
    counts = trial.plots["treatment"].value_counts()
    repeated = counts >= _LEAST_PLOTS
    if is_mostly_unreplicated(counts.to_numpy()) and (repeated.mean() <= _FEW or describe(trial).kind == "augmented"):
        return tuple(sorted(counts.index[repeated]))
    return ()
