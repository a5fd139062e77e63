import numpy as np
import pandas as pd
import pytest

from fieldtrial import TrialError
from fieldtrial.designs.lattices import design
from fieldtrial.layout.describe import describe


def meetings(plots, factor):
    """The numbers of times that pairs of treatments share a level of the factor."""
    incidence = pd.crosstab(plots["treatment"], [plots["rep"], plots[factor]]).to_numpy(float)
    return (incidence @ incidence.T)[np.triu_indices(len(incidence), 1)]


@pytest.mark.parametrize("side", [3, 4, 5, 7, 8, 9, 16])
def test_full_sets_are_balanced(side):
    square = design("lattice square", side, reps=side + 1, seed=side)
    assert set(meetings(square.plots, "row")) == set(meetings(square.plots, "col")) == {1}
    assert describe(square).balance == "balanced"
    assert describe(square).efficiency_factor == pytest.approx((side - 1) / (side + 1))
    lattice = design("square-lattice", side, seed=side)
    assert set(meetings(lattice.plots, "block")) == {1}
    assert describe(lattice).efficiency_factor == pytest.approx(side / (side + 1))


@pytest.mark.parametrize("side", [3, 5, 9])
def test_an_odd_side_is_semi_balanced_by_default(side):
    trial = design("lattice square", side, across=2, seed=0)
    assert set(meetings(trial.plots, "row") + meetings(trial.plots, "col")) == {1}
    assert describe(trial).balance == "semi-balanced"
    assert trial.traits == []


def test_the_seed_fixes_the_layout():
    first, again, other = (design("lattice square", 5, seed=seed).plots for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("kind", ["lattice square", "square lattice"])
def test_any_treatment_can_fall_on_any_plot(kind):
    layouts = [design(kind, treatments="ABCDEFGHI", reps=2, seed=seed).plots["treatment"] for seed in range(90)]
    assert set(pd.concat(layouts, axis=1).nunique(axis=1)) == {9}


@pytest.mark.parametrize("kind", ["lattice square", "square lattice"])
def test_the_order_of_the_names_does_not_decide_which_pairs_meet(kind):
    """Shuffling rows and plots leaves the same pairs together. Half the pairs share a row in two replicates."""
    layouts = (design(kind, treatments="ABCDEFGHI", reps=2, seed=seed).plots for seed in range(30))
    share = np.mean([meetings(plots, "row") for plots in layouts], axis=0)
    assert np.all((share > 0) & (share < 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"side": 6}, "nearest to 6 are 5 and 7"),
        ({"treatments": "ABCDEFGHIJ"}, "10 treatments do not fill"),
        ({"treatments": "ABCDEFGHA"}, "'A' more than once"),
        ({"treatments": [*"ABCDEFGH", "Filler"]}, "'Filler' would be read back"),
        ({"side": 3, "reps": 1}, "`reps=`"),
        ({"side": 3, "seed": -1}, "`seed=`"),
        ({"side": 3, "kind": "alpha"}, "not 'alpha'"),
        ({}, "`side=`"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(TrialError, match=message):
        design(**{"kind": "lattice square", "seed": 1} | options)
