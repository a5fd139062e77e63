import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError
from fieldtrial.designs.lattices import design
from fieldtrial.designs.simulate import simulate
from fieldtrial.files.field_book import field_book

QUIET = dict.fromkeys(("mean", "treatment_sd", "rep_sd", "block_sd", "field_sd", "nugget_sd"), 0)


@pytest.fixture(scope="module")
def large():
    return design("square lattice", 41, reps=9, across=3, seed=0)


def test_the_field_has_the_correlations_asked_for(large):
    options = QUIET | {"field_sd": 2, "rho_row": 0.6, "rho_col": -0.3}
    field = simulate(large, seed=1, **options).grid["yield"].values[0] / 2
    assert field.var() == pytest.approx(1, abs=0.05)
    assert np.mean(field[:, 1:] * field[:, :-1]) == pytest.approx(0.6, abs=0.05)
    assert np.mean(field[1:] * field[:-1]) == pytest.approx(-0.3, abs=0.05)


@pytest.mark.parametrize("factor", ["treatment", "block"])
def test_a_factor_moves_its_plots_together(large, factor):
    values = simulate(large, seed=1, **QUIET | {f"{factor}_sd": 2}).values["yield"].groupby(large.plots[factor])
    assert set(values.nunique()) == {1}
    assert values.first().std() == pytest.approx(2, rel=0.12)


def test_given_effects_on_a_trial_with_no_coordinates():
    trial = Trial.from_frame(pd.DataFrame({"gen": list("ABBA"), "height": range(4)}))
    simulated = simulate(trial, seed=0, mean=10, effects={"A": -1, "B": 2}, nugget_sd=0)
    assert simulated.values.to_dict("list") == {"height": [0, 1, 2, 3], "yield": [9, 12, 12, 9]}
    with pytest.raises(TrialError, match="no number for 'B'"):
        simulate(trial, seed=0, effects={"A": 1})
    with pytest.raises(TrialError, match="between -1 and 1"):
        simulate(trial, seed=0, rho_row=1)


def test_values_depend_on_the_seed_and_not_on_the_order_of_lines():
    layout = design("lattice square", 3, seed=0)
    shuffled = Trial.from_frame(field_book(layout)[::-1])
    assert simulate(layout, seed=4).grid.identical(simulate(shuffled, seed=4).grid)
    assert not simulate(layout, seed=4).values.equals(simulate(layout, seed=5).values)
