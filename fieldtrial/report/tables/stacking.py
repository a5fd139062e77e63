"""Several tables as one."""

import numpy as np
import pandas as pd


def stacked(tables: dict[str, pd.DataFrame], key: str) -> pd.DataFrame:
    """One below the other, after a column `key` for their names and another for their index."""
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables.values()).reset_index()
    table.insert(0, key, np.repeat(np.array(list(tables), object), list(map(len, tables.values()))))
    return table
