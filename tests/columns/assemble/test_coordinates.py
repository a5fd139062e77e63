import pytest

from fieldtrial import Trial, TrialError


def rows(book, *numbers):
    return Trial.from_frame(book.assign(row=book["row"].map(dict(enumerate(numbers, 1)))))


@pytest.mark.parametrize(
    ("typed", "steps"),
    [
        ((0, 1, 2), [0, 1, 2]),
        ((101, 102, 103), [101, 102, 103]),
        ((1, 2, 4), [1, 2, 4]),
        ((0.75, 2.25, 3.75), [1, 2, 3]),
        ((10, 20, 40), [1, 2, 4]),
        ((0.33, 0.67, 1.0), [1, 2, 3]),
        (("1,5", "3", "4,5"), [1, 2, 3]),
        (("R9", "R10", "R11"), [9, 10, 11]),
        (("A", "B", "D"), [1, 2, 4]),
    ],
)
def test_rows_become_whole_steps(book, typed, steps):
    assert rows(book, *typed).plots["row"].unique().tolist() == steps


def test_a_position_off_the_grid_is_refused(book):
    with pytest.raises(TrialError, match=r"steps by 1\.5 but is"):
        rows(book, 0, 1.5, 3.7)
    with pytest.raises(TrialError, match="'two' on line 6"):
        rows(book, 1, "two", 3)
    with pytest.raises(TrialError, match="'row' is empty on lines 6-9"):
        rows(book, 1, None, 3)


def test_an_alley_in_metres_is_empty_ground(book):
    trial = Trial.from_frame(book.assign(col=book["col"].map({1: 0, 2: 1.5, 3: 5, 4: 6.5})))
    assert trial.plots["col"].unique().tolist() == [1, 2, 4, 5]
    assert "after 1.5, are read as alleys" in trial.reading.notes[0]
    with pytest.raises(TrialError, match=r"but is 7\.9 on line 13"):
        Trial.from_frame(book.assign(col=[0, 1.5, 3, 4.5] * 2 + [0, 1.5, 3, 7.9]))


def test_a_mistyped_row_is_named(book):
    book.loc[4, "row"] = 10**9
    with pytest.raises(TrialError, match=r"'row' is 1000000000 on line 6.*limit"):
        Trial.from_frame(book)
    book.loc[4, "row"] = 22
    assert "'row' is 22 on line 6, far from" in Trial.from_frame(book).reading.warnings[0]


def test_coordinates_that_restart_make_a_panel_of_each_replicate(book):
    plots = Trial.from_frame(book.assign(row=[1, 1, 2, 2] * 3, col=[1, 2] * 6)).plots
    assert plots["panel"].tolist() == plots["rep"].tolist()
    assert plots.index[6] == "2-r2c1"


def test_one_clash_between_replicates_is_an_error_not_a_restart(book):
    book.loc[4, "row"] = 1
    with pytest.raises(TrialError, match=r"lines 2 and 6 are on the same position \(row 1, col 1\)"):
        Trial.from_frame(book)


def test_the_column_that_would_separate_plots_is_suggested(book):
    frame = book.assign(row=1, variety=list("ABCDEFGHIJKL")).rename(columns={"rep": "paddock"})
    with pytest.raises(TrialError, match=r'site="paddock" .* panel="paddock"'):
        Trial.from_frame(frame)
    assert Trial.from_frame(frame, panel="paddock").plots["panel"].nunique() == 3


def test_a_single_line_of_plots_has_coordinates(book):
    plots = Trial.from_frame(book.drop(columns="row").assign(col=range(1, 13))).plots
    assert plots["row"].tolist() == [1] * 12
    assert plots["col"].tolist() == list(range(1, 13))


def test_a_lone_row_that_holds_many_plots_is_no_coordinate(book):
    trial = Trial.from_frame(book.drop(columns="col"))
    assert "row" not in trial.plots
    assert "`col=`" in trial.reading.warnings[0]
    with pytest.raises(TrialError, match="`col=`"):
        Trial.from_frame(book.drop(columns="col"), row="row")


def test_plot_labels(book):
    assert Trial.from_frame(book.assign(plot=range(101, 113))).plots.index[5] == "106"
    assert Trial.from_frame(book.assign(plot=book["col"])).plots.index[5] == "r2c2"
    assert Trial.from_frame(book.drop(columns=["row", "col"])).plots.index[5] == "line7"
