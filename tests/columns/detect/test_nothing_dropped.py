"""A column that groups the plots or crosses the treatments gets a role or a warning, whatever its header."""

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial import Trial
from tests.plot_tables import VARIETIES, blocks, codes, measured

LINES = [f"L{number}" for number in range(24)]


def advice(trial):
    return [dict(notice.advice) for notice in trial.reading.notices]


def unequal(seed):
    frame = blocks(seed, LINES, reps=2, Yield=7).drop(columns="Plot")
    rng = np.random.default_rng(seed)
    part = np.concatenate([np.repeat(np.arange(1, 7), rng.permutation([1, 2, 4, 4, 6, 7])) for _ in range(2)])
    return frame, part


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("labels", "place"), [("K{}", 3), ("{}", 1)])
def test_unequal_blocks_under_any_header(seed, labels, place):
    frame, part = unequal(seed)
    frame.insert(place, "qq", [labels.format(each) for each in part])
    frame = frame.sort_values("Variety")
    trial = Trial.from_frame(frame)
    assert trial.plots.equals(Trial.from_frame(frame, block="qq").plots)
    assert advice(trial) == [{"block": False}]
    assert "block" not in Trial.from_frame(frame, block=False).plots


@pytest.mark.parametrize("cells", [["Ana", "Bo", "Cy"], ["2025-08-04", "2025-08-05", "2025-08-06"]])
def test_an_unused_column_that_groups_the_plots_draws_a_warning(cells):
    frame = blocks(Yield=7).assign(Crew=np.repeat(cells, [5, 12, 7]))
    trial = Trial.from_frame(frame)
    assert trial.reading.warnings == (
        "'Crew' puts the plots into 3 groups, but is not used; if they are blocks, or were handled differently, "
        'use blocking="Crew"',
    )
    assert codes(Trial.from_frame(frame, blocking="Crew")) == []


def test_what_goes_with_the_treatment_or_the_replicate_draws_none():
    frame = blocks(Yield=7)
    frame["Breeder"] = np.where(frame["Variety"] < "D", "North", "South")
    frame["Soil"] = frame["Rep"].map({1: "clay", 2: "clay", 3: "sand"})
    frame["Remarks"] = np.resize(["good", "thin", "good", "weedy", "late"], 24)
    assert codes(Trial.from_frame(frame, site=False)) == []


def rates(seed, header, lost=0):
    frame = blocks(seed, [f"{name}|{rate}" for name in VARIETIES for rate in (10, 20, 30, 40, 60, 80)], reps=2).drop(
        columns="Plot"
    )
    frame[["Variety", header]] = frame["Variety"].str.split("|", expand=True)
    return measured(frame.iloc[: len(frame) - lost], seed, Yield=3)


def test_a_factor_that_lost_many_plots_is_found_by_its_header():
    assert list(Trial.from_frame(rates(0, "Rate", lost=32), strata=False).factors) == ["Variety", "Rate"]


def test_without_such_a_header_it_draws_a_warning():
    trial = Trial.from_frame(rates(0, "qq", lost=32))
    assert {"treatment": ["Variety", "qq"]} in advice(trial)


def test_a_factor_at_the_other_sites_is_one_here():
    season = pd.concat([rates(seed, "qq", lost=32 * (seed == 2)).assign(Site=f"S{seed}") for seed in range(3)])
    trials = ft.read_all(season.to_csv(index=False).encode())
    assert [(list(each.factors), each.traits) for each in trials.values()] == [(["Variety", "qq"], ["Yield"])] * 3


@pytest.mark.parametrize(
    ("along", "across"), [("Bed", "Position"), ("Row", "Bed"), ("Row", "qq"), ("Cama", "Posición")]
)
def test_beds_and_positions_are_coordinates(along, across):
    frame = (
        blocks(Yield=7).drop(columns="Plot").assign(**{along: np.arange(24) // 4 + 1, across: np.arange(24) % 4 + 1})
    )
    trial = Trial.from_frame(frame)
    assert trial.plots[["row", "col"]].to_numpy().tolist() == frame[[along, across]].to_numpy().tolist()
    assert (trial.traits, codes(trial)) == (["Yield"], [])


def test_a_bed_that_holds_every_treatment_is_a_replicate_as_well():
    frame = blocks(Yield=7).rename(columns={"Rep": "Bed"}).assign(Position=np.arange(24) % 8 + 1).drop(columns="Plot")
    assert Trial.from_frame(frame).reading.columns == {
        "treatment": "Variety", "rep": "Bed", "row": "Bed", "col": "Position",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("label", "warnings"),
    [("R{}-{:02}", 0), ("Bloque{}_P{}", 0), ("WW25/rep {}/{}", 0), ("{}-{}", 1), ("P{}{:02}", 1), ("{}{:03}", 1)],
)
def test_replicates_that_stand_only_in_the_labels(label, warnings):
    frame = blocks(Yield=7)
    labels = [label.format(*divmod(plot, 100)) for plot in frame["Plot"]]
    trial = Trial.from_frame(frame.assign(Plot=labels).drop(columns="Rep"))
    assert trial.plots["rep"].tolist() == frame["Rep"].astype(str).tolist()
    assert advice(trial) == [{"rep": False}] * warnings


@pytest.mark.parametrize("label", ["R{}-{:02}", "{}{:02}"])
@pytest.mark.parametrize(
    "line", [[None, "Filler", 5.5], ["edge", "Filler", 5.5], [None, None, "-"], [None, "Fir", 7.5]]
)
def test_a_line_with_no_such_label_does_not_cost_the_replicates(label, line):
    frame = blocks(Yield=7).drop(columns="Rep").astype(object)
    frame["Plot"] = [label.format(*divmod(plot, 100)) for plot in frame["Plot"]]
    frame.loc[len(frame)] = line
    assert Trial.from_frame(frame).plots["rep"].value_counts().tolist() == [8, 8, 8]


def test_labels_that_do_not_hold_every_treatment_are_no_replicates():
    frame = blocks(Yield=7).drop(columns="Rep").sort_values("Variety")
    assert "rep" not in Trial.from_frame(frame.assign(Plot=[f"R{n // 8 + 1}-{n % 8}" for n in range(24)])).plots


def test_a_site_typed_once_in_other_capitals():
    season = pd.concat([blocks(seed, Yield=7).assign(Site=site) for seed, site in enumerate(["Mill Farm", "Saltby"])])
    season.iloc[3, -1] = "mill farm"
    trials = ft.read_all(season.to_csv(index=False).encode())
    assert {name: len(each.plots) for name, each in trials.items()} == {"Mill Farm": 24, "Saltby": 24}
    assert trials["Mill Farm"].reading.warnings == (
        "'mill farm' on line 5 of 'Site' is read as 'Mill Farm'; if it is another site, give it another name",
    )


def test_numbers_of_lines_are_no_treatments_where_there_are_no_blocks():
    frame = blocks(Yield=7).rename(columns={"Variety": "qq"}).assign(line=range(1, 25))[["line", "qq", "Yield"]]
    with pytest.raises(ft.TrialError) as caught:
        Trial.from_frame(frame)
    assert caught.value.answers[0].options == {"treatment": "qq"}


def test_cows_and_periods_that_are_only_counted_are_a_crossover():
    frame = blocks(names=["Hay", "Grass", "Silage"], reps=9, Milk=20).rename(
        columns={"Rep": "Cow", "Variety": "Treatment"}
    )
    frame = frame.assign(Period=frame.pop("Plot") % 100)
    with pytest.raises(ft.TrialError) as caught:
        Trial.from_frame(frame)
    assert caught.value.answers[0].options == {"blocking": ["Cow", "Period"]}
    assert Trial.from_frame(frame, rep="Cow").reading.notices[0].advice == {"blocking": "Period"}


def test_one_strip_for_each_treatment_draws_a_warning():
    frame = blocks(Yield=7).drop(columns="Plot")
    trial = Trial.from_frame(frame.assign(Strip=frame["Variety"].factorize()[0] + 1))
    assert trial.reading.warnings[0].startswith(
        "each treatment has only one 'Strip'; if each treatment lay in one strip"
    )
