"""Unreplicated, fractional and nested factorials against least squares by hand, on simulated trials."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldtrial as ft
from fieldtrial.results.effects import single_effects
from tests import dense


def factorial(seed=1, **levels):
    rng = np.random.default_rng(seed)
    plots = pd.DataFrame(itertools.product(*levels.values()), columns=list(levels))
    return plots.assign(y=20 + 3.0 * pd.factorize(plots.iloc[:, 0])[0] + rng.normal(size=len(plots)))


def trial_of(plots, **more):
    factors = [name for name in plots if name not in ("y", "rep", "block")]
    return ft.Trial.from_frame(plots, treatment=factors, **more)


def columns_of(plots, term):
    """With contrasts that sum to zero, so that leaving them out gives the test of type III."""
    found = np.ones((len(plots), 1))
    for name in term.split(":"):
        own = dense.dummies(plots[name])
        found = (found[:, :, None] * (own[:, 1:] - own[:, :1])[:, None, :]).reshape(len(plots), -1)
    return found


def f_test(plots, term, terms, *fixed):
    error, df2 = dense.residual_squares(plots["y"], *fixed, *(columns_of(plots, each) for each in terms))
    less, df = dense.residual_squares(plots["y"], *fixed, *(columns_of(plots, each) for each in terms if each != term))
    f = (less - error) / (df - df2) / (error / df2)
    return [f, df - df2, df2, stats.f.sf(f, df - df2, df2)]


def line(fit, term):
    return fit.terms.loc[term, ["f", "df1", "df2", "p"]].astype(float)


@pytest.mark.parametrize("lost", [[], [7]])
def test_the_highest_interaction_is_the_error(lost):
    plots = factorial(n=[0, 40, 80], p=[0, 10, 30], k=["no", "yes"]).drop(lost)
    fit, terms = ft.compare(trial_of(plots)).recommended, ["n", "p", "k", "n:p", "n:k", "p:k"]
    assert fit.terms.index.tolist() == terms
    for term in terms:
        assert_allclose(line(fit, term), f_test(plots, term, terms), rtol=1e-8)
    x = np.column_stack([np.ones(len(plots)), *(columns_of(plots, term) for term in terms)])
    fitted = pd.Series(x @ np.linalg.lstsq(x, plots["y"])[0], fit.trial.plots["treatment"])
    assert_allclose(fit.means["mean"], fitted[fit.means.index])
    assert fit.test["df1"] == 13


def test_two_factors_keep_their_main_effects_and_the_verdict_says_so():
    plots = factorial(n=[0, 40, 80], variety=list("ABCD"))
    comparison = ft.compare(trial_of(plots))
    fit, error = (
        comparison.recommended,
        dense.residual_squares(plots["y"], columns_of(plots, "n"), columns_of(plots, "variety")),
    )
    assert_allclose(line(fit, "n"), f_test(plots, "n", ["n", "variety"]))
    assert fit.margin("n").average_sed == pytest.approx(np.sqrt(2 * error[0] / 6 / 4))
    assert "one plot of each combination, so all its interactions are taken as the error." in comparison.verdict
    assert "interact:" not in comparison.verdict
    assert "Block REML, with fixed treatments, can take" in comparison.left_out["yates"]


def test_an_interaction_that_makes_the_blocks_is_no_part_of_the_error():
    plots = factorial(**dict.fromkeys("abcd", (0, 1)))
    plots["block"] = plots[list("abcd")].sum(axis=1) % 2 + 1
    terms = [":".join(term) for size in (1, 2) for term in itertools.combinations("abcd", size)]
    expected = f_test(plots, "a", terms, dense.dummies(plots["block"]))
    assert_allclose(line(ft.intrablock(trial_of(plots)), "a"), expected)
    assert expected[2] == 4


def half_fraction(reps):
    plots = factorial(a=(0, 1), b=(0, 1), c=(0, 1), rep=range(1, reps + 1))
    plots.insert(3, "d", plots[list("abc")].sum(axis=1) % 2)
    return plots.assign(y=plots["y"] + 8 * (plots["c"] == plots["d"]))


def test_the_aliases_of_a_replicated_fraction_are_named_together():
    plots = half_fraction(3)
    comparison = ft.compare(trial_of(plots, strata=False))
    fit, terms = comparison.recommended, ["a", "b", "c", "d", "a:b", "a:c", "a:d"]
    assert fit.terms.index.tolist() == terms
    assert_allclose(line(fit, "a:b"), f_test(plots, "a:b", terms, dense.dummies(plots["rep"])))
    assert (
        fit.terms.loc["a", "note"] == "cannot be separated from 'b \N{MULTIPLICATION SIGN} c \N{MULTIPLICATION SIGN} d'"
    )
    assert "'a \N{MULTIPLICATION SIGN} b' cannot be separated from 'c \N{MULTIPLICATION SIGN} d'." in comparison.verdict
    assert_allclose(fit.margin("d").means["mean"], plots.groupby("d")["y"].mean())


def test_a_fraction_of_eight_plots_is_found_by_all_its_factors_together():
    plots = factorial(N=(0, 1), P=(0, 1), K=(0, 1)).sample(frac=1, random_state=1)
    plots.insert(3, "Mg", (plots["N"] + plots["P"]) % 2)
    plots.insert(4, "lime", (plots["N"] + plots["K"]) % 2)
    fit = ft.reml(ft.Trial.from_frame(plots))
    assert_allclose(line(fit, "Mg"), f_test(plots, "Mg", ["N", "P", "K", "Mg", "lime"]))


def test_the_half_normal_plot_has_each_effect_on_the_scale_of_a_plot():
    plots = factorial(**dict.fromkeys("abc", (0, 1)))
    fit = ft.reml(trial_of(plots))
    effects = single_effects(fit)
    for term in ("a", "a:b", "a:b:c"):
        size = abs(columns_of(plots, term)[:, 0] @ plots["y"]) / np.sqrt(8)
        assert effects.loc[term.replace(":", " \N{MULTIPLICATION SIGN} "), "size"] == pytest.approx(size)
    assert_allclose(effects["quantile"][::-1], stats.halfnorm.ppf((np.arange(7) + 0.5) / 7))
    assert effects["in_error"].sum() == 1
    assert "only very large effects" in fit.warnings[0]
    assert "a" in [text.get_text() for text in ft.plot_half_normal(fit).axes[0].texts]
    with pytest.raises(ft.TrialError, match="one plot of each combination"):
        ft.plot_half_normal(ft.reml(ft.example("split_plot"), "yield"))


def test_the_real_fraction_is_read_whole_and_agrees_with_its_sums_of_squares(shared):
    path = shared / "trials" / "structured" / "chinloy.fractionalfactorial.txt"
    plots, fit = pd.read_csv(path, sep="\t").rename(columns={"yield": "y"}), ft.compare(ft.read(path)).recommended
    terms = [":".join(term) for size in (1, 2) for term in itertools.combinations("npkbm", size)]
    for term in ("n", "m", "n:p"):
        assert_allclose(line(fit, term), f_test(plots, term, terms, dense.dummies(plots["block"])), rtol=1e-4)


RATES = {"Aza": (10, 20), "Bor": (20, 40, 80), "Cyp": (120, 240)}


def products(header="product", timings=("",)):
    cells = [(name, rate, when) for name, rates in RATES.items() for rate in rates for when in timings]
    cells += [("Untreated", 0, "none"), ("Hoed", 0, "none")]
    rng = np.random.default_rng(2)
    lines = [(rep, *cells[place]) for rep in (1, 2, 3) for place in rng.permutation(len(cells))]
    plots = pd.DataFrame(lines, columns=["rep", header, "rate", "timing"])
    y = (
        10
        + plots["rate"] / 50
        + plots[header].map({"Untreated": -5, "Hoed": 5}).fillna(0)
        + rng.normal(0, 0.5, len(plots))
    )
    return plots.assign(y=y).drop(columns=[] if len(timings) > 1 else "timing")


@pytest.mark.parametrize("header", ["product", "Mittel 2", "what"])
def test_rates_are_nested_in_products_and_two_controls_stay_apart(header):
    plots = products(header)
    comparison = ft.compare(ft.Trial.from_frame(plots))
    fit, cell = comparison.recommended, plots.groupby([header, "rate"])["y"].transform("mean")
    assert fit.means.loc["Hoed / 0", "mean"] == pytest.approx(plots.loc[plots[header] == "Hoed", "y"].mean())
    error, df = dense.residual_squares(plots["y"], dense.dummies(plots["rep"]), dense.dummies(cell))
    within = np.sum((cell - plots.groupby(header)["y"].transform("mean")) ** 2)
    assert_allclose(line(fit, f"{header}:rate")[:3], [within / 4 / (error / df), 4, df])
    assert_allclose(fit.margin(header).means["mean"], plots[plots["rate"] > 0].groupby(header)["y"].mean())
    assert "The control 'Untreated / 0' lies below the mean" in comparison.verdict
    assert f"The levels of 'rate' differ within those of '{header}'" in comparison.verdict
    with pytest.raises(ft.TrialError, match="has its own levels of 'rate'"):
        fit.margin("rate")


def test_a_further_factor_crosses_the_nested_rates_and_each_control_has_its_own_sentence():
    plots = products(timings=("early", "late"))
    comparison = ft.compare(trial_of(plots, strata=False))
    fit, crossed = comparison.recommended, plots[plots["rate"] > 0]
    assert fit.terms["df1"].to_dict() == {
        "control": 2, "product": 2, "timing": 1, "product:rate": 4, "product:timing": 2, "product:rate:timing": 4
    }  # fmt: skip
    assert_allclose(fit.margin("timing").means["mean"], crossed.groupby("timing")["y"].mean())
    assert_allclose(fit.margin(["product", "rate"]).means["mean"], crossed.groupby(["product", "rate"])["y"].mean())
    assert "The control 'Hoed / 0 / none' lies above the mean" in comparison.verdict
    assert "The control 'Untreated / 0 / none' lies below the mean" in comparison.verdict


@pytest.mark.parametrize("timings", [[], ["early", "late"]])
@pytest.mark.parametrize("rates", [(0, 1), (0, 1, 2)])
def test_each_product_at_rate_zero_is_a_control(rates, timings):
    cells = [(name, unit * rate) for name, unit in (("Aza", 1), ("Bor", 50)) for rate in rates]
    plots = pd.DataFrame(cells, columns=["product", "rate"]).merge(pd.DataFrame({"rep": [1, 2, 3]}), how="cross")
    plots = plots.merge(pd.DataFrame({"timing": timings}), how="cross") if timings else plots
    plots["y"] = 5 + 3 * (plots["rate"] > 0) + np.random.default_rng(1).normal(0, 0.3, len(plots))
    fit = ft.rcbd(ft.Trial.from_frame(plots))
    assert set(fit.trial.factors.loc[list(fit.trial.controls), "rate"]) == {"0"}
    assert_allclose(fit.margin("product").means["mean"], plots[plots["rate"] > 0].groupby("product")["y"].mean())
    assert fit.terms.loc["control", "p"] < 0.001


def test_rates_that_all_products_share_still_cross_them():
    assert trial_of(factorial(product=("Aza", "Bor"), rate=(0, 1, 2))).controls == ()


def coded(levels=(0, 1)):
    """Sulphur, whose letter is no usual header, completes the cross. The last column is its highest interaction."""
    plots = factorial(**dict.fromkeys("NPKS", levels)).sample(frac=1, random_state=2)
    return plots, np.take(levels, plots[list("NPKS")].sum(axis=1) % 2)


def test_a_column_coded_like_the_factors_completes_their_cross_in_two_blocks():
    plots, half = coded()
    trial = ft.Trial.from_frame(plots.assign(block=half + 1))
    assert (list(trial.factors), trial.traits) == (list("NPKS"), ["y"])


def test_a_column_that_completes_the_cross_in_other_codes_draws_a_warning():
    plots, half = coded()
    trial = ft.Trial.from_frame(plots.assign(block=half + 1, S=20 * plots["S"]))
    assert {"treatment": list("NPKS")} in [notice.advice for notice in trial.reading.notices]


def test_a_half_fraction_is_found_whole_and_naming_only_some_factors_draws_a_warning():
    plots, half = coded()
    plots = plots.assign(Mg=half)
    assert list(ft.Trial.from_frame(plots).factors) == [*"NPKS", "Mg"]
    notices = ft.Trial.from_frame(plots, treatment=list("NPKS")).reading.notices
    assert {"treatment": [*"NPKS", "Mg"]} in [notice.advice for notice in notices]


def test_a_fraction_is_named_so_and_a_minus_sign_is_no_hyphen():
    plots = factorial(**dict.fromkeys("abc", (-1, 1)))
    trial = ft.Trial.from_frame(plots.assign(d=plots["a"] * plots["b"] * plots["c"]), treatment=list("abcd"))
    assert ft.describe(trial).kind == "fractional factorial"
    assert "lookalikes" not in [notice.code for notice in trial.reading.notices]
