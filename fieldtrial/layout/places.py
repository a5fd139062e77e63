"""The place of each plot on a grid of panels, rows and columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldtrial.words import natural_order

DIMS = ("panel", "row", "col")


@dataclass(frozen=True, eq=False)
class Places:
    coords: dict[str, np.ndarray]  # the labels along each of DIMS
    index: tuple[np.ndarray, ...]  # each plot's position along them

    @classmethod
    def of(cls, plots: pd.DataFrame) -> "Places":
        labels = plots["panel"].tolist()
        panels = {name: place for place, name in enumerate(natural_order(labels))}
        coords, index = {"panel": np.array(list(panels), dtype=object)}, [np.array([panels[name] for name in labels])]
        for axis in DIMS[1:]:
            steps = plots[axis].to_numpy()
            coords[axis] = np.arange(steps.min(), steps.max() + 1)
            index.append(steps - steps.min())
        return cls(coords, tuple(index))

    def spread(self, per_plot: np.ndarray) -> np.ndarray:
        shape = [len(self.coords[dim]) for dim in DIMS]
        if per_plot.dtype.kind in "iuf":
            grid = np.full(shape, np.nan)
        else:
            grid = np.full(shape, False) if per_plot.dtype == bool else np.full(shape, "", dtype=object)
        grid[self.index] = per_plot
        return grid
