"""Headers on two lines are joined, and titles, units and plots are not taken for a part of them."""

import pytest

import fieldtrial as ft

PLOTS = "1,A,4.5,90,40\n1,B,5.1,80,35\n2,A,6.2,95,42\n2,B,7.3,85,37\n"


@pytest.mark.parametrize(
    ("header", "traits"),
    [
        ("Rep,Variety,Grain,Height,\n,,Yield,Plant,Ear", ["Grain Yield", "Height Plant", "Height Ear"]),
        (",,Grain,Height,Height\nRep,Variety,Yield,Mean,Mean2", ["Yield", "Mean", "Mean2"]),
        (",,,2023,2024\nRep,Variety,Yield,Height,Height", ["Yield", "2023 Height", "2024 Height"]),
        ("Rep,,Yield,Height,\n,Variety,t/ha,Plant,Ear", ["Yield", "Height Plant", "Height Ear"]),
        ("Rep,Variety,Plot,Plant,Ear\n,,Weight,Height,Height", ["Plot Weight", "Plant Height", "Ear Height"]),
        ("Rep,Variety,Grain,Plant,Ear\nNo.,Name,Yield,Height,Height", ["Grain Yield", "Plant Height", "Ear Height"]),
        ("Rep,Variety,Yield,Height,\n,,,2023,2024", ["Yield", "Height 2023", "Height 2024"]),
        ("Rep,Variety,Yield,Height,Height\n,,t/ha,cm,in", ["Yield", "Height cm", "Height in"]),
        ("Maize 2024\nRep,Variety,Yield,Height,\n,,,Plant,Ear", ["Yield", "Height Plant", "Height Ear"]),
        ("Rep,Variety,Yield,Height,Ears\n,,bushels,cm,count", ["Yield", "Height", "Ears"]),
        ("Layout,,Harvest,,\nRep,Variety,Yield,Height,Ears", ["Yield", "Height", "Ears"]),
    ],
)
def test_the_names_of_the_traits(header, traits):
    trial = ft.read(f"{header}\n{PLOTS}".encode())
    assert trial.traits == traits
    assert trial.values.iloc[0].tolist() == [4.5, 90, 40]
    assert trial.plots[["rep", "treatment"]].agg("".join, axis=1).tolist() == ["1A", "1B", "2A", "2B"]
    assert not trial.reading.warnings


def test_a_wide_header_under_one_name():
    names = [f"Sugar {letter}" for letter in "ABCDEFGHIJ"]
    lines = [f"{rep},{name}," + ",".join(f"{rep}.{n}" for n in range(10)) for rep in (1, 2) for name in "AB"]
    trial = ft.read("\n".join(["Rep,Variety,Leaf", ",," + ",".join(names), *lines]).encode())
    assert trial.traits == [f"Leaf {name}" for name in names]
    assert "the header is joined from lines 1 and 2" in trial.reading.notes


def test_a_merged_name_heads_only_the_columns_it_covers(workbook):
    rows = [
        ["Rep", "Variety", "Height"],
        [None, None, "Plant", "Ear", "Lodging"],
        *(line.split(",") for line in PLOTS.split()),
    ]
    trial = ft.read(workbook({"Data": rows}, merged={"Data": ["A1:A2", "B1:B2", "C1:D1"]}))
    assert trial.traits == ["Height Plant", "Height Ear", "Lodging"]


@pytest.mark.parametrize("first", ["R1,C,dead,,birds", "R1,A,NA,NA,birds", "1,C,3.5,70,birds"])
def test_a_first_plot_is_no_part_of_the_header(first):
    text = "Rep,Variety,Yield,Height,\n" + first + "\n" + PLOTS.replace("1,A", "R1,D")
    trial = ft.read(text.encode(), missing="dead")
    assert trial.traits == ["Yield", "Height"]
    assert len(trial.plots) == 5


def test_a_remark_copied_into_the_second_line_does_not_part_the_header():
    text = "Rep,Variety,Yield,Height,,Remarks\n" + (",,,Plant,Ear\n" + PLOTS).replace("\n", ",checked\n")
    assert ft.read(text.encode()).traits == ["Yield", "Height Plant", "Height Ear"]


def test_a_title_does_not_name_a_column_of_line_numbers():
    lines = [f"{number},{line}" for number, line in enumerate(PLOTS.split())]
    trial = ft.read("\n".join(["Sown, 3 May", ",Rep,Variety,Yield,Height,Ears", *lines]).encode())
    assert trial.traits == ["Yield", "Height", "Ears"]
