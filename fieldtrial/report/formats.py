"""Numbers, names and versions, made fit to show."""

import math
import platform
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.metadata import version
from itertools import groupby

from rich.cells import cell_len

from fieldtrial.answers.trial import RECOMMENDED
from fieldtrial.layout.nesting import factor_words
from fieldtrial.layout.trial import BLOCKED, STRATUM
from fieldtrial.methods.table import AVERAGE, METHODS

_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_LONGEST_NAME = 50  # letters, of up to four bytes each


def is_name_letter(letter: str) -> bool:
    """Whether a file's name may hold it. Hindi, Thai and many other scripts write their vowels as marks."""
    return letter.isalnum() or letter in "_-" or unicodedata.category(letter) in ("Mn", "Mc")


def file_name(text: str, taken: set[str]) -> str:
    """A name that any system accepts and that stays in its folder. It is added to those `taken`."""
    runs = groupby(unicodedata.normalize("NFKC", text), is_name_letter)
    stem = "".join("".join(run) if kept else "_" for kept, run in runs)[:_LONGEST_NAME].strip("_-") or "unnamed"
    if _DEVICES.fullmatch(stem):
        stem += "_"
    name, number = stem, 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem}-{number}"
    taken.add(name.casefold())
    return name


def width_of(text: str) -> int:
    """In Latin letters: a Chinese one is as wide as two, and an accent has no width of its own."""
    return len(text) if text.isascii() else cell_len(text)


def form_for(error: float, values: Iterable[float] = ()) -> str:
    """The format that shows `error` to three figures, for all numbers in its unit."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    size = error if error > largest * 1e-8 else largest
    if not 1e-6 < size < 1e9 or largest > 1e12:
        return ".6g"
    return f".{max(0, 2 - math.floor(math.log10(size)))}f"


def written(value: float | None, form: str) -> str:
    """A number, or nothing where there is none. The form "p" is for probabilities."""
    if value is None or not math.isfinite(value):
        return ""
    if form == "p":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if form == ".4g" and 1e4 <= abs(value) < 1e12:
        form = ".0f"
    # Two ways to one mean of 293.45 differ in the last bits, and must not be rounded apart.
    return format(float(f"{value:.13g}"), f"z{form}")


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
    "panel": "separate stretches of ground",
    "lambda_row": "multiplier of the row corrections",
    "lambda_col": "multiplier of the column corrections",
    "plot": "plots, beyond what counts have",
    "treatment": "treatments",
    "rho_row": "rho within rows",
    "rho_col": "rho within columns",
}


def method_name(name: str) -> str:
    return METHODS[name].words if name in METHODS else _NOT_IN_THE_TABLE.get(name, name)


def parameter_name(name: str) -> str:
    if name.startswith(BLOCKED):
        return factor_words(name)
    return f"plots of {name.removeprefix(STRATUM)}" if name.startswith(STRATUM) else _PARAMETERS.get(name, name)


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "xarray", "matplotlib")}
    own = import_module("fieldtrial").__version__  # the installed metadata can lag behind a checkout
    return {"fieldtrial": own, "python": platform.python_version(), **libraries}
