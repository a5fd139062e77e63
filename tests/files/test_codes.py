"""A program can tell each fault and doubt of a file by its code, its option and its lines."""

import pandas as pd
import pytest

import fieldtrial as ft

TABLE = "gen,rep,yield\nA,1,4\nB,1,5\nA,2,6\nB,2,7\n"
LAYOUT = ft.design("lattice square", 3, seed=1)


def fault(function, *arguments, **options):
    with pytest.raises(ft.TrialError) as caught:
        function(*arguments, **options)
    return caught.value.code, caught.value.option, caught.value.lines


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("", {}, ("file", None, ())),
        (TABLE, {"sheet": 1}, ("option", "sheet", ())),
        (TABLE, {"encoding": "klingon"}, ("option", "encoding", ())),
        (TABLE.replace("B,2", "é,2"), {"encoding": "ascii"}, ("file", "encoding", (5,))),
        (TABLE.replace("5", "5,5"), {}, ("cell", None, (3,))),
        (TABLE.replace("B,1", '"B,1'), {}, ("cell", None, (3,))),
    ],
)
def test_faults_of_a_text_file(tmp_path, content, options, expected):
    (tmp_path / "trial.csv").write_text(content, encoding="utf-8")
    assert fault(ft.read, tmp_path / "trial.csv", **options) == expected


def test_doubts_of_a_text_file(tmp_path):
    (tmp_path / "trial.csv").write_text(TABLE.replace("B", "Bé").replace(",7", ""), encoding="cp1252")
    notices = ft.read(tmp_path / "trial.csv").reading.notices
    assert [(n.code, n.option, n.lines) for n in notices] == [
        ("encoding", "encoding", (3,)),
        ("short_lines", None, (5,)),
    ]


def test_each_answer_about_sheets_reads_its_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        for name, value in (("North", 1), ("South", 2)):
            frame = pd.DataFrame({"gen": list("ABAB"), "rep": [1, 1, 2, 2], "yield": value})
            frame.to_excel(writer, sheet_name=name, index=False)
    with pytest.raises(ft.TrialError) as caught:
        ft.read(tmp_path / "book.xlsx")
    assert (caught.value.code, caught.value.option) == ("question", "sheet")
    trials = [ft.read(tmp_path / "book.xlsx", **answer.options) for answer in caught.value.answers]
    assert [trial.values["yield"].max() for trial in trials] == [1, 2]


@pytest.mark.parametrize(
    ("option", "value"), [("kind", "alpha"), ("side", 6), ("reps", 1), ("across", 0), ("seed", -1)]
)
def test_a_design_names_the_option_at_fault(option, value):
    assert fault(ft.design, **{"kind": "lattice square", "side": 3, "seed": 1, option: value}) == ("option", option, ())


@pytest.mark.parametrize(
    ("option", "value"), [("mean", float("nan")), ("block_sd", -1), ("rho_col", 1), ("effects", {"T1": 0})]
)
def test_a_simulation_names_the_option_at_fault(option, value):
    assert fault(ft.simulate, LAYOUT, seed=1, **{option: value}) == ("option", option, ())
