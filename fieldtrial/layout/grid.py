"""Lay values out as they lie in the field."""

import numpy as np
import pandas as pd
import xarray as xr

from fieldtrial.layout.places import DIMS, Places


def data_array(plots: pd.DataFrame, per_plot: np.ndarray, name: str) -> xr.DataArray:
    """One value a plot, on the grid if there is one."""
    if per_plot.shape != (len(plots),):
        raise ValueError(f"expected one value for each of {len(plots)} plots, not shape {per_plot.shape}")
    if "row" not in plots:
        return xr.DataArray(per_plot, {"plot": plots.index.to_numpy(object)}, "plot", name)
    places = Places.of(plots)
    return xr.DataArray(places.spread(per_plot), places.coords, DIMS, name)


def dataset(plots: pd.DataFrame, values: pd.DataFrame) -> xr.Dataset:
    """The plots' labels and factors, and every trait."""
    places = Places.of(plots)
    layers = {"plot": plots.index.to_numpy(object)}
    layers |= {name: plots[name].to_numpy() for name in plots.columns if name not in DIMS}
    for trait in values.columns:
        layers[f"{trait} (trait)" if trait in layers or trait in DIMS else trait] = values[trait].to_numpy()
    return xr.Dataset({name: (DIMS, places.spread(layer)) for name, layer in layers.items()}, places.coords)
