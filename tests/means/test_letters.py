import itertools
import re

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import fieldtrial as ft
from fieldtrial.means.letters import letters
from tests import trials


def share(first, second):
    return bool(set(re.findall(r"[a-z]\d*", first)) & set(re.findall(r"[a-z]\d*", second)))


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.integers(1, 45), st.floats(0, 1), st.integers(0, 10**6))
def test_letters_agree_with_any_set_of_tests(count, density, seed):
    alike = np.triu(np.random.default_rng(seed).random((count, count)) < density, 1)
    found = letters(alike | alike.T)
    assert all(found)
    assert all(share(found[i], found[j]) == alike[i, j] for i, j in itertools.combinations(range(count), 2))


def test_equal_errors_give_the_familiar_overlapping_runs():
    means = np.array([10, 9, 8, 7, 3])
    assert letters(np.abs(means - means[:, None]) < 2.5) == ["a", "ab", "ab", "b", "c"]


def test_letters_go_past_z():
    assert letters(np.zeros((54, 54), dtype=bool))[24:] == [
        "y",
        "z",
        *(f"{c}1" for c in "abcdefghijklmnopqrstuvwxyz"),
        "a2",
        "b2",
    ]


def test_a_fit_s_letters_agree_with_its_pairs_and_keep_names_whole():
    plots = trials.row_column(6, 8, seed=1, lost=9)
    fit = ft.ar1(trials.trial_of(plots.assign(treatment="WB - " + plots["treatment"] + "-a b")), "y")
    for adjust in ("none", "tukey", "holm", "fdr"):
        found = fit.letters(adjust)
        assert all(
            share(found[a], found[b]) == (p >= 0.05) for a, b, p in fit.pairs(adjust)[["a", "b", "p"]].to_numpy()
        )
        assert "a" in found[fit.means["mean"].idxmax()]
