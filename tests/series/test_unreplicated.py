"""Tables of means, strips on farms, and sites of one replicate among others, against least squares written out."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fieldtrial as ft
from tests.series.simulated import plots
from tests.series.test_combine import codes, mean_square

TOGETHER = "the interaction with sites cannot be told apart from the error of the plots"


def strips(sites="NSWXY", treatments="ABCDEF", **keywords):
    return plots(sites, treatments, reps=1, **keywords).drop(columns="rep")


def combine(table, **options):
    return ft.combine(ft.read_all(table.to_csv(index=False).encode()), "yield", **options)


def with_stand(table):
    stand = np.random.default_rng(2).integers(50, 100, len(table))
    return table.assign(stand=stand, **{"yield": table["yield"] + stand / 4})


def design(table, covariates=()):
    """A column for each treatment, each site but the first, and each covariate."""
    treatments, sites = (pd.get_dummies(table[name], dtype=float) for name in ("treatment", "site"))
    return np.column_stack([treatments, sites.iloc[:, 1:], table[list(covariates)]]), treatments.shape[1]


def assert_is_least_squares(found, table, covariates=()):
    (x, t), y = design(table, covariates), table["yield"].to_numpy()
    effects, df = np.linalg.lstsq(x, y)[0], len(y) - x.shape[1]
    covariance = np.sum((y - x @ effects) ** 2) / df * np.linalg.inv(x.T @ x)
    contrasts = np.eye(len(effects))[1:t] - np.eye(len(effects))[0]
    differences, errors = contrasts @ effects, contrasts @ covariance @ contrasts.T
    f = differences @ np.linalg.solve(errors, differences) / (t - 1)
    assert found.test == pytest.approx({"f": f, "df1": t - 1, "df2": df, "p": stats.f.sf(f, t - 1, df)}, rel=2e-3)
    pairs = found.pairs().iloc[: t - 1]
    np.testing.assert_allclose(pairs["difference"], -differences, atol=1e-7)
    np.testing.assert_allclose(pairs["se"], np.sqrt(errors.diagonal()), rtol=1e-4)
    return effects, np.sqrt(covariance.diagonal())


def test_a_table_of_means_is_the_two_way_analysis_and_claims_no_more():
    found = combine(table := strips())
    assert_is_least_squares(found, table)
    means = table.pivot_table("yield", "treatment", "site")
    np.testing.assert_allclose(found.means["mean"], means.mean(axis=1))
    np.testing.assert_allclose(found.means["se"], np.sqrt(mean_square(means) / 5), rtol=1e-6)
    assert found.predicted.heritability == pytest.approx(1 - 1 / found.test["f"], rel=1e-4)
    assert found.sites[["sed", "cv", "heritability"]].isna().all(axis=None)
    assert found.cells["se"].isna().all()
    assert found.stability.notna().all(axis=None)
    assert codes(found) == ["unreplicated"]
    assert TOGETHER in found.verdict
    assert "change from site to site" not in found.verdict


def test_the_wheat_of_yan(shared):
    found = ft.combine(ft.read_all(shared / "trials/structured/yan.winterwheat.txt"))
    assert [round(found.test["f"], 4), found.test["df2"], round(found.average_sed, 4)] == [9.0875, 136, 0.1806]


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_holes_and_a_site_with_one_value(unit):
    table = strips(treatments={"N": "ABCD", "S": "ABD", "W": "BCD", "X": "AC", "Y": "B"})
    found = combine(table := table.assign(**{"yield": unit * table["yield"]}))
    assert_is_least_squares(found, table)
    assert found.left_out == {"Y": "It has a value for only one treatment."}


def test_two_strips_a_farm_are_the_paired_t_test_with_ties_and_a_lost_strip():
    a, b = np.array([[50, 52, 47, 60, 50, 55, 41], [53, 52, 51, 61, 53, 55, 44]])
    table = pd.DataFrame({"farm": np.repeat(list("KLMNOPQ"), 2), "treatment": ["A", "B"] * 7})
    found = combine(table.assign(**{"yield": np.column_stack([a, b]).ravel()})[:-1])
    assert found.test["p"] == pytest.approx(stats.ttest_rel(a[:-1], b[:-1]).pvalue, rel=1e-5)
    assert codes(found) == ["unreplicated", "site_left_out"]


@pytest.mark.parametrize("layout", [{}, {"rep": 1}, {"row": 1, "col": np.arange(20) % 4 + 1}])
def test_rates_are_found_over_the_farms_whatever_else_the_file_has(layout):
    table = strips(treatments="ABCD").assign(**layout)
    rates = table.assign(nitrogen=40 * (table["treatment"].map(ord) - 65)).drop(columns="treatment")
    assert_is_least_squares(combine(rates), table)


def test_each_factor_on_strips_is_tested_against_its_interaction_with_farms():
    table = strips(treatments=[variety + rate for variety in "ABC" for rate in "123"])
    table = table.assign(variety=table["treatment"].str[0], nitrogen=table.pop("treatment").str[1] + "0")
    for seed, name in enumerate(("variety", "nitrogen")):
        table["yield"] += np.random.default_rng(seed).normal(0, 3, 15)[table.groupby(["site", name]).ngroup()]
    terms = combine(table).terms
    for name in ("variety", "nitrogen"):
        means = table.pivot_table("yield", name, "site")
        expected = [5 * means.mean(axis=1).var() / mean_square(means), 8]
        assert terms.loc[name, ["f", "df2"]].tolist() == pytest.approx(expected, rel=1e-3)


def test_a_table_of_locations_and_years_has_the_variances_of_its_mean_squares():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(6, 3, 4)) + rng.normal(0, 2, (6, 3, 1)) + rng.normal(0, 2, (6, 1, 4))
    lines = [(f"G{g}", 2020 + year, f"L{place}", y[g, year, place]) for g, year, place in np.ndindex(y.shape)]
    found = combine(pd.DataFrame(lines, columns=["variety", "year", "location", "yield"]))
    y -= y.mean(axis=0)
    left = y - y.mean(axis=1, keepdims=True)
    error = np.sum((left - left.mean(axis=2, keepdims=True)) ** 2) / 30
    years, places = (mean_square(pd.DataFrame(y.mean(axis=axis))) - error / y.shape[axis] for axis in (2, 1))
    assert list(found.parameters.values()) == pytest.approx([error, years, places], rel=1e-3)


def test_a_covariate_of_a_table_is_the_analysis_of_covariance():
    table = with_stand(strips()).drop(index=3)
    found = combine(table, covariates="stand")
    effects, errors = assert_is_least_squares(found, table, ["stand"])
    slope = found.parameter_table.loc["slope of stand", ["estimate", "se"]].tolist()
    assert slope == pytest.approx([effects[-1], errors[-1]], rel=1e-4)
    own = table[table["site"] == "S"].set_index("treatment").sort_index()
    np.testing.assert_allclose(found.site_means["S"], own["yield"] - slope[0] * (own["stand"] - own["stand"].mean()))
    assert "The adjustment for 'stand' is estimated once, over all sites." in found.verdict


def test_scales_checks_and_direction():
    table = strips()
    found = combine(table, scale="log", checks="B", lower_is_better=True)
    assert_is_least_squares(found, table.assign(**{"yield": np.log(table["yield"])}))
    geometric = table.groupby("treatment")["yield"].agg(stats.gmean)
    assert found.ranking["percent_of_checks"].iloc[0] == pytest.approx(100 * geometric.min() / geometric["B"])


def test_single_counts_are_empirical_logits_and_say_so():
    table = strips().round()
    found = combine(table, total=100)
    assert_is_least_squares(found, table.assign(**{"yield": np.log((table["yield"] + 0.5) / (100.5 - table["yield"]))}))
    assert "moved in by half a count" in found.warnings[1]


def test_an_untreated_strip_that_is_always_zero_is_left_out_of_the_error():
    table = strips()
    found = combine(table.assign(**{"yield": table["yield"].where(table["treatment"] != "F", 0)}))
    assert found.parameters == pytest.approx(combine(table[table["treatment"] != "F"]).parameters)
    assert found.means.at["F", "mean"] == 0


@pytest.fixture(scope="module")
def mixed():
    table = plots("NSWXY", interaction=1.5)
    return table[(table["site"] < "W") | (table["rep"] == 1)]


def test_sites_of_one_replicate_borrow_the_pooled_error(mixed):
    found = combine(mixed, method="rcbd")
    errors = {site: mean_square(mixed[mixed["site"] == site].pivot_table("yield", "treatment", "rep")) for site in "NS"}
    cells = mixed.groupby(["site", "treatment"], as_index=False)["yield"].mean()
    known = (cells["site"].map(errors) / 3).fillna(np.mean([*errors.values()])).to_numpy()
    (x, _), y = design(cells), cells["yield"].to_numpy()

    def fitted(variance):
        weights = 1 / (known + variance)
        covariance = np.linalg.inv(x.T * weights @ x)
        effects = covariance @ x.T @ (weights * y)
        deviance = weights @ (y - x @ effects) ** 2 - np.log(weights).sum() - np.linalg.slogdet(covariance)[1]
        return deviance, effects[0] - effects[1], np.sqrt(covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1])

    best = optimize.minimize_scalar(lambda variance: fitted(variance)[0], bounds=(0, 20)).x
    assert found.parameters["treatment:site"] == pytest.approx(best, rel=1e-3)
    assert found.pairs().iloc[0][["difference", "se"]].tolist() == pytest.approx(fitted(best)[1:], rel=1e-3)
    assert "'W', 'X' and 'Y' have one plot of each treatment, so they borrow the error of a plot" in found.verdict
    assert found.sites["cv"].notna().tolist() == [True, True, False, False, False]


def test_they_follow_a_scale_that_the_replicated_sites_call_for():
    table = plots("NSW", "ABCDEFGH", reps=4, interaction=0.3)
    table = table.assign(**{"yield": np.exp(table["yield"] / 3 - 10)})[(table["site"] < "W") | (table["rep"] == 1)]
    found = combine(table)
    assert "At every replicated site the spread of 'yield' follows its mean" in found.verdict
    pd.testing.assert_frame_equal(found.means, combine(table, scale="log").means)


def test_a_constant_covariate_loses_no_site():
    table = with_stand(plots())
    found = combine(table.assign(stand=table["stand"].where(table["site"] != "N", 100)), covariates="stand")
    each = ft.read_all(table.to_csv(index=False).encode())
    np.testing.assert_allclose(found.site_means["N"], ft.reml(each["N"], "yield").means["mean"])
    np.testing.assert_allclose(found.site_means["S"], ft.reml(each["S"], "yield", covariates="stand").means["mean"])
    assert found.warnings == [
        "The covariate 'stand' is the same on every plot at 'N', so there is nothing to adjust for there."
    ]
    found = combine(strips().assign(stand=100), covariates="stand")
    assert found.warnings[1] == "The covariate 'stand' does not vary within any site, so no mean is adjusted for it."


def test_a_summary_that_would_count_twice_is_named(mixed):
    for table, part, words in ((strips(), strips(), "the other sites"), (mixed, mixed[mixed["site"] == "N"], "'N'")):
        means = part.groupby("treatment", as_index=False)["yield"].mean().round(2).assign(site="All", rep=1)
        found = combine(pd.concat([table, means[table.columns]]), method="rcbd")
        assert f"The values of 'All' are the means of {words}, and it counts as a site." in found.warnings[1]


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"yield": "site"}, {}, "the same for all treatments"),
        ({"yield": "treatment"}, {}, "by exactly the same amounts at every site"),
        ({"height": "treatment"}, {"covariates": "height"}, "says nothing beyond treatments, sites"),
    ],
)
def test_a_table_with_no_error_or_no_slope_is_refused(columns, options, words):
    table = strips()
    with pytest.raises(ft.TrialError, match=words):
        combine(table.assign(**{name: table[of].map(ord) / 10 for name, of in columns.items()}), **options)


def test_one_trial_is_still_asked_about():
    with pytest.raises(ft.TrialError, match='block="site"'):
        ft.read(strips().to_csv(index=False).encode())
