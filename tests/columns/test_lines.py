import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError


def with_lines(book, *lines):
    rows = book.to_numpy(object).tolist() + list(lines)
    return pd.DataFrame(rows, columns=book.columns, dtype=object)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (["Filler", 3, 4, 1, 5.0], "filler"),
        (["border 2", None, 4, 1, 5.0], "filler"),
        (["A", None, 4, 1, None], "no rep"),
        (["A", 3, 4, 1, None], "extra plots"),
        ([None, 3, 4, 1, None], "no treatment"),
        (["Total", 24, 24, 30, 70.8], "summary"),
        (["LSD (5%)", None, None, None, 0.4], "summary"),
        (["A", "mean", 2, 3, 4.3], "summary"),
        (["Sown 3 May", None, None, None, None], "remark"),
        (["variety", "rep", "row", "col", "yield"], "header"),
    ],
)
def test_lines_that_are_no_plots_are_set_aside(book, line, reason):
    trial, clean = Trial.from_frame(with_lines(book, line)), Trial.from_frame(book)
    assert trial.plots.equals(clean.plots)
    assert trial.values.equals(clean.values)
    [(why, lines)] = trial.reading.set_aside.items()
    assert reason in why
    assert lines == (14,)


def test_a_variety_named_like_a_summary_is_kept(book):
    assert len(Trial.from_frame(book.replace("A", "Sem")).plots) == 12


def test_a_second_table_with_other_columns_is_refused(book):
    with pytest.raises(TrialError, match="another table starts on line 14, with 'height'"):
        Trial.from_frame(with_lines(book, ["variety", "rep", "row", "col", "height"], ["A", 4, 4, 1, 90]))


def test_a_second_factor_draws_a_warning(book):
    both = pd.concat([book.assign(water="dry"), book.assign(water="wet", col=book["col"] + 4)])
    assert "every level of 'water'" in Trial.from_frame(both).reading.warnings[0]


def test_a_lost_plot_is_no_filler(book):
    book.loc[book["variety"] == "A", "yield"] = np.nan
    trial = Trial.from_frame(with_lines(book, ["A", 3, 4, 1, None]))
    assert trial.plots["treatment"].value_counts().to_dict() == dict.fromkeys("ABCD", 3)


def test_fillers_can_be_named_or_denied(book):
    assert Trial.from_frame(book, fillers="D").treatments == list("ABC")
    assert "Guard" in Trial.from_frame(book.replace("A", "Guard"), fillers=False).treatments


def test_a_measured_line_is_never_dropped_quietly(book):
    assert "line 14" in Trial.from_frame(with_lines(book, [None, 3, 4, 1, 5.0])).reading.warnings[0]
    with pytest.raises(TrialError, match="'rep' is empty on lines 3-5, 7-9 and 11-13"):
        Trial.from_frame(book.assign(rep=book["rep"].where(book["col"] == 1)))


def test_discarded_plots_draw_a_warning(book):
    trial = Trial.from_frame(book.assign(**{"Plot Discarded [enter 'yes' or blank]": ["yes"] + [""] * 11}))
    assert "marks line 2" in trial.reading.warnings[0]


def test_a_replicate_that_only_counts_plots_draws_a_warning():
    frame = pd.DataFrame({"gen": list("ABCDEFGHAB"), "rep": [1] * 8 + [2] * 2, "y": range(10)})
    assert "--rep none" in Trial.from_frame(frame).reading.warnings[0]


@pytest.mark.parametrize("layout", [["row", "col"], ["plot"]])
def test_subsamples_are_averaged_on_request_only(book, layout):
    first = book.assign(plot=range(12))[["variety", "rep", *layout, "yield"]]
    second = first.assign(**{"yield": [np.nan, *(first["yield"][1:] + 1)]})
    both = pd.concat([first, second])
    with pytest.raises(TrialError, match=r"lines 2 and 14 .*--average"):
        Trial.from_frame(both)
    averaged = Trial.from_frame(both, average=True).values["yield"]
    np.testing.assert_allclose(averaged, book["yield"] + ([0] + [0.5] * 11))


def test_subsamples_with_nothing_to_tell_them_by_draw_a_warning(book):
    both = pd.concat([book, book]).drop(columns=["row", "col"])
    assert "--average" in Trial.from_frame(both).reading.warnings[0]
    assert len(Trial.from_frame(both, average=True).plots) == 12
    with pytest.raises(TrialError, match="--plot"):
        Trial.from_frame(both.drop(columns="rep"), average=True)


def test_long_form_equals_the_table(book):
    wide = book.assign(height=np.arange(12.0))
    long = wide.melt(["variety", "rep", "row", "col"], var_name="trait").assign(number=1)
    assert Trial.from_frame(long).values.equals(Trial.from_frame(wide).values)
    assert Trial.from_frame(long, traits="height").traits == ["height"]
    with pytest.raises(TrialError, match="several values of 'yield', on lines 2 and 26"):
        Trial.from_frame(pd.concat([long, long[:1]]))


def test_several_trials_are_not_read_as_one(book):
    season = pd.concat([book.assign(year=2020), book.assign(year=2021, row=book["row"] + 3)])
    with pytest.raises(TrialError, match=r"2 trials here, told apart by 'year'.*read_all"):
        Trial.from_frame(season)
    assert len(Trial.from_frame(season, site=False).plots) == 24


def test_a_mistyped_or_empty_site_is_named(book):
    with pytest.raises(TrialError, match="mistyped label on line 2"):
        Trial.from_frame(book.assign(site=["north"] + ["North"] * 11))
    with pytest.raises(TrialError, match="'site' tells the trials apart but is empty on line 2"):
        Trial.from_frame(book.assign(site=[""] + ["North"] * 5 + ["South"] * 6))
