"""What a reader calls the things that programs know by short names."""

from fieldtrial.comparison.analysis import RECOMMENDED
from fieldtrial.methods.table import AVERAGE, METHODS

_NOT_IN_THE_TABLE = {RECOMMENDED: "Used in this report", AVERAGE: "Average of models"}


def method_name(name: str) -> str:
    return METHODS[name].words if name in METHODS else _NOT_IN_THE_TABLE.get(name, name)
