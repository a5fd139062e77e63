import numpy as np
import pytest

from fieldtrial import Trial, TrialError


def typed(book, *cells, rest=None, **keywords):
    """The trial whose first yields are typed as `cells`, and the others as `rest`."""
    others = book["yield"].astype(str).tolist() if rest is None else [rest] * 12
    return Trial.from_frame(book.assign(**{"yield": [*cells, *others[len(cells) :]]}), **keywords)


@pytest.mark.parametrize("cell", ["", " ", "NA", "na", "n/a", "NaN", ".", "*", "-", "#DIV/0!", "#N/A", None])
def test_missing_values(book, cell):
    values = typed(book, cell, "0").values["yield"]
    assert np.isnan(values.iloc[0])
    assert values.iloc[1:].tolist() == [0, *book["yield"][2:]]


@pytest.mark.parametrize(
    ("cell", "rest", "value"),
    [
        ("4,25", "5,5", 4.25),
        ("4,250", "5,5", 4.25),
        ("4.250", "5.5", 4.25),
        ("4.250", "5.125", 4.25),
        ("1,234.5", "987.2", 1234.5),
        ("1,234", "987.2", 1234),
        ("1,234", "987", 1234),
        ("1.234,5", "987,2", 1234.5),
        ("1.234", "987,2", 1234),
        ("1 234,5", "987", 1234.5),
        ("1\N{NO-BREAK SPACE}234", "987", 1234),
        ("1'234.5", "987", 1234.5),
        ("1,234,567", "987", 1234567),
        ("\N{MINUS SIGN}2.5", "1", -2.5),
        ("1.5E-2", "1", 0.015),
        ("45%", "12.5 %", 45),
    ],
)
def test_numbers_as_typed(book, cell, rest, value):
    assert typed(book, cell, rest=rest).values["yield"].iloc[0] == value


@pytest.mark.parametrize(("cell", "rest"), [("1,234", "2,345"), ("1.234", "987"), ("1.234", "2,345")])
def test_an_ambiguous_mark_is_refused(book, cell, rest):
    with pytest.raises(TrialError, match=r"line 2 .*decimal="):
        typed(book, cell, rest=rest)
    assert {typed(book, cell, rest=rest, decimal=mark).values.iloc[0, 0] for mark in ".,"} == {1.234, 1234}


def test_another_column_settles_the_mark(book):
    assert typed(book.assign(height="80,5"), "1,234", rest="2,345").values["yield"].iloc[0] == 1.234


@pytest.mark.parametrize("cell", ["dead", "4,1", "4,100", "4.1 t", "<0.5", "1_0", "4.1.2", "45%"])
def test_text_in_the_only_trait_is_refused_with_its_line(book, cell):
    with pytest.raises(TrialError, match="'yield' has text on line 3"):
        typed(book, "4.1", cell)


@pytest.mark.parametrize(("cell", "fault"), [("dead", "has text on line 2"), ("inf", "infinite .* line 2")])
def test_a_faulty_trait_is_reported_while_others_go_on(book, cell, fault):
    trial = typed(book.assign(height=range(12)), cell)
    assert trial.traits == ["height"]
    assert len(trial.reading.warnings) == 1
    with pytest.raises(TrialError, match=fault):
        trial.trait("yield")
    with pytest.raises(TrialError, match="choose a trait"):
        trial.trait()


def test_codes_for_missing_values(book):
    assert "missing=-9" in typed(book, "-9").reading.warnings[0]
    assert "missing=999" in typed(book, "999").reading.warnings[0]
    assert not typed(book, "99", "95", "100", rest="80").reading.warnings
    trial = typed(book, "-9.0", "Dead", missing=[-9, "dead"])
    assert trial.values["yield"].isna().tolist() == [True, True] + [False] * 10
    assert not trial.reading.warnings


def test_treatment_codes_stay_as_typed(book):
    def names(*codes):
        return Trial.from_frame(
            book.assign(variety=[dict(zip("ABCD", codes, strict=True))[v] for v in book["variety"]])
        )

    assert names("007", "7", "1e3", "1.10").treatments == ["1.10", "1e3", "007", "7"]
    assert names(7.0, 8, 2.5, 10).treatments == ["2.5", "7", "8", "10"]
    assert names(2**60, 2**60 + 1, 1, 2).treatments[2:] == [str(2**60), str(2**60 + 1)]
    assert names("None", "NA", "-", "Nil").treatments == ["-", "NA", "Nil", "None"]


@pytest.mark.parametrize("spelling", ["wb 528", "WB-528", "WB528", "WB  528"])
def test_lookalike_names_are_kept_apart_with_a_warning(book, spelling):
    names = book["variety"].replace("A", "WB 528")
    names[0], names[6] = spelling, " WB 528\N{NO-BREAK SPACE}"
    trial = Trial.from_frame(book.assign(variety=names))
    assert set(trial.treatments) == {"B", "C", "D", "WB 528", spelling}
    assert f"correct {spelling!r} on line 2" in trial.reading.warnings[0]


def test_a_name_that_occurs_once_draws_a_warning(book):
    book.loc[3, "variety"] = "E"
    assert "only one plot of 'E' (line 5)" in Trial.from_frame(book).reading.warnings[0]


def test_a_value_with_its_timestamp(book):
    values = typed(book, "4.25,2024-09-01 10:11:12+0000", "NA,2024-09-01 10:11:13+0000").values["yield"]
    np.testing.assert_array_equal(values, [4.25, np.nan, *book["yield"][2:]])


def test_a_faulty_trait_is_known_by_its_code(book):
    reading = typed(book.assign(height=book["yield"], remarks_x="wet"), "dead").reading
    assert list(reading.faulty) == ["yield"]
    assert [(notice.code, notice.option, notice.lines) for notice in reading.notices] == [
        ("faulty_trait", "missing", (2,))
    ]
