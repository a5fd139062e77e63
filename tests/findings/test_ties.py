"""With no genetic variance, all predictions are the same and have the error of the overall mean."""

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from tests import trials

MEMBERS = ("reml", "ar1", "spline")


@pytest.fixture(scope="module")
def comparison():
    plots = trials.row_column(3, 5, 3, seed=1)
    noise = pd.Series(np.random.default_rng(1).normal(size=45))
    plots["y"] = 9 + noise - 0.97 * noise.groupby(plots["treatment"]).transform("mean")
    return ft.compare(trials.trial_of(plots), "y", treatments="random", methods=("rcbd", "yates", *MEMBERS))


def test_ties_are_ties_in_every_method(comparison):
    for fit in (*comparison.fits.values(), comparison.recommended):
        assert (fit.heritability, fit.average_sed, fit.sed_range) == (0, 0, (0, 0))
        assert fit.means["mean"].nunique() == 1
        assert set(fit.letters("tukey")) == {"a"}
        assert (fit.pairs()["p"] == 1).all()
        assert (fit.against("T000")["p"] == 1).all()


def test_their_error_is_that_of_the_mean(comparison):
    plain = comparison.fits["rcbd"]
    assert plain.means["se"].to_numpy() == pytest.approx(np.sqrt(plain.parameters["residual"] / 45))
    assert comparison.recommended.means["se"].to_numpy() == pytest.approx(comparison.fits["reml"].means["se"], rel=1e-4)


def test_the_average_has_lme4s_error_on_a_real_trial(shared):
    trial = ft.read(shared / "trials" / "oats_no_genetic_variance.txt")
    fit = ft.compare(trial, "grain", treatments="random", methods=MEMBERS).recommended
    assert fit.means["se"].to_numpy() == pytest.approx(0.931, abs=1e-3)
