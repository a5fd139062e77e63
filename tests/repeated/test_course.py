"""`over_time` against the sums of squares of a split plot in time, on simulated trials."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import fieldtrial as ft
from tests import courses, dense, small_trials, split_plots


def course_of(plots, reading=None, method="reml", **options):
    return ft.over_time(
        ft.Trial.from_frame(plots, date="day", **reading or {}), "y", **{"method": method, "methods": method} | options
    )


def by_plot(plots):
    return plots.drop_duplicates("plot").set_index("plot"), plots.pivot(index="plot", columns="day", values="y")


def products(values, *parts):
    """The sums of squares and products that some factors leave, and their df."""
    basis = linalg.orth(np.column_stack([np.ones(len(values)), *parts]))
    left = values - basis @ (basis.T @ values)
    return left.T @ left, len(values) - basis.shape[1]


def corrected(hypothesis, df1, error, df2):
    count = len(error)
    epsilon = error.trace() ** 2 / (count * np.sum(error**2))
    f, dfs = hypothesis.trace() / df1 / (error.trace() / df2), epsilon * count * np.array([df1, df2])
    return [f, *dfs, stats.f.sf(f, *dfs), epsilon]


def line(course, term):
    return course.terms.loc[term, ["f", "df1", "df2", "p", "epsilon"]].astype(float)


def test_the_tests_within_plots_are_greenhouse_and_geissers():
    plots = courses.in_blocks(np.random.default_rng(1))
    (layout, curves), course = by_plot(plots), course_of(plots)
    within = curves.to_numpy() @ linalg.helmert(4).T
    rep, treatment = dense.dummies(layout["rep"]), dense.dummies(layout["treatment"])
    error, df = products(within, rep, treatment)
    assert_allclose(line(course, "treatment:time"), corrected(products(within, rep)[0] - error, 4, error, df), 1e-8)
    assert_allclose(line(course, "time"), corrected(20 * np.outer(*[within.mean(axis=0)] * 2), 1, error, df), 1e-8)
    assert course.terms.loc["treatment", "p"] == course.overall.test["p"]


def test_a_factor_on_main_plots_meets_time_in_its_own_stratum():
    rng = np.random.default_rng(2)
    plots = courses.measured_again(split_plots.lay_out(3, 4, 4, (1, 4), rng), rng)
    plots["y"] += rng.normal(0, 4, 48)[plots.groupby(["rep", "a", "day"]).ngroup()]
    (layout, curves), course = by_plot(plots), course_of(plots, {"treatment": ["a", "b"], "strata": "a"})
    within = curves.to_numpy() @ linalg.helmert(4).T
    rep, a, b = (dense.dummies(layout[name]) for name in ("rep", "a", "b"))
    main, cell = dense.dummies(layout["rep"], layout["a"]), dense.dummies(layout["a"], layout["b"])
    left = {name: products(within, *parts)[0] for name, parts in {
        "rep": [rep], "a": [rep, a], "main": [main], "b": [main, b], "all": [main, cell]}.items()}  # fmt: skip
    assert_allclose(line(course, "a:time"), corrected(left["rep"] - left["a"], 2, left["a"] - left["main"], 6), 2e-3)
    assert_allclose(line(course, "b:time")[:1], corrected(left["main"] - left["b"], 3, left["all"], 27)[:1], 2e-3)
    assert course.terms.index.tolist() == [
        "treatment", "a", "b", "a:b", "time", "treatment:time", "a:time", "b:time", "a:b:time"]  # fmt: skip


@pytest.mark.parametrize("method", ["reml", "ar1", "blend"])
def test_the_mean_the_area_and_each_date_are_traits_of_the_plots(method):
    rng = np.random.default_rng(3)
    plots = courses.measured_again(small_trials.blocks(rng, grid=True)[0], rng)
    (layout, curves), course = by_plot(plots), course_of(plots, method=method)
    area = (curves.to_numpy()[:, 1:] + curves.to_numpy()[:, :-1]) @ np.diff(courses.DAYS) / 2
    for fit, values in ((course.overall, curves.mean(axis=1)), (course.area, area), (course.at[60], curves[60])):
        expected = getattr(ft, method)(ft.Trial.from_frame(layout.drop(columns="day").assign(y=values)))
        assert_allclose(fit.means[["mean", "se"]], expected.means[["mean", "se"]], rtol=1e-5)
    assert_allclose(course.means["60"], course.at["60"].means["mean"])


def test_a_lost_reading_is_predicted_from_its_plot_and_its_treatment():
    plots = courses.in_blocks(np.random.default_rng(4), lasting=30)
    whole = course_of(plots).overall
    plots.loc[79, "y"] = np.nan
    fit = course_of(plots).overall
    assert np.abs(fit.means["mean"] - whole.means["mean"]).max() < 0.03 * whole.average_sed
    assert "1 lost reading of 'y' had to be predicted" in fit.warnings[0]
    assert "'20'" in fit.warnings[0]
    unwarned = ft.reml(ft.Trial.from_frame(ft.field_book(fit.trial)), fit.trait)
    assert unwarned.average_sed < fit.average_sed < 1.01 * unwarned.average_sed


def test_what_cannot_be_predicted_is_left_out_and_named():
    plots = courses.in_blocks(np.random.default_rng(6))
    lost = (plots["day"] == 14) & (plots["rep"] > 1) | (plots["day"] == 60) & (plots["treatment"] == "C")
    fit = course_of(plots.assign(y=plots["y"].mask(lost))).overall
    kept = plots[plots["day"] != 14].groupby("treatment")["y"].mean().drop("C")
    assert_allclose(fit.means["mean"].dropna(), kept)
    assert "Most plots lack '14', so the mean and the area are of the other dates." in fit.warnings


def test_a_date_on_which_nothing_has_happened_yet_costs_only_itself():
    plots = courses.in_blocks(np.random.default_rng(7))
    course = course_of(plots.assign(y=plots["y"].where(plots["day"] > 14, 0)))
    with pytest.raises(ft.TrialError, match="'y 7' is constant"):
        course.at["7"]
    assert (course.means["7"] == 0).all()
    assert course.terms["p"].notna().all()


def test_a_first_date_can_be_the_covariate_of_the_rest():
    plots = courses.in_blocks(np.random.default_rng(8))
    layout, curves = by_plot(plots)
    later = layout.drop(columns="day").assign(y=curves[[14, 30, 60]].mean(axis=1), first=curves[7])
    expected = ft.reml(ft.Trial.from_frame(later), "y", covariates="first")
    assert_allclose(course_of(plots, covariates="y 7").overall.means["mean"], expected.means["mean"])


def test_counts_out_of_a_total_are_summed_up_as_percentages():
    rng = np.random.default_rng(9)
    plots = courses.in_blocks(rng).assign(plants=rng.integers(30, 60, 80))
    plots["y"] = rng.binomial(plots["plants"], plots["day"] / 100)
    course = course_of(plots, total="plants")
    percent = (100 * plots["y"] / plots["plants"]).groupby(plots["treatment"]).mean()
    assert_allclose(course.overall.back_transformed["mean"], percent, rtol=0.01)
    assert course.at["60"].options["total"] == "plants 60"
    assert course.area.back_transformed is None


def test_stages_have_equal_steps_and_the_area_says_so():
    plots = courses.in_blocks(np.random.default_rng(10), days=("tillering", "booting", "anthesis"))
    course = course_of(plots)
    assert course.dates == ["tillering", "booting", "anthesis"]
    assert "equally spaced" in course.area.warnings[0]
    assert not course.overall.warnings


def test_a_course_in_words_as_json_and_pickled():
    course = ft.over_time(ft.example("rust_scores"), method="reml", lower_is_better=True)
    assert "The differences between the treatments change with time (p < 0.001)" in course.verdict
    assert "Area under the curve: The treatments differ (p < 0.001). 'Thrice' has the lowest mean" in str(course)
    assert json.loads(json.dumps(course.to_dict(), allow_nan=False))["times"] == [0, 10, 17, 31, 41]
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(course)).terms, course.terms)
    assert_allclose(ft.plot_course(course).axes[0].lines[0].get_ydata(), course.means.loc["Early"])


def test_refusals_say_what_to_do():
    with pytest.raises(ft.TrialError, match=r"No trait .* several dates.*`date=`"):
        ft.over_time(ft.example())
    with pytest.raises(ft.TrialError, match=r"'rust' was measured on 5 dates; choose one .* over_time") as caught:
        ft.reml(ft.example("rust_scores"), "rust")
    assert caught.value.answers[-1].options == {"trait": "rust 2025-06-30"}
