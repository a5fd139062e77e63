"""What the five papers print or prove."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldtrial as ft
from tests import dense, trials


@pytest.fixture(scope="module")
def twins():
    return ft.example("twin_pairs")


@pytest.fixture(scope="module")
def unequal():
    return ft.example("unequal_blocks")


@pytest.fixture(scope="module")
def cotton(shared):
    return ft.read(shared / "trials" / "cotton_lattice_square.txt")


class TestHinkelmannAndKempthorne:
    def test_both_orders_of_the_analysis_of_variance(self, twins):
        first, second = ft.anova(twins), ft.anova(twins, last="blocks")
        assert list(first["df"]) == [4, 3, 2, 9]
        assert_allclose(first["ss"], [261.4, 256.8125, 18.1875, 536.4])
        assert first.loc["treatments", "p"] == pytest.approx(0.0975, abs=5e-5)
        assert_allclose(second.loc[["treatments", "blocks"], "ss"], [439.0667, 79.1458], atol=1e-4)
        assert np.isnan(first.loc["blocks", "f"])

    @pytest.mark.parametrize(
        ("method", "estimates", "errors"),
        [
            ("intrablock", [-8.88, -15.25, -6.50], [2.61, 3.02, 4.26]),
            ("yates", [-7.75, -14.64, -9.57], [2.47, 2.76, 3.62]),
            ("ml", [-8.21, -14.88, -8.47], [1.71, 1.93, 2.61]),
            ("reml", [-7.59, -14.57, -9.88], [2.60, 2.88, 3.75]),
        ],
    )
    def test_contrasts_of_table_1_14(self, twins, method, estimates, errors):
        contrasts = {"C1": {"1": 1, "2": -0.5, "3": -0.5}, "C2": {"1": 1, "4": -1}, "C3": {"2": 1, "3": -1}}
        found = getattr(ft, method)(twins, inference="residual").contrasts(contrasts)
        assert_allclose(found["estimate"], estimates, atol=0.015)  # the book rounds Yates' weights
        assert_allclose(found["se"], errors, atol=0.007)

    def test_interblock_means_solve_their_equation_1_48(self):
        plots = trials.bib().drop([0, 7, 8])
        trial = trials.trial_of(plots)
        blocks = dense.dummies(plots["block"])
        incidence, sizes = dense.dummies(plots["treatment"]).T @ blocks, blocks.sum(axis=0)
        named = ft.yates(trial, "y").parameters
        weighted = incidence / (sizes * (1 + sizes * named["block"] / named["residual"]))
        expected = np.linalg.solve(weighted @ incidence.T, weighted @ (blocks.T @ plots["y"]))
        assert_allclose(ft.interblock(trial, "y").means["mean"], expected)

    def test_complete_blocks_hold_no_interblock_information(self):
        plots = trials.blocks_of(["ABCD"] * 4)
        trial = ft.Trial(
            trials.trial_of(plots).plots[["treatment"]].assign(block=plots["block"].to_numpy()),
            trials.trial_of(plots).values,
        )
        with pytest.raises(ft.TrialError, match="No difference between treatments can be estimated"):
            ft.interblock(trial, "y")

    @pytest.mark.parametrize("method", ["yates", "reml", "ml"])
    def test_random_blocks_compare_disconnected_groups_with_the_error_of_blocks(self, method):
        plots = trials.blocks_of(["AB", "BC", "AC", "AB", "XY", "YZ", "XZ", "XY"])
        fit = getattr(ft, method)(trials.trial_of(plots), "y", inference="residual")
        assert {"between_blocks", "too_many_df"} <= {notice.code for notice in fit.notices}
        variance = fit.parameters["block"] * dense.same(plots["block"]) + fit.parameters["residual"] * np.eye(16)
        gls, across = dense.Gls(plots["y"].to_numpy(), dense.dummies(plots["treatment"]), variance), [1, 0, 0, -1, 0, 0]
        found = fit.contrasts({"across": {"A": 1, "X": -1}}).iloc[0]
        assert_allclose([found["estimate"], found["se"] ** 2], [across @ gls.beta, across @ gls.phi @ across])

    def test_fixed_blocks_give_no_number_across_disconnected_groups(self):
        plots = trials.blocks_of(["AB", "BC", "AC", "AB", "XY", "YZ", "XZ", "XY"])
        fit = ft.intrablock(trials.trial_of(plots), "y")
        assert any("group 1 ('A', 'B' and 'C'); group 2 ('X', 'Y' and 'Z')" in warning for warning in fit.warnings)
        pairs = fit.pairs("tukey")
        across = pairs["a"].isin(list("ABC")) != pairs["b"].isin(list("ABC"))
        assert pairs.loc[across, ["difference", "se", "df", "p"]].isna().all(axis=None)
        assert pairs.loc[~across].notna().all(axis=None)
        assert list(fit.contrasts({"in": {"A": 1, "B": -1}, "across": {"A": 1, "X": -1}})["note"]) == [
            "",
            "not estimable",
        ]
        assert not set("".join(fit.letters()[list("ABC")])) & set("".join(fit.letters()[list("XYZ")]))
        assert fit.test["df1"] == 4
        assert fit.means["mean"].isna().all()
        assert fit.test["f"] == pytest.approx(fit.anova.loc["treatments", "f"])
        alone = ft.intrablock(trials.trial_of(plots.head(8)), "y")
        assert_allclose(pairs["difference"].iloc[0], alone.pairs()["difference"].iloc[0])

    def test_the_randomisation_test_is_that_of_all_3840_randomisations(self, twins):
        y, treatment, block = (
            twins.values["y"].to_numpy(),
            *(dense.dummies(twins.plots[role]) for role in ("treatment", "block")),
        )
        leaves = np.eye(10) - np.hstack([treatment, block]) @ np.linalg.pinv(np.hstack([treatment, block]))
        orders = [
            [2 * pair + (side ^ flip) for pair, flip in zip(pairs, flips, strict=True) for side in (0, 1)]
            for pairs in itertools.permutations(range(5))
            for flips in itertools.product((0, 1), repeat=5)
        ]
        exact = np.mean(np.sum((y[orders] @ leaves) ** 2, axis=1) <= y @ leaves @ y + 1e-9)
        found = ft.randomisation_test(twins, draws=20_000, seed=3)
        assert found.p == pytest.approx(exact, abs=0.008)
        assert found.f == pytest.approx(9.41, abs=0.005)
        assert found == ft.randomisation_test(twins, draws=20_000, seed=3)

    def test_shuffling_rows_and_columns_agrees_with_the_f_table_on_normal_errors(self):
        plots = trials.lattice_square(5, 3, semi=True)
        noise = np.random.default_rng(4).normal(size=len(plots))
        found = ft.randomisation_test(
            trials.trial_of(plots.assign(y=noise + 10 * plots["row"] + plots["col"] ** 2)), "y", draws=3000
        )
        assert "whole rows" in found.scheme
        assert found.p == pytest.approx(found.p_normal, abs=0.06)


class TestGraybillAndWeeks:
    t, k, b, r, meet = 6, 3, 20, 10, 4

    def statistics(self, plots):
        """Their U and X, with the overall mean added."""
        y, treatments, blocks = (
            plots["y"].to_numpy(),
            dense.dummies(plots["treatment"]),
            dense.dummies(plots["block"]),
        )
        totals = treatments.T @ blocks @ blocks.T @ y
        intra = self.k / (self.meet * self.t) * (treatments.T @ y - totals / self.k)
        return intra + y.mean(), (totals - totals.mean()) / (self.r - self.meet) + y.mean()

    @pytest.mark.parametrize("block_effects", [True, False])
    def test_estimates_and_table_1(self, block_effects):
        plots = trials.bib(seed=1)
        if not block_effects:  # take most of what differs between blocks away, for a negative variance
            plots["y"] -= 0.8 * ft.intrablock(trials.trial_of(plots), "y").diagnostics.plots["trend"].to_numpy()
        trial = trials.trial_of(plots)
        found, (u, x) = ft.recovery(trial, "y"), self.statistics(plots)
        assert_allclose(found.means[["intra", "inter"]].T, [u, x])
        ss, ms = found.anova["ss"], found.anova["ms"]
        assert ss["treatment component ignoring treatments"] == pytest.approx(
            (self.r - self.meet) / self.k * np.sum((x - x.mean()) ** 2)
        )
        share = self.meet * self.t * (self.r - self.meet) / (self.r * self.k**2)
        assert ss["treatment component after treatments"] == pytest.approx(share * np.sum((u - x) ** 2))
        assert found.anova.loc["remainder", "df"] == self.b - self.t
        block = (ms["blocks after treatments"] - ms["error"]) * (self.b - 1) / (self.b * self.k - self.t)
        assert (block > 0) == block_effects
        weights = self.meet * self.t * (ms["error"] + self.k * block), (self.r - self.meet) * ms["error"]
        assert_allclose(found.means["combined"], np.average([u, x], axis=0, weights=weights))
        inter = ft.interblock(trial, "y")
        assert inter.average_sed**2 == pytest.approx(2 * self.k / (self.r - self.meet) * ms["remainder"])
        if not block_effects:
            assert_allclose(ft.yates(trial, "y").means["mean"], plots.groupby("treatment")["y"].mean())

    def test_an_unbalanced_design_is_refused(self):
        with pytest.raises(ft.TrialError, match="not a balanced"):
            ft.recovery(trials.trial_of(trials.bib().iloc[1:]), "y")


class TestPattersonAndThompson:
    @pytest.mark.parametrize(
        ("method", "options", "variance", "ratio"),
        [
            ("yates", {}, 2.5237, 1.7479),
            ("ml", {}, 2.3521, 1.0643),  # as lme4; the table's 2.3518 and 1.0652 stop short of the maximum
            ("yates", {"weights": "cunningham-henderson"}, 2.4822, 1.8028),
            ("reml", {}, 2.5185, 1.5718),
        ],
    )
    def test_table_3(self, unequal, method, options, variance, ratio):
        named = getattr(ft, method)(unequal, **options).parameters
        assert_allclose([named["residual"], named["block"] / named["residual"]], [variance, ratio], atol=2e-4)

    def test_standard_errors_follow_from_the_inverse_information_of_table_2(self, unequal):
        f11, f12, f22, variance, ratio = 1.7836, -0.12618, 0.07143, 2.5185, 1.5718
        expected = variance * np.sqrt([2 * (f11 + 2 * ratio * f12 + ratio**2 * f22), 2 * f22])
        assert_allclose(ft.reml(unequal).parameter_table["se"], expected, rtol=2e-4)

    @pytest.mark.parametrize(("removed", "note"), [(0.7, "negative"), (1.0, "at its lower bound")])
    def test_a_negative_variance_on_request(self, removed, note):
        plots = trials.bib(seed=1)
        plots["y"] -= removed * ft.intrablock(trials.trial_of(plots), "y").diagnostics.plots["trend"].to_numpy()
        held, free = (ft.reml(trials.trial_of(plots), "y", allow_negative=allow) for allow in (False, True))
        assert held.parameters["block"] == 0
        assert any("estimated as zero" in warning for warning in held.warnings)
        named = free.parameters
        assert -1 / 3 < named["block"] / named["residual"] < 0
        assert free.parameter_table.loc["block", "note"] == note
        covariance = named["block"] * dense.same(plots["block"]) + named["residual"] * np.eye(len(plots))
        gls = dense.Gls(plots["y"].to_numpy(), dense.dummies(plots["treatment"]), covariance)
        assert free.log_likelihood == pytest.approx(gls.log_likelihood("reml"))
        assert free.log_likelihood > held.log_likelihood
        assert_allclose(free.means["mean"], gls.beta)

    @pytest.mark.parametrize(
        ("blocks", "message"),
        [
            (["AB", "CD", "EF"], "No degrees of freedom are left for error"),
            (["ABAB", "CDCD", "EFEF"], "every comparison of blocks is also a comparison of treatments"),
            (["AB", "BC"], "cannot be told apart from the rest of the error"),
        ],
    )
    @pytest.mark.parametrize("method", ["reml", "ml", "yates"])
    def test_the_three_singular_cases(self, blocks, message, method):
        with pytest.raises(ft.TrialError, match=message):
            getattr(ft, method)(trials.trial_of(trials.blocks_of(blocks)), "y")


class TestKutner:
    def test_fitting_constants_for_the_random_model(self):
        plots = trials.bib(seed=2)
        y, treatments, blocks = (
            plots["y"].to_numpy(),
            dense.dummies(plots["treatment"]),
            dense.dummies(plots["block"]),
        )
        (n, t), b = treatments.shape, blocks.shape[1]
        error, df = dense.residual_squares(y, treatments, blocks)
        expected = {
            "block": (dense.residual_squares(y, treatments)[0] - error - (b - 1) * error / df) / (n - t),
            "treatment": (dense.residual_squares(y, blocks)[0] - error - (t - 1) * error / df) / (n - b),
            "residual": error / df,
        }
        assert ft.yates(trials.trial_of(plots), "y", treatments="random").parameters == pytest.approx(expected)

    @pytest.mark.parametrize("seed", [1, 2])
    def test_the_minimum_variance_combination_is_reml(self, seed):
        """The first two terms of (4.17), iterated, on the statistics of his table VI."""
        (t, k, r, meet), plots = (6, 3, 10, 4), trials.bib(6, 3, seed=seed)
        x, z, y = dense.dummies(plots["treatment"]), dense.dummies(plots["block"]), plots["y"].to_numpy()
        block_means = z @ z.T @ y / k - y.mean()
        within, between = meet * t / k, (r - meet) / k  # the information on a treatment in each stratum
        intra, inter = x.T @ (y - y.mean() - block_means) / within, x.T @ block_means / between
        shared = intra @ inter / (t - 1)
        p = np.array(
            [within * (intra @ intra / (t - 1) - shared), between * (inter @ inter / (t - 1) - shared), shared]
        )
        squares, f = dense.residual_squares(y, x, z)
        spare = z.shape[1] - t
        zs = np.array([squares / f, (block_means @ block_means - between * inter @ inter) / spare])
        slopes, d = [np.diag([1 / within, 0]), np.diag([0, 1 / between]), np.ones((2, 2))], np.eye(2, 3)
        estimate = np.ones(3)
        for _ in range(200):
            inverse = np.linalg.inv(np.tensordot(estimate, slopes, 1))
            of_p = np.linalg.inv([[(t - 1) / 2 * np.trace(inverse @ a @ inverse @ b) for b in slopes] for a in slopes])
            of_z = np.diag(2 * estimate[:2] ** 2 / [f, spare])
            estimate = p - of_p @ d.T @ np.linalg.solve(d @ of_p @ d.T + of_z, d @ p - zs)
        found = ft.reml(trials.trial_of(plots), "y", treatments="random").parameters
        assert_allclose(
            [found["residual"], found["residual"] + k * found["block"], found["treatment"]], estimate, rtol=1e-5
        )

    def test_ml_keeps_the_variance_of_identical_treatments_at_zero(self):
        plots = trials.bib(seed=2)
        plots["y"] -= plots["treatment"].map(ft.intrablock(trials.trial_of(plots), "y").means["mean"])
        fit = ft.ml(trials.trial_of(plots), "y", treatments="random")
        assert (fit.parameters["treatment"], fit.heritability) == (0, 0)
        assert np.ptp(fit.means["mean"]) < 1e-7
        assert set(fit.letters()) == {"a"}


class TestDraperAndFaraggi:
    def test_the_analysis_of_variance_of_the_cotton_trial(self, cotton):
        """Mean squares as Cochran and Cox give them, from which the paper's lambdas come."""
        ms = ft.yates(cotton).anova["ms"]
        assert_allclose(ms[["rows after all others", "columns", "error"]], [68.45, 37.31, 22.67], atol=0.005)

    @pytest.mark.parametrize(("k", "reps", "semi"), [(3, 4, False), (5, 3, True), (3, 8, False), (5, 6, True)])
    def test_the_first_order_form_with_yates_weights_is_yates_estimator(self, k, reps, semi):
        trial = trials.trial_of(trials.lattice_square(k, reps, semi=semi, seed=1))
        fit = ft.yates(trial, "y")
        weights = fit.parameters["lambda_row"], fit.parameters["lambda_col"]
        assert min(weights) > 0
        assert_allclose(ft.first_order(trial, "y", weights=weights), fit.means["mean"])

    def test_there_are_no_lambdas_once_a_plot_is_lost(self):
        assert "lambda_row" not in ft.yates(trials.trial_of(trials.lattice_square(3, 4).iloc[1:]), "y").parameters

    def test_the_first_step_is_their_equation_3_8(self):
        k, m, rho = 3, 4, np.array([0.15, -0.05])
        plots = trials.lattice_square(k, m)
        y, t = plots["y"].to_numpy(), dense.dummies(plots["treatment"]).T
        phi = 2 * rho - (m - 3) * rho**2 + 2 * rho.prod()
        q = sum(
            f * (dense.same(plots["rep"], plots[axis]) - np.eye(len(y)))
            for f, axis in zip(phi, ("row", "col"), strict=True)
        )
        assert_allclose(
            ft.first_order(trials.trial_of(plots), "y", rho=rho), (t @ y - t @ q @ (y - t.T @ t @ y / m)) / m
        )

    def test_the_iteration_reaches_the_ml_means_or_is_refused(self, cotton):
        assert_allclose(ft.first_order(cotton, steps=200), ft.sar(cotton).means["mean"])
        with pytest.raises(ft.TrialError, match="diverges"):
            ft.first_order(cotton, rho=(-0.2, -0.2), steps=5)

    def test_the_surface_and_the_convergence_region_3_7(self, cotton):
        fit, k, m = ft.sar(cotton), 4, 5
        surface = fit.surface
        r, c = np.meshgrid(surface["rho_row"], surface["rho_col"], indexing="ij")
        admissible = np.min([1 - r * a - c * b for a in (-1, k - 1) for b in (-1, k - 1)], axis=0) > 1e-3
        assert np.array_equal(surface.notnull(), admissible)
        assert float(surface.max()) == pytest.approx(fit.log_likelihood)
        assert float(surface[10, 20]) == pytest.approx(ft.sar(cotton, rho=(r[10, 20], c[10, 20])).log_likelihood)
        q1 = -(m - 2) * (r**2 + c**2)
        q2 = (2 * r + 2 * c - (m - 3) * (r**2 + c**2) - 2 * (k - 1) * r * c) / (k + 1)
        assert np.array_equal(
            surface["converges"], (np.abs(q1 + (k**2 - 1) * q2) < 1) & (np.abs(q1 - q2) < 1) & admissible
        )

    def test_least_squares_solves_3_14_and_leaves_the_region_on_cotton(self, cotton):
        fit = ft.sar(cotton, likelihood="least-squares")
        plots = cotton.plots
        x = cotton.values["y"].to_numpy() - plots["treatment"].map(fit.means["mean"]).to_numpy()
        sums = np.column_stack([dense.same(plots["rep"], plots[axis]) @ x - x for axis in ("row", "col")])
        assert_allclose([fit.parameters["rho_row"], fit.parameters["rho_col"]], np.linalg.lstsq(sums, x)[0], atol=1e-5)
        assert any("outside the admissible region" in warning for warning in fit.warnings)
        assert fit.log_likelihood is None

    def test_the_block_version_solves_2_15(self):
        plots, k = trials.bib(seed=3), 3
        fit = ft.sar(trials.trial_of(plots), "y", neighbours="block")
        rho, d = fit.parameters["rho"], dense.same(plots["block"]) - np.eye(len(plots))
        x = (plots["y"] - plots["treatment"].map(fit.means["mean"])).to_numpy()
        noise = x - rho * d @ x
        assert x @ d @ noise / (noise @ noise) == pytest.approx(
            (k - 1) * rho / ((1 - (k - 1) * rho) * (1 + rho)), rel=1e-4
        )
        assert_allclose(fit.residuals, noise, atol=1e-8)
