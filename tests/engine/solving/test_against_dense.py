"""Each kind of model against the textbook formulae: its likelihood, optimum, means, errors and residuals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldtrial as ft
from fieldtrial.engine import linalg
from fieldtrial.engine.structures import sar
from tests import dense, trials

LAYOUTS = {
    "whole": lambda: trials.row_column(seed=1),
    "lost": lambda: trials.row_column(seed=2, lost=5),
    "notched": lambda: trials.row_column(5, 6, seed=3).query("row > 2 or col > 2").query("row != 10"),
    "prep": lambda: trials.partially_replicated(10, 12, 36, seed=4, lost=3),
}
ADJACENT = {"neighbours": "adjacent", "within": "field", "reps": "fixed"}
MODELS = {
    "reml": ("reml", {}),
    "ml": ("ml", {}),
    "reml-covariate-random-reps": ("reml", {"covariates": "stand", "reps": "random"}),
    "reml-blup": ("reml", {"treatments": "random"}),
    "ml-blup": ("ml", {"treatments": "random"}),
    "sar-line": ("sar", {"likelihood": "reml"}),
    "sar-ml": ("sar", ADJACENT),
    "sar-torus-rows": ("sar", {"neighbours": "adjacent", "wrap": True, "likelihood": "reml", "blocks": "row"}),
    "sar-ml-blup-cols": ("sar", {**ADJACENT, "treatments": "random", "blocks": "col"}),
    "ar1": ("ar1", {}),
    "ar1-within-reps": ("ar1", {"within": "rep", "nugget": False}),
    "ar1-rows-cols-covariate": ("ar1", {"blocks": ("row", "col"), "covariates": "stand", "nugget": False}),
    "ar1-blup": ("ar1", {"treatments": "random"}),
}


class Case:
    """A fit, and the same model written out in full."""

    def __init__(self, layout, model, inference="residual"):
        method, options = MODELS[model]
        plots = LAYOUTS[layout]()
        if "rep" not in plots and options.get("reps") == "random":
            options = options | {"reps": "fixed"}
        self.fit = getattr(ft, method)(trials.trial_of(plots), "y", inference=inference, **options)
        self.plots = trials.observed(plots).assign(rep=lambda frame: frame.get("rep", 1))
        self.options, self.method = self.fit.options, method
        self.criterion = self.options.get("likelihood", "ml" if method == "ml" else "reml")
        self.random = self.options["treatments"] == "random"
        self.x, self.to_means = dense.fixed_effects(
            self.plots,
            reps=self.options["reps"] == "fixed",
            covariates=self.options["covariates"],
            treatments=not self.random,
        )
        self.means = self.fit.means.dropna(subset="mean")

    def covariance(self, named):
        plots, by = self.plots, "rep" if self.options.get("within") == "rep" else None
        field = np.eye(len(plots))
        if self.method == "ar1":
            field = dense.ar1_field(plots, named["rho_row"], named["rho_col"]) * (dense.same(plots[by]) if by else 1)
        if self.method == "sar":
            kind = "torus" if self.options["wrap"] else self.options["neighbours"]
            field = dense.sar_field(plots, named["rho_row"], named["rho_col"], kind=kind, by=by)
        terms = {
            "residual": field,
            "nugget": np.eye(len(plots)),
            "treatment": dense.same(plots["treatment"]),
            **{role: dense.same(plots["rep"], plots[role]) for role in ("rep", "row", "col")},
        }
        return sum(named[name] * term for name, term in terms.items() if name in named)

    def gls(self, named=None):
        return dense.Gls(self.plots["y"].to_numpy(), self.x, self.covariance(named or self.fit.parameters))


@pytest.fixture(scope="module", params=[(layout, model) for layout in LAYOUTS for model in MODELS], ids="-".join)
def case(request):
    return Case(*request.param)


def test_log_likelihood(case):
    assert case.fit.converged
    assert case.fit.log_likelihood == pytest.approx(case.gls().log_likelihood(case.criterion), abs=1e-6)


def test_no_nearby_parameters_are_more_likely(case):
    named, notes = case.fit.parameters, case.fit.parameter_table["note"]
    for name, value in named.items():
        moves = [1e-3] if value == 0 else [-1e-3 * value] if notes[name] else [1e-3 * value, -1e-3 * value]
        for move in moves:
            assert (
                case.gls(named | {name: value + move}).log_likelihood(case.criterion) < case.fit.log_likelihood + 1e-7
            ), name


def test_means_and_their_covariance(case):
    gls = case.gls()
    means, covariance = case.to_means @ gls.beta, case.to_means @ gls.phi @ case.to_means.T
    if case.random:
        variance = case.fit.parameters["treatment"]
        shared = variance * dense.dummies(case.plots["treatment"])
        means = means + shared.T @ gls.p @ gls.y
        left = case.to_means - shared.T @ gls.precision @ case.x
        covariance = variance * np.eye(len(means)) - shared.T @ gls.precision @ shared + left @ gls.phi @ left.T
    names = case.means.index
    assert_allclose(case.means["mean"], means, rtol=1e-7)
    assert_allclose(case.fit.covariance.loc[names, names], covariance, rtol=1e-5, atol=1e-6)
    assert_allclose(case.means["se"] ** 2, covariance.diagonal(), rtol=1e-5)
    differences = (covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance)[
        np.triu_indices(len(means), 1)
    ]
    assert_allclose(
        [case.fit.average_sed, *case.fit.sed_range],
        np.sqrt([differences.mean(), differences.min(), differences.max()]),
        rtol=1e-5,
    )
    if case.random:
        assert case.fit.heritability == pytest.approx(1 - differences.mean() / (2 * variance), rel=1e-5)
    else:
        assert_allclose(case.fit.weights[names], np.linalg.inv(covariance).diagonal(), rtol=1e-5)
        contrasts = np.diff(np.eye(len(means)), axis=0)
        wald = means @ contrasts.T @ np.linalg.solve(contrasts @ covariance @ contrasts.T, contrasts @ means)
        assert case.fit.test["f"] == pytest.approx(wald / len(contrasts), rel=1e-5)


def test_standardised_residuals(case):
    gls = case.gls()
    testable = gls.p.diagonal() > 1e-9
    found = case.fit.diagnostics.plots.dropna(subset="observed")["standardised"].to_numpy()
    assert_allclose(found[testable], (gls.p @ gls.y)[testable] / np.sqrt(gls.p.diagonal()[testable]), atol=1e-5)
    assert np.isnan(found[~testable]).all()


@pytest.mark.parametrize("layout", ["lost", "prep"])
@pytest.mark.parametrize("model", ["reml", "sar-torus-rows", "ar1", "ar1-rows-cols-covariate"])
def test_kenward_roger_errors_and_df(layout, model):
    case = Case(layout, model, "kenward-roger")
    gls, to_means = case.gls(), case.to_means
    adjusted, slopes, weights = gls.kenward_roger(dense.slopes_of(case.covariance, case.fit.parameters))
    assert_allclose(case.means["se"] ** 2, (to_means @ adjusted @ to_means.T).diagonal(), rtol=1e-4)
    contrast = to_means[0] - to_means[1]
    gradient = np.array([contrast @ slope @ contrast for slope in slopes])
    pair = case.fit.pairs().dropna().iloc[0]
    assert pair["df"] == pytest.approx(
        2 * (contrast @ gls.phi @ contrast) ** 2 / (gradient @ weights @ gradient), rel=1e-4
    )


@pytest.mark.parametrize("model", ["ml", "sar-ml", "ar1-within-reps", "reml-blup"])
def test_parameter_errors_and_satterthwaite_df_come_from_the_observed_information(model):
    case = Case("lost", model, "satterthwaite")
    named = case.fit.parameters

    def score(at):
        return np.array(dense.slopes_of(lambda near: case.gls(near).log_likelihood(case.criterion), at))

    moved = [
        (score(named | {name: 1.001 * value}) - score(named | {name: 0.999 * value})) / (0.002 * value)
        for name, value in named.items()
    ]
    weights = np.linalg.inv(-np.array(moved))
    assert_allclose(case.fit.parameter_table["se"], np.sqrt(weights.diagonal()), rtol=2e-3)

    def variance(at):
        gls = case.gls(at)
        if not case.random:
            return case.to_means[0] @ gls.phi @ case.to_means[0]
        shared = at["treatment"] * dense.dummies(case.plots["treatment"])[:, 0]
        left = case.to_means[0] - shared @ gls.precision @ case.x
        return at["treatment"] - shared @ gls.precision @ shared + left @ gls.phi @ left

    gradient = np.array(dense.slopes_of(variance, named))
    assert case.means["df"].iloc[0] == pytest.approx(
        2 * variance(named) ** 2 / (gradient @ weights @ gradient), rel=5e-3
    )


@pytest.mark.parametrize("method", ["reml", "ml", "yates", "intrablock", "spline", "ar1"])
@pytest.mark.parametrize("treatments", ["fixed", "random"])
def test_the_storage_of_large_trials_gives_the_same_numbers(method, treatments, monkeypatch):
    trial = trials.trial_of(trials.row_column(10, 12, seed=5, lost=6))
    options = {"treatments": treatments} | ({"blocks": ("row", "col")} if method == "ar1" else {})
    found = []
    for threshold in (0, 10**9):
        monkeypatch.setattr(linalg, "_SPARSE_FROM", threshold)
        monkeypatch.setattr(linalg, "_IN_PLACE_FROM", threshold)
        found.append(getattr(ft, method)(trial, "y", **options))
    assert_allclose(*(fit.means[["mean", "se", "df"]] for fit in found), rtol=1e-5)
    assert_allclose(*(fit.diagnostics.plots["standardised"] for fit in found), atol=1e-5)


@pytest.mark.parametrize("model", [name for name in MODELS if name.startswith("sar")])
def test_sar_by_its_six_cross_products_gives_the_same_numbers(model, monkeypatch):
    found = []
    for threshold in (0, 10**9):
        monkeypatch.setattr(sar, "_PRODUCTS_FROM", threshold)
        found.append(Case("notched", model).fit)
    assert found[0].parameters == pytest.approx(found[1].parameters)
    assert_allclose(*(fit.means[["mean", "se"]] for fit in found))
