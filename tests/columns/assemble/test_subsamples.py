import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial import Trial, TrialError


def twice(book, *layout, **second):
    """Two lines for each plot, the second one higher by 1."""
    first = book.assign(plot=range(12))[["variety", "rep", *layout, "yield"]]
    return pd.concat([first, first.assign(**{"yield": first["yield"] + 1}, **second)])


@pytest.mark.parametrize("layout", [["row", "col"], ["plot"]])
def test_subsamples_are_averaged_where_the_plot_is_shown(book, layout):
    both = twice(book, *layout)
    both.iloc[12, -1] = np.nan
    trial = Trial.from_frame(both)
    np.testing.assert_allclose(trial.values["yield"], book["yield"] + ([0] + [0.5] * 11))
    assert "24 lines are averaged into 12 plots" in str(trial.reading)
    with pytest.raises(TrialError, match=r"lines 2 and 14 .*average=True"):
        Trial.from_frame(both, average=False)


@pytest.mark.parametrize("layout", [["row", "col"], ["plot"]])
def test_one_repeated_plot_is_no_subsample(book, layout):
    with pytest.raises(TrialError, match="lines 2 and 14"):
        Trial.from_frame(twice(book, *layout)[:13])


@pytest.mark.parametrize("side_by_side", [False, True])
def test_repeats_with_no_plot_are_asked_about(book, side_by_side):
    both = twice(book)
    if side_by_side:
        both = both.assign(row=both["rep"], col=[*(2 * book["col"] - 1), *(2 * book["col"])])
    with pytest.raises(TrialError, match=r"lines 2 and 14.*average=True.*plot=False") as caught:
        Trial.from_frame(both)
    assert [len(Trial.from_frame(both, **answer.options).plots) for answer in caught.value.answers] == [12, 24]


def test_averaging_needs_to_know_the_plots(book):
    with pytest.raises(TrialError, match="`plot=`"):
        Trial.from_frame(twice(book).drop(columns="rep"), average=True)


def test_a_value_for_the_whole_plot_stands_in_place_of_its_plants(book):
    plants = twice(book, "plot").assign(plant=[1] * 12 + [2] * 12)
    whole = plants[:1].assign(plant=None, **{"yield": 9.0})
    np.testing.assert_allclose(
        Trial.from_frame(pd.concat([whole, plants])).values["yield"], [9, *book["yield"][1:] + 0.5]
    )


@pytest.mark.parametrize("average", [None, True])
@pytest.mark.parametrize(("header", "dates"), [("date", ("2025-06-01", "2025-07-01")), ("DAS", (30, 60))])
def test_scores_on_two_dates_are_two_traits(book, header, dates, average):
    both = twice(book, "plot").assign(**{header: np.repeat(dates, 12), "height": [None] * 12 + [*book["yield"] * 9]})
    values = Trial.from_frame(both, average=average).values
    assert values.columns.tolist() == [f"yield {dates[0]}", f"yield {dates[1]}", "height"]
    np.testing.assert_allclose(values, np.column_stack([book["yield"], book["yield"] + 1, book["yield"] * 9]))


def test_a_round_of_scoring_may_take_two_days(book):
    days = np.repeat(["2025-06-01 09:00", "2025-06-02 09:30", "2025-07-01 10:00"], [8, 4, 12])
    long = twice(book, "plot").rename(columns={"yield": "value"}).assign(trait="rust", timestamp=days)
    assert Trial.from_frame(long).values.count().to_dict() == {"rust 2025-06-01": 12, "rust 2025-07-01": 12}


def test_dates_with_no_plot_are_asked_about(book):
    both = twice(book).assign(date=np.repeat(["1 June", "1 July"], 12))
    with pytest.raises(TrialError, match=r'date="date".*treatment=\["variety", "date"\]'):
        Trial.from_frame(both)
    assert Trial.from_frame(both, date="date").traits == ["yield 1 June", "yield 1 July"]


def test_rows_within_cotton_plots_against_lme4(shared):
    trial = ft.read(shared / "trials/cotton_rows_within_plots.txt")
    assert trial.plots["col"].tolist() == list(range(1, 91))
    fit = ft.reml(trial, "yield")
    assert fit.average_sed == pytest.approx(0.513, abs=5e-4)
    assert "F = 3.597 on 8 and 77.0 df" in str(fit)


def test_a_label_for_each_plant_shows_no_plot(book):
    plants = twice(book).assign(plant=[1] * 12 + [2] * 12, observationUnitName=range(24))
    with pytest.raises(TrialError, match="average=True"):
        Trial.from_frame(plants)
    assert len(Trial.from_frame(plants, average=True).plots) == 12
