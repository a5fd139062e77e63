"""Which treatments stand beside each plot. Lost plots and borders are neighbours like any other."""

import numpy as np
import pandas as pd

from fieldtrial.layout.trial import Trial, origin_of

STEPS: dict[str, tuple[tuple[int, int], ...]] = {"row": ((0, -1), (0, 1)), "col": ((-1, 0), (1, 0))}
STEPS["both"] = (*STEPS["row"], *STEPS["col"])
_PLACE = ["panel", "row", "col"]


def beside(trial: Trial, along: str) -> tuple[list[str], np.ndarray]:
    """The names of the treatments and then of any borders, and (plots, sides) the place of each neighbour among them.

    It is -1 where a plot has none.
    """
    ground = trial.plots[[*_PLACE, "treatment"]]
    if (borders := origin_of(trial).borders) is not None:
        ground = pd.concat([ground, borders]).drop_duplicates(_PLACE)
    names = list(dict.fromkeys([*trial.treatments, *ground["treatment"].tolist()]))
    code, panel = pd.Index(names).get_indexer(ground["treatment"]), pd.factorize(ground["panel"])[0]
    row, col = (ground[axis].to_numpy() - ground[axis].min() + 1 for axis in ("row", "col"))
    shape, own = (panel.max() + 1, row.max() + 2, col.max() + 2), slice(len(trial.plots))
    cells = pd.Index(np.ravel_multi_index((panel, row, col), shape))
    sides = [
        np.ravel_multi_index((panel[own], row[own] + down, col[own] + right), shape) for down, right in STEPS[along]
    ]
    return names, np.append(code, -1)[np.column_stack([cells.get_indexer(side) for side in sides])]
