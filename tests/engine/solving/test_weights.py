"""Separate variances and counts, against the same models written out on n x n matrices."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import fieldtrial as ft
from tests import dense, trials


@pytest.fixture(scope="module")
def plots():
    """Twelve treatments of three kinds, the last kind noisy, in rows and columns, with a covariate and lost plots."""
    found, rng = trials.row_column(3, 4, 5, seed=2, lost=3), np.random.default_rng(2)
    found["kind"] = ["abc"[int(name[1:]) % 3] for name in found["treatment"]]
    found["y"] += rng.normal(0, found["kind"].map({"a": 3, "b": 5, "c": 9}))
    link = (found["y"] - 50) / 10
    found["seeds"] = rng.integers(10, 40, len(found))
    for name, values in (
        ("larvae", rng.poisson(4 * np.exp(link.fillna(0)))),
        ("dead", rng.binomial(found["seeds"], special.expit(link.fillna(0)))),
    ):
        found[name] = np.where(link.isna(), np.nan, values)
    return found


def parts_of(plots, by):
    """The slope of V for each parameter."""
    blocks = {axis: dense.same(plots["rep"], plots[axis]) for axis in ("row", "col")}
    if by is None:
        return blocks | {"plot": np.eye(len(plots))}
    return blocks | {f"residual {name}": np.diag(plots[by] == name).astype(float) for name in sorted(set(plots[by]))}


def covariance(parts, parameters):
    return sum(parameters[name] * part for name, part in parts.items())


def df_of(contrast, phi, slopes, w):
    gradient = np.array([contrast @ slope @ contrast for slope in slopes])
    return 2 * (contrast @ phi @ contrast) ** 2 / (gradient @ w @ gradient)


def check_kenward_roger(fit, gls, to_means, parts):
    adjusted, slopes, w = gls.kenward_roger(list(parts.values()))
    assert fit.means["mean"].to_numpy() == pytest.approx(to_means @ gls.beta, abs=1e-5)
    assert fit.covariance.to_numpy() == pytest.approx(to_means @ adjusted @ to_means.T, rel=1e-4, abs=1e-7)
    for line, other in enumerate((1, 2, 3)):
        assert fit.pairs()["df"][line] == pytest.approx(df_of(to_means[0] - to_means[other], gls.phi, slopes, w), 1e-4)


def test_variances_are_at_the_maximum_of_the_likelihood(plots):
    fit, seen = ft.reml(trials.trial_of(plots), "y", variances="kind", covariates="stand"), trials.observed(plots)
    (x, to_means), parts = dense.fixed_effects(seen, covariates=["stand"]), parts_of(seen, "kind")

    def gls(values):
        return dense.Gls(seen["y"].to_numpy(), x, covariance(parts, dict(zip(parts, values, strict=True))))

    best = optimize.minimize(lambda sds: -gls(sds**2).log_likelihood("reml"), np.full(5, 2.0))
    assert list(fit.parameters) == list(parts)
    assert list(fit.parameters.values()) == pytest.approx(best.x**2, rel=2e-3, abs=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    check_kenward_roger(fit, gls(fit.parameters.values()), to_means, parts)


def test_many_variances_have_no_slope_but_at_their_bound(plots):
    seen = trials.observed(plots)
    fit, parts = ft.reml(trials.trial_of(plots), "y", variances="treatment"), parts_of(seen, "treatment")
    (x, to_means), y = dense.fixed_effects(seen), seen["y"].to_numpy()
    scores = dense.slopes_of(lambda at: dense.Gls(y, x, covariance(parts, at)).log_likelihood("reml"), fit.parameters)
    is_inside = fit.parameter_table["se"].notna().to_numpy()
    assert is_inside.sum() > 8
    assert np.array(scores)[is_inside] == pytest.approx(0, abs=1e-5)
    assert (np.array(scores)[~is_inside] < 0).all()
    check_kenward_roger(fit, dense.Gls(y, x, covariance(parts, fit.parameters)), to_means, parts)


def test_predictions_with_separate_variances(plots):
    fit = ft.reml(trials.trial_of(plots), "y", variances="kind", treatments="random")
    seen = trials.observed(plots)
    (x, to_mean), z = dense.fixed_effects(seen, treatments=False), dense.dummies(seen["treatment"])
    parts, y = parts_of(seen, "kind") | {"treatment": z @ z.T}, seen["y"].to_numpy()
    scores = dense.slopes_of(lambda at: dense.Gls(y, x, covariance(parts, at)).log_likelihood("reml"), fit.parameters)
    assert np.array(scores) * list(fit.parameters.values()) == pytest.approx(0, abs=1e-4)
    gls, genetic = dense.Gls(y, x, covariance(parts, fit.parameters)), fit.parameters["treatment"]
    assert fit.means["mean"].to_numpy() == pytest.approx(to_mean @ gls.beta + genetic * z.T @ gls.p @ y)
    errors = genetic * np.eye(12) - genetic**2 * z.T @ gls.p @ z
    assert fit.pairs()["se"][0] ** 2 == pytest.approx(errors[0, 0] + errors[1, 1] - 2 * errors[0, 1])


def test_without_blocks_pairs_are_welch_s_and_the_test_is_box_s(plots):
    seen = trials.observed(plots)[["treatment", "y"]]
    fit, groups = ft.reml(ft.Trial.from_frame(seen), variances="treatment"), seen.groupby("treatment")["y"]
    for a, b, p in fit.pairs()[["a", "b", "p"]].to_numpy()[:11]:
        assert p == pytest.approx(stats.ttest_ind(groups.get_group(a), groups.get_group(b), equal_var=False)[1], 1e-4)
    variances, centring = (groups.var() / groups.size()).to_numpy(), np.eye(12) - 1 / 12
    spread = centring * variances
    assert fit.test_basis == "box"
    assert [fit.test[name] for name in ("f", "df1", "df2")] == pytest.approx(
        [
            11 * groups.mean().var() / spread.trace(),
            spread.trace() ** 2 / (spread @ spread).trace(),
            variances.sum() ** 2 / np.sum(variances**2 / (groups.size() - 1)),
        ],
        1e-4,
    )


@pytest.mark.parametrize(("trait", "options"), [("larvae", {"family": "poisson"}), ("dead", {"total": "seeds"})])
def test_counts_are_a_fixed_point_of_pseudo_likelihood(plots, trait, options):
    fit, seen = ft.reml(trials.trial_of(plots), trait, covariates="stand", **options), trials.observed(plots)
    (x, to_means), parts = dense.fixed_effects(seen, covariates=["stand"]), parts_of(seen, None)
    counts, totals, eta = (
        seen[trait].to_numpy(),
        seen["seeds"].to_numpy(),
        np.zeros(len(seen)) + (trait == "larvae") * 2,
    )
    for _ in range(60):
        mean = np.exp(eta) if trait == "larvae" else totals * special.expit(eta)
        weight = mean if trait == "larvae" else mean * (1 - mean / totals)
        z = eta + (counts - mean) / weight
        gls = dense.Gls(z, x, covariance(parts, fit.parameters) + np.diag(1 / weight))
        eta = z - gls.p @ z / weight
    scores = [(z @ gls.p @ part @ gls.p @ z - np.trace(gls.p @ part)) / 2 for part in parts.values()]
    assert fit.parameters["plot"] > 0.05
    for score, value in zip(scores, fit.parameters.values(), strict=True):
        assert score == pytest.approx(0, abs=2e-3) if value else score < 0
    check_kenward_roger(fit, gls, to_means, parts)


def test_very_high_counts_give_the_analysis_of_their_logarithms(plots):
    trial = trials.trial_of(plots.assign(y=np.exp(15 + plots["y"] / 20).round()))
    counted, logged = ft.reml(trial, "y", family="poisson"), ft.reml(trial, "y", scale="log")
    for name in ("mean", "se", "df"):
        assert counted.means[name].to_numpy() == pytest.approx(logged.means[name], rel=1e-4)
