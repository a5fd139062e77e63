"""What has no replication has means and no test, in every output."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fieldtrial as ft


def in_rows():
    row, col = np.divmod(np.arange(20), 5)
    y = 20 + 3 * row + np.random.default_rng(1).normal(size=20)
    return pd.DataFrame({"rep": col + 1, "row": row + 1, "col": col + 1, "variety": np.take(list("ABCD"), row), "y": y})


def in_strips():
    rng = np.random.default_rng(2)
    row, col = np.divmod(np.arange(48), 12)
    variety = np.concatenate([rng.permutation(list("ABCD")) for _ in range(12)])
    plots = pd.DataFrame(
        {"rep": row + 1, "row": row + 1, "col": col + 1, "nitrogen": 50 * (col // 4), "variety": variety}
    )
    return plots.assign(y=20 + plots["nitrogen"] / 10 + 3 * (variety == "A") + rng.normal(size=48))


@pytest.mark.parametrize("without", [[], ["rep"], ["col"]])
def test_treatments_that_each_fill_a_row_have_only_means(without):
    plots = in_rows()
    comparison = ft.compare(
        trial := ft.Trial.from_frame(plots.drop(columns=without)), methods=["rcbd", "reml", "blend"]
    )
    for fit in comparison.fits.values():
        assert np.isnan([fit.test["p"], fit.average_sed, fit.lsd(), *fit.terms["p"], *fit.means["se"]]).all()
        assert fit.pairs()["p"].isna().all()
        assert fit.against("A")["p"].isna().all()
        assert fit.contrasts({"A and B": {"A": 1, "B": -1}})["p"].isna().all()
        assert (fit.letters() == "").all()
    assert_allclose(comparison.fits["rcbd"].means["mean"], plots.groupby("variety")["y"].mean())
    assert comparison.fits["rcbd"].anova["p"].isna().all()
    assert comparison.verdict.startswith(
        "The treatments cannot be tested, since they have no replication of their own."
    )
    assert (comparison.to_dict()["leaders"], comparison.to_dict()["no_lsd"]) == ([], "no test")
    with pytest.raises(ft.TrialError, match="no replication"):
        ft.randomisation_test(trial)


def test_a_factor_in_strips_has_no_test_and_the_other_keeps_its_own():
    plots = in_strips()
    fit = ft.rcbd(ft.Trial.from_frame(plots))
    (notice,) = (each for each in fit.notices if each.code == "no_replication")
    named = ft.rcbd(ft.Trial.from_frame(plots, treatment=["nitrogen", "variety"], **notice.advice))
    assert named.terms["p"].notna().all()
    pd.testing.assert_frame_equal(fit.terms.drop("nitrogen"), named.terms.drop("nitrogen"))
    assert fit.terms.loc["nitrogen", "note"] == "no replication, so no test"
    assert fit.response("nitrogen")[["se", "p"]].isna().all(axis=None)
    assert fit.margin("nitrogen").pairs()["p"].isna().all()
    assert fit.margin("nitrogen", within="variety").tests["p"].isna().all()
    pd.testing.assert_frame_equal(*(each.margin("variety", within="nitrogen").pairs() for each in (fit, named)))
    assert np.isnan(fit.anova.loc["nitrogen", "p"])


def test_the_user_can_say_that_the_rows_came_by_chance():
    assert ft.rcbd(ft.Trial.from_frame(in_rows(), strata=False)).test["p"] < 0.001


def test_a_series_of_strips_shows_no_errors_of_its_sites_and_says_what_its_test_needs():
    rng = np.random.default_rng(3)
    sites = {name: ft.Trial.from_frame(in_rows().assign(y=rng.normal(size=20))) for name in ("Hill", "Vale", "Moor")}
    combined = ft.combine(sites, method="rcbd")
    assert combined.sites[["sed", "heritability"]].isna().all(axis=None)
    assert "a factor lies in single strips, so only the sites replicate it" in combined.verdict


def in_one_column(plots):
    names = "N" + plots["nitrogen"].astype(str) + "_" + plots["variety"]
    return plots.drop(columns=["nitrogen", "variety"]).assign(treatment=names)


@pytest.mark.parametrize("without", [[], ["rep"]])
def test_strips_in_names_of_one_column_are_tested_as_in_two(without):
    plots = in_strips().drop(columns=without)
    one, two = (ft.rcbd(ft.Trial.from_frame(each)) for each in (in_one_column(plots), plots))
    assert_allclose(np.sort(one.terms["p"]), np.sort(two.terms["p"]))
    assert np.isnan([one.test["p"], one.terms.loc["part 1 of treatment", "p"]]).all()
    assert one.means.index[0] == "N0_A"


def test_strips_in_names_get_their_test_back_as_advised():
    plots = in_one_column(in_strips())
    (notice,) = (each for each in ft.rcbd(ft.Trial.from_frame(plots)).notices if each.code == "no_replication")
    named = ft.rcbd(ft.Trial.from_frame(plots, **notice.advice))
    apart = ft.rcbd(ft.Trial.from_frame(in_strips(), strata="nitrogen"))
    assert_allclose(named.terms["p"].sort_values(), apart.terms["p"].sort_values())


def numbered(plots):
    return plots.assign(plot=100 * plots["row"] + plots["col"]).drop(columns=["row", "col"])


@pytest.mark.parametrize("plots", [in_rows(), in_strips(), in_one_column(in_strips())])
def test_strips_that_only_the_plot_numbers_show_keep_their_test_with_a_warning(plots):
    trial = ft.Trial.from_frame(numbered(plots))
    (notice,) = trial.reading.notices
    assert notice.code == "strips"
    assert ft.rcbd(trial).terms["p"].notna().all()
    assert not ft.Trial.from_frame(numbered(plots), **notice.advice).reading.notices


def test_a_sorted_list_and_main_plots_that_move_draw_no_such_warning():
    listed = in_strips().sort_values(["rep", "nitrogen", "variety"]).assign(col=np.tile(range(1, 13), 4))
    moved = in_strips().assign(col=lambda plots: (plots["col"] + 4 * plots["rep"] - 1) % 12 + 1)
    for plots in (listed, moved, in_rows().rename(columns={"row": "col", "col": "row"})):
        assert "strips" not in [notice.code for notice in ft.Trial.from_frame(numbered(plots)).reading.notices]


def test_the_name_of_the_design_tells_of_its_strips():
    for plots in (in_rows(), in_rows().drop(columns="rep")):
        assert ft.describe(ft.Trial.from_frame(plots)).kind == "unreplicated strips"
    assert ft.describe(ft.Trial.from_frame(in_strips())).blocking == "complete blocks, with nitrogen in single strips"
