"""An unspoilt table is read, and rightly. Any other input gives a sound trial or a TrialError of one line."""

import csv
import datetime
import io
import json

import numpy as np
import pandas as pd
import xlsxwriter
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from fieldtrial import Trial, TrialError
from fieldtrial.files.field_maps import read_maps
from fieldtrial.files.read import read, read_each
from fieldtrial.layout.describe import describe

SEEDED = settings(
    max_examples=200, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
FEWER = settings(SEEDED, max_examples=50, phases=[Phase.generate])
HEADERS = [
    *("gen", "entry", "name", "rep", "block", "iblock", "row", "col", "range", "x", "y"),
    *("plot", "site", "year", "check", "trait", "value", "panel", "yield"),
]
ODD = [
    "",
    " ",
    "NA",
    "-",
    "Filler",
    "Total",
    "A",
    "a",
    "R1",
    "1,5",
    "1,234",
    "1.234",
    "inf",
    "1e999",
    '"',
    "gen",
]
NAMES = ["A", "007", "12", "Béa", "Łąka 2", "Maris Piper", "B73,x;Mo17", 'The "Best"', "郑单958"]

odd_cells = st.one_of(
    st.sampled_from([*ODD, None, True, 10**9, 10**30, 10**400, -9, 2.5, 1e-320, datetime.date(2020, 1, 2)]),
    st.floats(),
    st.text(max_size=4),
)
keywords = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(("rep", "block", "col", "site"), st.sampled_from([False, "rep", "row", "gen"])),
        "traits": st.sampled_from(["yield", "row"]),
        "average": st.booleans(),
        "decimal": st.sampled_from(".,"),
        "missing": st.sampled_from([-9, "A"]),
    },
)


@st.composite
def tables(draw):
    """A sound trial with columns added or dropped and cells spoilt, so that every stage is reached."""
    size = draw(st.integers(0, 18))
    place = np.arange(size)
    sound = {"gen": place % 3, "rep": place // 3, "row": place // 3, "col": place % 3, "yield": place / 7}
    columns = [(header, cells.tolist()) for header, cells in sound.items() if draw(st.integers(0, 5)) < 5]
    for header in draw(st.lists(st.sampled_from(HEADERS) | st.text(max_size=3), max_size=4)):
        cells = draw(st.sampled_from([st.integers(0, 2), st.integers(0, 30), st.sampled_from(ODD)]))
        columns.append((header, draw(st.lists(cells, min_size=size, max_size=size))))
    for _ in range(draw(st.integers(0, 4)) if size and columns else 0):
        draw(st.sampled_from(columns))[1][draw(st.integers(0, size - 1))] = draw(odd_cells)
    return [header for header, _ in columns], list(zip(*(cells for _, cells in columns), strict=True))


@st.composite
def unspoilt_trials(draw):
    """Complete blocks, one to a field row, with lines and columns in any order and perhaps a lost plot."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=3, max_size=6, unique=True))
    plots = [
        {"treatment": name, "rep": str(rep), "row": rep, "col": col, "yield": draw(st.integers(-999, 9999)) / 100}
        for rep in range(1, draw(st.integers(2, 4)) + 1)
        for col, name in enumerate(draw(st.permutations(names)), 1)
    ]
    if draw(st.booleans()):
        draw(st.sampled_from(plots))["yield"] = np.nan
    return pd.DataFrame(draw(st.permutations(plots)))[draw(st.permutations(list(plots[0])))]


def assert_right(trial, frame):
    found = trial.plots.join(trial.values)[frame.columns].sort_values(["row", "col"], ignore_index=True)
    pd.testing.assert_frame_equal(found, frame.sort_values(["row", "col"], ignore_index=True), check_dtype=False)
    assert trial.traits == ["yield"]


def assert_sound(make):
    try:
        outcomes = make()
    except TrialError as error:
        outcomes = [error]
    for trial in outcomes:
        if isinstance(trial, TrialError):
            assert len(str(trial).splitlines()) == 1
            continue
        plots = trial.plots
        assert len(plots)
        assert plots.index.is_unique
        assert plots.index.equals(trial.values.index)
        assert plots.notna().all(axis=None)
        assert (plots != "").all(axis=None)
        assert not np.isinf(trial.values.to_numpy()).any()
        if "row" in plots:
            assert not plots.duplicated(["panel", "row", "col"]).any()
            assert (trial.grid["plot"] != "").sum() == len(plots)
        json.dumps([trial.reading.to_dict(), describe(trial).to_dict()], allow_nan=False)


def as_text(rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(errors="replace")


@FEWER
@given(unspoilt_trials())
def test_an_unspoilt_frame_is_read_rightly(frame):
    assert_right(Trial.from_frame(frame), frame)


@FEWER
@given(
    unspoilt_trials(),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "Harvest 2024\n\n"]),
)
def test_an_unspoilt_text_file_is_read_rightly(tmp_path, frame, marks, encoding, line_end, title):
    text = frame.to_csv(index=False, sep=marks[0], decimal=marks[1], na_rep="NA", lineterminator=line_end)
    (tmp_path / "trial.csv").write_bytes((title + text).encode(encoding))
    assert_right(read(tmp_path / "trial.csv"), frame)


@FEWER
@given(unspoilt_trials(), st.integers(0, 3), st.integers(0, 3))
def test_an_unspoilt_workbook_is_read_rightly(tmp_path, frame, top, left):
    with xlsxwriter.Workbook(tmp_path / "trial.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()], top):
            sheet.write_row(line, left, row)
    assert_right(read(tmp_path / "trial.xlsx"), frame)


@FEWER
@given(unspoilt_trials())
def test_unspoilt_maps_are_read_rightly(tmp_path, frame):
    for name in ("treatment", "rep", "yield"):
        frame.pivot(index="row", columns="col", values=name).to_csv(tmp_path / name)
    assert_right(read_maps(treatment=tmp_path / "treatment", rep=tmp_path / "rep", traits=tmp_path / "yield"), frame)


@SEEDED
@given(tables(), st.just({}) | keywords)
def test_any_frame(table, options):
    frame = pd.DataFrame(table[1], columns=table[0], dtype=object)
    assert_sound(lambda: [Trial.from_frame(frame, **options)])


@SEEDED
@given(tables(), st.sampled_from(",;\t "), st.binary(max_size=3), st.integers(0, 200))
def test_any_text_file(tmp_path, table, delimiter, noise, place):
    data = as_text([table[0], *table[1]], delimiter)
    (tmp_path / "trial.csv").write_bytes(data[:place] + noise + data[place:])
    assert_sound(lambda: read_each(tmp_path / "trial.csv").values())


@SEEDED
@given(st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"gen,y\n"]), st.binary())
def test_any_bytes(tmp_path, start, data):
    (tmp_path / "trial.xlsx").write_bytes(start + data)
    assert_sound(lambda: read_each(tmp_path / "trial.xlsx").values())


@SEEDED
@given(st.lists(st.lists(st.lists(st.integers(1, 3) | odd_cells, max_size=4), max_size=4), min_size=2, max_size=2))
def test_any_maps(tmp_path, maps):
    for name, rows in zip(("gen", "yield"), maps, strict=True):
        (tmp_path / name).write_bytes(as_text(rows, ","))
    assert_sound(lambda: [read_maps(treatment=tmp_path / "gen", traits=tmp_path / "yield")])
