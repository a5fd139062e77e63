"""Any columns as blocks, against least squares by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fieldtrial as ft
from tests import dense, small_trials


def crossover():
    """Eight cows in three periods, half of them on A, B, A and half on B, A, B."""
    rng = np.random.default_rng(1)
    cow, period = np.divmod(np.arange(24), 3)
    plots = pd.DataFrame({
        "sequence": np.take(["ABA", "BAB"], cow % 2), "cow": [f"C{4 * n + 7}" for n in cow],
        "period": np.take(["spring", "summer", "autumn"], period), "treatment": np.take(list("AB"), (cow + period) % 2),
    })  # fmt: skip
    return plots.assign(milk=600 + rng.normal(0, 100, 8)[cow] - 40 * period + rng.normal(0, 10, 24))


def f_after(plots, y, *blocks):
    fixed = [dense.dummies(plots[name]) for name in blocks]
    error, df = dense.residual_squares(plots[y], *fixed, dense.dummies(plots["treatment"]))
    less, more = dense.residual_squares(plots[y], *fixed)
    return [(less - error) / (more - df) / (error / df), df]


def test_a_crossover_takes_one_question():
    plots = crossover()
    with pytest.raises(ft.TrialError, match="each 'cow' has a line in each 'period'") as caught:
        ft.Trial.from_frame(plots)
    trial = ft.Trial.from_frame(plots, **caught.value.answers[0].options)
    fixed, random = ft.intrablock(trial), ft.compare(trial).recommended
    assert_allclose([fixed.test["f"], fixed.test["df2"]], f_after(plots, "milk", "cow", "period"))
    assert random.average_sed == pytest.approx(fixed.average_sed, rel=0.01)
    assert list(random.parameters) == ["blocked by cow", "blocked by period", "residual"]
    assert ft.rcbd(trial).warnings[0].startswith("This analysis does not adjust for 'cow' and 'period'")
    assert ft.describe(trial).kind == "blocked by cow and period"
    assert ft.Trial.from_frame(plots, block=["cow", "period"]).plots.equals(trial.plots)
    assert ft.Trial.from_frame(ft.field_book(trial)).plots.equals(trial.plots)


def harvested():
    rng = np.random.default_rng(2)
    plots, _ = small_trials.blocks(rng, grid=True)
    who = rng.integers(3, size=32)
    return plots.assign(
        operator=np.take(["first", "second", "third"], who), y=5.0 * who + plots["rep"] + rng.normal(size=32)
    )


def test_an_operator_cuts_across_the_replicates():
    plots = harvested()
    named, plain = ft.Trial.from_frame(plots, blocking="operator"), ft.Trial.from_frame(plots)
    fit = ft.intrablock(named)
    assert_allclose([fit.test["f"], fit.test["df2"]], f_after(plots, "y", "rep", "operator"))
    assert fit.means["mean"].notna().all()
    pd.testing.assert_frame_equal(ft.reml(plain, blocks="operator").means, ft.reml(named).means)
    assert ft.blend(named).average_sed < ft.blend(plain).average_sed / 2


def test_blocks_that_hold_whole_treatments_give_them_their_few_df():
    plots = harvested()
    plots["operator"] = plots["treatment"].isin(list("ABCD")).astype(str) + (plots["rep"] > 2).astype(str)
    plots["y"] += 30 * pd.factorize(plots["operator"])[0] ** 2
    for method in (ft.reml, ft.blend):
        pairs = method(ft.Trial.from_frame(plots, blocking="operator")).pairs().set_index(["a", "b"])
        assert pairs.loc[("A", "H"), "df"] < 3 < 12 < pairs.loc[("A", "B"), "df"]


def test_faults_name_the_column_and_the_place():
    plots = harvested()
    with pytest.raises(ft.TrialError, match="just as the treatments do"):
        ft.Trial.from_frame(plots.assign(operator=plots["treatment"] + "!"), blocking="operator")
    plots.loc[4, "operator"] = ""
    with pytest.raises(ft.TrialError, match="'operator' is empty on line 6"):
        ft.Trial.from_frame(plots, blocking="operator")
    with pytest.raises(ft.TrialError, match="'operator' cannot block the plots, since it is empty on 'r1c5'"):
        ft.reml(ft.Trial.from_frame(plots), blocks="operator")


def test_a_plot_cannot_change_its_block_between_dates():
    plots = harvested().assign(day=1)
    plots = pd.concat([plots, plots.assign(day=2, operator=plots["operator"].replace("first", "fourth"))])
    line = 2 + int(np.argmax(plots["operator"] == "first"))
    with pytest.raises(ft.TrialError, match="'operator' changes within one plot") as read:
        ft.Trial.from_frame(plots, blocking="operator")
    with pytest.raises(ft.TrialError, match="'operator' changes within one plot") as fitted:
        ft.reml(ft.Trial.from_frame(plots), "y 2", blocks="operator")
    assert read.value.lines == fitted.value.lines == (line, line + 32)


@pytest.mark.parametrize("where", [[], ["row", "col"]])
def test_an_operator_who_had_whole_treatments_disconnects_the_design(where):
    plots = harvested().drop(columns=where)
    plots["operator"] = np.where(plots["treatment"] < "D", "Ann", "Bob")
    trial = ft.Trial.from_frame(plots, blocking="operator")
    comparison = ft.compare(trial, methods=["rcbd", "yates", "reml", "blend"])
    assert comparison.recommended.groups.tolist() == [1] * 3 + [2] * 5
    assert "no treatment can be said to lead them all" in comparison.verdict
    assert "are taken for differences between the treatments" in comparison.fits["rcbd"].warnings[0]
    random, fixed = (method(trial).pairs()["p"] for method in (ft.reml, ft.intrablock))
    assert_allclose(random, fixed)


def test_an_operator_who_had_whole_replicates_changes_nothing():
    plots = harvested().drop(columns=["row", "col"])
    trial = ft.Trial.from_frame(plots.assign(operator=np.where(plots["rep"] < 2, "Ann", "Bob")), blocking="operator")
    pd.testing.assert_frame_equal(ft.reml(trial).means, ft.rcbd(trial).means)
    assert ft.reml(trial).warnings == ft.rcbd(trial).warnings == []


def test_a_comparison_takes_any_column_as_its_blocks():
    plots = harvested().drop(columns=["row", "col"])
    found = ft.compare(ft.Trial.from_frame(plots), blocks="operator").recommended
    pd.testing.assert_frame_equal(found.means, ft.reml(ft.Trial.from_frame(plots, blocking="operator")).means)


def test_blocks_that_mostly_shrink_the_error_are_not_judged_by_the_means_alone():
    trial = ft.Trial.from_frame(crossover(), blocking=["cow", "period"])
    verdict = ft.compare(trial, methods=["rcbd", "reml"]).verdict
    assert "takes their variation out of the error: the standard error of a difference falls" in verdict
    assert "leaves the means as they are" not in verdict


def test_a_latin_square_under_unknown_headers_is_offered_its_reading_first():
    cow, period = np.divmod(np.arange(16), 4)
    plots = pd.DataFrame({"cow": np.take(list("wxyz"), cow), "period": period + 1})
    plots = plots.assign(diet=np.take(list("ABCD"), (cow + period) % 4), milk=np.random.default_rng(1).normal(size=16))
    with pytest.raises(ft.TrialError) as caught:
        ft.Trial.from_frame(plots)
    test = ft.intrablock(ft.Trial.from_frame(plots, **caught.value.answers[0].options)).test
    assert_allclose([test["f"], test["df2"]], f_after(plots.assign(treatment=plots["diet"]), "milk", "cow", "period"))
