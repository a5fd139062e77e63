"""A formula that was never calculated is never read in silence as 0 or as a lost plot."""

import zipfile

import pytest
import xlsxwriter

import fieldtrial as ft

HEADER = ["rep", "variety", "yield", "height"]
PLOTS = [[1, "A", 4.5, 90], [1, "B", 5, 80], [2, "A", 6, 95], [2, "B", 7, 85]]


@pytest.fixture
def stored(tmp_path):
    """Saves the plots with formulas that hold given values. Excel's own files do not ask to be calculated."""

    def save(values, *, by_excel=False, change=(b"", b"")):
        with xlsxwriter.Workbook(tmp_path / "written.xlsx") as book:
            sheet = book.add_worksheet("Data")
            for line, row in enumerate([HEADER, *PLOTS]):
                sheet.write_row(line, 0, row)
            for cell, value in values.items():
                sheet.write_formula(cell, "=X1*2", None, value)
        with zipfile.ZipFile(tmp_path / "written.xlsx") as old, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as new:
            for name in old.namelist():
                part = old.read(name).replace(*change)
                new.writestr(name, part.replace(b' fullCalcOnLoad="1"', b"") if by_excel else part)
        return tmp_path / "book.xlsx"

    return save


def test_a_trait_with_formulas_stored_as_zero_cannot_be_analysed(stored):
    path = stored({"C2": 0, "C3": 0, "C5": 0})
    trial = ft.read(path)
    assert trial.values.to_dict("list") == {"height": [90, 80, 95, 85]}
    assert [(notice.code, notice.lines) for notice in trial.reading.notices] == [("formulas", (2, 3, 5))]
    message = "'yield' has a formula that was never calculated in cells C2:C3 and C5; open the workbook"
    with pytest.raises(ft.TrialError, match=message):
        trial.trait("yield")
    with pytest.raises(ft.TrialError, match=message):
        ft.read(path, traits="yield")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"C3": "=1+1", "D3": "=1+1"}, "'yield' has a formula that was never calculated in cell C3"),
        ({"A5": "=A4"}, "'rep' has a formula that was never calculated in cell A5"),
        ({"D1": "=X1"}, "the header has a formula that was never calculated in cell D1"),
        ({f"{column}6": f"=Other!{column}1" for column in "ABCD"}, "'rep' has .* in cell A6"),
    ],
)
def test_formulas_with_no_value_that_stop_the_reading(workbook, cells, message):
    with pytest.raises(ft.TrialError, match=f"in sheet 'Data', {message}") as caught:
        ft.read(workbook({"Data": [HEADER, *PLOTS]}, cells={"Data": cells}))
    assert caught.value.code == "cell"


def test_a_sheet_of_nothing_but_formulas_is_not_called_empty(workbook):
    with pytest.raises(ft.TrialError, match="never calculated"):
        ft.read(workbook({"Data": [["=X1", "=X2"]] * 4}))


@pytest.mark.parametrize("label", ["Mean", None])
def test_formulas_below_the_plots_spoil_nothing(workbook, label):
    trial = ft.read(workbook({"Data": [HEADER, *PLOTS, [label, None, "=AVERAGE(C2:C5)", "=AVERAGE(D2:D5)"]]}))
    assert trial.values["yield"].tolist() == [4.5, 5, 6, 7]
    assert not trial.reading.warnings
    assert any("cells C6 and D6" in note for note in trial.reading.notes)


def test_calculated_formulas_are_their_values(stored):
    trial = ft.read(stored({"C2": 0, "C3": 5.5, "C4": "x"}, by_excel=True, change=(b"<v>x</v>", b"<v></v>")))
    assert trial.values["yield"].fillna(-1).tolist() == [0, 5.5, -1, 7]
    assert not trial.reading.warnings


@pytest.mark.parametrize(("values", "by_excel"), [({"C2": 0, "C3": 5.5}, False), ({"C2": 0}, True)])
def test_a_zero_that_may_be_true_is_read_with_a_warning(stored, values, by_excel):
    trial = ft.read(stored(values, by_excel=by_excel))
    assert trial.values["yield"].iloc[0] == 0
    assert "gives 0 or nothing in cell C2, and may never have been calculated" in trial.reading.warnings[0]


@pytest.mark.parametrize("error", [b"#SPILL!", b"#CALC!"])
def test_newer_errors_are_lost_plots(stored, error):
    trial = ft.read(stored({"C3": "#DIV/0!"}, change=(b"#DIV/0!", error)))
    assert trial.values["yield"].isna().tolist() == [False, True, False, False]


def test_a_map_with_a_formula(workbook):
    with pytest.raises(ft.TrialError, match="the map 'yield' has a formula that was never calculated in cell B2"):
        ft.read(workbook({"treatments": [["A", "B"], ["B", "A"]], "yield": [[1, 2], [3, "=2*2"]]}))
