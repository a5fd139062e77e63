import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import fieldtrial as ft

LAYOUT = ["treatment", "rep", "row", "col"]


def test_the_field_book_and_the_map_read_back_once_filled_in(command):
    assert command("design square-lattice --side 3 --reps 3 --across 3 --seed 5 --out plan").status == 0
    assert Path("plan/layout.pdf").read_bytes().startswith(b"%PDF")
    assert "no trait yet" in command("analyse plan/field_book.csv --out out").err
    trial = ft.simulate(ft.design("square lattice", 3, reps=3, across=3, seed=5), seed=1)
    book = pd.read_csv("plan/field_book.csv").assign(**{"yield": trial.values["yield"].round(2).to_numpy()})
    book.to_csv("plan/field_book.csv", index=False)
    maps = openpyxl.load_workbook("plan/field_map.xlsx")
    for row, col, value in book[["row", "col", "yield"]].itertuples(index=False):
        maps["yield"].cell(row + 1, col + 1, value)
    maps.save("plan/field_map.xlsx")
    pd.testing.assert_frame_equal(ft.read("plan/field_book.csv").plots[LAYOUT], trial.plots[LAYOUT])
    from_book, from_map = (
        json.loads(command(f"fit intrablock plan/{name} --json").out) for name in ("field_book.csv", "field_map.xlsx")
    )
    assert from_book["n"] == 27
    for name, found in from_book["means"].items():
        assert from_map["means"][name]["mean"] == pytest.approx(found["mean"])


def test_a_design_is_never_overwritten(command):
    line = "design lattice-square --side 3 --out plan --seed"
    assert [command(f"{line} {seed}").status for seed in (1, 1, 2)] == [0, 0, 2]
    Path("plan/field_book.csv").write_text("filled in")
    assert "is kept" in command(f"{line} 1").err
    assert Path("plan/field_book.csv").read_text() == "filled in"


def test_names_that_a_csv_would_spoil_go_in_a_workbook(command):
    names = ["=1+1", "-N", "007", "$x$", "a, b", "Müller", "G", "H", "I"]
    Path("names.txt").write_text("\n".join(names), "utf-8")
    assert command("design lattice-square --names names.txt --seed 1 --out plan").status == 0
    for name in ("field_book.xlsx", "field_map.xlsx"):
        assert sorted(ft.read(f"plan/{name}").treatments) == sorted(names)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--side 6", "prime"),
        ("--names absent.txt", "cannot open"),
        ("--side 3 --trait row", "--trait"),
        ("--side 3 --trait t/ha", "worksheet"),
    ],
)
def test_an_impossible_design_writes_nothing(command, flags, reason):
    done = command(f"design lattice-square --seed 1 --out plan {flags}")
    assert done.status == 2
    assert reason in done.err
    assert not Path("plan").exists()


def test_describe_needs_no_trait_and_goes_on_past_a_bad_site(command, book):
    layout = book.drop(columns=["yield", "plot"])
    pd.concat([layout.assign(site="N"), layout.assign(site="S", row=layout["row"].replace(2, 1))]).to_csv(
        "t.csv", index=False
    )
    done = command("describe t.csv")
    assert done.status == 1
    assert "lattice square, balanced" in done.out
    assert "none yet" in done.out
    found = json.loads(command("describe t.csv --json").out)
    assert found["trials"]["N"]["design"]["efficiency_factor"] == pytest.approx(0.6)
    assert list(found["failed"]) == ["S"]
