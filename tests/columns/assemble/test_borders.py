"""A guard variety gets no mean, however the table shows its places."""

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from tests import plot_tables


def guarded(depth=1, order=None):
    """Each replicate is a row, with the guard at both ends."""
    rng, guard = np.random.default_rng(1), ["Tall"] * depth
    lines = [
        (rep, rep, col, 100 * rep + col, name)
        for rep in (1, 2, 3)
        for col, name in enumerate([*guard, *(order or rng.permutation(list("ABCDEF"))), *guard], 1)
    ]
    return pd.DataFrame(lines, columns=["rep", "row", "col", "plot", "variety"])


def read(plots, **options):
    return ft.Trial.from_frame(plot_tables.measured(plots, 1, height=90), **options)


@pytest.mark.parametrize("depth", [1, 2])
def test_a_ring_whose_rows_have_no_replicate_and_whose_sides_have_one(depth):
    plots = guarded(depth).drop(columns="plot")
    rows = [plots[plots["row"] == 1].assign(rep=None, row=row, variety="Tall") for row in (0, 4)]
    assert read(pd.concat([plots, *rows])).treatments == list("ABCDEF")


@pytest.mark.parametrize("options", [{}, {"col": "plot"}])
def test_plot_numbers_show_the_ends_of_each_replicate(options):
    plots = guarded().drop(columns=["row", "col"])
    trial = read(plots, **options)
    assert (trial.treatments, plot_tables.codes(trial)[0]) == (list("ABCDEF"), "fillers")
    assert "Tall" in read(plots, **options, **trial.reading.notices[0].advice).treatments


def test_replicates_side_by_side_may_each_have_their_guards():
    plots = guarded().drop(columns="plot")
    assert read(plots.assign(row=1, col=range(len(plots)))).treatments == list("ABCDEF")


def test_a_name_among_the_others_or_at_the_ends_of_a_mere_list_is_a_treatment():
    assert "Tall" in read(guarded().replace({"variety": {"C": "Tall"}})).treatments
    assert "Tall" in read(guarded(order=list("ABCDEF")).drop(columns=["row", "col"])).treatments


def test_the_check_that_opens_and_closes_each_block_of_single_entries_is_kept():
    plots = guarded().drop(columns=["row", "col"]).rename(columns={"rep": "block"})
    entries = plots["variety"] + plots["block"].astype(str)
    assert "Tall" in read(plots.assign(variety=entries.where(plots["variety"] != "Tall", "Tall"))).treatments
