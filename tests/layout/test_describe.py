import json

import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError, limits
from fieldtrial.designs.lattices import design
from fieldtrial.files.field_book import field_book
from fieldtrial.files.read import read_all
from fieldtrial.layout.describe import describe


def in_blocks(*blocks):
    lines = [(name, number) for number, names in enumerate(blocks) for name in names]
    return Trial.from_frame(pd.DataFrame(lines, columns=["gen", "block"]), block="block")


def in_rows(*rows):
    lines = [(name, row, col) for row, names in enumerate(rows) for col, name in enumerate(names)]
    return Trial.from_frame(pd.DataFrame(lines, columns=["gen", "row", "col"]))


def randomised(rows, cols, reps, seed=0):
    rng = np.random.default_rng(seed)
    row, col = np.divmod(np.arange(rows * cols * reps), cols)
    gen = np.concatenate([rng.permutation(rows * cols) for _ in range(reps)])
    return pd.DataFrame({"gen": gen, "rep": row // rows, "row": row, "col": col})


@pytest.mark.parametrize(
    ("name", "kind", "balance", "factor"),
    [
        ("trials/cotton_lattice_square.txt", "lattice square", "balanced", 0.6),
        ("trials/soybean_lattice_square.txt", "lattice square", "semi-balanced", 0.75),
        ("trials/slate_hall_1976.txt", "lattice square", "balanced", 0.6667),
        ("trials/corn_bib.txt", "balanced incomplete blocks", "balanced", 0.8125),
        ("trials/oats_alpha.txt", "alpha or other resolvable", None, 0.7265),
        ("trials/nebraska_wheat.txt", "complete blocks", None, 1),
        ("trials/corn_six_counties.txt", "square lattice", "partially balanced", 18 / 21),
        ("trials/row_column_64.txt", "row-column", None, None),
        ("trials/unreplicated_with_checks.txt", "augmented", None, None),
        ("trials/unequal_blocks.csv", "unequal blocks", None, None),
        ("trials/twin_pairs.csv", "incomplete blocks", None, None),
        ("field_books/fieldhub_design_only.csv", "augmented", None, None),
        ("field_books/idaho_wheat_six_trials.csv", "complete blocks", None, None),
    ],
)
def test_real_designs(shared, name, kind, balance, factor):
    for trial in read_all(shared / name, block="loc" if "bib" in name else None).values():
        found = describe(trial)
        assert (found.kind, found.balance) == (kind, balance)
        assert factor is None or found.efficiency_factor == pytest.approx(factor, abs=5e-5)


def test_the_fano_plane():
    found = describe(in_blocks(*[[(start + step) % 7 for step in (0, 1, 3)] for start in range(7)]))
    assert (found.kind, found.t, found.b) == ("balanced incomplete blocks", 7, 7)
    assert (found.k, found.r, found.concurrences) == ((3,), (3,), (1,))
    assert found.efficiency_factor == pytest.approx(7 / 9) == found.efficiency_bound
    assert "efficiency factor 0.7778" in str(found)
    assert json.loads(json.dumps(found.to_dict()))["lambda"] == [1]


@pytest.mark.parametrize(
    ("trial", "kind"),
    [
        (in_rows("ABC", "BCA", "CAB"), "Latin square"),
        (in_rows("ABCDEFG", "BCDEFGA", "DEFGABC"), "row-column"),
        (in_rows("AABC", "CBBA", "ACCB"), "completely randomised"),
        (in_rows("ABC", "DEF"), "unreplicated"),
        (in_rows("ABCDEF", "GHIABC"), "partially replicated"),
        (in_blocks("XYabc", "XYdef", "XYghi"), "augmented"),
        (in_blocks("ABC", "CAB"), "complete blocks"),
    ],
)
def test_kinds(trial, kind):
    assert describe(trial).kind == kind


def test_randomised_complete_blocks_on_a_grid_are_no_row_column_design():
    kinds = {describe(Trial.from_frame(randomised(4, 5, 3, seed))).kind for seed in range(20)}
    assert kinds == {"complete blocks"}


@pytest.mark.parametrize("kind", ["lattice square", "square lattice"])
def test_a_lattice_is_known_with_lines_left_out(kind):
    assert describe(Trial.from_frame(field_book(design(kind, 5, reps=3, seed=1)).drop([0, 31, 60]))).kind == kind


@pytest.mark.parametrize("blocks", [("rep",), ("row",), ("row", "col")])
@pytest.mark.parametrize("shape", [(3, 4, 4), (6, 8, 3)])
def test_figures_against_dense_least_squares(shape, blocks):
    frame = randomised(*shape).drop([1, 17])
    frame["gen"] = frame["gen"].replace(3, 2)
    found = describe(Trial.from_frame(frame), blocks=blocks)

    x = pd.get_dummies(frame["gen"]).to_numpy(float)
    z = np.hstack([pd.get_dummies(frame["rep"] * 100 + frame[factor]).to_numpy(float) for factor in blocks])
    c = x.T @ (x - z @ np.linalg.lstsq(z, x, rcond=None)[0])
    roots = np.linalg.eigvalsh(c)[1:]
    inverse = np.linalg.pinv(c, rcond=1e-9)
    pairs = np.triu_indices(len(c), 1)
    variances = (np.add.outer(np.diag(inverse), np.diag(inverse)) - 2 * inverse)[pairs]
    meets = np.sign(x.T @ z)

    np.testing.assert_allclose(found.c_matrix, c, atol=1e-9)
    assert found.efficiency_factor == pytest.approx(2 / (len(x) / len(c)) / variances.mean())
    assert found.efficiency_bound == pytest.approx(np.trace(c) / (len(c) - 1) / (len(x) / len(c)))
    assert found.d_criterion == pytest.approx(np.prod(roots) ** (1 / len(roots)))
    assert found.e_criterion == pytest.approx(roots[0])
    assert found.concurrences == tuple(np.unique((meets @ meets.T)[pairs]))


def test_a_disconnected_design_names_its_groups():
    found = describe(in_blocks("AC", "AC", "BD", "DE", "BE"))
    assert found.groups == [["A", "C"], ["B", "D", "E"]]
    assert (found.connected, found.efficiency_factor, found.e_criterion) == (False, None, None)
    assert "'B', 'D' and 'E'" in str(found)


def test_rows_and_columns_can_disconnect_what_neither_does_alone():
    trial = in_rows("AB", "BC")
    assert describe(trial, blocks="row").connected
    assert describe(trial, blocks="col").connected
    assert describe(trial, blocks=("row", "col")).groups == [["A"], ["B"], ["C"]]
    assert describe(in_rows("ABC", "BAC"), blocks=("row", "col")).groups == [["A", "B"], ["C"]]
    with pytest.raises(TrialError, match="`blocks=` names 'block'"):
        describe(trial, blocks="block")


def test_a_large_trial_needs_no_matrix_of_its_treatments(monkeypatch):
    monkeypatch.setattr(limits, "DENSE_SIDE", 400)
    found = describe(Trial.from_frame(randomised(50, 100, 2)), blocks=("row", "col"))
    assert 0.9 < found.efficiency_factor < found.efficiency_bound == pytest.approx(49 * 99 / 4999)
    with pytest.raises(TrialError, match="past the limit"):
        _ = found.c_matrix
    monkeypatch.setattr(limits, "DENSE_SIDE", 10)
    assert "too large" in str(describe(Trial.from_frame(randomised(6, 8, 2)), blocks=("row", "col")))
