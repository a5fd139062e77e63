import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError
from fieldtrial.designs.lattices import design
from fieldtrial.designs.simulate import simulate
from fieldtrial.files.field_book import field_book, field_maps
from fieldtrial.files.field_maps import read_maps
from fieldtrial.files.read import read


@pytest.fixture
def maps(tmp_path):
    def read_texts(treatment, yields, rep=None):
        for name, text in {"gen": treatment, "yield": yields, "rep": rep or ""}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return read_maps(
            treatment=tmp_path / "gen.csv", traits=tmp_path / "yield.csv", rep=rep and tmp_path / "rep.csv"
        )

    return read_texts


def test_maps_with_a_gap_a_filler_and_a_lost_plot(maps):
    trial = maps("Line A,Line B,Filler\nLine B,,Line A\n", "1,5;2;9\nNA;;4\n", "1,1,\n2,,2\n")
    assert trial.plots.index.tolist() == ["r1c1", "r1c2", "r2c1", "r2c3"]
    assert trial.plots["treatment"].tolist() == ["Line A", "Line B", "Line B", "Line A"]
    assert trial.plots["rep"].tolist() == ["1", "1", "2", "2"]
    np.testing.assert_array_equal(trial.values["yield"], [1.5, 2, np.nan, 4])


@pytest.mark.parametrize("yields", [",1,2\n2,10,20\n1,30,40", ",,\n,10,20\n,30,40"])
def test_headings_give_the_coordinates(maps, yields):
    trial = maps("row,1,2\n2,A,B\n1,B,A", yields)
    assert trial.values["yield"].to_dict() == {"r2c1": 10, "r2c2": 20, "r1c1": 30, "r1c2": 40}


def test_treatments_numbered_in_order_are_no_headings(maps):
    assert len(maps("1,2,3\n2,3,1\n3,1,2", "5,6,7\n6,7,8\n7,8,9").plots) == 9


@pytest.mark.parametrize(
    ("treatment", "yields"), [("A,B\nB,A", ",1,2\n,3,4"), ("row,1,2\n1,A,B\n2,B,A", "10,20\n30,40")]
)
def test_maps_out_of_line_are_refused(maps, treatment, yields):
    with pytest.raises(TrialError, match=r"'yield.csv' has .* on line 1, .* same cells"):
        maps(treatment, yields)


@pytest.mark.parametrize("kind", ["lattice square", "square lattice"])
def test_a_design_goes_to_the_field_and_comes_back(tmp_path, kind):
    layout = design(kind, 4, reps=3, across=2, seed=5)
    harvested = simulate(layout, seed=1)

    book = field_book(layout)
    book.to_csv(tmp_path / "empty.csv", index=False)
    with pytest.raises(TrialError, match="no trait yet"):
        read(tmp_path / "empty.csv").trait()
    book.assign(**{"yield": harvested.values["yield"].to_numpy()}).to_csv(tmp_path / "book.csv", index=False)
    pd.testing.assert_frame_equal(read(tmp_path / "book.csv").plots, layout.plots)
    pd.testing.assert_frame_equal(read(tmp_path / "book.csv").values, harvested.values)

    for trial in (layout, harvested):
        with pd.ExcelWriter(tmp_path / "maps.xlsx") as writer:
            for name, cells in field_maps(trial).items():
                cells.to_excel(writer, sheet_name=name)
        for back in (read_maps(tmp_path / "maps.xlsx"), read(tmp_path / "maps.xlsx")):
            assert back.grid.drop_vars(["plot", *back.traits]).equals(layout.grid.drop_vars("plot"))
            assert back.traits == trial.traits
    np.testing.assert_allclose(back.grid["yield"], harvested.grid["yield"])


def test_sheets_with_other_names(tmp_path):
    with pd.ExcelWriter(tmp_path / "maps.xlsx") as writer:
        for name, cells in {"Sown": [["A", "B"], ["B", "A"]], "Harvest": [[1, 2], [3, 4]]}.items():
            pd.DataFrame(cells).to_excel(writer, sheet_name=name, index=False, header=False)
    with pytest.raises(TrialError, match="`treatment=`, out of 'Sown' and 'Harvest'"):
        read_maps(tmp_path / "maps.xlsx")
    trial = read_maps(tmp_path / "maps.xlsx", treatment="Sown", traits={"grain": "Harvest"})
    assert trial.grid["grain"].values.tolist() == [[[1, 2], [3, 4]]]
    assert read(tmp_path / "maps.xlsx", treatment="Sown").traits == ["Harvest"]


@pytest.fixture
def split_plot():
    rng = np.random.default_rng(3)
    plots = [
        (rep, water, variety)
        for rep in (1, 2, 3, 4)
        for water in rng.permutation([0, 50])
        for variety in rng.permutation(list("ABC"))
    ]
    frame = pd.DataFrame(plots, columns=["rep", "irrigation", "variety"])
    return frame.assign(row=frame["rep"], col=frame.index % 6 + 1, protein=rng.normal(12, 1, 24).round(2))


def saved(path, grids):
    with pd.ExcelWriter(path) as book:
        for name, grid in grids.items():
            grid.to_excel(book, sheet_name=name)
    return path


def test_the_maps_of_a_factorial_come_back_with_its_factors(tmp_path, split_plot):
    trial = Trial.from_frame(split_plot)
    back = read(saved(tmp_path / "maps.xlsx", field_maps(trial)))
    pd.testing.assert_frame_equal(back.factors, trial.factors)
    assert (back.strata, back.traits) == (("irrigation",), ["protein"])


@pytest.mark.parametrize("named", [None, ["variety", "irrigation"]])
def test_a_map_for_each_factor(tmp_path, split_plot, named):
    split_plot["nitrogen"] = split_plot["protein"] / 6.25
    names = ["variety", "irrigation", "rep", "protein", "nitrogen"]
    path = saved(tmp_path / "maps.xlsx", {n: split_plot.pivot(index="row", columns="col", values=n) for n in names})
    for trial in (read(path, treatment=named), read_maps(path, treatment=named)):
        assert list(trial.factors) == ["variety", "irrigation"]
        assert (trial.strata, trial.traits) == (("irrigation",), ["protein", "nitrogen"])


def test_a_file_for_each_factor(tmp_path, split_plot):
    files = {name: tmp_path / f"{name}.csv" for name in ("variety", "irrigation", "rep", "protein")}
    for name, path in files.items():
        split_plot.pivot(index="row", columns="col", values=name).to_csv(path)
    trial = read_maps(treatment=[files["irrigation"], files["variety"]], rep=files["rep"], traits=files["protein"])
    assert (list(trial.factors), trial.strata) == (["irrigation", "variety"], ("irrigation",))


@pytest.mark.parametrize("name", ["plot", "row", "rep", "treatment"])
def test_a_trait_with_the_name_of_a_role_keeps_its_own_column(name):
    trial = simulate(design("square lattice", 3, seed=1), seed=1)
    frame = field_book(trial).rename(columns=str.upper).rename(columns={"YIELD": name})
    roles = {role: role.upper() for role in ("plot", "row", "rep", "treatment")}
    clashing = Trial.from_frame(frame, traits=name, **roles)
    back = Trial.from_frame(field_book(clashing))
    np.testing.assert_array_equal(back.values[f"{name} (trait)"], trial.values["yield"])
    assert list(field_maps(clashing)) == ["treatment", "rep", "block", f"{name} (trait)"]
