import pytest

from fieldtrial import TrialError
from fieldtrial.files.read import read, read_all, read_each

CLEAN = "variety,rep,row,col,yield\nBéa,1,1,1,4.5\n007,1,1,2,5.25\n007,2,2,1,6\nBéa,2,2,2,\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FILLED = CLEAN.replace(",\n", ",NA\n")
HEADER, *LINES = FILLED.splitlines()


@pytest.fixture
def save(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / "trial.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


def assert_clean(trial):
    assert trial.plots.to_dict("list") == {
        "treatment": ["Béa", "007", "007", "Béa"],
        "rep": ["1", "1", "2", "2"],
        "panel": ["field"] * 4,
        "row": [1, 1, 2, 2],
        "col": [1, 2, 1, 2],
    }
    assert trial.values.fillna(-1).to_dict("list") == {"yield": [4.5, 5.25, 6, -1]}


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": FILLED.replace(",", "   "),
    "spaces and decimal commas": FILLED.replace(",", " ").replace(".", ","),
    "semicolons": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "markdown": "```\n" + "\n".join(f"|{line}|" for line in [HEADER, "---," * 4 + "---", *LINES]).replace(",", "|"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "mac lines": CLEAN.replace("\n", "\r"),
    "titles": "Variety trial by row and column\nSown, 3 May\n\n" + CLEAN,
    "labelled titles": "Variety:,all,Rep:,2,Row:,2,Col:,2\n" + CLEAN,
    "uneven trailing separators": CLEAN.replace("4.5", "4.5,,"),
    "group headers": "Entry,,Position,,Harvest\n" + CLEAN,
    "units": "\n".join([HEADER, ",,,,t/ha", *LINES]),
    "stray spaces": CLEAN.replace(",", " , "),
    "empty lines": CLEAN.replace("\n", "\n,,,,\n \n"),
    "empty columns": CLEAN.replace(",", ",,").replace("\n", ",\n"),
    "separators to the last row": CLEAN + ",,,,\n" * 1_048_000,
    "quotes": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "index": "\n".join(["," + HEADER, *(f"{n},{line}" for n, line in enumerate(LINES))]),
    "R row names": "\n".join([HEADER, *(f'"{n}",{line}' for n, line in enumerate(LINES))]).replace(",", " "),
    "decomposed accent": CLEAN.replace("é", "e\N{COMBINING ACUTE ACCENT}", 1),
    "whole numbers with a point": CLEAN.replace("007,1,1,2", "007,1.0,1.0,2.0"),
    "a note over two lines": "\n".join(
        [HEADER + ",notes", LINES[0] + ',"wet, flat\nweedy"', *(f"{x}," for x in LINES[1:])]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(save, form):
    trial = read(save(FORMS[form]))
    assert_clean(trial)
    assert not trial.reading.warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(save, encoding):
    trial = read(save(CLEAN, encoding))
    assert_clean(trial)
    assert any("`encoding=`" in warning for warning in trial.reading.warnings) == (encoding == "cp1252")


def test_a_named_code_page(save):
    path = save(CLEAN.replace("Béa", "Łąka"), "cp1250")
    assert read(path, encoding="cp1250").treatments == ["007", "Łąka"]
    with pytest.raises(TrialError, match='encoding="klingon" is not known'):
        read(path, encoding="klingon")


def test_the_delimiter_settles_three_decimals(save):
    assert read(save("gen;y\nA;4,125\nB;5,250\n")).values["y"].tolist() == [4.125, 5.25]
    trial = read(save('gen,y\nA,"4,125"\nB,"5,250"\n'))
    assert trial.values["y"].tolist() == [4125, 5250]
    assert "decimal=" in trial.reading.warnings[0]
    with pytest.raises(TrialError, match="decimal="):
        read(save("gen;y\nA;4.125\nB;5.250\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("\n ,,\n", "the file is empty"),
        (HEADER, "a header but no plots"),
        (CLEAN.replace(".", ","), "more cells than the header's 5 on lines 2 and 3; a decimal comma"),
        ("gen,y,notes\nA,1,\nB,2,5,\nC,3,\n", "more cells than the header's 3 on line 3"),
        (CLEAN.replace(",", " "), "fewer cells than the header's 5 on line 5"),
        (CLEAN.replace("007", '"007', 1), "a quote opens on line 3"),
        ("Trial 7\n\n" + CLEAN.replace("5.25", "lodged"), r"text on line 5 \('lodged'\)"),
        (CLEAN.encode() + b"\xe9,3,3,1,2\n", "line 6 is not UTF-8.*encoding="),
        (bytes(range(128)) * 9, "neither text nor a workbook"),
        ("<html><table>", "web page"),
    ],
)
def test_refusals(save, content, message):
    with pytest.raises(TrialError, match=f"^trial.csv: .*{message}"):
        read(save(content))


def test_a_line_cut_short_draws_a_warning(save):
    assert "on line 5" in read(save(CLEAN.removesuffix(",\n"))).reading.warnings[0]


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(TrialError, match="cannot open"):
            read(path)


def test_unusual_headers_are_found_by_the_names_given(save):
    path = save("Variety trial,2020,north\nSorta,Povt,Urozhai\nA,1,2\nB,1,3\nA,2,4\nB,2,5\n")
    trial = read(path, treatment="sorta", rep="Povt")
    assert trial.values["Urozhai"].tolist() == [2, 3, 4, 5]
    assert trial.reading.set_aside == {"above the header": (1,)}


def test_one_bad_site_does_not_spoil_the_others(save):
    lines = [f"{farm},{line}" for farm in ("F10", "F9") for line in LINES]
    path = save("\n".join(["paddock," + HEADER, *lines]).replace("5.25", "?", 1))
    outcomes = read_each(path, site="paddock")
    assert list(outcomes) == ["F9", "F10"]
    assert_clean(outcomes["F9"])
    assert str(outcomes["F10"]).startswith("trial.csv, F10: 'yield' has text on line 3")
    with pytest.raises(TrialError, match="F10"):
        read_all(path, site="paddock")


def test_read_all_gives_one_entry_for_one_trial(save):
    assert list(read_all(save(CLEAN))) == ["trial"]


def test_genomes_to_fields(save):
    header = (
        "Env,Year,Field_Location,Experiment,Replicate,Block,Plot,Range,Pass,"
        "Hybrid,Hybrid_Parent1,Plot_Area_ha,Yield_Mg_ha"
    )
    lines = [
        f"{place}_2020,2020,{place},G2F,{n // 2 + 1},1,{n + 1},{n // 2 + 1},{n % 2 + 1},"
        f"B{n % 2}/Mo17,B{n % 2},0.001,{n}"
        for place in ("IAH1", "DEH1")
        for n in range(4)
    ]
    trials = read_all(save("\n".join([header, *lines])))
    assert list(trials) == ["DEH1_2020", "IAH1_2020"]
    assert trials["DEH1_2020"].traits == ["Yield_Mg_ha"]
    assert trials["DEH1_2020"].grid["Yield_Mg_ha"].values.tolist() == [[[0, 1], [2, 3]]]


def test_breedbase_download(save):
    header = (
        "studyYear,studyDbId,studyName,plotWidth,locationName,germplasmDbId,germplasmName,observationUnitName,"
        "replicate,blockNumber,plotNumber,rowNumber,colNumber,entryType,yield|CO_1:01,yield|CO_1:02,height|CO_1:03"
    )
    lines = [
        f"2020,7,AYT,2,Ibadan,{n % 2},G{n % 2},AYT-{n},{n // 2},{n // 2},{n},{n // 2},{n % 2},{kind},1,2,3"
        for n, kind in enumerate(["check", "test"] * 2)
    ]
    trial = read(save("\n".join([header, *lines])))
    assert trial.traits == ["yield|CO_1:01", "yield|CO_1:02", "height|CO_1:03"]
    assert trial.plots["check"].tolist() == [True, False] * 2
    assert trial.trait("height") == "height|CO_1:03"
    assert trial.trait("CO_1:02") == "yield|CO_1:02"
    with pytest.raises(TrialError, match="could be"):
        trial.trait("yield")
