"""What a reader calls the things that programs know by short names."""

from fieldtrial.answers.trial import RECOMMENDED
from fieldtrial.layout.trial import STRATUM
from fieldtrial.methods.table import AVERAGE, METHODS

_NOT_IN_THE_TABLE = {RECOMMENDED: "Used in this report", AVERAGE: "Average of models"}
_PARAMETERS = {
    "f_row": "smooth in row",
    "f_col": "smooth in column",
    "col_h_row": "column slope, smooth in row",
    "row_h_col": "row slope, smooth in column",
    "f_row_col": "smooth in both",
    "slope_row": "slope on row neighbours",
    "slope_col": "slope on column neighbours",
    "short_range": "small patches",
    "long_range": "large patches",
    "row_effects": "whole rows",
    "col_effects": "whole columns",
    "row_streaks": "streaks along rows",
    "col_streaks": "streaks along columns",
    "smooth": "smooth trend",
    "rep": "replicates",
    "block": "blocks",
    "row": "rows",
    "col": "columns",
    "panel": "panels",
    "treatment": "treatments",
    "rho_row": "rho within rows",
    "rho_col": "rho within columns",
}


def method_name(name: str) -> str:
    return METHODS[name].words if name in METHODS else _NOT_IN_THE_TABLE.get(name, name)


def parameter_name(name: str) -> str:
    return f"plots of {name.removeprefix(STRATUM)}" if name.startswith(STRATUM) else _PARAMETERS.get(name, name)
