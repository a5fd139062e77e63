import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fieldtrial import Trial, TrialError
from fieldtrial.columns.table import headers
from fieldtrial.words import squash


@pytest.mark.parametrize(
    "header", ["gen", "GENO", "Genotype", "cultivar", "Line", "entry", "TRT", "designation", "accession_name"]
)
def test_usual_treatment_headers(book, header):
    trial = Trial.from_frame(book.rename(columns={"variety": header}))
    assert trial.plots["treatment"].tolist() == book["variety"].tolist()


@pytest.mark.parametrize(
    ("rep", "row", "col"),
    [
        ("replicate", "rowNumber", "colNumber"),
        ("REP", "Row", "Column"),
        ("Rep No.", "row", "range"),
        ("Replicate", "Range", "Pass"),
        ("rep_number", "range", "column"),
        ("blk", "y", "x"),
        ("Block", "Y (m)", "X (m)"),
    ],
)
def test_usual_layout_headers(book, rep, row, col):
    trial = Trial.from_frame(book.rename(columns={"rep": rep, "row": row, "col": col}))
    assert trial.reading.columns == {"treatment": "variety", "rep": rep, "row": row, "col": col}
    assert trial.traits == ["yield"]


def test_metadata_is_no_trait_unless_named(book):
    numbers = np.arange(12) * 2.5
    metadata = ["ID", "germplasmDbId", "Serial No", "Plot_Area_ha", "latitude", "sample_id", "plantingDate"]
    measured = ["root number", "N", "Plot (kg)", "heading date", "plants", "lipid"]
    frame = book.assign(year=2020, plot=range(12), **dict.fromkeys(metadata + measured, numbers))
    assert Trial.from_frame(frame).traits == ["yield", *measured]
    assert Trial.from_frame(frame, traits=["latitude", "plot"]).traits == ["latitude", "plot"]
    with pytest.raises(TrialError, match="'latitude' was not read as a trait"):
        Trial.from_frame(frame).trait("latitude")


def test_y_is_a_trait_unless_it_makes_a_grid_with_x(book):
    frame = book.rename(columns={"yield": "y"}).assign(x=np.arange(12) ** 0.5)
    assert Trial.from_frame(frame).traits == ["y", "x"]
    assert Trial.from_frame(frame.drop(columns=["row", "col"])).traits == ["y", "x"]
    assert Trial.from_frame(book.assign(x=book["col"] * 1.5, y=book["row"] * 6)).traits == ["yield"]


def test_empty_or_constant_columns_take_no_role(book):
    trial = Trial.from_frame(book.assign(block=1, line=None, check=0))
    assert set(trial.reading.columns) == {"treatment", "rep", "row", "col"}


def test_a_complete_block_is_a_replicate_unless_named(book):
    frame = book.rename(columns={"rep": "block"})
    assert Trial.from_frame(frame).reading.columns["rep"] == "block"
    assert Trial.from_frame(frame.drop(index=5)).reading.columns["rep"] == "block"
    assert "rep" not in Trial.from_frame(frame, block="block").plots


def test_blocks_that_each_lack_one_treatment_stay_blocks():
    pairs = [(block, gen) for block in range(7) for gen in range(7) if block != gen]
    assert "rep" not in Trial.from_frame(pd.DataFrame(pairs, columns=["block", "gen"])).plots


def test_blocks_are_nested_in_replicates(book):
    frame = book.assign(iblock=[1, 1, 2, 2] * 3)
    for source in (frame, frame.rename(columns={"rep": "block"})):
        assert Trial.from_frame(source).plots[["rep", "block"]].nunique().tolist() == [3, 6]
    assert "block" not in Trial.from_frame(book.assign(block=book["rep"])).plots


@pytest.mark.parametrize("nothing", [False, "none", "None"])
def test_a_role_can_be_denied(book, nothing):
    trial = Trial.from_frame(book, rep=nothing, row=nothing)
    assert list(trial.plots) == ["treatment"]
    assert trial.traits == ["yield"]


def test_an_empty_list_leaves_the_choice_to_the_table(book):
    assert Trial.from_frame(book, traits=[], site=()).traits == ["yield"]


def test_a_name_is_preferred_to_its_entry_number(book):
    numbers = book["variety"].map({"A": 1, "B": 2, "C": 3, "D": 4})
    for header in ("ENTRY", "Entry#", "trt"):
        assert Trial.from_frame(book.assign(**{header: numbers})).treatments == list("ABCD")
    assert Trial.from_frame(book.rename(columns={"variety": "name"}).assign(entry=numbers)).treatments[0] == "A"


def test_rival_treatment_columns_are_refused(book):
    frame = book.assign(treatment=[1, 2] * 6)
    with pytest.raises(TrialError, match='treatment="variety" or treatment="treatment"') as caught:
        Trial.from_frame(frame)
    assert (caught.value.code, caught.value.option) == ("question", "treatment")
    assert Trial.from_frame(frame, **caught.value.answers[0].options).treatments == list("ABCD")


def test_a_name_beats_entries_and_pedigrees_that_group_the_plots_differently(book):
    named = book.rename(columns={"variety": "name"})
    for other in ({"entry": book["col"]}, {"entry": range(12)}, {"pedigree": book["variety"].isin(["A", "B"])}):
        assert Trial.from_frame(named.assign(**other)).treatments == list("ABCD")


@pytest.mark.parametrize(
    "line",
    [
        "Variedad,Repetición,Hilera,Columna,No. de parcela",
        "Linhagem,Bloco,Linha,Coluna,Parcela",
        "Variété,Répétition,Ligne,Colonne,N° parcelle",
        "Prüfglied,Wdh.,Reihe,Spalte,Parzelle",
        "Tesi,Blocco,Riga,Colonna,Parcella",
        "DESIGNATION,REP_NO,FIELDMAP RANGE,FIELDMAP COLUMN,PLOT_NO",
        "INSTN,REP,ROW,COL,PLOT",
    ],
)
def test_headers_of_other_languages_and_programs(book, line):
    names = line.split(",")
    frame = book.drop(columns="yield").assign(plot=range(12)).set_axis(names, axis=1).assign(y=book["yield"])
    roles = ("treatment", "rep", "row", "col", "plot")
    assert Trial.from_frame(frame).reading.columns == dict(zip(roles, names, strict=True))


def test_no_header_has_two_meanings():
    lists = tomllib.loads(Path(headers.__file__).with_suffix(".toml").read_text("utf-8"))["meanings"]
    words = [word for sources in lists.values() for text in sources.values() for word in text.split()]
    assert [word for word, times in Counter(words).items() if times > 1 or squash(word) != word] == []


def test_the_only_text_that_is_replicated_names_the_treatments(book):
    assert Trial.from_frame(book.rename(columns={"variety": "thing"})).treatments == list("ABCD")


def test_numbers_that_only_label_are_no_traits(book):
    frame = book.assign(zq=book["rep"], subplot=1 + book["col"] % 2, seedlotWeight=np.arange(12) / 3)
    frame.insert(0, "qz", range(1, 13))
    trial = Trial.from_frame(frame.assign(rank=book["yield"].rank()))
    assert (trial.traits, trial.reading.columns["plot"]) == (["yield"], "qz")


def test_a_coarse_grouping_does_not_replace_the_entries(book):
    frame = book.rename(columns={"variety": "entry"})
    with pytest.raises(TrialError, match="could be"):
        Trial.from_frame(frame.assign(treatment=np.where(frame["entry"] == "A", "check", "test")))


def test_bad_options_are_refused(book):
    with pytest.raises(TrialError, match=r"no column 'varety' \(`treatment=`\); did you mean 'variety'"):
        Trial.from_frame(book, treatment="varety")
    with pytest.raises(TrialError, match="`row=` and `col=` both name"):
        Trial.from_frame(book, row="row", col="row")
    with pytest.raises(TrialError, match=r"found no treatments.*`treatment=`"):
        Trial.from_frame(book.drop(columns="variety"))
    with pytest.raises(TypeError, match="unknown keyword 'column'"):
        Trial.from_frame(book, column="col")


@pytest.mark.parametrize(("header", "yes", "no"), [("entryType", "check", "test"), ("is_a_control", 1, None)])
def test_checks(book, header, yes, no):
    plots = Trial.from_frame(book.assign(**{header: [yes if v == "B" else no for v in book["variety"]]})).plots
    assert plots["check"].tolist() == (book["variety"] == "B").tolist()


def test_a_named_index_is_a_column(book):
    assert Trial.from_frame(book.set_index(["variety", "rep"])).plots.equals(Trial.from_frame(book).plots)


@pytest.mark.parametrize(
    ("columns", "trait"),
    [
        ("Rep 1,Rep 2,Rep 3", "value"),
        ("I,II,III", "value"),
        ("Bloque I,Bloque II,Bloque III", "value"),
        ("yield_R1,yield_R2,yield_R3", "yield"),
    ],
)
def test_a_column_for_each_replicate(book, columns, trait):
    wide = book.pivot(index="variety", columns="rep", values="yield").set_axis(columns.split(","), axis=1)
    trial = Trial.from_frame(wide.assign(Mean=wide.mean(axis=1)))
    assert trial.traits == [trait]
    found = zip(trial.plots["treatment"], trial.plots["rep"].astype(int), trial.values[trait], strict=True)
    assert set(found) == set(zip(book["variety"], book["rep"], book["yield"], strict=True))
    assert Trial.from_frame(wide, traits=columns.split(",")).values.shape == (4, 3)


def test_growth_stages_are_not_taken_for_replicates(book):
    with pytest.raises(TrialError, match="do not count 1, 2, 3"):
        Trial.from_frame(book[["variety"]].assign(R1=book["yield"], R8=book["yield"] * 2))
    assert Trial.from_frame(book.assign(R1=book["yield"], R2=book["yield"] * 2)).traits == ["yield", "R1", "R2"]


def test_two_columns_with_one_header_are_never_confused(book):
    trial = Trial.from_frame(pd.concat([book, book["yield"] * 2], axis=1))
    assert trial.traits == ["yield (column 5)", "yield (column 6)"]
    with pytest.raises(TrialError, match="no trait 'yield'"):
        trial.trait("yield")
    assert Trial.from_frame(pd.concat([book, book["rep"]], axis=1)).reading.columns["rep"] == "rep"
