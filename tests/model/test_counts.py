"""`family=` and `total=`: the ends of the scale, bad counts, and a column that looks like a total."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fieldtrial as ft
from fieldtrial.engine import families
from tests import small_trials, split_plots


@pytest.fixture
def larvae():
    return small_trials.with_counts(np.random.default_rng(1))


@pytest.fixture
def seeds():
    return small_trials.with_seeds(np.random.default_rng(1))


def test_with_no_overdispersion_the_means_are_the_plain_ones():
    plots = pd.DataFrame({"treatment": list("AAABBB"), "dead": [4, 5, 7, 11, 15, 20], "n": [20, 24, 30, 20, 25, 35]})
    trial = ft.Trial.from_frame(plots, traits=["dead", "n"])
    fit = ft.reml(trial, "dead", family="binomial", total="n")
    assert fit.back_transformed["mean"].tolist() == pytest.approx([100 * 16 / 74, 100 * 46 / 80])
    assert fit.pairs()["se"][0] ** 2 == pytest.approx(1 / 16 + 1 / 58 + 1 / 46 + 1 / 34, rel=0.06)
    assert (fit.log_likelihood, fit.parameters) == (None, {"plot": 0})
    assert "Percentages of the total" in str(fit)
    by_number = ft.reml(trial, "dead", total=40).back_transformed["mean"]
    assert by_number["A"] == pytest.approx(100 * 16 / 120, rel=0.02)


def test_a_treatment_with_none_has_nearly_the_exact_limit_and_tests():
    plots = pd.DataFrame({"treatment": np.repeat(list("ABC"), 4), "y": [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 1, 3]})
    fit = ft.reml(ft.Trial.from_frame(plots), family="poisson")
    back, pairs = fit.back_transformed.loc["A"], fit.pairs()
    assert (back["mean"], back["lower"], fit.means.at["A", "note"]) == (0, 0, "none on any plot")
    upper = np.exp(fit.means.at["A", "mean"] + 1.96 * fit.means.at["A", "se"])
    assert upper == pytest.approx(stats.chi2.ppf(0.975, 2) / 2 / 4, rel=0.06)
    mid_p = [0.5**4, 0.5**8]  # that none of 4, or of 8, falls on A
    assert (2 * stats.norm.cdf(pairs["difference"] / pairs["se"]))[:2] == pytest.approx(mid_p, abs=0.007)
    assert "'y' is 0 on every plot of 'A'" in fit.warnings[0]


def test_all_dead_mirrors_none_dead(seeds):
    seeds.loc[seeds["treatment"] == "A", "germinated"] = 0
    trial = ft.Trial.from_frame(seeds.assign(failed=seeds["sown"] - seeds["germinated"]))
    none, every = (ft.reml(trial, trait, total="sown") for trait in ("germinated", "failed"))
    assert every.back_transformed.loc["A", ["mean", "upper"]].tolist() == [100, 100]
    assert every.back_transformed.at["A", "lower"] == pytest.approx(100 - none.back_transformed.at["A", "upper"])
    assert 0 < none.back_transformed.at["A", "upper"] < 4
    assert every.pairs()["p"].tolist() == pytest.approx(none.pairs()["p"].tolist(), abs=1e-6)


@pytest.mark.parametrize("rep", [1, 3])
def test_a_replicate_with_none_leaves_the_differences_as_they_are(larvae, rep):
    empty = ft.reml(
        ft.Trial.from_frame(larvae.assign(larvae=larvae["larvae"] * (larvae["rep"] != rep))), family="poisson"
    )
    without = ft.reml(ft.Trial.from_frame(larvae[larvae["rep"] != rep]), family="poisson")
    assert empty.converged
    assert (empty.pairs()["difference"] - without.pairs()["difference"]).abs().max() < without.sed_range[0]


def test_main_plots_keep_their_own_error():
    rng = np.random.default_rng(5)
    plots = split_plots.lay_out(3, 4, 4, (1, 4), rng)
    plots["y"] = rng.poisson(60 * np.exp(rng.normal(0, 0.6, 12)[plots.groupby(["rep", "a"]).ngroup()]))
    fit = ft.reml(ft.Trial.from_frame(plots, treatment=["a", "b"], strata="a"), "y", family="poisson")
    assert fit.terms.at["a", "df2"] == pytest.approx(6, abs=0.5)
    assert fit.margin("a").average_sed > 3 * fit.margin("b").average_sed


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("germinated", -2, r"'germinated' is negative \(-2\) on line 7; the same holds on line 12\."),
        ("germinated", 2.5, r"'germinated' is not a whole number \(2.5\) on line 7"),
        ("germinated", 99, r"is above its total 'sown' \(99 out of \d+\) on line 7"),
        ("sown", 90.5, r"'sown' is not a whole number \(90.5\) on line 7"),
    ],
)
def test_a_bad_count_is_refused_with_its_line(seeds, tmp_path, column, value, words):
    seeds = seeds.astype({column: float})
    seeds.loc[[5, 10], column] = value
    seeds.to_csv(tmp_path / "seeds.csv", index=False)
    with pytest.raises(ft.TrialError, match=words) as caught:
        ft.compare(ft.read(tmp_path / "seeds.csv"), "germinated", family="binomial", total="sown")
    assert (caught.value.code, caught.value.lines) == ("cell", (7, 12))


def test_in_long_form_the_line_is_that_of_the_value(seeds):
    long = seeds.assign(plot=seeds.index + 1).melt(["plot", "treatment", "rep"], var_name="trait")
    long.loc[40, "value"] = -1
    with pytest.raises(ft.TrialError, match="on line 42"):
        ft.reml(ft.Trial.from_frame(long), "germinated", total="sown")


def test_averaged_counts_are_explained(larvae):
    plots = larvae.assign(plot=larvae.index + 1)
    twice = pd.concat([plots, plots.assign(larvae=plots["larvae"] + 1)])
    with pytest.raises(ft.TrialError, match="lines of each plot were averaged"):
        ft.reml(ft.Trial.from_frame(twice, average=True), family="poisson")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "binomial"}, "needs `total=`"),
        ({"family": "poisson", "total": "sown"}, 'goes with family="binomial"'),
        ({"family": "poisson", "scale": "log"}, "cannot go with"),
        ({"family": "gamma"}, "one of poisson, binomial, normal"),
        ({"total": "swon"}, "no column 'swon'"),
        ({"total": "germinated"}, "its own total"),
        ({"total": 2.5}, "a whole number above 0"),
    ],
)
def test_options_that_do_not_go_together(seeds, options, words):
    with pytest.raises(ft.TrialError, match=words):
        ft.reml(ft.Trial.from_frame(seeds), "germinated", **options)


def test_a_plot_with_no_total_is_left_out_and_named(seeds):
    seeds.loc[0, "sown"], seeds.loc[1, ["sown", "germinated"]] = np.nan, 0
    fit = ft.reml(ft.Trial.from_frame(seeds), "germinated", total="sown")
    assert (fit.n, fit.warnings) == (30, ["Left out because the total is empty or 0: plots 'line2' and 'line3'."])


def test_a_fit_that_does_not_converge_gives_way_to_the_log_scale(larvae, monkeypatch):
    trial = ft.Trial.from_frame(larvae)
    monkeypatch.setattr(families, "_MOST_ROUNDS", 2)
    with pytest.warns(UserWarning, match="The fit of the counts did not converge"):
        fit = ft.reml(trial, family="poisson")
    plain = ft.reml(trial, scale="log", shift=0.5)
    assert (fit.converged, fit.model) == (False, plain.model)
    pd.testing.assert_frame_equal(fit.back_transformed, plain.back_transformed)


def advised(plots, trait, **reading):
    notices = ft.reml(ft.Trial.from_frame(plots, treatment="treatment", **reading), trait).notices
    return [dict(notice.advice) for notice in notices if notice.code == "has_total"]


@pytest.mark.parametrize("header", ["sown", "n", "No. of seeds", "Plantas evaluadas", "total"])
@pytest.mark.parametrize("reading", [{}, {"traits": "germinated"}], ids=["read", "not read"])
def test_a_column_like_a_total_draws_advice(seeds, header, reading):
    found = advised(seeds.rename(columns={"sown": header}), "germinated", **reading)
    assert found == [{"family": "binomial", "total": header}]


def test_a_total_is_known_by_its_values_too_and_other_pairs_draw_no_advice(seeds):
    unnamed = seeds.rename(columns={"sown": "xq"})
    assert advised(unnamed, "germinated") == []
    assert advised(unnamed.assign(germinated=np.minimum(2 * seeds["germinated"], seeds["sown"])), "germinated") != []
    assert advised(seeds.rename(columns={"germinated": "height"}), "height") == []
    assert advised(seeds.assign(germinated=seeds["germinated"] + 30), "germinated") == []


def test_crowder_s_seeds(shared):
    trial = ft.read(shared / "trials" / "structured" / "crowder.seeds.txt", treatment=["gen", "extract"])
    assert 'family="binomial", total="n"' in ft.compare(trial, "germ").verdict
    p = ft.compare(trial, "germ", family="binomial", total="n").recommended.terms["p"]
    assert p["gen"] > 0.1 > 0.001 > p["extract"]


def test_a_level_with_no_counts_does_not_dilute_the_other_factor():
    rng = np.random.default_rng(3)
    plots, order = small_trials.blocks(rng, 9, 4)
    product, dose = np.divmod(order, 3)
    plots = plots.drop(columns="treatment").assign(product=np.array(list("ABC"))[product], dose=10 * dose + 10)
    plots["y"] = rng.poisson(40 * np.exp(-0.4 * dose + rng.normal(0, 0.2, 36))) * (product < 2)
    fit, rest = (
        ft.reml(ft.Trial.from_frame(each, treatment=["product", "dose"], strata=False), "y", family="poisson")
        for each in (plots, plots[product < 2])
    )
    for term in ("dose", "product:dose"):
        assert fit.terms.loc[term, ["f", "df1"]].tolist() == pytest.approx(rest.terms.loc[term, ["f", "df1"]], rel=0.02)
    assert fit.margin("dose").means["mean"].tolist() == pytest.approx(rest.margin("dose").means["mean"], rel=0.002)
    assert fit.response("dose")["f"].tolist() == pytest.approx(rest.response("dose")["f"], rel=0.02)
    assert fit.terms.at["product", "df1"] == 2
    assert fit.margin("product").back_transformed.loc["C", ["mean", "lower"]].tolist() == [0, 0]
    assert fit.margin(["product", "dose"]).back_transformed.at["C / 10", "mean"] == 0
    assert any("No other factor can show an effect with 'C' of 'product'" in text for text in fit.warnings)


def test_a_treatment_with_none_at_any_site_has_none_over_the_sites():
    rng = np.random.default_rng(4)
    sites = {name: small_trials.with_counts(rng) for name in ("North", "South", "West")}
    for name, plots in sites.items():
        plots.loc[plots["treatment"] <= ("B" if name == "West" else "A"), "larvae"] = 0
    combined = ft.combine({name: ft.Trial.from_frame(plots) for name, plots in sites.items()}, family="poisson")
    back = combined.back_transformed
    assert back.at["A", "mean"] == back.at["A", "lower"] == 0 < back.at["A", "upper"]
    assert back.at["B", "lower"] > 0
    assert combined.sites.at["West", "trial_mean"] == pytest.approx(sites["West"]["larvae"].mean())
