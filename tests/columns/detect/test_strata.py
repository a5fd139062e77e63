import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial import Trial

LAYOUTS = [["plot"], ["row", "col"]]


def factorial(rng, layout, *, split, mains=3, subs=4, reps=3, width=None):
    """Plots in the order of sowing, which runs to and fro along rows of `width`."""
    lines = []
    for rep in range(1, reps + 1):
        cells = [(main, sub) for main in rng.permutation(mains) for sub in rng.permutation(subs)]
        lines += [(rep, 40 * main, f"V{sub}") for main, sub in (cells if split else rng.permutation(cells))]
    frame = pd.DataFrame(lines, columns=["rep", "nitrogen", "variety"])
    row, along = np.divmod(np.arange(len(frame)), width := width or subs)
    frame = frame.assign(plot=1 + np.arange(len(frame)), row=row, col=np.where(row % 2, width - 1 - along, along))
    return frame[["rep", "nitrogen", "variety", *layout]].assign(y=rng.normal(size=len(frame)))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("mains", "subs", "width"), [(3, 4, 4), (2, 3, 3), (3, 4, 6), (4, 2, 8)])
def test_main_plots_are_found_though_lines_are_missing(layout, mains, subs, width):
    rng = np.random.default_rng(1)
    for lost in (0, 1, 2) * 3:
        frame = factorial(rng, layout, split=True, mains=mains, subs=subs, width=width)
        trial = Trial.from_frame(frame.sample(len(frame) - lost, random_state=rng))
        assert (trial.strata, list(trial.factors)) == (("nitrogen",), ["nitrogen", "variety"])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_stratum_is_found_by_chance(layout):
    rng = np.random.default_rng(2)
    for (mains, subs, reps), _ in itertools.product([(2, 2, 3), (2, 2, 4), (2, 3, 2), (3, 4, 3)], range(20)):
        trial = Trial.from_frame(factorial(rng, layout, split=False, mains=mains, subs=subs, reps=reps))
        assert (trial.strata, len(trial.treatments)) == ((), mains * subs)
        assert "full randomisation was assumed" in str(trial.reading)


def test_what_cannot_be_seen_is_said_with_its_advice():
    frame = factorial(np.random.default_rng(3), [], split=True)
    numbered = frame.sort_values(["rep", "nitrogen", "variety"]).assign(plot=range(len(frame)))
    for table in (frame, numbered):
        [notice] = Trial.from_frame(table).reading.notices
        assert (notice.code, notice.option) == ("randomisation", "strata")
        assert 'strata="variety" or strata="nitrogen"' in notice.text
    assert not Trial.from_frame(frame, strata=False).reading.warnings
    assert Trial.from_frame(frame, strata="nitrogen").plots["stratum nitrogen"].nunique() == 9


@pytest.mark.parametrize("headers", [("nitrogen", "variety"), ("A", "B")])
def test_the_advice_on_main_plots_can_be_followed(headers):
    frame = factorial(np.random.default_rng(3), [], split=True)
    frame = frame.rename(columns=dict(zip(("nitrogen", "variety"), headers, strict=True)))
    [notice] = Trial.from_frame(frame).reading.notices
    trial = Trial.from_frame(frame, **notice.advice)
    assert (set(trial.factors), trial.strata, trial.reading.warnings) == (set(headers), (notice.advice["strata"],), ())


def test_main_plots_too_few_to_be_sure_of_are_pointed_out():
    frame = factorial(np.random.default_rng(4), ["plot"], split=True, mains=2, subs=2)
    trial = Trial.from_frame(frame)
    assert trial.strata == ()
    assert "may be chance" in trial.reading.warnings[0]
    assert Trial.from_frame(frame, **trial.reading.notices[0].advice).strata == ("nitrogen",)


@pytest.mark.parametrize("header", ["Whole plot", "block", "plot", "zq"])
def test_a_column_shows_the_main_plots(header):
    frame = factorial(np.random.default_rng(5), [], split=True)
    trial = Trial.from_frame(frame.assign(**{header: 1 + frame.index // 4}))
    assert (trial.strata, trial.traits, "block" in trial.plots) == (("nitrogen",), ["y"], False)


def test_a_treatment_named_alone_keeps_its_main_plot_error():
    trial = Trial.from_frame(factorial(np.random.default_rng(6), ["row", "col"], split=True), treatment="nitrogen")
    assert (trial.treatments, trial.strata) == (["0", "40", "80"], ("nitrogen",))
    assert 'treatment=["nitrogen", "variety"]' in trial.reading.warnings[0]


def test_a_factor_confounded_with_blocks_is_found():
    cells = list(itertools.product((0, 1), repeat=3))
    lines = [(2 * rep + sum(cell) % 2, *cell) for rep in range(3) for cell in cells]
    trial = Trial.from_frame(pd.DataFrame(lines, columns=["block", "N", "P", "K"]).assign(y=np.sqrt(range(24))))
    assert (list(trial.factors), trial.plots["block"].nunique()) == (["N", "P", "K"], 6)


@pytest.mark.parametrize("traits", [None, "yield"])
@pytest.mark.parametrize(
    ("name", "kind", "factors", "strata"),
    [
        ("yates.oats", "split plot", "gen nitro", "gen"),
        ("gomez.splitsplit", "split-split plot", "nitro management gen", "nitro nitro:management"),
        ("gomez.stripplot", "strip plot", "gen nitro", "gen nitro"),
        ("goulden.splitsplit", "split-split plot", "gen dry dust inoc", "gen gen:dry:dust"),
        ("besag.triticale", "factorial", "gen rate nitro regulator", ""),
        ("cochran.factorial", "factorial", "d n p k", ""),
    ],
)
def test_real_trials_need_no_flag(shared, name, kind, factors, strata, traits):
    found = ft.describe(ft.read(shared / f"trials/structured/{name}.txt", traits=traits)).to_dict()
    assert (found["kind"], list(found["factors"]), found["strata"]) == (kind, factors.split(), strata.split())


def test_a_real_control_is_described(shared):
    text = str(ft.describe(ft.read(shared / "trials/structured/cochran.eelworms.txt")))
    assert text.splitlines()[1:3] == [
        "Factors: 'fumigant' (4 levels) x 'dose' (2 levels)",
        "Outside the cross: 'Con / 0'",
    ]


def test_a_split_plot_is_described():
    text = str(ft.describe(Trial.from_frame(factorial(np.random.default_rng(7), ["row", "col"], split=True))))
    assert text.splitlines()[:3] == [
        "Design: split plot (complete blocks)",
        "Factors: 'nitrogen' (3 levels) x 'variety' (4 levels)",
        "Strata: 'nitrogen'",
    ]


@pytest.mark.parametrize(("split", "strata"), [(True, ("part 1 of treatment",)), (False, ())])
def test_factors_joined_in_one_column_keep_their_main_plots(split, strata):
    frame = factorial(np.random.default_rng(8), ["row", "col"], split=split)
    frame["treatment"] = frame.pop("nitrogen").astype(str) + "_" + frame.pop("variety")
    trial = Trial.from_frame(frame)
    assert (trial.strata, trial.treatments[0]) == (strata, "0_V0")


def test_main_plots_with_no_replicates_are_asked_about():
    frame = factorial(np.random.default_rng(9), [], split=True).rename(columns={"rep": "main plot"})
    with pytest.raises(ft.TrialError, match='strata="nitrogen:main plot"'):
        Trial.from_frame(frame)
    assert Trial.from_frame(frame, strata="nitrogen:main plot").plots["stratum nitrogen:main plot"].nunique() == 9


@pytest.mark.parametrize("strata", [["variety"], ["variety", "nitrogen"]])
def test_strata_may_name_factors_that_are_left_to_be_found(strata):
    trial = ft.read(Path(__file__).parents[3] / "data" / "split_plot.csv", strata=strata)
    assert (list(trial.factors), list(trial.strata)) == (["variety", "nitrogen"], strata)
