"""Tables that match only in part, or give a plot two values, are asked about by sheet and line."""

import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from fieldtrial.files.read import read_each
from tests.plot_tables import blocks, codes, has_values, measured, rows

ALL = blocks(Yield=8, Protein=12)
FIELD, LAB = ALL.drop(columns="Protein"), ALL[["Plot", "Protein"]]


def changed(frame, line, **cells):
    frame = frame.copy()
    frame.loc[line - 2, list(cells)] = list(cells.values())
    return frame


def book(workbook, **sheets):
    return workbook({name: rows(frame) for name, frame in sheets.items()})


def asked(path):
    with pytest.raises(ft.TrialError) as caught:
        ft.read_all(path)
    assert caught.value.code == "question"
    return caught.value


CASES = {
    "'Lab' has '140' on line 5, which names no single plot of 'Field'; and it lacks the plot on line 5": changed(
        LAB, 5, Plot=140
    ),
    "'Lab' gives two values for one plot, on lines 5 and 6": changed(LAB, 5, Plot=105),
    "'Field' and 'Lab' disagree on 'Variety' for the same plots, on line 7 of 'Field' and line 7 of 'Lab'": changed(
        ALL.drop(columns="Yield"), 7, Variety="Yew"
    ),
    "and 'Lab' give two values of 'Yield' for the same plots, on line 9 of 'Field' and line 9 of 'Lab'": changed(
        FIELD, 9, Yield=1.5
    ),
    "give two values of 'Yield' for the same plots, on lines 2-25": measured(FIELD[["Plot"]], 5, Yield=8),
    "give two values of 'Yield' for the same plots, on lines 2-4": measured(FIELD[:3], 5, Yield=8),
    "for the same plots, on lines 2-25 of 'Field'": FIELD.assign(Yield=(FIELD["Yield"] * 0.86).round(2)),
    "have many values in common, but differ in 'Yield'": changed(FIELD, 9, Yield=1.5)[::-1][["Variety", "Yield"]],
}


@pytest.mark.parametrize("seen", CASES)
def test_the_question_names_the_place_and_every_answer_settles_it(workbook, seen):
    path = book(workbook, Field=FIELD, Lab=CASES[seen])
    question = asked(path)
    assert seen in question.seen
    for answer in question.answers:
        assert any(isinstance(each, ft.Trial) for each in read_each(path, **answer.options).values())


def test_lines_that_are_left_out_of_a_join_are_still_told(workbook):
    trial = ft.read(book(workbook, Field=FIELD, Lab=changed(LAB, 5, Plot=140)), tables={"Lab": "join"})
    assert has_values(trial, changed(ALL, 5, Protein=None), ["Yield", "Protein"])
    assert "'Lab' has '140' on line 5" in trial.reading.warnings[0]


def test_a_table_that_lacks_some_plots_is_joined_with_a_warning(workbook):
    trial = ft.read(book(workbook, Field=FIELD, Lab=LAB[:16]))
    assert trial.values["Protein"].dropna().tolist() == LAB["Protein"][:16].tolist()
    assert trial.reading.warnings[0] == "'Lab' has no line for the plots on lines 18-25 of 'Field'"


def test_a_table_with_few_of_the_plots_waits_to_be_asked_for(workbook):
    trial = ft.read(path := book(workbook, Field=FIELD, Lab=LAB[:5]))
    assert (trial.traits, codes(trial)) == (["Yield"], ["sheet_not_read"])
    assert ft.read(path, **trial.reading.notices[0].advice).values["Protein"].count() == 5


def test_plot_numbers_that_match_none_draw_a_warning(workbook):
    trial = ft.read(book(workbook, Field=FIELD, Lab=LAB.assign(Plot=range(1, 25))))
    assert "'Lab' has 'Protein' on lines 1-25, but these match no plots" in trial.reading.warnings[0]


def test_a_table_that_fits_two_sites_is_asked_about(workbook):
    south = blocks(1, Yield=6)
    question = asked(path := book(workbook, North=FIELD, South=south, Lab=LAB))
    assert question.seen == "the plots of 'Lab' could be those of 'North' or 'South'"
    trials = ft.read_all(path, **question.answers[1].options)
    assert [trial.traits for trial in trials.values()] == [["Yield"], ["Yield", "Protein"]]


def test_an_answer_keeps_those_before_it(workbook):
    oil = changed(LAB, 9, Plot=999).rename(columns={"Protein": "Oil"})
    oil["Oil"] += 30
    path = book(workbook, Field=FIELD, Lab=changed(LAB, 5, Plot=140), Oil=oil)
    with pytest.raises(ft.TrialError) as second:
        ft.read(path, **asked(path).answers[0].options)
    assert second.value.answers[0].options == {"tables": ["Lab=join", "Oil=join"]}


def test_lines_with_no_labels_are_paired_only_if_both_have_the_same_random_order(workbook):
    def traits(frame):
        path = book(workbook, A=frame[["Variety", "Yield"]], B=frame[["Variety", "Protein"]])
        return [trial.traits for trial in ft.read_all(path).values()]

    assert traits(ALL.sort_values("Variety")) == [["Yield"], ["Protein"]]
    assert traits(ALL) == [["Yield", "Protein"]]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("Lab", "takes TABLE=USE"),
        ("Lba=join", "no table 'Lba'.*did you mean 'Lab'"),
        ({"Lab": "glue"}, "takes 'trial', 'join', 'date' or 'aside', or another table"),
        (["Lab=aside", "Field=aside", "Rain=aside"], "sets every table aside"),
        ("Rain=join", "'Rain' cannot be joined"),
    ],
)
def test_a_slip_in_the_option_is_refused(workbook, tables, message):
    path = book(workbook, Field=FIELD, Lab=LAB, Rain=pd.DataFrame({"Month": ["May", "June"], "mm": [40.5, 61]}))
    with pytest.raises(ft.TrialError, match=message):
        ft.read(path, tables=tables)


def test_the_command_and_a_batch_take_the_answer(workbook, tmp_path, capsys):
    path = book(workbook, Field=FIELD, Lab=changed(LAB, 5, Plot=140))
    assert main(["describe", str(path)]) != 0
    assert "--tables 'Lab=join'" in capsys.readouterr().err
    assert main(["describe", str(path), "--tables", "Lab=join"]) == 0
    assert "'Protein' (23 plots)" in capsys.readouterr().out
    ft.batch(path, tmp_path / "out", tables={"Lab": "aside"}, methods="rcbd", no_report=True)
    assert set(pd.read_csv(tmp_path / "out" / "means.csv")["trait"]) == {"Yield"}


def test_numbers_that_may_only_count_the_lines_are_joined_on_request(workbook):
    numbered = ALL.assign(Plot=range(1, 25))
    lab = numbered.sample(frac=1, random_state=0)[["Plot", "Protein"]].rename(columns={"Plot": "Your ref"})
    lab.insert(0, "Sample", range(1, 25))
    trial = ft.read(path := book(workbook, Field=numbered.drop(columns="Protein"), Lab=lab))
    assert trial.traits == ["Yield"]
    assert "'Your ref' may only count its lines; if that is the 'Plot' of 'Field'" in trial.reading.warnings[0]
    assert has_values(ft.read(path, **trial.reading.notices[0].advice), ALL, ["Yield", "Protein"])


def test_a_table_that_does_not_say_its_site_is_told_so(workbook):
    both = pd.concat([FIELD.assign(Site="North"), blocks(1, Yield=6).assign(Site="South")])
    trial = ft.read_all(book(workbook, Field=both, Lab=LAB))["North"]
    assert "'Lab' has 'Protein' on lines 1-25, but does not say of which 'Site'" in trial.reading.warnings[0]


def test_a_square_field_is_not_joined_by_axes_with_other_headers(workbook):
    square = blocks(names=list("ABCD"), reps=4, Yield=8, Height=90)
    square = square.assign(Row=square["Rep"], Column=square["Plot"] % 100).drop(columns="Plot")
    combine = square[["Row", "Column", "Yield"]].set_axis(["Range", "Row", "Yield"], axis=1)
    trial = ft.read(book(workbook, Field=square.drop(columns="Yield"), Combine=combine))
    assert trial.traits == ["Height"]
    assert trial.reading.warnings[0].endswith("with the trial's own labels, as under 'Row' and 'Column'")


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Protein", LAB["Protein"].to_numpy().reshape(3, 8).tolist()),
        ("Sheet2", rows(LAB)[1:]),
        ("Sheet2", list(map(list, zip(*rows(LAB), strict=True)))),
    ],
    ids=["a map", "no header", "plots across"],
)
def test_values_in_a_shape_that_cannot_be_joined_draw_a_warning(workbook, name, cells):
    trial = ft.read(workbook({"Field": rows(FIELD), name: cells}))
    assert f"'{name}' may hold values of the plots, but is not read" in trial.reading.warnings[0]


def test_two_scorings_and_a_harvest_can_be_made_one_trial(workbook):
    early, late = (measured(FIELD[["Plot"]], seed, Rust=20) for seed in (1, 2))
    path = book(workbook, Plan=FIELD.drop(columns="Yield"), Early=early, Late=late, Harvest=FIELD[["Plot", "Yield"]])
    (answer,) = (each for each in asked(path).answers if "different dates" in each.text)
    assert ft.read(path, **answer.options).traits == ["Rust Early", "Rust Late", "Yield"]
