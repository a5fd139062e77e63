"""A fixed set of points that stands for the standard normal distribution.

They come from integer arithmetic alone, so that no library's random stream can change a result.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from fieldtrial.engine.arrays import Floats


@lru_cache(maxsize=32)
def mirrored_points(count: int, mirror: tuple[int, ...], batch: int) -> Floats:
    """(count, dimensions). With each point comes its mirror, whose coordinates are taken in the order `mirror`."""
    half = _latin_hypercube(count // 2, len(mirror), batch)
    return np.vstack([half, half[:, mirror]])


def _latin_hypercube(count: int, dimensions: int, batch: int) -> Floats:
    """Each coordinate takes each of `count` normal quantiles once, and chance correlations are taken out."""
    keys = _scrambled(batch * 2**32 + np.arange(count * dimensions, dtype=np.uint64)).reshape(dimensions, count).T
    points = _quantiles(keys)
    root = np.linalg.cholesky(points.T @ points)  # triangular, so that a further coordinate alters none before it
    return _quantiles(np.linalg.solve(root, points.T).T)


def _quantiles(values: Floats) -> Floats:
    return ndtri((values.argsort(axis=0).argsort(axis=0) + 0.5) / len(values))


def _scrambled(numbers: Floats) -> Floats:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    mixed = (numbers + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))
