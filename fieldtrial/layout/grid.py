"""Lay values out as they lie in the field."""

import numpy as np
import pandas as pd
import xarray as xr

from fieldtrial.words import natural_order

_DIMS = ("panel", "row", "col")


def data_array(plots: pd.DataFrame, per_plot: np.ndarray, name: str) -> xr.DataArray:
    """One value a plot, on the grid if there is one."""
    if per_plot.shape != (len(plots),):
        raise ValueError(f"expected one value for each of {len(plots)} plots, not shape {per_plot.shape}")
    if "row" not in plots:
        return xr.DataArray(per_plot, {"plot": plots.index.to_numpy(object)}, "plot", name)
    coords, cells = _cells(plots)
    return xr.DataArray(_spread(per_plot, coords, cells), coords, _DIMS, name)


def dataset(plots: pd.DataFrame, values: pd.DataFrame) -> xr.Dataset:
    """The plots' labels and factors, and every trait."""
    coords, cells = _cells(plots)
    layers = {"plot": plots.index.to_numpy(object)}
    layers |= {name: plots[name].to_numpy() for name in plots.columns if name not in _DIMS}
    for trait in values.columns:
        layers[f"{trait} (trait)" if trait in layers or trait in _DIMS else trait] = values[trait].to_numpy()
    return xr.Dataset({name: (_DIMS, _spread(layer, coords, cells)) for name, layer in layers.items()}, coords)


def _cells(plots: pd.DataFrame) -> tuple[dict[str, np.ndarray], tuple[np.ndarray, ...]]:
    panels = pd.Index(natural_order(plots["panel"].tolist()))
    coords, cells = {"panel": panels.to_numpy(object)}, [panels.get_indexer(plots["panel"])]
    for axis in ("row", "col"):
        steps = plots[axis].to_numpy()
        coords[axis] = np.arange(steps.min(), steps.max() + 1)
        cells.append(steps - steps.min())
    return coords, tuple(cells)


def _spread(per_plot: np.ndarray, coords: dict[str, np.ndarray], cells: tuple[np.ndarray, ...]) -> np.ndarray:
    shape = [len(coords[dim]) for dim in _DIMS]
    if per_plot.dtype.kind in "iuf":
        grid = np.full(shape, np.nan)
    else:
        grid = np.full(shape, False) if per_plot.dtype == bool else np.full(shape, "", dtype=object)
    grid[cells] = per_plot
    return grid
