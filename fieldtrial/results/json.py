"""Results as plain JSON."""

import math
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np

FORMAT_VERSION = 1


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
