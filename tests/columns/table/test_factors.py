import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial import Trial, TrialError

BOTH = ["variety", "nitrogen"]


def trial_of(cells, **keywords):
    """Three replicates of these combinations of a product and a dose."""
    frame = pd.DataFrame([(rep, *cell) for rep in (1, 2, 3) for cell in cells], columns=["rep", "product", "dose"])
    frame["yield"] = np.random.default_rng(0).normal(size=len(frame))
    return Trial.from_frame(frame, treatment=["product", "dose"], **keywords)


@pytest.fixture
def sheet():
    frame = pd.DataFrame(itertools.product((1, 2, 3), "AB", (0, 0.2, 10)), columns=["rep", *BOTH])
    return frame.assign(**{"yield": np.random.default_rng(0).normal(size=len(frame)).round(2)})


def test_treatments_are_the_combinations_in_the_order_given(sheet):
    trial = Trial.from_frame(sheet, treatment=BOTH[::-1], strata=False)
    assert set(trial.treatments) == {f"{n} / {v}" for n in ("0", "0.2", "10") for v in "AB"}
    assert trial.factors.index.tolist() == trial.treatments
    assert list(trial.factors.loc["0.2 / B"].items()) == [("nitrogen", "0.2"), ("variety", "B")]
    assert (trial.traits, trial.strata, trial.controls) == (["yield"], (), ())


def test_a_single_factor_is_named_by_its_header(book):
    trial = Trial.from_frame(book, treatment=["variety"])
    assert trial.factors.to_dict() == {"variety": dict(zip("ABCD", "ABCD", strict=True))}
    assert (trial.strata, trial.controls) == ((), ())


def test_a_stratum_labels_its_units_over_the_whole_trial(sheet):
    units = Trial.from_frame(sheet, treatment=BOTH, strata="Variety").plots["stratum variety"]
    assert pd.factorize(units)[0].tolist() == np.repeat(range(6), 3).tolist()
    trial = Trial.from_frame(sheet.assign(strip=[1, 1, 1, 2, 2, 2] * 3), treatment=BOTH, strata="strip")
    assert (trial.strata, trial.plots["stratum strip"].nunique(), trial.traits) == (("strip",), 6, ["yield"])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"strata": "variety:nitrogen"}, "one plot in each unit"),
        ({"strata": "rep"}, "does not divide the replicates"),
        ({"strata": "variety", "rep": False}, "needs replicates"),
        ({"strata": "varety"}, "did you mean 'variety'"),
        ({"strata": ["variety", "variety:rep"]}, "same units as 'variety'"),
    ],
)
def test_impossible_strata_are_refused(sheet, keywords, words):
    with pytest.raises(TrialError, match=words) as caught:
        Trial.from_frame(sheet, treatment=BOTH, **keywords)
    assert caught.value.option == "strata"


CROSS = list(itertools.product("AB", (1, 2, 3)))


@pytest.mark.parametrize(
    ("cells", "controls"),
    [
        ([*CROSS, ("Con", 0)], ("Con / 0",)),
        ([*CROSS, ("nil", None)], ("nil / -",)),
        ([*CROSS, ("Con", 0), ("Water", 0)], ("Con / 0", "Water / 0")),
        ([*CROSS, ("Standard", 2)], ("Standard / 2",)),
        (CROSS[1:], ()),
        ([("A", 1), ("A", 2), ("B", 1)], ()),
        ([("A", 1), ("A", 2), ("B", 3), ("B", 4), ("C", 5)], ()),
    ],
)
def test_controls_lie_outside_the_cross(cells, controls):
    assert trial_of(cells).controls == controls


def test_a_forgotten_level_is_no_treatment(sheet):
    sheet.loc[4, "nitrogen"] = None
    trial = Trial.from_frame(sheet, treatment=BOTH, strata=False)
    assert (len(trial.treatments), trial.reading.notices[0].lines) == (6, (6,))


@pytest.mark.parametrize("strata", [False, ["nitrogen"], ["variety", "nitrogen"]])
def test_factors_and_strata_survive(sheet, strata):
    trial = Trial.from_frame(sheet.assign(row=sheet["rep"], col=list(range(6)) * 3), treatment=BOTH, strata=strata)
    for copy in (
        trial.without(trial.plots.index[0]),
        ft.simulate(trial, seed=1),
        pickle.loads(pickle.dumps(trial)),
        Trial.from_frame(ft.field_book(trial)),
    ):
        assert copy.plots.equals(trial.plots)
        assert copy.factors.equals(trial.factors)
        assert (copy.strata, copy.traits) == (tuple(strata or ()), ["yield"])


def test_products_with_rates_of_their_own_are_two_factors():
    cells = [("Untreated", 0), ("A", 10), ("A", 20), ("B", 1.5), ("B", 3)]
    frame = pd.DataFrame([(rep, *cell) for rep in (1, 2, 3) for cell in cells], columns=["rep", "treatment", "rate"])
    assert Trial.from_frame(frame).factors.shape == (5, 2)


def test_a_code_for_the_combinations_gives_way_to_its_factors(sheet):
    trial = Trial.from_frame(sheet.assign(trt=list(range(1, 7)) * 3))
    assert (list(trial.factors), trial.traits) == (BOTH, ["yield"])
