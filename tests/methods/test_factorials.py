"""Factorials and strata against sums of squares by hand and the textbook's errors, on simulated trials."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldtrial as ft
from fieldtrial.engine.blending import prior
from tests import dense, split_plots

RATES = [0, 30, 60, 120]
STRATA = {"none": False, "split": ["a"], "strip": ["a", "b"], "split-split": ["a", "a:b"]}


def simulated(kind="split", seed=1):
    rng = np.random.default_rng(seed)
    levels = {"rep": range(4), "a": list("XYZ"), "b": RATES, "c": ["p", "q"] if kind == "split-split" else ["p"]}
    plots = pd.DataFrame(itertools.product(*levels.values()), columns=list(levels))
    y = 20 + 0.02 * plots["b"] + rng.normal(size=len(plots))
    for term in ["", *(STRATA[kind] or ())]:
        z = dense.dummies(*(plots[name] for name in ["rep", *filter(None, term.split(":"))]))
        y += 2 * z @ rng.normal(size=z.shape[1])
    row, col = np.divmod(plots.index, len(plots) // 12)
    return plots.assign(y=y, row=row + 1, col=col + 1).drop(columns=[] if kind == "split-split" else "c")


def trial_of(plots, kind="split", **more):
    return ft.Trial.from_frame(plots, treatment=[f for f in "abc" if f in plots], strata=STRATA[kind], **more)


def effect(plots, *factors):
    """The sum of squares and df of an interaction in a balanced table, by inclusion and exclusion of means."""
    parts = (part for size in range(len(factors) + 1) for part in itertools.combinations(factors, size))
    values = sum(
        (-1) ** (len(factors) - len(part))
        * (plots.groupby(list(part))["y"].transform("mean") if part else plots["y"].mean())
        for part in parts
    )
    return np.array([np.sum(values**2), np.prod([plots[name].nunique() - 1 for name in factors])])


def mean_square(plots, *terms):
    """Of pooled terms such as "Rab", where R is the replicate."""
    squares, df = sum(effect(plots, *(name.replace("R", "rep") for name in term)) for term in terms)
    return squares / df, df


ERRORS = {
    "none": dict.fromkeys(["a", "b", "ab"], ("Ra", "Rb", "Rab")),
    "split": {"a": ("Ra",), "b": ("Rb", "Rab"), "ab": ("Rb", "Rab")},
    "strip": {"a": ("Ra",), "b": ("Rb",), "ab": ("Rab",)},
    "split-split": {"a": ("Ra",), "b": ("Rb", "Rab"), "ab": ("Rb", "Rab")}
    | dict.fromkeys(["c", "ac", "bc", "abc"], ("Rc", "Rac", "Rbc", "Rabc")),
}


@pytest.fixture
def even_field(monkeypatch):
    """The blend draws no spatial pattern."""
    for name, part in list(prior.PARTS.items())[1:]:
        monkeypatch.setitem(prior.PARTS, name, replace(part, variance=prior.Variance(1e-300, 0, 0)))


@pytest.mark.parametrize("method", ["rcbd", "reml", "blend"])
@pytest.mark.parametrize("kind", ERRORS)
def test_each_term_is_tested_against_its_own_error(kind, method, even_field):
    plots = simulated(kind)
    fit = getattr(ft, method)(trial_of(plots, kind), blocks=()) if method != "rcbd" else ft.rcbd(trial_of(plots, kind))
    for term, errors in ERRORS[kind].items():
        (own, df1), (error, df2) = mean_square(plots, term), mean_square(plots, *errors)
        expected = [own / error, df1, df2, stats.f.sf(own / error, df1, df2)]
        assert_allclose(fit.terms.loc[":".join(term), ["f", "df1", "df2", "p"]].astype(float), expected, rtol=1e-3)
        if method == "rcbd":
            assert_allclose(fit.anova.loc[":".join(term), ["f", "df", "p"]].astype(float), np.delete(expected, 2))


@pytest.mark.parametrize("method", [ft.reml, ft.blend])
def test_the_four_least_significant_differences_of_a_split_plot(method, even_field):
    plots = simulated()
    fit, (main, main_df), (sub, sub_df) = (
        method(trial_of(plots)),
        *(mean_square(plots, *ERRORS["split"][t]) for t in "ab"),
    )
    mixed = main + 3 * sub
    expected = {
        ("a", ()): (2 * main / 16, main_df),
        ("b", ()): (2 * sub / 12, sub_df),
        ("b", "a"): (2 * sub / 4, sub_df),
        ("a", "b"): (2 * mixed / 16, mixed**2 / (main**2 / main_df + 9 * sub**2 / sub_df)),
    }
    for (factor, within), (variance, df) in expected.items():
        margin = fit.margin(factor, within=within)
        assert margin.lsd() == pytest.approx(np.sqrt(variance) * stats.t.ppf(0.975, df), rel=1e-4)
        assert_allclose(margin.pairs()[["se", "df"]], [[np.sqrt(variance), df]] * len(margin.pairs()), rtol=1e-4)
    assert_allclose(fit.margin("a").means["mean"], plots.groupby("a")["y"].mean())


@pytest.mark.slow
def test_the_blend_keeps_the_level_of_a_main_plot_test_with_lost_plots_and_a_slope():
    rng, rejected = np.random.default_rng(0), []
    for _ in range(40):
        plots = split_plots.lay_out(4, 3, 3, (3, 1), rng)
        y = 0.5 * plots["col"] + rng.normal(size=36) + 4 * rng.normal(size=12)[plots.index // 3]
        fit = ft.blend(trial_of(plots.assign(y=y.mask(plots.index.isin(rng.choice(36, 2))))))
        rejected.append((fit.margin("a").pairs()["p"] < 0.05).mean())
        assert 4 < fit.terms.loc["a", "df2"] < 9
    assert 0.01 < np.mean(rejected) < 0.1


@pytest.mark.parametrize("method", ["yates", "interblock", "papadakis", "sar"])
def test_a_method_that_cannot_honour_the_strata_says_so_and_is_left_out(method):
    trial = trial_of(simulated())
    with pytest.raises(ft.TrialError, match=r"cannot honour the strata \('a'\)") as caught:
        getattr(ft, method)(trial)
    assert caught.value.option == "strata"
    if method != "interblock":
        assert "cannot honour" in ft.compare(trial, methods=["reml", method]).left_out[method]


def type_three(plots, term):
    """The F of dropping a term from the full model in sum-to-zero coding."""
    coded = {name: (z := dense.dummies(plots[name]))[:, 1:] - z[:, :1] for name in ("rep", "a", "b")}
    coded["a:b"] = np.einsum("ni,nj->nij", coded["a"], coded["b"]).reshape(len(plots), -1)
    full, df = dense.residual_squares(plots["y"].to_numpy(), *coded.values())
    less, more = dense.residual_squares(plots["y"].to_numpy(), *(z for name, z in coded.items() if name != term))
    return (less - full) / (more - df) / (full / df)


def test_with_lost_plots_terms_are_type_three_and_there_is_no_classical_table():
    plots = simulated("none").drop([0, 12, 5, 30])
    fit = ft.rcbd(trial_of(plots, "none"))
    assert_allclose(fit.terms["f"], [type_three(plots, term) for term in ("a", "b", "a:b")])
    assert "a:b" not in fit.anova.index


def test_an_empty_cell_spoils_only_what_needs_it():
    plots = simulated("none").query("not (a == 'Z' and b == 120)")
    fit = ft.rcbd(trial_of(plots, "none"))
    assert fit.margin("a").means["note"].tolist() == ["", "", "not estimable"]
    assert_allclose(fit.margin("a").means["mean"].iloc[:2], plots.groupby("a")["y"].mean().iloc[:2])
    assert fit.margin("a").means["n"].tolist() == [16, 16, 12]
    assert fit.terms["df1"].tolist() == [1, 2, 5]
    assert fit.terms.loc["a:b", "note"] == "only 5 of its 6 df can be estimated"
    y, parts = plots["y"].to_numpy(), [dense.dummies(plots[name]) for name in ("rep", "a", "b")]
    additive, _ = dense.residual_squares(y, *parts)
    full, df = dense.residual_squares(y, *parts, dense.dummies(plots["a"], plots["b"]))
    assert fit.terms.loc["a:b", "f"] == pytest.approx((additive - full) / 5 / (full / df))
    assert fit.response("b")["estimate"].isna().all()


def test_a_control_is_set_against_the_rest_and_left_out_of_the_margins():
    crossed = simulated("none").query("b > 0").drop(columns=["row", "col"])
    control = pd.DataFrame({"rep": range(4), "a": "none", "b": 0, "y": [15.0, 17, 14, 19]})
    plots = pd.concat([crossed, control], ignore_index=True)
    fit = ft.rcbd(trial_of(plots, "none"))
    error, df = dense.residual_squares(plots["y"], dense.dummies(plots["rep"]), dense.dummies(plots["a"], plots["b"]))
    squares = (crossed["y"].mean() - control["y"].mean()) ** 2 / (1 / 36 + 1 / 4)
    assert fit.terms.index.tolist() == ["control", "a", "b", "a:b"]
    assert_allclose(fit.terms["f"] * error / df, [squares, *(mean_square(crossed, t)[0] for t in ("a", "b", "ab"))])
    assert_allclose(fit.margin("b").means["mean"], crossed.groupby("b")["y"].mean())


@pytest.mark.parametrize("method", [ft.reml, ft.blend])
def test_a_term_confounded_with_blocks_is_tested_between_them(method, even_field):
    rng = np.random.default_rng(3)
    plots = pd.DataFrame(itertools.product(range(4), *[range(2)] * 3), columns=["rep", "a", "b", "c"])
    plots["block"] = plots[["a", "b", "c"]].sum(axis=1) % 2
    plots = plots.sort_values(["rep", "block"], ignore_index=True)
    plots["y"] = rng.normal(size=32) + 3 * rng.normal(size=8)[plots.index // 4]
    trial = trial_of(plots.assign(row=plots.index // 4 + 1, col=plots.index % 4 + 1), "none")
    expected = [mean_square(plots, "abc")[0] / mean_square(plots, "Rabc")[0], 3]
    assert_allclose(method(trial).terms.loc["a:b:c", ["f", "df2"]].astype(float), expected, rtol=1e-3)
    assert ft.intrablock(trial).terms["note"].tolist() == [""] * 6 + ["not estimable"]


def test_the_response_to_unevenly_spaced_rates():
    plots = simulated()
    found, error = ft.reml(trial_of(plots)).response("b"), mean_square(plots, "Rb", "Rab")[0]
    assert_allclose(found["estimate"].iloc[:2], [np.polyfit(plots["b"], plots["y"], order)[0] for order in (1, 2)])
    assert found.loc["linear", "se"] == pytest.approx(np.sqrt(error / plots["b"].var() / 47), rel=1e-4)
    assert (found["f"] @ found["df1"]) * error == pytest.approx(effect(plots, "b")[0], rel=1e-4)
    with pytest.raises(ft.TrialError, match="needs levels that are numbers"):
        ft.reml(trial_of(plots)).response("a")
