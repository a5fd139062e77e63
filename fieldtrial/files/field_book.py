"""A trial as the tables that go to the field, in the forms that `read` and `read_maps` take back."""

import pandas as pd

from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial, require_coordinates

_ORDER = ("panel", "rep", "block", "row", "col", "treatment", "check")


def field_book(trial: Trial, *, trait: str = "yield") -> pd.DataFrame:
    """A line for each plot with its traits, or with an empty column for `trait` if it has none yet."""
    book = trial.plots[[name for name in _ORDER if name in trial.plots]].copy()
    if "panel" in book and book["panel"].nunique() == 1:
        del book["panel"]
    if "rep" in book and "block" in book:
        # A spreadsheet would turn a label such as 1/3 into a date.
        book["block"] = [block.removeprefix(f"{rep}/") for rep, block in zip(book["rep"], book["block"], strict=True)]
    values = trial.values if trial.traits else trial.values.reindex(columns=[trait])
    return pd.concat([book, values], axis=1).rename_axis("plot").reset_index()


def field_maps(trial: Trial, *, trait: str = "yield") -> dict[str, pd.DataFrame]:
    """Maps of the treatments, replicates, blocks and traits, indexed by row and headed by column."""
    require_coordinates(trial, "a field map")
    book = field_book(trial, trait=trait)
    if "panel" in book:
        raise TrialError("a field map shows one field, and this trial's rows and columns restart in each panel")
    rows, cols = (range(book[axis].min(), book[axis].max() + 1) for axis in ("row", "col"))
    names = [name for name in ("treatment", "rep", "block") if name in book] + (trial.traits or [trait])
    cells = book.set_index(["row", "col"])
    return {
        name: cells[name].unstack().reindex(index=rows, columns=cols).rename_axis(index="row", columns=None)
        for name in names
    }
