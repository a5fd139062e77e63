"""Tables whose usual headers suggest another design than their lines show."""

import itertools

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial import TrialError

REPS = (0, 1, 2)
NAMES = [f"V{number}" for number in range(1, 13)]
WATER = ("dry", "wet")


def table(headers, lines):
    frame = pd.DataFrame(lines, columns=headers.split(","))
    frame["z"] = np.random.default_rng(0).normal(50, 5, len(frame)).round(2)
    return frame.to_csv(index=False).encode()


def only(data, **options):
    (trial,) = ft.read_all(data, **options).values()
    return trial


def asked(data, reader=ft.read_all):
    with pytest.raises(TrialError) as caught:
        reader(data)
    return str(caught.value), [dict(answer.options) for answer in caught.value.answers]


def watered(headers, place):
    """Each variety in each replicate and at each level of water, at `place(level, rep, position)`."""
    rng = np.random.default_rng(1)
    lines = [
        (WATER[level], rep + 1, name, *place(level, rep, at))
        for level, rep in itertools.product((0, 1), REPS)
        for at, name in enumerate(rng.permutation(NAMES))
    ]
    return table(f"water,rep,variety,{headers}", lines)


@pytest.mark.parametrize(
    ("headers", "place", "sign"),
    [
        ("row,col", lambda level, rep, at: (4 * level + rep + 1, at + 1), "its own ground"),
        ("plot", lambda level, rep, at: [36 * level + 12 * rep + at + 1], "its own run of plot numbers"),
        ("plot", lambda level, rep, at: [100 * rep + at + 101], "its own run of plot numbers"),
        ("block", lambda level, rep, at: [at // 4 + 1], "its own blocks"),
    ],
)
def test_trials_side_by_side_are_not_taken_for_a_split_plot(headers, place, sign):
    data = watered(headers, place)
    message, (apart, together) = asked(data)
    assert f"each level of 'water' has {sign}" in message
    assert [len(trial.plots) for trial in ft.read_all(data, **apart).values()] == [36, 36]
    assert len(only(data, **together).treatments) == 24


@pytest.mark.parametrize(
    ("headers", "place"),
    [
        ("row,col", lambda level, rep, at: (2 * rep + level + 1, at + 1)),
        ("row,col", lambda level, rep, at: (rep + 1, 12 * level + at + 1)),
        ("plot", lambda level, rep, at: [24 * rep + 12 * level + at + 1]),
    ],
)
def test_main_plots_within_whole_replicates_draw_no_question(headers, place):
    assert only(watered(headers, place)).strata == ("water",)


def test_a_confounded_factorial_in_standard_order_draws_no_question():
    cross = itertools.product((0, 1), (0, 1), (0, 1), (1, 2, 3))
    trial = only(table("n,p,k,rep,block", [(*line, sum(line[:3]) % 2 + 1) for line in cross]))
    assert (len(trial.treatments), trial.plots["block"].nunique()) == (8, 6)


def test_a_place_is_not_taken_for_a_factor():
    data = table("rep,variety,state", itertools.product(REPS, NAMES, ["North", "South"]))
    assert list(ft.read_all(data, **asked(data)[1][0])) == ["North", "South"]


def test_rep_may_count_the_plants_of_a_plot():
    data = table("plot,variety,rep", [(at + 1, name, rep) for at, name in enumerate(NAMES[:4] * 3) for rep in REPS])
    message, answers = asked(data)
    assert "if 'rep' only counts the samples of a plot, use rep=False" in message
    assert [len(only(data, **answer).plots) for answer in answers] == [12, 36]


def test_rep_may_count_the_repeats_within_a_block():
    data = table("block,variety,rep", itertools.product(REPS, NAMES, [1, 2]))
    message, (counter, _) = asked(data)
    assert "each 'block' holds every treatment in each 'rep'" in message
    assert len(only(data, **counter, average=True).plots) == 36


def test_line_may_number_the_lines():
    data = table("line,block,kind", [(at + 1, *line) for at, line in enumerate(itertools.product(REPS, NAMES))])
    assert only(data, **asked(data)[1][0]).treatments == NAMES


def test_plot_and_subplot_may_hold_the_factors():
    trial = only(table("parc,subp,bloco", itertools.product(["T1", "T2", "T3"], ["G1", "G2"], [1, 2, 3])))
    assert (list(trial.factors), trial.strata) == (["parc", "subp"], ("parc",))


@pytest.mark.parametrize("labels", [WATER, (1, 2)])
def test_a_plot_that_holds_every_treatment_draws_a_question(labels):
    data = table("block,plot,variety", itertools.product(REPS, labels, NAMES))
    factor, repeats = (only(data, **answer) for answer in asked(data)[1])
    assert (len(factor.treatments), factor.strata) == (24, ("plot",))
    assert (len(repeats.treatments), len(repeats.plots)) == (12, 72)


def test_subplots_with_labels_of_their_own_are_no_subsamples():
    lines = [(main + 1, 3 * main + at + 1, WATER[main % 2], NAMES[at]) for main in range(6) for at in range(3)]
    trial = only(table("wholeplot,subplot,water,variety", lines))
    assert (trial.strata, trial.reading.warnings) == (("wholeplot",), ())


def test_plants_do_not_hide_treatments_with_no_usual_header():
    trial = only(table("block,q,plant", itertools.product([1, 2, 3], range(1, 9), [1, 2, 3, 4])), average=True)
    assert (trial.reading.columns["treatment"], len(trial.plots)) == ("q", 24)


def test_a_control_with_no_replicates_is_named_when_it_is_left_out():
    lines = [(name, "" if name == "V1" else rep + 1) for name in NAMES for rep in REPS]
    warnings = " ".join(only(table("variety,rep", lines)).reading.warnings)
    assert "no plot of 'V1' has a rep, so the analysis lacks it altogether" in warnings


def test_farms_in_several_years_may_be_the_blocks_of_one_trial():
    data = table("year,farm,variety", [(2020 + farm % 2, farm, name) for farm in range(6) for name in NAMES])
    data += b"2021,0,V1,50.1\n2021,0,V2,48.3\n"
    message, answers = asked(data, ft.read)
    assert 'if all lines are one trial in such blocks, use block="farm", site=False' in message
    assert len(only(data, **answers[1]).plots) == 74


@pytest.mark.parametrize("names", [NAMES, range(1, 13)])
def test_a_table_with_no_header_is_refused(names):
    data = table("a,b", itertools.product(names, [1, 2, 3])).split(b"\n", 1)[1]
    assert "line 1 looks like a plot, so the table has no header" in asked(data)[0]


def test_row_names_from_r_between_commas():
    lines = [f'"{at + 1}","{name}",{rep},{at}.5' for at, (name, rep) in enumerate(itertools.product(NAMES, [1, 2]))]
    text = "\n".join(['"variety","rep","yield"', *lines, ""])
    trial = only(text.encode())
    assert (trial.treatments, trial.values["yield"].iloc[3]) == (NAMES, 3.5)
    bare = text.replace('"', "").encode()
    assert only(bare).values.equals(trial.values)
    assert "type a comma at the start of the header" in asked(bare.replace(b"variety,rep,yield", b"qq,zz,ww"))[0]
    assert only(b"," + bare).values.equals(trial.values)


def augmented():
    """Four blocks of ten new entries and two checks. `rep` counts the plots of each entry."""
    new = [(f"N{number}", number // 10 + 1, 1) for number in range(40)]
    return sorted(new + [(check, block, block) for check in NAMES[:2] for block in (1, 2, 3, 4)])


def test_rep_may_count_the_plots_of_the_checks():
    data = table("variety,block,rep", augmented())
    message, (counter, _) = asked(data)
    assert "if 'rep' only counts the plots of each treatment, use rep=False" in message
    assert only(data, **counter).plots["block"].nunique() == 4


@pytest.mark.parametrize("header", ["id", "q"])
def test_the_only_names_are_the_treatments_though_few_are_repeated(header):
    assert len(only(table(f"{header},block", [line[:2] for line in augmented()])).treatments) == 42


def test_labels_of_plots_with_uneven_samples_are_no_treatments():
    lines = [(f"P{plot}x", plot // 10 + 1) for plot in range(30) for _ in range(1 + plot % 3)]
    assert "found no treatments" in asked(table("id,block", lines))[0]


def on_a_grid(headers):
    names = np.random.default_rng(2).permutation([f"N{number}" for number in range(40)] + NAMES[:2] * 4)
    return table(f"{headers},variety", [(10 + at % 8, at // 8 + 1, name) for at, name in enumerate(names)])


def test_headers_that_differ_only_in_the_axis_are_coordinates():
    trial = only(on_a_grid("prow,pcol"))
    assert (trial.reading.columns["row"], trial.reading.columns["col"], trial.traits) == ("prow", "pcol", ["z"])


def test_positions_that_do_not_start_at_one_are_no_trait():
    data = on_a_grid("u,w")
    assert only(data, **asked(data)[1][-1]).traits == ["z"]


def test_counts_under_headers_like_those_of_axes_stay_traits():
    counts = np.random.default_rng(3).integers(1, 7, (36, 2))
    lines = [(*line, *pair) for line, pair in zip(itertools.product(REPS, NAMES), counts, strict=True)]
    assert only(table("rep,variety,earrow,earcol", lines)).traits == ["earrow", "earcol", "z"]
