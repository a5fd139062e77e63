"""Results as plain JSON."""

import math
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np

from fieldtrial.means.tables import MeanTables

FORMAT_VERSION = 1


def means_as_dict(tables: MeanTables) -> dict[str, Any]:
    back = tables.back_transformed
    return {"means": tables.means.to_dict("index"), "back_transformed": None if back is None else back.to_dict("index")}


def plain(value: Any) -> Any:
    """Built-in types only, with None for every number that is not finite."""
    if type(value) is float:  # nearly all of a large result, and so tried first
        return value if math.isfinite(value) else None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return value
