"""Bytes and open files, code pages, and quoted notes."""

import io
from types import SimpleNamespace

import pytest

import fieldtrial as ft
from fieldtrial import limits
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log
from fieldtrial.files.source import open_sheets


def table(names):
    lines = [f"{rep},{name},{rep + place}.5" for rep in (1, 2) for place, name in enumerate(names)]
    return "\r\n".join(["rep,variety,yield", *lines]) + "\r\n"


TEXT = table(["Béa", "Ode"])


class Trickle(io.RawIOBase):
    """A pipe, which gives a few bytes at a time."""

    def __init__(self, data):
        self.data = io.BytesIO(data)

    def read(self, size):
        return self.data.read(min(size, 7))


@pytest.mark.parametrize("make", [bytes, bytearray, memoryview, io.BytesIO, Trickle, lambda b: io.StringIO(b.decode())])
def test_content_with_no_name(make):
    ((name, trial),) = ft.read_all(make(TEXT.encode("utf-8-sig"))).items()
    assert (name, trial.name, trial.treatments) == ("trial", "trial", ["Béa", "Ode"])
    assert trial.values["yield"].tolist() == [1.5, 2.5, 2.5, 3.5]
    with pytest.raises(ft.TrialError, match=r"^the file is empty"):
        ft.read(make(b""))


@pytest.mark.parametrize("how", [{"mode": "rb"}, {"encoding": "utf-8"}])
def test_an_open_file_gives_its_name_and_stays_open(tmp_path, how):
    (tmp_path / "north.csv").write_bytes(TEXT.encode())
    with (tmp_path / "north.csv").open(**how) as file:
        trial = ft.read(file)
        assert not file.closed
    assert (trial.name, trial.reading) == ("north", ft.read(tmp_path / "north.csv").reading)
    with pytest.raises(ft.TrialError, match=r"north.csv: cannot open the file \(.*closed"):
        ft.read(file)


def test_an_uploaded_workbook(workbook):
    data = workbook({"Data": [line.split(",") for line in TEXT.split()]}).read_bytes()
    upload = SimpleNamespace(read=io.BytesIO(data).read, name="field", filename=r"C:\Trials\north.xlsx")
    assert ft.read(upload).reading.source == "north.xlsx, sheet 'Data'"
    with pytest.raises(ft.TrialError, match='open it with "rb"'):
        ft.read(io.TextIOWrapper(io.BytesIO(data), "utf-8"))


@pytest.mark.parametrize("piece", [b"1,A,2\n" * 100, "1,é,2\n" * 100])
def test_an_endless_stream_is_read_no_further_than_the_limit(monkeypatch, piece):
    monkeypatch.setattr(limits, "FILE_BYTES", 2_000)
    given = []
    with pytest.raises(ft.TrialError, match="past the limit"):
        ft.read(SimpleNamespace(read=lambda size: given.append(size) or piece))
    assert len(given) <= 4


@pytest.mark.parametrize(
    ("names", "encoding", "words"),
    [
        ("São Forêt Müller CAFÉ\u2019s", "cp1252", "Western"),
        ("Seleção Tradição", "cp1252", "Western"),
        ("Farmer\u2019s Miller\u2019s", "cp1252", "Western"),
        ("Pääskynen Jää", "cp1252", "Western"),
        ("Größe Süß", "cp1252", "Western"),
        ("郑单958 京科968 先玉335 伟科702 登海605", "gbk", "GBK"),
        ("コシヒカリ あきたこまち 日本晴", "cp932", "Shift-JIS"),
        ("農林61号 農林10号", "cp932", "Shift-JIS"),
        ("삼광 신동진 추청 오대 새누리 일품", "cp949", "CP949"),
        ("台南11號 台中秈10號 高雄145號", "cp950", "Big5"),
    ],
)
def test_a_code_page_is_read_and_named(names, encoding, words):
    trial = ft.read(table(names.split()).encode(encoding))
    assert set(trial.treatments) == set(names.split())
    (warning,) = trial.reading.warnings
    assert words in warning
    assert repr(names.split()[0]) in warning


@pytest.mark.parametrize(("names", "encoding"), [(["삼광", "오대"], "cp949"), (["对比", "处理"], "gbk")])
def test_too_few_characters_are_asked_about(names, encoding):
    data = table(names).encode(encoding)
    with pytest.raises(ft.TrialError, match=r'encoding="gb18030" .* encoding="cp949"') as caught:
        ft.read(data)
    (answer,) = [answer for answer in caught.value.answers if names[0] in answer.text]
    assert set(ft.read(data, **answer.options).treatments) == set(names)


@pytest.mark.parametrize("names", [["Béa", "Ode"], ["Łąka", "Ode"], ["郑单", "京科"], ["Безостая", "Мироновская"]])
def test_utf8_with_a_line_of_windows_text_is_refused(names):
    with pytest.raises(ft.TrialError, match="line 6 is not UTF-8, though other text"):
        ft.read(table(names).encode() + "3,Béa,1\n".encode("cp1252"))


@pytest.mark.parametrize(
    "note", ["Damage:\nbirds, hares, slugs, hail", "wet\n\nflat, weedy, thin, late, 3 May\nresown"]
)
@pytest.mark.parametrize("value", ["5", ""])
def test_a_quoted_note_over_several_lines(note, value):
    trial = ft.read(f'rep,variety,yield,notes\n1,A,4,\n1,B,{value},"{note}"\n2,A,6,\n2,B,7,\n'.encode())
    assert trial.values["yield"].fillna(5).tolist() == [4, 5, 6, 7]


@pytest.mark.parametrize("end", ['2,A,6,\n2,B,7,gap of 6"\n', '2,A,NA,"\n2,B,7,\n', "2,A,6,\n2,B,7,"])
def test_stray_quotes_do_not_swallow_plots(end):
    with pytest.raises(ft.TrialError, match="a quote opens on line 3"):
        ft.read(f'rep,variety,yield,notes\n1,A,4,\n1,B,5,"wet\n{end}'.encode())


def test_a_long_form_of_a_thousand_plots_and_a_hundred_traits_becomes_a_table():
    lines = [f"{plot},G{plot % 250},T{trait},{plot}.5" for plot in range(1000) for trait in range(100)]
    (sheet,) = open_sheets("\n".join(["plot,gen,trait,value", *lines]).encode(), None, None, ReadOptions(), Log(""))
    found = sheet.table(ReadOptions(), Log(""))
    assert (len(found), found["plot"].levels, found["trait"].levels) == (100_000, 1000, 100)
