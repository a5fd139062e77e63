"""Which sheets are read, what is said of the others, and cells that are merged or lie far away."""

import subprocess
import sys
from pathlib import Path

import pytest
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableRow, TableRowGroup
from odf.text import P

import fieldtrial as ft
from fieldtrial import limits
from fieldtrial.files.read import read_each

XLS = Path(__file__).parent / "xls" / "book.xls"
PLOTS = [["rep", "variety", "yield"], [1, "A", 4.5], [1, "B", 5], [2, "A", 6], [2, "B", 7]]
OTHERS = [[1, "C", 3.5], [1, "D", 2], [2, "C", 3], [2, "D", 1]]
LIST = [["entry", "accession", "seed weight"], [1, "A", 30], [2, "B", 41]]


def assert_plots(trial):
    assert trial.plots[["rep", "treatment"]].to_numpy().tolist() == [["1", "A"], ["1", "B"], ["2", "A"], ["2", "B"]]
    assert trial.values.to_dict("list") == {"yield": [4.5, 5, 6, 7]}


def codes(trial):
    return [notice.code for notice in trial.reading.notices]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Other", LIST),
        ("Other", [["entry", "name", "plot"], [1, "A", 17], [2, "B", 4]]),
        ("Material list", [["name", "row", "seed weight"], ["A", 17, 30], ["B", 4, 41]]),
        ("Soil", [["row", "col", "pH"], [1, 1, 6.5], [1, 2, 6.1], [2, 1, 6.0], [2, 2, 6.2]]),
        ("Means", [["variety", "yield"], ["A", "=AVERAGE(Data!C2,Data!C4)"], ["B", 6]]),
    ],
)
def test_the_sheet_of_plots_is_taken(workbook, name, rows):
    trial = ft.read(workbook({name: rows, "Data": PLOTS}))
    assert_plots(trial)
    assert f"sheets not read, as their headers are not a trial's: '{name}'" in trial.reading.notes
    assert not trial.reading.warnings


def test_plots_with_no_layout_beat_the_list(workbook):
    assert len(ft.read(workbook({"List": LIST, "Data": [row[1:] for row in PLOTS]})).plots) == 4


def test_plots_under_unknown_headers_beat_the_list(workbook):
    path = workbook({"List": LIST, "Data": [["Qqq", "Zzz", "yield"], *PLOTS[1:]]})
    (outcome,) = read_each(path).values()
    assert "sheet 'Data'" in str(getattr(outcome, "reading", outcome))
    assert_plots(ft.read(path, treatment="Zzz", rep="Qqq"))


def test_a_site_whose_header_differs_is_not_dropped_in_silence(workbook):
    trial = ft.read(workbook({"North": PLOTS, "South": [["rep", "Zzz", "yield"], *OTHERS]}))
    assert trial.reading.warnings == (
        "'South' may hold plots too, but they match no others, and it is not read; to read it, use "
        'tables=["South=trial"]',
    )


def test_an_unreplicated_site_is_no_list(workbook):
    rows = [["plot", "variety", "yield"], [1, "A", 4.5], [2, "B", 5], [3, "A", 6], [4, "B", 7]]
    assert list(ft.read_all(workbook({"North": rows, "Seedhill": [rows[0], [1, "A", 3], [2, "B", 3.5]]}))) == [
        "North",
        "Seedhill",
    ]


def test_hidden_sheets_are_mentioned(workbook):
    path = workbook({"North": PLOTS, "West": PLOTS, "Lists": [["units"]]}, hidden=["West", "Lists"])
    reading = ft.read(path).reading
    assert reading.warnings == (
        "the hidden sheet 'West' looks like a trial and is not read; to read it, use sheet=\"West\"",
    )
    assert "hidden sheets, not read: 'Lists'" in reading.notes
    assert_plots(ft.read(path, sheet="West"))


@pytest.mark.parametrize("visible", [LIST, []])
def test_plots_only_on_a_hidden_sheet_are_asked_about(workbook, visible):
    path = workbook({"List": visible, "Data": PLOTS}, hidden=["Data"])
    with pytest.raises(ft.TrialError, match="no visible sheet holds plots; unhide 'Data'") as caught:
        ft.read_all(path)
    assert_plots(ft.read(path, **caught.value.answers[0].options))


@pytest.mark.parametrize("rows", [[*PLOTS, [3, "A", "lodged"]], PLOTS[:1]])
@pytest.mark.parametrize("reader", [ft.read, ft.read_all])
def test_errors_name_the_sheet(workbook, reader, rows):
    with pytest.raises(ft.TrialError, match=r"^book.xlsx: in sheet 'Data', "):
        reader(workbook({"Notes": [["Sown in May"]], "Data": rows}))


@pytest.mark.parametrize("far", ["XFD1048576", "XFD1", "L1048576"])
def test_a_far_cell_matters_only_on_a_sheet_that_is_read(workbook, far):
    path = workbook({"Lists": [["units"]], "Data": PLOTS}, cells={"Lists": {far: 1}})
    assert_plots(ft.read(path))
    assert codes(ft.read(path)) == ["sheet_not_read"]
    assert codes(ft.read(path, sheet="Data")) == []
    outcomes = read_each(workbook({"North": PLOTS, "South": PLOTS}, cells={"North": {far: 1}}))
    assert_plots(outcomes["South"])
    assert outcomes["North"].code == "too_large"
    assert "sheet 'North'" in str(outcomes["North"])


def test_the_unpacked_size_of_other_sheets_does_not_count(workbook, monkeypatch):
    path = workbook({"Weather": [["rain"], *([n / 7] for n in range(3000))], "Data": PLOTS})
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 50_000)
    monkeypatch.setattr(limits, "HEAD_BYTES", 1_000)
    assert_plots(ft.read(path))
    with pytest.raises(ft.TrialError, match="in sheet 'Weather', the workbook unpacks"):
        ft.read(path, sheet="Weather")


def test_an_xls_with_merged_cells_and_a_far_cell_elsewhere():
    assert_plots(ft.read(XLS))
    assert "cell C3" in ft.read(XLS, sheet="Formulas").reading.warnings[0]


@pytest.mark.skipif(sys.platform != "linux", reason="the peak memory of a process is read from /proc")
def test_an_xls_with_a_far_cell_is_refused_in_little_memory():
    program = f"""
import fieldtrial as ft
try:
    ft.read({str(XLS)!r}, sheet="Lists")
except ft.TrialError as error:
    print(error.code, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    code, kilobytes = printed.split()
    assert code == "too_large"
    assert int(kilobytes) < 400_000  # the sheet's rectangle alone would take 537 MB


def ods_row(cells, **repeats):
    row = TableRow(**repeats)
    for cell in cells:
        if isinstance(cell, str):
            text, cell = cell, TableCell(valuetype="string")
            cell.addElement(P(text=text))
        row.addElement(TableCell(valuetype="float", value=cell) if isinstance(cell, int | float) else cell)
    return row


def test_an_ods_with_merged_cells_a_formula_and_a_far_cell_elsewhere(tmp_path):
    book, lists, data, group = OpenDocumentSpreadsheet(), Table(name="Lists"), Table(name="Data"), TableRowGroup()
    for row in (ods_row(["units"]), ods_row([TableCell()], numberrowsrepeated=1_040_000), ods_row([1])):
        group.addElement(row)
    lists.addElement(group)
    data.addElement(ods_row([*PLOTS[0], "doubled"]))
    for rep, name, value in PLOTS[1:]:
        first = TableCell(valuetype="float", value=rep, numberrowsspanned=2) if name == "A" else CoveredTableCell()
        data.addElement(ods_row([first, name, value, TableCell(formula="of:=2*[.C2]")]))
    book.spreadsheet.addElement(lists)
    book.spreadsheet.addElement(data)
    book.save(tmp_path / "book.ods")
    trial = ft.read(tmp_path / "book.ods")
    assert_plots(trial)
    assert "never calculated in cells D2:D5" in trial.reading.faulty["doubled"]


def test_merged_labels_are_filled_down_and_a_merged_title_or_remark_is_not(workbook):
    rows = [["Variety"], *PLOTS, ["Harvested in August"]]
    trial = ft.read(workbook({"Data": rows}, merged={"Data": ["A1:C1", "A3:A4", "A5:A6", "A7:C7"]}))
    assert_plots(trial)
    assert "merged cells of 'rep' are read on every line that they cover" in trial.reading.notes
    assert not trial.reading.warnings


def test_plots_that_each_take_two_merged_lines_are_not_doubled(workbook):
    rows = [PLOTS[0], *(row for plot in PLOTS[1:] for row in (plot, []))]
    areas = [f"{column}{line}:{column}{line + 1}" for column in "ABC" for line in (2, 4, 6, 8)]
    assert_plots(ft.read(workbook({"Data": rows}, merged={"Data": areas})))


def test_a_measurement_merged_over_plots_draws_a_warning(workbook):
    trial = ft.read(workbook({"Data": PLOTS}, merged={"Data": ["C2:C3"]}))
    assert trial.values["yield"].tolist() == [4.5, 4.5, 6, 7]
    assert [(notice.code, notice.lines) for notice in trial.reading.notices] == [("merged", (2, 3))]


def test_merged_cells_in_maps(workbook):
    maps = {"treatments": [["A", "B"], ["A", "B"]], "rep": [[1], [2]], "yield": [[4.5, 5], [6, 7]]}
    trial = ft.read_maps(workbook(maps, merged={"rep": ["A1:B1", "A2:B2"], "treatments": ["A1:A2"]}))
    assert_plots(trial)
    assert not trial.reading.warnings
    wide = {
        name: [[cell for plot in row for cell in (plot, None)] for row in maps[name]]
        for name in ("treatments", "yield")
    }
    assert (
        len(ft.read_maps(workbook(wide, merged=dict.fromkeys(wide, ("A1:B1", "C1:D1", "A2:B2", "C2:D2")))).plots) == 4
    )
