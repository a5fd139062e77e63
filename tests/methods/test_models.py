"""Methods and options that the dense likelihood tests do not reach."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

import fieldtrial as ft
from tests import dense, trials

ALL = ["rcbd", "intrablock", "yates", "reml", "ml", "sar", "papadakis", "ar1", "spline"]


@pytest.fixture(scope="module")
def plots():
    return trials.row_column(seed=6, lost=3)


@pytest.fixture(scope="module")
def trial(plots):
    return trials.trial_of(plots)


@pytest.mark.parametrize("method", ALL)
def test_each_plot_is_its_mean_covariate_trend_and_residual(method, plots, trial):
    fit = getattr(ft, method)(trial, "y", covariates="stand")
    parts, seen = fit.diagnostics.plots.dropna(subset="observed"), trials.observed(plots)
    covariate = (
        fit.parameter_table.loc["slope of stand", "estimate"] * (seen["stand"] - seen["stand"].mean()).to_numpy()
    )
    assert_allclose(
        parts["treatment"].map(fit.means["mean"]) + covariate + parts["trend"] + parts["residual"], seen["y"]
    )
    assert int(fit.residuals.isnull().sum()) == 3
    assert fit.trend.dims == ("panel", "row", "col")


def test_the_residual_of_ar1_is_the_blup_of_the_nugget(plots, trial):
    fit, seen = ft.ar1(trial, "y"), trials.observed(plots)
    named = fit.parameters
    covariance = named["residual"] * dense.ar1_field(seen, named["rho_row"], named["rho_col"]) + named[
        "nugget"
    ] * np.eye(len(seen))
    gls = dense.Gls(seen["y"].to_numpy(), dense.fixed_effects(seen)[0], covariance)
    assert named["nugget"] > 0
    assert_allclose(fit.diagnostics.plots["residual"].dropna(), named["nugget"] * gls.p @ gls.y, atol=1e-8)


def test_papadakis_passes_are_repeated_least_squares(plots, trial):
    seen = trials.observed(plots)
    y, (x, to_means) = seen["y"].to_numpy(), dense.fixed_effects(seen)
    apart = {axis: np.abs(np.subtract.outer(*[seen[axis].to_numpy()] * 2)) for axis in ("row", "col")}
    links = [(apart["row"] == 0) & (apart["col"] == 1), (apart["col"] == 0) & (apart["row"] == 1)]
    beta = np.linalg.lstsq(x, y)[0]
    for _ in range(3):
        covariates = np.column_stack(
            [link @ (y - x @ beta[: x.shape[1]]) / np.maximum(link.sum(axis=1), 1) for link in links]
        )
        beta = np.linalg.lstsq(np.hstack([x, covariates - covariates.mean(axis=0)]), y)[0]
    fit = ft.papadakis(trial, "y", passes=3)
    assert_allclose(fit.means["mean"], to_means @ beta[:-2])
    assert_allclose([fit.parameters["slope_row"], fit.parameters["slope_col"]], beta[-2:])
    assert any("too small" in warning for warning in fit.warnings)
    assert ft.papadakis(trial, "y").warnings == []


def test_the_spline_is_a_penalised_tensor_product(plots, trial):
    """Built here from scipy's B-splines and the pseudo-inverses of the penalties."""
    fit, seen, segments = (
        ft.spline(trial, "y", segments=(4, 3), inference="residual"),
        trials.observed(plots),
        {"row": 4, "col": 3},
    )
    basis, penalty, flat, line = {}, {}, {}, {}
    for axis, count in segments.items():
        share = ((seen[axis] - seen[axis].min()) / np.ptp(seen[axis])).to_numpy()
        basis[axis] = BSpline.design_matrix(share, np.arange(-3, count + 4) / count, 3).toarray()
        penalty[axis] = np.diff(np.eye(count + 3), 2, axis=0).T @ np.diff(np.eye(count + 3), 2, axis=0)
        ramp = np.arange(count + 3) - (count + 2) / 2
        flat[axis], line[axis] = (np.full((count + 3,) * 2, 1 / (count + 3)), np.outer(ramp, ramp) / (ramp @ ramp))
    curved = {axis: np.eye(len(flat[axis])) - flat[axis] - line[axis] for axis in segments}
    precisions = {
        "f_row": np.kron(penalty["row"], flat["col"]),
        "f_col": np.kron(flat["row"], penalty["col"]),
        "col_h_row": np.kron(penalty["row"], line["col"]),
        "row_h_col": np.kron(line["row"], penalty["col"]),
        "f_row_col": np.kron(penalty["row"], curved["col"]) + np.kron(curved["row"], penalty["col"]),
    }
    tensor = np.einsum("ni,nj->nij", basis["row"], basis["col"]).reshape(len(seen), -1)
    tensor -= tensor.mean(axis=0)
    terms = {name: tensor @ np.linalg.pinv(matrix, 1e-10) @ tensor.T for name, matrix in precisions.items()}
    terms |= {"row": dense.same(seen["row"]), "col": dense.same(seen["col"]), "residual": np.eye(len(seen))}
    x, to_means = dense.fixed_effects(seen.assign(both=seen["row"] * seen["col"]), covariates=("row", "col", "both"))
    gls = dense.Gls(seen["y"].to_numpy(), x, sum(fit.parameters[name] * term for name, term in terms.items()))
    assert fit.log_likelihood == pytest.approx(gls.log_likelihood("reml"))
    assert_allclose(fit.means["mean"], to_means @ gls.beta)
    assert_allclose(fit.means["se"] ** 2, (to_means @ gls.phi @ to_means.T).diagonal())
    del terms["residual"]
    assert fit.effective_dimensions == pytest.approx(
        {name: fit.parameters[name] * np.trace(gls.p @ term) for name, term in terms.items()}
    )


def test_yates_with_random_replicates_is_reml_in_a_balanced_lattice():
    plots = trials.lattice_square(5, 6, seed=1)
    trial = trials.trial_of(plots.assign(block=plots["row"], y=plots["y"] + 5 * plots["rep"]))
    assert ft.yates(trial, "y", reps="random").parameters == pytest.approx(
        ft.reml(trial, "y", reps="random").parameters, rel=1e-4
    )


@pytest.mark.parametrize("method", ["reml", "ar1"])
def test_checks_stay_fixed_among_random_entries(method):
    plots = trials.partially_replicated(seed=7)
    plots["treatment"] = plots["treatment"].mask(np.arange(len(plots)) % 7 == 0, "check")
    fit = getattr(ft, method)(trials.trial_of(plots), "y", treatments="random", checks="check")
    named, entry = fit.parameters, (plots["treatment"] != "check").to_numpy()
    z = dense.dummies(plots["treatment"][entry])
    entries = np.zeros((len(plots), z.shape[1]))
    entries[entry] = z
    covariance = named["treatment"] * entries @ entries.T
    if method == "reml":
        covariance += named["residual"] * np.eye(len(plots)) + sum(
            named[axis] * dense.same(plots[axis]) for axis in ("row", "col")
        )
    else:
        covariance += named["nugget"] * np.eye(len(plots)) + named["residual"] * dense.ar1_field(
            plots, named["rho_row"], named["rho_col"]
        )
    gls = dense.Gls(plots["y"].to_numpy(), np.column_stack([entry, ~entry]).astype(float), covariance)
    assert fit.log_likelihood == pytest.approx(gls.log_likelihood("reml"))
    assert fit.means.loc["check", "mean"] == pytest.approx(gls.beta[1])
    assert_allclose(fit.means["mean"].drop("check"), gls.beta[0] + named["treatment"] * entries.T @ gls.p @ gls.y)


def test_the_unreplicated_trial_can_be_analysed(shared):
    trial = ft.read(shared / "trials" / "unreplicated_with_checks.txt")
    comparison = ft.compare(trial, treatments="random", checks="G000")
    assert comparison.recommended.method == "blend"
    assert 0 < comparison.recommended.heritability < 1
    assert comparison.recommended.means["se"].idxmin() == "G000"


@pytest.mark.parametrize("method", ALL)
def test_a_treatment_with_no_observed_plot_stays_in_the_table(method, plots):
    fit = getattr(ft, method)(trials.trial_of(plots.assign(y=plots["y"].mask(plots["treatment"] == "T005"))), "y")
    assert fit.to_dict()["means"]["T005"]["mean"] is None
    assert fit.means.loc["T005", "note"] == "no observed plot"
    assert fit.means["mean"].count() == 23
    assert fit.letters()["T005"] == ""
    assert fit.pairs("holm")["p"].isna().sum() == 23


@pytest.mark.parametrize("method", ["sar", "papadakis", "ar1", "spline"])
def test_a_single_line_of_plots(method):
    plots = trials.row_column(16, 1, 4, seed=8)
    fit = getattr(ft, method)(trials.trial_of(plots), "y", **({"neighbours": "adjacent"} if method == "sar" else {}))
    along, across = {"papadakis": ("slope_col", "slope_row"), "spline": ("f_row", "f_col")}.get(
        method, ("rho_col", "rho_row")
    )
    named = fit.to_dict()["parameters"]
    assert named[along] is not None
    assert named[across] is None
    assert fit.means["se"].notna().all()


def test_panels_are_independent_sections(plots, trial):
    panels = trials.trial_of(plots.assign(row=(plots["row"] - 1) % 4 + 1))
    assert panels.grid.sizes["panel"] == 3
    assert_allclose(ft.ar1(panels, "y").means["mean"], ft.ar1(trial, "y", within="rep").means["mean"])
    tilted = plots.assign(row=(plots["row"] - 1) % 4 + 1, y=plots["y"] + plots["rep"] * plots["col"])
    assert_allclose(
        ft.spline(trials.trial_of(tilted), "y").pairs()["difference"],
        ft.spline(panels, "y").pairs()["difference"],
        atol=1e-4,
    )


def test_a_negative_correlation_is_found():
    plots = trials.row_column(8, 10, 3, seed=9)
    field = np.linalg.cholesky(dense.ar1_field(plots, -0.6, 0.5)) @ np.random.default_rng(9).normal(size=len(plots))
    named = ft.ar1(trials.trial_of(plots.assign(y=field)), "y").parameters
    assert_allclose([named["rho_row"], named["rho_col"]], [-0.6, 0.5], atol=0.15)


def test_rho_at_its_limit_is_said():
    plots = trials.row_column(seed=1)
    noise = np.random.default_rng(1).normal(size=len(plots))
    fit = ft.ar1(trials.trial_of(plots.assign(y=noise + plots["row"] * plots["col"])), "y")
    assert any("ran to the limit" in warning and "single means" in warning for warning in fit.warnings)
    lines = np.random.default_rng(2).normal(size=(2, 12))
    fit = ft.sar(
        trials.trial_of(plots.assign(y=noise + 30 * lines[0, plots["row"] - 1] + 30 * lines[1, plots["col"]])),
        "y",
        likelihood="reml",
        reps="fixed",
    )
    assert any("edge of its admissible region" in warning for warning in fit.warnings)


def test_reml_with_overwhelming_block_effects_is_the_intrablock_analysis():
    plots = trials.bib()
    trial = trials.trial_of(plots.assign(y=plots["y"] + 1000 * plots["block"].str[1:].astype(int)))
    assert_allclose(
        *(method(trial, "y").pairs()[["difference", "se", "df"]] for method in (ft.reml, ft.intrablock)), rtol=1e-3
    )


def test_ml_with_few_replicates_warns(trial):
    assert any("too small" in warning for warning in ft.sar(trial, "y").warnings)
    assert any("too small" in warning for warning in ft.ml(trial, "y").warnings)
    assert not any("too small" in warning for warning in ft.sar(trial, "y", likelihood="reml").warnings)


def test_a_plot_without_its_covariate_is_left_out_and_named(plots):
    lacking = plots.index == plots["y"].first_valid_index()
    fit = ft.rcbd(trials.trial_of(plots.assign(stand=plots["stand"].mask(lacking))), "y", covariates="stand")
    assert fit.trial.plots.index[lacking][0] in fit.warnings[0]
    assert_allclose(fit.means["mean"], ft.rcbd(trials.trial_of(plots[~lacking]), "y", covariates="stand").means["mean"])


@pytest.mark.parametrize(
    ("change", "method", "options", "message"),
    [
        (lambda p: p.assign(y=5.0), "reml", {}, "constant"),
        (lambda p: p.assign(y=p["treatment"].str[1:].astype(int) + p["rep"] / 3), "reml", {}, "fit every plot exactly"),
        (lambda p: p[p["rep"] == 1], "ar1", {}, "No degrees of freedom"),
        (lambda p: p[p["rep"] == 1], "reml", {"treatments": "random"}, "No degrees of freedom"),
        (lambda p: p.drop(columns=["row", "col"]), "spline", {}, "no coordinates"),
        (lambda p: p.drop(columns=["row", "col"]), "yates", {}, "needs incomplete blocks"),
        (lambda p: p.assign(stand=p["rep"] * 0.1), "reml", {"covariates": "stand"}, "covariate 'stand' says nothing"),
        (lambda p: p.assign(stand=0.1), "reml", {"covariates": "stand"}, "covariate 'stand' says nothing"),
        (None, "reml", {"covariates": "y"}, "both the trait and a covariate"),
        (None, "reml", {"blocks": "block"}, "has no blocks"),
        (None, "reml", {"blocks": "rows"}, "did you mean 'row'"),
        (None, "reml", {"treatments": "random", "checks": "T01"}, "Did you mean"),
        (None, "reml", {"allow_negative": True}, "exactly one"),
        (None, "ml", {"inference": "kenward-roger"}, "defined for REML"),
        (None, "sar", {"rho": (0.5, 0.5)}, "outside the admissible region"),
        (None, "sar", {"wrap": True}, "adjacent"),
        (None, "papadakis", {"passes": 0}, "passes"),
        (None, "spline", {"segments": (500, 500)}, "too large"),
    ],
)
def test_refusals_name_their_cause(plots, change, method, options, message):
    with pytest.raises(ft.TrialError, match=message):
        getattr(ft, method)(trials.trial_of(change(plots) if change else plots), "y", **options)


def test_a_trait_that_is_mostly_one_value_draws_a_warning(plots):
    lodging = plots.assign(y=(plots["y"] - plots["y"].quantile(0.8)).clip(lower=0))
    comparison = ft.compare(trials.trial_of(lodging), "y", methods=("reml", "ar1", "spline"))
    assert any("is 0 on 55 of 69 plots" in warning for warning in comparison.recommended.warnings)


@pytest.mark.parametrize(
    ("inference", "expected"),
    [
        ("kenward-roger", [1.953576, 13.76557, 1.831064, 12.27432, 0.05840048, 13.00247]),
        ("satterthwaite", [1.80187, 13.78091, 1.450273, 12.35935, 0.01138623, 17.62513]),
    ],
)
def test_a_variance_at_zero_and_a_covariate_are_treated_as_in_r(inference, expected):
    """From lme4 1.1-31, lmerTest 3.1-3, pbkrtest 0.5.2 and emmeans 1.8.4 on the same simulated plots."""
    trial = trials.trial_of(trials.row_column(3, 4, 3, seed=0, lost=3))
    fit = ft.reml(trial, "y", covariates="stand", inference=inference)
    mean, pair = fit.means.iloc[0], fit.pairs("tukey").iloc[2]
    assert 0 in fit.parameters.values()
    assert_allclose([fit.log_likelihood, mean["mean"]], [-48.45208, 54.90683], rtol=1e-6)
    assert_allclose([mean["se"], mean["df"], pair["se"], pair["df"], pair["p"], fit.test["f"]], expected, rtol=2e-4)


def test_complete_blocks_named_as_blocks_are_not_ignored(plots, trial):
    named = trials.trial_of(plots.rename(columns={"rep": "block"}))
    for method in (ft.rcbd, ft.ar1, ft.papadakis):
        assert_allclose(method(named, "y").means[["mean", "se"]], method(trial, "y").means[["mean", "se"]])
    assert ft.intrablock(named, "y").efficiency == pytest.approx(1)
    assert list(ft.compare(named, "y").table["aic"].dropna().index) == ["rcbd", "sar_reml", "ar1"]


def test_a_correlation_that_the_layout_cannot_show_does_not_blow_up_the_errors(shared):
    """The checks stand in every third column, so no error contrast has two plots side by side."""
    trial = ft.read(shared / "trials" / "unreplicated_with_checks.txt")
    fit = ft.sar(trial, neighbours="adjacent", within="field", likelihood="reml")
    assert fit.inference == "residual"
    assert "says almost nothing" in fit.warnings[0]
    assert fit.efficiency == pytest.approx(1, abs=0.1)
