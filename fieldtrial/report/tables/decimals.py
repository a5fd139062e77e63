"""How many decimals a sheet shows of numbers that it holds in full."""

import numpy as np
import pandas as pd

from fieldtrial.findings.finding import BACK
from fieldtrial.report.formats import form_for

GENERAL = ""
_PROBABILITIES = {"p", "p_outlier"}
_AS_THEY_ARE = {"alpha", "shift"}
_IN_THE_UNIT = ("mean", "se", "lower", "upper", "unadjusted", "lsd")  # shown to the third figure of the `se`
_MIXED = {"parameter", "part"}  # in a table with such a column, each line has a unit of its own
_SUBJECTS = ("series", "trait")


def forms_of(table: pd.DataFrame, place: int) -> list[str]:
    """For each cell of a column of floats. The lines of one trait share their decimals."""
    name, values = table.columns[place], table.iloc[:, place].to_numpy(float, na_value=np.nan)
    if name in _PROBABILITIES:
        return ["p"] * len(values)
    known = values[np.isfinite(values)]
    if name in _AS_THEY_ARE or np.array_equal(known, known.round()):
        return [GENERAL] * len(values)
    if _MIXED & set(table.columns) or not table.columns.is_unique:
        return list(map(form_of, values.tolist()))
    prefix = BACK if str(name).startswith(BACK) else ""
    has_error = str(name).removeprefix(prefix) in _IN_THE_UNIT and f"{prefix}se" in table
    sizes = table[f"{prefix}se"].to_numpy(float, na_value=np.nan) if has_error else np.abs(values) / 10
    forms = np.full(len(values), GENERAL, object)
    subjects = [column for column in _SUBJECTS if column in table]
    for lines in table.groupby(subjects).indices.values() if subjects else [np.arange(len(values))]:
        own = sizes[lines][sizes[lines] > 0]
        forms[lines] = form_for(np.median(own) if own.size else np.nan, [np.nanmax(np.abs(values[lines]), initial=0)])
    return forms.tolist()


def form_of(value: float) -> str:
    """Four figures."""
    return form_for(abs(value) / 10, [value])
