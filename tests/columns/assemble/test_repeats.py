"""Years on the same plots are dates, and dates come in the order of time."""

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.columns.table.dates import in_time_order, times_of
from tests import courses

YEARS = ["2019", "2020", "2021", "2022"]


def trials_in(plots, **options):
    return ft.read_all(plots.to_csv(index=False).encode(), **options)


@pytest.fixture
def plots():
    return courses.harvests(np.random.default_rng(1))


def shuffled(plots):
    """With a new plan in each year."""
    rng = np.random.default_rng(2)
    return plots.assign(treatment=plots.groupby(["year", "rep"])["treatment"].transform(rng.permutation))


@pytest.mark.parametrize("shown_by", ["plot", "place", "values"])
def test_the_same_plots_are_found_and_the_notice_names_the_way_back(plots, shown_by):
    if shown_by == "place":
        plots = plots.assign(row=plots["rep"], col=(plots["plot"] - 1) % 5 + 1)
    plots = plots if shown_by == "plot" else plots.drop(columns="plot")
    (trial,) = trials_in(plots).values()
    assert (trial.dates, len(trial.plots)) == (YEARS, 20)
    (notice,) = trial.reading.notices
    assert (notice.code, notice.advice) == ("repeated_plots", {"site": ["year"]})
    assert list(trials_in(plots, **notice.advice)) == YEARS


def test_new_plans_and_unrelated_values_stay_separate_trials(plots):
    assert list(trials_in(shuffled(plots))) == YEARS
    fresh = plots.assign(**{"yield": np.random.default_rng(3).normal(size=80)})
    assert list(trials_in(fresh.drop(columns="plot"))) == YEARS
    # Plot numbers that follow the list of treatments would be the same on new land too.
    assert list(trials_in(fresh.assign(plot=100 * fresh["rep"] + fresh["treatment"].map(ord)))) == YEARS


@pytest.mark.parametrize("options", [{}, {"date": "cut"}])
def test_cuts_within_years_on_the_same_plots_are_all_dates(plots, options):
    plots = plots.assign(cut=2 - plots["year"] % 2, year=2023 + (plots["year"] - 2019) // 2).sort_values("cut")
    (trial,) = trials_in(plots, **options).values()
    assert trial.dates == ["2023 cut 1", "2023 cut 2", "2024 cut 1", "2024 cut 2"]
    assert trial.reading.columns["date"] == "year, cut"
    days = plots["year"].astype(str) + plots["cut"].map({1: "-05-20", 2: "-07-01"})
    (trial,) = trials_in(plots.assign(cut=days), **options).values()
    assert trial.dates == ["2023-05-20", "2023-07-01", "2024-05-20", "2024-07-01"]
    assert list(trials_in(plots, site="year", date="cut")) == ["2023", "2024"]


def test_each_location_is_judged_by_its_own_plots(plots):
    found = trials_in(pd.concat([plots.assign(location="Hill"), shuffled(plots).assign(location="Vale")]))
    assert list(found) == ["Hill", *(f"Vale_{year}" for year in YEARS)]
    assert (found["Hill"].dates, found["Vale_2020"].dates) == (YEARS, [])
    assert found["Hill"].reading.notices[0].advice == {"site": ["location", "year"]}


@pytest.mark.parametrize("options", [{}, {"date": "year"}])
def test_a_plot_that_changes_its_treatment_is_refused_with_its_lines(plots, options):
    plots.loc[42, "treatment"] = "Other"
    with pytest.raises(ft.TrialError, match=r"one plot changes its treatment .* and then 'Other'") as caught:
        trials_in(plots, **options)
    assert (caught.value.code, caught.value.lines) == ("cell", (4, 24, 44, 64))


@pytest.mark.parametrize("options", [{}, {"date": "year"}])
def test_two_values_for_one_date_are_refused_with_their_lines(plots, options):
    with pytest.raises(ft.TrialError, match="several values of 'yield 2020'") as caught:
        trials_in(pd.concat([plots, plots.loc[[25]].assign(**{"yield": 3})]), **options)
    assert caught.value.lines == (27, 82)


@pytest.mark.parametrize(
    ("labels", "steps"),
    [
        (["7", "14", "100"], [7, 86]),
        (["0,5", "1", "2,5"], [0.5, 1.5]),
        (["week 2", "Week 6", "week 10"], [4, 4]),
        (["7 DAT", "28 DAT", "112 DAT"], [21, 84]),
        (["2024-12-30", "2025-01-09"], [10]),
        (["28/05/2025", "03/06/2025"], [6]),
        (["5/28/2025", "6/3/2025"], [6]),
        (["10.05.2025", "03.06.2025"], [24]),
        (["20-May-25", "2-Jun-25"], [13]),
        (["20250525", "20250601", "20250608"], [7, 7]),
        (["250525", "250601"], [7]),
        (["25.05", "01.06", "08.06"], [7, 7]),
        (["25.5.", "1.6."], [7]),
        (["25/05", "01/06"], [7]),
        (["0.5", "1.5", "2.5"], [1, 1]),
        (["Nov", "Dec", "Jan"], [30, 31]),
        (["2009/10", "2010/11", "2011/12"], [1, 1]),
    ],
)
def test_dates_are_put_in_order_and_measured(labels, steps):
    assert in_time_order(labels[::-1]) == labels
    assert np.diff(times_of(labels)).tolist() == steps


@pytest.mark.parametrize("labels", [["early", "late"], ["03/06/2025", "01/07/2025"], ["week 2", "day 9"]])
def test_labels_that_tell_no_time_keep_the_order_of_the_file(labels):
    assert (times_of(labels), in_time_order(labels)) == (None, labels)


@pytest.mark.parametrize(
    ("labels", "steps"), [(["week 48", "week 51", "week 2", "week 5"], [3, 3, 3]), (["320", "350", "15"], [30, 30])]
)
def test_weeks_and_days_may_run_past_new_year(labels, steps):
    assert (in_time_order(labels), np.diff(times_of(labels)).tolist()) == (labels, steps)


def test_days_after_treatment_that_were_typed_out_of_order_do_not():
    assert in_time_order(["45", "7", "14"]) == ["7", "14", "45"]


def test_numbers_that_overturn_the_order_of_the_file_draw_a_warning():
    plots = courses.in_blocks(np.random.default_rng(1), days=(25.5, 1.6, 8.6))
    assert "in the order '1.6', '8.6' and '25.5', which is not" in str(ft.Trial.from_frame(plots, date="day").reading)


def test_dates_side_by_side_are_those_one_below_the_other(plots):
    long = ft.Trial.from_frame(plots)
    wide = ft.Trial.from_frame(ft.field_book(long).assign(**{"protein 2020": range(20)}), traits="yield")
    assert (wide.dates, wide.traits) == (YEARS, long.traits)
    assert ft.over_time(wide, method="reml").area.test == ft.over_time(long, method="reml").area.test


def test_new_numbers_on_a_new_plan_outrank_values_that_look_alike(plots):
    counted = plots.assign(plot=range(1, 81))
    assert len(trials_in(counted)) == 1
    replanned = counted.sample(frac=1, random_state=1).sort_values(["year", "rep"]).assign(plot=range(1, 81))
    found = trials_in(replanned)
    assert list(found) == YEARS
    (notice,) = found["2019"].reading.notices
    (trial,) = trials_in(replanned, **notice.advice).values()
    assert (trial.dates, len(trial.plots)) == (YEARS, 20)


def single_plots(plots, names="DBECA"):
    one = plots[plots["rep"] == 1].drop(columns="rep")
    return one.assign(treatment=np.take(list(names), one["plot"] - 1))


def test_single_plots_that_keep_their_treatments_are_no_replicates(plots):
    (trial,) = trials_in(single_plots(plots)).values()
    assert trial.dates == YEARS
    with pytest.raises(ft.TrialError, match=r"readings of the same plots, and no replicates.* use site="):
        ft.over_time(trial, method="reml")


def test_single_plots_numbered_as_a_list_are_trials_with_a_warning(plots):
    found = trials_in(single_plots(plots, "ABCDE"))
    assert (list(found), found["2019"].reading.notices[0].advice) == (YEARS, {"date": "year"})


@pytest.mark.parametrize("header", ["week", "cut"])
def test_a_count_of_dates_is_not_taken_for_the_replicates_unasked(plots, header):
    plots = single_plots(plots).assign(**{header: lambda each: each["year"] - 2018}).drop(columns=["plot", "year"])
    with pytest.raises(ft.TrialError) as caught:
        trials_in(plots)
    assert [each.options for each in caught.value.answers[:2]] == [{"date": header}, {"rep": header}]
    assert 'date="round"' in str(ft.Trial.from_frame(plots.rename(columns={header: "round"})).reading)


def test_a_line_typed_twice_does_not_hide_the_days():
    plots = courses.in_blocks(np.random.default_rng(1)).rename(columns={"day": "DAS"})
    with pytest.raises(ft.TrialError, match="several values of 'y 14'") as caught:
        trials_in(pd.concat([plots, plots.loc[[25]].assign(y=3)]))
    assert caught.value.lines == (27, 82)


def test_a_table_with_a_column_for_each_site_is_told_how_to_be_retyped():
    table = pd.DataFrame({"variety": list("ABC"), "Hill": [4.1, 5.2, 4.7], "Vale": [6.3, 6.9, 6.1]})
    with pytest.raises(ft.TrialError, match="retype the table with a line for each value"):
        ft.rcbd(ft.Trial.from_frame(table), "Hill")
