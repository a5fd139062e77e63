from itertools import product

import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError
from fieldtrial.designs.lattices import design
from fieldtrial.layout.neighbours import neighbours


def field(rows, cols, holes=()):
    """Two replicates of rows x cols, one above the other."""
    cells = [cell for cell in product(range(2 * rows), range(cols)) if cell not in holes]
    frame = pd.DataFrame(cells, columns=["row", "col"])
    frame = frame.assign(gen=range(len(frame)), rep=frame["row"] // rows).sample(frac=1, random_state=0)
    return Trial.from_frame(frame)


def by_definition(plots, kind, within, wrap):
    expected = np.zeros((len(plots), len(plots)))
    for (i, a), (j, b) in product(enumerate(plots.itertuples()), repeat=2):
        if i == j or (within == "rep" and a.rep != b.rep):
            continue
        section = plots[plots["rep"] == a.rep] if within == "rep" else plots
        down, across = abs(a.row - b.row), abs(a.col - b.col)
        downs = {down, np.ptp(section["row"].to_numpy()) + 1 - down} if wrap and down else {down}
        acrosses = {across, np.ptp(section["col"].to_numpy()) + 1 - across} if wrap and across else {across}
        steps = {"adjacent": {(0, 1), (1, 0)}, "second": {(0, 2), (2, 0)}, "diagonal": {(1, 1)}}
        expected[i, j] = 0 in (down, across) if kind == "line" else bool(steps[kind] & set(product(downs, acrosses)))
    return expected


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("within", ["rep", "field"])
@pytest.mark.parametrize("kind", ["line", "adjacent", "second", "diagonal"])
@pytest.mark.parametrize("shape", [(2, 5, [(0, 0), (2, 2)]), (1, 3, []), (3, 1, [])])
def test_against_the_definition(shape, kind, within, wrap):
    trial = field(*shape)
    found = neighbours(trial, kind, within=within, wrap=wrap)
    expected = by_definition(trial.plots, kind, within, wrap)
    np.testing.assert_array_equal(found.matrix.toarray(), expected)
    for axis in ("row", "col"):
        line = trial.plots[axis].to_numpy()
        np.testing.assert_array_equal(getattr(found, axis).toarray(), expected * (line[:, None] == line))


def test_the_identities_of_draper_and_faraggi_section_6():
    trial = design("lattice square", 5, seed=0)
    first, second, diagonal = (neighbours(trial, kind, wrap=True) for kind in ("adjacent", "second", "diagonal"))
    np.testing.assert_array_equal((first.row @ first.row).toarray(), 2 * np.eye(75) + second.row)
    np.testing.assert_array_equal((first.row @ first.col).toarray(), diagonal.matrix.toarray())


def test_panels_are_never_neighbours():
    trial = Trial.from_frame(pd.DataFrame({"gen": list("ABBA"), "rep": [1, 1, 2, 2], "col": [1, 2, 1, 2]}))
    assert neighbours(trial, within="field").of("1-r1c1") == ["1-r1c2"]


def test_block_neighbours_need_no_coordinates():
    trial = Trial.from_frame(pd.DataFrame({"gen": list("ABBCCA"), "block": [1, 1, 2, 2, 3, 3]}))
    np.testing.assert_array_equal(neighbours(trial, "block").matrix.toarray(), np.kron(np.eye(3), 1 - np.eye(2)))
    with pytest.raises(TrialError, match="no coordinates"):
        neighbours(trial, "adjacent")


def test_refusals():
    with pytest.raises(TrialError, match="`block=`"):
        neighbours(field(2, 2), "block")
    with pytest.raises(TrialError, match=r"kind must be .* it is 'queen'"):
        neighbours(field(2, 2), "queen")
    with pytest.raises(TrialError, match="past the limit"):
        neighbours(field(1, 4000))
