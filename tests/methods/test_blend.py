"""The blend against a dense average over the same draws, its symmetries, and its level under stress."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct
from scipy.special import logsumexp, softmax

import fieldtrial as ft
from fieldtrial.engine.blending import averaging, mixture, weighing
from fieldtrial.engine.blending.prior import BlockPrior, FieldPrior, mirrored_points
from fieldtrial.engine.solving.matrix_free import MatrixFree
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.methods import blend as method
from fieldtrial.results.result import parameters_of
from tests import dense, trials


@pytest.fixture
def spied(monkeypatch):
    """The arguments and the result of each mixture that is made."""
    calls = []

    def mix(*arguments):
        found, odds = averaging.mix(*arguments)
        calls.append((*arguments, found))
        return found, odds

    monkeypatch.setattr(method, "mix", mix)
    return calls


def dense_draws(plots, draws, shape):
    """For each draw, generalised least squares on the covariance written out in full."""
    basis = np.kron(*(dct(np.eye(size), norm="ortho", axis=0).T for size in shape))
    basis = basis[(plots["row"] - 1) * shape[1] + plots["col"] - 1]
    x, to_means = dense.fixed_effects(plots, covariates=["stand"])
    y, df = plots["y"].to_numpy(), len(plots) - x.shape[1]
    for spectrum, (of_rows, of_cols) in zip(draws.spectra, draws.ratios, strict=True):
        v = basis * spectrum @ basis.T + of_rows * dense.same(plots["row"])
        v += of_cols * dense.same(plots["rep"], plots["col"])
        yield dense.Gls(y, x, v * (y @ dense.Gls(y, x, v).p @ y) / df), to_means


def test_it_is_the_weighted_average_of_generalised_least_squares(spied):
    plots = trials.row_column(3, 4, 3, seed=3, lost=3)
    fit = ft.blend(trials.trial_of(plots), "y", covariates="stand")
    found = spied[0][-1]
    assert 0 < found.weights[np.ptp(found.draws.spectra, axis=1) == 0].sum() < 1  # the draws with no field
    each = list(dense_draws(trials.observed(plots), found.draws, (9, 4)))
    betas, to_means = np.array([gls.beta for gls, _ in each]), each[0][1]
    beta = found.weights @ betas
    covariance = sum(
        w * (gls.phi + np.outer(gls.beta - beta, gls.beta - beta))
        for w, (gls, _) in zip(found.weights, each, strict=True)
    )
    assert_allclose(fit.means["mean"], to_means @ beta)
    assert_allclose(fit.covariance, to_means @ covariance @ to_means.T, atol=1e-9)
    assert_allclose(
        fit.parameter_table.loc["slope of stand", ["estimate", "se"]].astype(float),
        [beta[-1], covariance[-1, -1] ** 0.5],
    )
    assert fit.test["df2"] == 33 - 15
    assert_allclose(fit.weights, np.diag(np.linalg.inv(fit.covariance)))


def test_the_first_round_and_the_odds_are_weighted_by_the_dense_likelihood(spied, monkeypatch):
    monkeypatch.setattr(weighing, "_MOST_ROUNDS", 1)
    plots = trials.row_column(3, 4, 3, seed=3, lost=3)
    fit = ft.blend(trials.trial_of(plots), "y", covariates="stand")
    problem, field, groupings, _ = spied[0]
    blocks = BlockPrior(problem, field, groupings)
    fields = FieldPrior(problem, field, blocks)

    def log_likelihoods(prior):
        each = dense_draws(trials.observed(plots), prior.at(mirrored_points(256, prior.mirror, 0)), (9, 4))
        return [gls.log_likelihood("reml") for gls, _ in each]

    with_a_field, without = log_likelihoods(fields), log_likelihoods(blocks)
    weighed, _ = weighing.weigh(fields, weighing.screen_for(problem, field))
    assert_allclose(weighed.weights, softmax(with_a_field), atol=1e-8)
    assert parameters_of(fit).spatial_odds == pytest.approx(np.exp(logsumexp(with_a_field) - logsumexp(without)))


@pytest.mark.parametrize("treatments", ["fixed", "random"])
@pytest.mark.parametrize(
    "plots", [trials.row_column(6, 12, 2, lost=5), trials.partially_replicated(12, 12, 30, lost=3)]
)
def test_each_screen_follows_the_engines_deviance(spied, plots, treatments):
    blocks = None if "rep" in plots else ()  # the rows and columns of that trial would take nearly all its 27 df
    ft.blend(trials.trial_of(plots), "y", treatments=treatments, covariates="stand", blocks=blocks)
    problem, field, groupings, _ = spied[0]
    alone = BlockPrior(problem, field, groupings)
    draws, plain = alone.at(mirrored_points(16, alone.mirror, 0)), Problem(replace(problem.model, structure=None))
    exact = np.array([mixture.deviance_of(problem, problem.equations(theta)) for theta in draws.thetas])
    assert np.ptp(weighing.BlockScreen(plain)(draws) - exact) < 1e-5
    assert_allclose([mixture.deviance_of(plain, plain.equations(ratios)) for ratios in draws.ratios], exact)
    prior = FieldPrior(problem, field, alone)
    draws = prior.at(mirrored_points(64, prior.mirror, 0))
    equations = [problem.equations(theta) for theta in draws.thetas]
    exact = np.array([each.log_det + problem.df * np.log(each.sum_of_squares) for each in equations])
    assert np.ptp(weighing.screen_for(problem, field)(draws) - exact) < 1e-6
    near = MatrixFree(problem, "reml", lambda thetas: thetas)
    assert np.std([near.at(theta).deviance for theta in draws.thetas] - exact) < 0.35 * exact.std()


@pytest.mark.parametrize("treatments", ["fixed", "random"])
def test_the_peak_stands_for_all_the_draws_of_a_large_trial(monkeypatch, spied, treatments):
    trial = trials.trial_of(trials.row_column(8, 16, 2, lost=5))
    peak = ft.blend(trial, "y", treatments=treatments, covariates="stand")
    monkeypatch.setattr(weighing, "_CHEAP", np.inf)
    monkeypatch.setattr(weighing, "_ENOUGH", 100)
    drawn = ft.blend(trial, "y", treatments=treatments, covariates="stand")
    assert [np.count_nonzero(call[-1].weights) > 2 for call in spied] == [False, True]
    assert (peak.means["mean"] - drawn.means["mean"]).std() < 0.1 * drawn.average_sed
    assert peak.average_sed == pytest.approx(drawn.average_sed, rel=0.06)
    lines = ["rho_row", "rho_col", "slope of stand"]
    assert_allclose(*(fit.parameter_table.loc[lines, "se"] for fit in (peak, drawn)), rtol=0.5)


@pytest.mark.parametrize("options", [{}, {"treatments": "random", "checks": "T000"}])
def test_the_peaks_neighbours_are_those_of_the_full_equations(spied, monkeypatch, options):
    monkeypatch.setattr(averaging, "_LEAST_SHARE", 0.5)  # the scatter between two peaks would hide that about each
    ft.blend(trials.trial_of(trials.row_column(8, 16, 2, lost=5)), "y", **options, covariates="stand")
    problem, _, _, found = spied[0]
    exact = [mixture.solution_of(problem, problem.equations(theta)) for theta in found.draws.thetas]
    for read in (lambda each: each.means, lambda each: each.coefficients[: problem.p], lambda e: np.log(e.variance)):
        ours, theirs = (found.scatter([read(each) for each in fits]) for fits in (found.solved, exact))
        assert np.abs(ours - theirs).max() < 0.01 * np.abs(theirs).max()


@pytest.mark.parametrize("treatments", ["fixed", "random"])
@pytest.mark.parametrize("shape", [(3, 5, 3), (1, 9, 3), (9, 1, 2), (8, 16, 2)])
def test_exchanging_rows_and_columns_changes_nothing(shape, treatments):
    plots = trials.row_column(*shape, lost=2)
    plots["y"] += 9 * np.cos(plots["col"] * plots["rep"])  # far enough from the prior to need further rounds
    turned = plots.rename(columns={"row": "col", "col": "row"}).sample(frac=1, random_state=1)
    one, other = (ft.blend(trials.trial_of(each), "y", treatments=treatments) for each in (plots, turned))
    is_large = len(plots) > 200  # its peak is found only to a tolerance
    assert_allclose(one.means[["mean", "se"]], other.means[["mean", "se"]], rtol=1e-5 if is_large else 1e-7)
    assert_allclose(
        *([fit.parameters[f"{a}_effects"], fit.parameters[f"rho_{a}"]] for fit, a in ((one, "row"), (other, "col"))),
        rtol=1e-3 if is_large else 1e-6,
        atol=1e-9,
    )


def test_the_points_are_normal_and_pinned():
    points = mirrored_points(256, (1, 0, 2), 0)
    assert_allclose([points.mean(axis=0), points.std(axis=0)], [[0] * 3, [1] * 3], atol=0.01)
    assert np.abs(np.corrcoef(points[:128].T) - np.eye(3)).max() < 0.05
    assert points[:3, 0].round(4).tolist() == [1.0952, -0.1276, -1.9214]


def test_the_parameters_say_what_kind_of_field_it_is():
    layout = ft.design("lattice square", 7, reps=4, across=2, seed=1)
    along_rows = ft.blend(ft.simulate(layout, seed=1, rho_row=0.9, rho_col=0, nugget_sd=0.5)).parameters
    assert along_rows["rho_row"] > 0.6
    assert abs(along_rows["rho_col"]) < 0.2
    even = ft.blend(ft.simulate(layout, seed=1, field_sd=0, nugget_sd=2))
    variances = {name: value for name, value in even.parameters.items() if not name.startswith("rho")}
    assert variances["residual"] > sum(variances.values()) / 2
    assert sum(variances.values()) == pytest.approx(4, rel=0.3)
    assert even.parameters["rho_row"] < 0.15


def test_a_wild_plot_is_flagged_and_the_parts_add_up():
    plots = trials.row_column(lost=2, seed=2)
    plots.loc[20, "y"] += 20
    fit = ft.blend(trials.trial_of(plots), "y", treatments="random", checks="T000")
    parts = fit.diagnostics.plots
    assert list(fit.diagnostics.outliers.index) == [parts.index[20]]
    assert_allclose(parts["treatment"].map(fit.means["mean"]) + parts["trend"] + parts["residual"], parts["observed"])


def test_heritability_is_the_share_of_the_true_differences_that_is_predicted():
    claimed, missed = [], []
    for seed in range(16):
        plots, truth = trials.row_column(5, 8, 3, seed=seed), 3 * np.random.default_rng(99 + seed).normal(size=40)
        plots["y"] = (
            trials.with_yields(plots.assign(treatment=1), seed)["y"] + dense.dummies(plots["treatment"]) @ truth
        )
        fit = ft.blend(trials.trial_of(plots), "y", treatments="random")
        claimed.append(fit.heritability)
        missed.append((fit.means["mean"] - truth).var() / 9)
    assert np.mean(claimed) == pytest.approx(1 - np.mean(missed), abs=0.05)


def effects(rng, *columns):
    z = dense.dummies(*columns)
    return z @ rng.normal(size=z.shape[1])


def in_blocks(plots):
    return plots.assign(block=plots["row"].astype(str) + "-" + ((plots["col"] - 1) // 4).astype(str))


STRESSES = {
    "huge blocks": lambda p, rng: in_blocks(p).assign(y=p["y"] + 5 * effects(rng, in_blocks(p)["block"])),
    "vast blocks": lambda p, rng: in_blocks(p).assign(y=p["y"] + 200 * effects(rng, in_blocks(p)["block"])),
    "a steep slope": lambda p, rng: p.assign(y=p["y"] + 6 * p["col"] + 2 * p["row"]),
    "lost plots": lambda p, rng: p.assign(y=(p["y"] + np.sin(p["col"] / 2)).mask(rng.random(len(p)) < 0.2)),
    "a ragged outline": lambda p, rng: p.assign(col=p["col"] + p["row"] // 3, y=p["y"] + np.sin(p["row"] / 2)),
    "several panels": lambda p, rng: p.assign(
        panel=(p["col"] > 3).astype(str), col=(p["col"] - 1) % 3 + 1 + 3 * (p["col"] > 6), y=p["y"] + 8 * (p["col"] > 3)
    ),
    "a single line": lambda p, rng: p.assign(row=1, col=p.index + 1, y=p["y"] + np.cumsum(rng.normal(size=len(p))) / 2),
}


@pytest.mark.parametrize("stress", STRESSES)
@pytest.mark.slow
def test_identical_treatments_are_called_different_one_time_in_twenty(stress):
    rates, errors = [], []
    for seed in range(24):
        rng, plots = np.random.default_rng(seed), trials.row_column(2, 8, 3, seed=seed).drop(columns="stand")
        trial = ft.Trial.from_frame(STRESSES[stress](plots.assign(y=rng.normal(size=len(plots))), rng))
        fit = ft.blend(trial)
        rates.append((fit.pairs()["p"].dropna() < 0.05).mean())
        errors.append([fit.means["mean"].var(), ft.reml(trial, inference="residual").means["mean"].var()])
    assert 0.025 < np.mean(rates) < 0.075
    assert np.divide(*np.mean(errors, axis=0)) < 1.1


@pytest.mark.parametrize("size", [1, 30, 1000])
def test_predictions_of_a_large_trial_keep_their_errors_however_heritable_the_trait(size):
    rng, plots = np.random.default_rng(0), trials.row_column(16, 10, 2)
    trial = trials.trial_of(plots.assign(y=size * effects(rng, plots["treatment"]) + rng.normal(size=320)))
    blend, reml = (fit(trial, "y", treatments="random") for fit in (ft.blend, ft.reml))
    assert blend.average_sed == pytest.approx(reml.average_sed, rel=0.1)


def test_a_large_field_with_no_noise_gives_equal_means():
    plots = trials.row_column(16, 10, 2)
    y = plots["row"] + 2.0 * plots["col"] + 1e-6 * np.random.default_rng(0).normal(size=320)
    assert ft.blend(trials.trial_of(plots.assign(y=y)), "y").means["mean"].std() < 0.01
