import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fieldtrial as ft
from fieldtrial import limits
from tests.kinds import KINDS
from tests.series.simulated import plots, trials


def combine(table, **options):
    return ft.combine(trials(table), method="rcbd", **options)


def codes(combined):
    return [str(notice.code) for notice in combined.notices]


def mean_square(means, plots_in_each=1):
    """Of the interaction in a two-way table."""
    left = means - means.mean(axis=0) - means.mean(axis=1).to_numpy()[:, None] + means.to_numpy().mean()
    return plots_in_each * (left**2).to_numpy().sum() / np.prod(np.array(means.shape) - 1)


@pytest.fixture(scope="module")
def table():
    return plots()


@pytest.fixture(scope="module")
def combined(table):
    return combine(table, checks=["A", "B"])


def with_equal_errors(table):
    """Every site gets the first one's errors, so that the classical analysis of variance is exact."""
    cell = table.groupby(["site", "treatment"])["yield"].transform("mean")
    errors = (table["yield"] - cell).groupby([table["rep"], table["treatment"]]).transform("first")
    return table.assign(**{"yield": cell + errors})


def test_a_balanced_series_is_the_analysis_of_variance_against_the_interaction(table):
    found = combine(with_equal_errors(table))
    means = table.pivot_table("yield", "treatment", "site")
    interaction, of_treatments = mean_square(means), 3 * means.mean(axis=1).var()
    np.testing.assert_allclose(found.means["mean"], means.mean(axis=1))
    expected = {
        "f": of_treatments / interaction,
        "df1": 5,
        "df2": 10,
        "p": stats.f.sf(of_treatments / interaction, 5, 10),
    }
    assert found.test == pytest.approx(expected, rel=1e-3)
    assert found.lsd() == pytest.approx(stats.t.isf(0.025, 10) * np.sqrt(2 * interaction / 3), rel=1e-4)
    np.testing.assert_allclose(found.pairs()["df"], 10, rtol=1e-4)
    assert found.predicted.heritability == pytest.approx(1 - interaction / of_treatments, rel=1e-4)
    assert found.heritability is None


def test_errors_that_differ_only_by_chance_leave_the_interaction_its_df():
    found = combine(plots("NS", "ABC", interaction=0))
    assert found.sites["sed"].max() > 1.2 * found.sites["sed"].min()
    assert found.test_basis == "wald"
    np.testing.assert_allclose([found.test["df2"], *found.pairs()["df"]], 2, rtol=1e-4)


def test_where_weights_leave_few_df_the_test_is_the_classical_one():
    table = plots("NS", interaction=0)
    table["yield"] += (table["site"] == "S") * np.random.default_rng(0).normal(0, 6, len(table))
    found, means = combine(table), table.pivot_table("yield", "treatment", "site")
    expected = [2 * means.mean(axis=1).var() / mean_square(means), 5]
    assert [found.test["f"], found.test["df2"]] == pytest.approx(expected, rel=1e-5)
    assert "by the classical F test in which all sites count alike" in found.verdict


def test_each_site_has_its_own_figures(table, combined):
    fit = ft.rcbd(trials(table)["S"])
    line = combine(table).sites.loc["S"]
    assert line[["mean", "sed", "cv"]].tolist() == pytest.approx([fit.means["mean"].mean(), fit.average_sed, fit.cv])
    assert line["heritability"] == pytest.approx(1 - 1 / fit.test["f"])
    others = combined.site_means[["N", "W"]].mean(axis=1)
    assert line["agreement"] == pytest.approx(combined.site_means["S"].corr(others))


def test_the_ranking_is_in_percent_of_the_checks(combined):
    means, best = combined.means["mean"], combined.ranking.iloc[0]
    assert (best.name, best["letters"][0], best["sites"]) == ("F", "a", 3)
    assert best["percent_of_checks"] == pytest.approx(100 * means["F"] / means[["A", "B"]].mean())
    assert combined.verdict.startswith("Over 3 sites, the treatments differ (p < 0.001). 'F' has the highest mean")
    assert f"'F' is at {best['percent_of_checks']:.0f}% of the average of the checks." in combined.verdict


def test_lower_can_be_better(table):
    found = combine(table, lower_is_better=True)
    assert (found.ranking.index[0], found.ranking["letters"].iloc[0][0]) == ("A", "a")
    assert "'A' has the lowest mean" in found.verdict


def test_random_entries_are_shrunk_and_checks_are_not(table, combined):
    found = combine(table, treatments="random", checks=["A", "B"])
    pd.testing.assert_frame_equal(found.means, combined.predicted.means)
    ratio = (found.means["mean"] - found.means["mean"]["C":].mean()) / (
        combined.means["mean"] - combined.means["mean"]["C":].mean()
    )
    np.testing.assert_allclose(ratio, [1, 1, *[found.heritability] * 4], atol=0.01)
    assert found.test is None
    assert "the treatments differ" in found.verdict


def test_trials_fits_and_comparisons_give_one_answer(table, combined):
    each = trials(table)
    for given in (
        {name: ft.rcbd(trial) for name, trial in each.items()},
        [ft.compare(trial, methods="rcbd") for trial in each.values()],
    ):
        pd.testing.assert_frame_equal(ft.combine(given).means, combined.means)


def test_the_first_stage_is_the_recommended_analysis():
    each = dict(list(ft.read_all("data/season.csv").items())[:2])
    found = ft.combine(each, "yield")
    assert set(found.sites["method"]) == {"blend"}
    np.testing.assert_allclose(found.site_means["East"], ft.blend(each["East"], "yield").means["mean"])


def test_the_unit_and_the_order_of_the_sites_change_nothing(table, combined):
    found = combine(table.assign(**{"yield": 1e6 * table["yield"] + 1e9})[::-1], checks=["A", "B"])
    np.testing.assert_allclose((found.means["mean"] - 1e9) / 1e6, combined.means["mean"], rtol=1e-7)
    assert found.test == pytest.approx(combined.test, rel=1e-3)


def test_a_treatment_that_missed_the_best_site_is_not_punished():
    found = combine(plots(treatments={"N": "ABCDF", "S": "ABCDF", "W": "ABCD"}, interaction=0.3))
    assert found.means["unadjusted"].idxmax() != "F" == found.ranking.index[0]
    assert "'F' was at only 2 of the sites; of those at every site, 'D' ranks first." in found.verdict


def test_a_site_that_fails_or_shares_nothing_or_is_unwanted_is_named():
    table = plots("NSWXYZ", dict.fromkeys("NSWXZ", "ABCD") | {"Y": "abcd"})
    table.loc[table["site"] == "X", "yield"] = 5
    found = combine(table, without="Z")
    assert list(found.left_out) == ["X", "Y", "Z"]
    assert codes(found) == ["site_left_out"] * 3
    assert found.warnings[0].startswith("'X' is left out: The trait 'yield' is constant")
    assert "'Y' is left out: It shares no treatment" in found.warnings[1]
    assert "such as 'A' and 'a'" in found.warnings[1]
    pd.testing.assert_frame_equal(found.means, combine(table[table["site"] < "X"]).means)


def test_names_that_differ_in_case_or_spacing_are_kept_apart_and_named():
    found = combine(plots("NS", {"N": ["A", "B", "C", "Dx 1", "Eden"], "S": ["A", "B", "C", "Dx1", "EDEN"]}))
    assert len(found.means) == 7
    assert codes(found) == ["lookalikes"] * 2
    assert found.warnings[0].startswith("'Dx1' (first at 'S') and 'Dx 1' (first at 'N') look alike but are kept apart")


def test_groups_that_no_site_links_are_never_compared():
    table = plots("NSWX", {"N": "ABC", "S": "ABC", "W": "DEF", "X": "DEF"})
    found = combine(table)
    assert "group 1 is at 'N' and 'S'; group 2 is at 'W' and 'X'" in found.warnings[0]
    assert found.ranking["rank"].tolist() == [1, 2, 3] * 2
    assert found.pairs()["p"].count() == 6
    assert found.means["mean"]["D":].mean() == pytest.approx(table.query("site > 'S'")["yield"].mean())


def test_a_disconnected_site_gives_only_its_own_comparisons(table):
    apart = (table["site"] == "W") & (table["treatment"] > "C")
    table = table.assign(rep=table["rep"] + 3 * apart)
    found = [combine(table.assign(**{"yield": table["yield"] + step * apart})).pairs() for step in (0, 50)]
    pd.testing.assert_frame_equal(*found, rtol=1e-4)


def test_a_transformed_trait_is_combined_on_its_scale_and_brought_back(table):
    found = combine(table, scale="log", shift=1, checks="A")
    logs = combine(table.assign(**{"yield": np.log(table["yield"] + 1)}))
    pd.testing.assert_frame_equal(found.means, logs.means, rtol=1e-5)
    back = np.exp(logs.means["mean"]) - 1
    np.testing.assert_allclose(found.back_transformed["mean"], back)
    overall = np.exp(logs.means["mean"].mean()) - 1
    assert found.ranking.at["F", "percent_of_mean"] == pytest.approx(100 * back["F"] / overall)
    assert found.ranking.at["F", "percent_of_checks"] == pytest.approx(100 * back["F"] / back["A"])


def test_small_percentages_are_not_combined_as_proportions(table):
    found = combine(table.assign(**{"yield": table["yield"] / np.where(table["site"] == "N", 100, 1)}), scale="angular")
    assert "taken for proportions" in found.left_out["N"]


def test_a_factor_is_tested_against_its_own_interaction_with_sites():
    table = plots("NSWX", [variety + rate for variety in "ABC" for rate in "123"])
    table = table.assign(variety=table["treatment"].str[0], rate=table["treatment"].str[1])
    for seed, name in enumerate(("variety", "rate")):
        table["yield"] += np.random.default_rng(seed).normal(0, 3, 12)[table.groupby(["site", name]).ngroup()]
    table = with_equal_errors(table).drop(columns="treatment")
    found = ft.combine(trials(table, treatment=["variety", "rate"], strata=False), method="rcbd")
    assert list(found.parameters) == ["treatment:site", "variety:site", "rate:site"]
    means = table.pivot_table("yield", "rate", "site")
    expected = [4 * means.mean(axis=1).var() / mean_square(means), 2, 6]
    assert found.terms.loc["rate", ["f", "df1", "df2"]].tolist() == pytest.approx(expected, rel=1e-3)
    np.testing.assert_allclose(found.margin("rate").means["mean"], means.mean(axis=1))
    assert "levels of 'variety'" in found.verdict


@pytest.mark.parametrize("headers", [("Year", "Location"), ("año", "localidad"), ("harvest", "place")])
def test_years_and_locations_are_known_by_their_columns(headers, tmp_path):
    table = plots([f"{year} {place}" for year in (2024, 2025) for place in ("Hill_top", "Vale")])
    table[list(headers)] = table.pop("site").str.split(expand=True)
    table.to_csv(tmp_path / "a.csv", index=False)
    each = ft.read_all(tmp_path / "a.csv", site=list(headers))
    found = ft.combine(each, method="rcbd")
    assert list(found.parameters) == ["treatment:site", "treatment:year", "treatment:location"]
    assert found.sites.loc["2025_Hill_top", ["year", "location"]].tolist() == ["2025", "Hill_top"]


def test_years_can_be_given_and_one_that_cannot_be_estimated_is_named():
    years = {"N": 1, "S": 1, "W": 2, "X": 2}
    assert list(combine(plots("NSWX"), years=years).parameters) == ["treatment:site", "treatment:year"]
    found = combine(plots("NSWX", {"N": "ABC", "S": "ABC", "W": "ADE", "X": "ADE"}), years=years)
    assert (list(found.parameters), codes(found)) == (["treatment:site"], ["term_left_out"])


def test_a_term_past_the_limit_is_named(monkeypatch):
    monkeypatch.setattr(limits, "SERIES_SIDE", 8)
    found = combine(plots("NSWX"), years={"N": 1, "S": 1, "W": 2, "X": 2})
    assert found.warnings == ["The series is too large to estimate treatment:year, so the errors do not allow for it."]


def test_a_crop_that_failed_at_one_site_and_a_noisy_site_stand_out():
    table = plots("NSWXYZ", "ABCDEFGHIJKL", interaction=0.5)
    table.loc[(table["site"] == "S") & (table["treatment"] == "D"), "yield"] -= 15
    noisy = table["site"] == "Y"
    table.loc[noisy, "yield"] += np.random.default_rng(0).normal(0, 8, noisy.sum())
    found = combine(table)
    assert found.cells.query("far")[["site", "treatment"]].to_numpy().tolist() == [["S", "D"]]
    assert found.sites["note"][found.sites["note"] != ""].to_dict() == {"Y": "high CV"}
    table.loc[table["site"] == "N", "yield"] *= 1000
    assert "check the unit" in combine(table).sites.at["N", "note"]


def test_stability_with_gaps_is_the_regression_on_the_sites_effects():
    sites, slopes = np.array([-3.0, -1, 0, 4]), np.array([0.5, 1, 1.5, 1])
    lines = [
        (f"S{j}", rep, name, 50 + i + slopes[i] * effect + 0.01 * (-1) ** (rep + i))
        for j, effect in enumerate(sites)
        for rep in (1, 2)
        for i, name in enumerate("ABCD")
        if (name, j) != ("D", 1)
    ]
    found = combine(pd.DataFrame(lines, columns=["site", "rep", "treatment", "yield"])).stability
    np.testing.assert_allclose(found["finlay_wilkinson"], slopes)
    assert found["shukla"].idxmin() in "BD"


def test_a_mean_carried_below_zero_is_named():
    table = plots("NS", {"N": "ABCZ", "S": "BCZ"})
    table["yield"] = np.where(table["site"] == "S", table["yield"] / 100, (table["yield"] - 36) ** 2)
    table.loc[(table["treatment"] == "Z") & (table["site"] == "N"), "yield"] -= 2500
    assert "impossible_mean" in codes(combine(table))


def test_a_site_with_no_error_is_used_and_doubted(table):
    copied = table.groupby(["site", "treatment"])["yield"].transform("first") + table["rep"]
    table = table.assign(**{"yield": table["yield"].where(table["site"] != "N", copied + 1e-5 * table["yield"])})
    found = ft.combine(trials(table))
    assert "At 'N' the plots show no error at all" in " ".join(found.warnings)
    assert found.means["se"].between(0.2, 2).all()


def test_it_is_plain_json_and_text_and_survives_a_pickle(combined):
    found = json.loads(json.dumps(pickle.loads(pickle.dumps(combined)).to_dict(), allow_nan=False))
    assert found["means"]["F"]["rank"] == 1
    assert found["predicted"]["heritability"] == combined.predicted.heritability
    assert combined.verdict in str(combined)
    assert "treatment:site" in combined._repr_html_()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda each: ft.combine({"N": each["N"]}), "two sites or more"),
        (lambda each: ft.combine(each, "yeild"), "did you mean 'yield'"),
        (lambda each: ft.combine(each, checks="a"), "No site has the check 'a'. Did you mean 'A'"),
        (lambda each: ft.combine(each, without="East"), "there is no site 'East'"),
        (lambda each: ft.combine(each, method="best"), "method to report must be one of"),
        (lambda each: ft.combine(each, method="ar1"), "'N', 'S' and 'W' are left out: ar1 cannot be fitted"),
        (lambda each: ft.combine(each, years={"N": 1}), "no year for 'S' and 'W'"),
        (lambda each: ft.combine(each, treatments="random", checks=list("ABCDE")), "at least two"),
        (lambda each: ft.combine([ft.reml(one, treatments="random") for one in each.values()]), "shrunk twice"),
        (lambda each: ft.combine([ft.rcbd(one) for one in each.values()], scale="log"), "fitted already"),
        (lambda each: ft.combine([ft.rcbd(each["N"], scale="log"), ft.rcbd(each["S"])]), "share one scale"),
        (lambda each: ft.combine(ft.compare(each["N"]).fits), "the same trial"),
        (lambda each: ft.combine("data/season.csv"), "read_all"),
        (lambda each: ft.combine("data"), "not the folder of a batch"),
        (lambda each: combine(plots("NS", {"N": "AB", "S": "CD"})), "share no treatment"),
        (lambda each: combine(plots("NS", {"N": "AB", "S": "AD"})), "too few treatments"),
    ],
)
def test_what_cannot_be_combined_is_refused_with_the_reason(table, call, words):
    with pytest.raises(ft.TrialError, match=words):
        call(trials(table))


def test_a_site_that_is_a_copy_of_another_is_named(table):
    assert "copies" not in codes(combine(table))
    combined = combine(pd.concat([table, table[table["site"] == "N"][::-1].assign(site="X")]))
    assert codes(combined).count("copies") == 1
    assert "'N' and 'X' have the same means and errors" in " ".join(combined.warnings)


def test_with_a_variance_at_zero_the_df_do_not_depend_on_the_names_of_the_levels():
    kind = KINDS["one weak factor"]
    frame, found = kind.frame(3), []
    for renamed in (
        frame,
        frame.assign(a=(frame["a"] + 1) % 4, b=5 - frame["b"]),
        frame.assign(b=(frame["b"] + 2) % 6),
    ):
        sites = {name: ft.Trial.from_frame(own, site=False, **kind.reading) for name, own in renamed.groupby("site")}
        combined = ft.combine(sites, "yield", method="rcbd")
        found.append(combined.test["df2"])
    assert combined.parameters["a:site"] == 0
    each = np.repeat(combined.terms["df2"], combined.terms["df1"])  # balanced, so each term is one stratum
    expected = np.sum(each / (each - 2))
    assert found == pytest.approx([2 * expected / (expected - len(each))] * 3, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_nor_on_the_unit_where_two_factors_have_as_many_levels(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(list(np.ndindex(4, 3, 3, 3)), columns=["site", "rep", "a", "b"]).assign(y=rng.normal(size=108))
    cells = frame.groupby(["site", "a", "b"])["y"].transform("mean")
    frame["y"] += 0.3 * frame["a"] - 0.8 * cells  # so that the sites agree more closely than their errors allow
    read = {"treatment": ["a", "b"], "strata": False, "site": False}
    for unit in (1, 1000, -1):
        sites = {
            name: ft.Trial.from_frame(own.assign(y=unit * own["y"]), **read) for name, own in frame.groupby("site")
        }
        combined = ft.combine(sites, "y", method="rcbd")
        assert not any(combined.parameters.values())
        each = np.repeat(combined.terms["df2"], combined.terms["df1"])
        expected = np.sum(each / (each - 2))
        assert combined.test["df2"] == pytest.approx(2 * expected / (expected - len(each)), rel=1e-4)
