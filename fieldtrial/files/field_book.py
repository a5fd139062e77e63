"""A trial as the tables that go to the field, in the forms that `read` and `read_maps` take back."""

import pandas as pd

from fieldtrial.columns.table.factors import BLOCKED, FACTOR, STRATUM
from fieldtrial.columns.table.headers import AS_TRAIT
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial, require_coordinates
from fieldtrial.options.roles import BOOK_ORDER, GROUPING


def field_book(trial: Trial, *, trait: str = "yield") -> pd.DataFrame:
    """A line for each plot with its traits, or with an empty column for `trait` if it has none yet.

    Parameters
    ----------
    trial : Trial
        The trial or layout.
    trait : str
        The name of the empty column, for a trial with no trait.

    Examples
    --------
    >>> layout = ft.design("square lattice", 3, seed=1)
    >>> list(ft.field_book(layout, trait="height").columns)
    ['plot', 'rep', 'block', 'row', 'col', 'treatment', 'height']
    """
    structure = [name for name in trial.plots if name.startswith((FACTOR, STRATUM, BLOCKED))]
    book = trial.plots[[*(name for name in BOOK_ORDER if name in trial.plots), *structure]].copy()
    if "panel" in book and book["panel"].nunique() == 1:
        del book["panel"]
    if "rep" in book and "block" in book:
        # A spreadsheet would turn a label such as 1/3 into a date.
        book["block"] = [block.removeprefix(f"{rep}/") for rep, block in zip(book["rep"], book["block"], strict=True)]
    values = trial.values[trial.traits] if trial.traits else trial.values.reindex(columns=[trait])
    values = values.rename(columns={name: name + AS_TRAIT for name in ("plot", *book)})
    return pd.concat([book, values], axis=1).rename_axis("plot").reset_index()


def field_maps(trial: Trial, *, trait: str = "yield") -> dict[str, pd.DataFrame]:
    """Maps of the treatments, their factors, replicates, blocks and traits, indexed by row and headed by column.

    Parameters
    ----------
    trial : Trial
        The trial or layout.
    trait : str
        The name of the empty map, for a trial with no trait.

    Examples
    --------
    >>> layout = ft.design("square lattice", 3, seed=1)
    >>> list(ft.field_maps(layout))
    ['treatment', 'rep', 'block', 'yield']
    """
    require_coordinates(trial, "a field map")
    book = field_book(trial, trait=trait)
    if "panel" in book:
        raise TrialError(
            "a field map shows one field, and this trial's rows and columns restart in each panel", code=Fault.LAYOUT
        )
    rows, cols = (range(book[axis].min(), book[axis].max() + 1) for axis in ("row", "col"))
    factors = [name for name in book if name.startswith(FACTOR) and name in trial.plots]
    traits = book.columns[-max(len(trial.traits), 1) :]
    names = [*(name for name in ("treatment", *factors, *GROUPING) if name in trial.plots), *traits]
    cells = book.set_index(["row", "col"])
    return {
        name: cells[name].unstack().reindex(index=rows, columns=cols).rename_axis(index="row", columns=None)
        for name in names
    }
