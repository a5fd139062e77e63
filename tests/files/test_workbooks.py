import zipfile

import pandas as pd
import pytest
import xlsxwriter

from fieldtrial import TrialError, limits
from fieldtrial.files.read import read, read_all

BOOK = pd.DataFrame({"entry": [7.0, "007", 7.0, "007"], "rep": [1, 1, 2, 2], "yield": [1.234, 987, 2.5, 3]})
NOTES = pd.DataFrame({"About": ["Sown in May"]})
ENTRIES = pd.DataFrame({"entry": [7, 8], "name": ["A", "B"]})


def save(path, sheets, **options):
    with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, **options)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_the_trial_is_found_among_other_sheets(tmp_path, suffix):
    path = save(tmp_path / f"book.{suffix}", {"Notes": NOTES, "List": ENTRIES, "Data": BOOK}, startrow=2, startcol=1)
    trial = read(path)
    assert trial.plots["treatment"].tolist() == ["7", "007", "7", "007"]
    assert trial.values["yield"].tolist() == BOOK["yield"].tolist()
    assert trial.plots.index[0] == "line4"
    assert trial.reading.source == f"book.{suffix}, sheet 'Data'"


def test_a_sheet_for_each_trial(tmp_path):
    path = save(tmp_path / "book.xlsx", {"North": BOOK, "South": BOOK.assign(**{"yield": 5})})
    with pytest.raises(TrialError, match=r"'North' and 'South'.*`sheet=`"):
        read(path)
    with pytest.raises(TrialError, match="did you mean 'South'"):
        read(path, sheet="Suoth")
    assert list(read_all(path)) == ["North", "South"]
    for sheet in ("South", "south", 2, "2"):
        assert read(path, sheet=sheet).values["yield"].tolist() == [5] * 4


def test_error_cells_are_missing_and_dates_are_text(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.csv") as book:
        sheet = book.add_worksheet()
        for place, row in enumerate([["gen", "yield", "height"], ["A", 1, 1], ["B", 2, 2], ["C", 3, 3]]):
            sheet.write_row(place, 0, row)
        sheet.write_formula("B3", "=1/0", None, "#DIV/0!")
        sheet.write("C4", 45000, book.add_format({"num_format": "d-mmm"}))
    trial = read(tmp_path / "book.csv")
    assert trial.values["yield"].isna().tolist() == [False, True, False]
    with pytest.raises(TrialError, match=r"text on line 4 \('2023-03-15'\)"):
        trial.trait("height")


def test_a_damaged_or_empty_workbook(tmp_path):
    path = save(tmp_path / "book.xlsx", {"Data": BOOK})
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(TrialError, match="damaged"):
        read(path)
    with pytest.raises(TrialError, match="empty"):
        read(save(path, {"Data": pd.DataFrame()}))


def test_a_stray_far_cell_is_refused_before_memory_is_set_aside(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "gen")
        sheet.write("XFD1048576", 1)
    with pytest.raises(TrialError, match="line 1,048,576 and column 16,384"):
        read(tmp_path / "book.xlsx")


def test_repeated_ods_rows_count_towards_the_limit(tmp_path):
    path = save(tmp_path / "book.ods", {"Data": BOOK})
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "long.ods", "w") as target:
        for name in source.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="900000">'
            target.writestr(name, source.read(name).replace(b"<table:table-row>", repeated))
    with pytest.raises(TrialError, match="past the limit"):
        read(tmp_path / "long.ods")


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNPACKED_BYTES", "TABLE_CELLS", "TABLE_COLUMNS", "PLOTS"])
def test_limits(tmp_path, monkeypatch, limit):
    path = save(tmp_path / "book.xlsx", {"Data": BOOK})
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(TrialError, match="past the limit"):
        read(path)


def test_a_text_file_past_the_limit_is_not_parsed(tmp_path):
    (tmp_path / "long.csv").write_text("gen,y\n" + "A,1\n" * 1_100_000)
    with pytest.raises(TrialError, match="line 1,100,001"):
        read(tmp_path / "long.csv")
